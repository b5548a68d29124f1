"""Speed, memory and accuracy, each beside a baseline. Run one as `python -m benchmarks.NAME`."""
