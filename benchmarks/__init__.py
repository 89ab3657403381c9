"""Measurements of error rates, quality and speed. Run them with `python -m benchmarks`."""
