"""The keys of `program.yaml`, one module for each subject. `vvlib.reading.spec` joins them."""
