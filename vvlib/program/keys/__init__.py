"""The keys of `program.yaml`, one module for each subject. `vvlib.program.spec` joins them."""
