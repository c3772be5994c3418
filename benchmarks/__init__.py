"""Measurements too slow, or too dependent on the machine, for the tests. Run each as `python -m benchmarks.NAME`."""
