"""The sections of benchmark.py. Each has `run(options)`, which yields rows."""
