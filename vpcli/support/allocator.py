"""Tuning of glibc's malloc, for ``vp`` and its workers but never for a user's own program."""


def keep_freed_memory() -> None:
    """Make glibc keep freed blocks of up to 30 MB for reuse, which can halve the time of an FFT.

    glibc returns a freed block to the kernel unless it has seen a larger one freed, as here.
    """
    bytes(30_000_000)
