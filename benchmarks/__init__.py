"""Benchmarks and validation. Run each module from the top of the checkout, as ``python -m benchmarks.speed``."""
