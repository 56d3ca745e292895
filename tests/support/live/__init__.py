"""The fault campaign on real processes and containers. Tests judge it; benchmarks/faults.py also times it."""
