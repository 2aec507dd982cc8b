"""Denoise a file: the `job` does that in memory, or hands a large stack to `streamed`."""
