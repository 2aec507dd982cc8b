"""The errors that bad input can cause, and the one message for each."""

INPUT_ERRORS = (ValueError, OSError, MemoryError)


class ClusterGone(ValueError):
    """The Dask cluster has lost its scheduler or all its workers, which ends the whole run."""


def describe_error(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory; use a smaller input, or a part of it"
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}; check the path"
    if isinstance(error, ValueError):
        return str(error)
    return f"vpcli has a fault ({error!r}); run this file by itself to see where it lies"
