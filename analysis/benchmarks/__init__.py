"""The parts of analysis/benchmark.py, and the benchmarks of fitting and of the lab's page."""
