"""A setting of the process's allocator. Only our own processes make it, and never the library."""


def keep_freed_memory() -> None:
    """Spare the FFT from faulting its work arrays in again on each call, which can double its time.

    glibc hands freed blocks back to the kernel unless it has seen a larger one freed. This block
    is never touched.
    """
    bytes(30_000_000)
