"""Every figure of speed and memory. Run as `python -m benchmarks.speed [PART ...]`."""
