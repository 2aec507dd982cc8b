"""Denoise a file. The `job` reads it, and then hands it to `in_memory` or to `streamed`.

Files that are denoised together are estimated first, in `groups`.
"""
