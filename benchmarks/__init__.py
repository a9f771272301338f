"""Accuracy, speed and memory of privlava. `python -m benchmarks --help` lists the parts."""
