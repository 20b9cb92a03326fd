"""One set of workloads, timed by asv, by pytest-benchmark and beside their peers."""
