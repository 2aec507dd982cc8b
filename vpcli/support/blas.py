"""Matrix products with BLAS limited to the calling thread.

BLAS keeps threads of its own, which spin after each product and would fight with ours. They
would also change the last digits.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from threadpoolctl import ThreadpoolController

from vpcli.support.arrays import Array

_NEVER_THREADED = 2**18  # multiplications
_LIBRARIES = ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread within the block.

    The setting is the whole process's, so only the main thread changes it and puts it back.
    """
    is_main = threading.current_thread() is threading.main_thread()
    settings = [(each, n) for each in _LIBRARIES if is_main and (n := each.num_threads) > 1]
    for library, _ in settings:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in settings:
            library.set_num_threads(count)


def multiply(lines: Array, matrix: Array, out: Array) -> None:
    """Write ``lines @ matrix`` to ``out``, for ``lines`` of any strides and number of axes."""
    if lines.ndim > 2:  # each product is to have many lines
        group = int(np.argmax(lines.shape[:-1]))
        lines, out = lines.swapaxes(group, -2), out.swapaxes(group, -2)
    if lines.ndim > 1 and lines.itemsize not in lines.strides[-2:]:  # BLAS could not take it
        lines = np.ascontiguousarray(lines)
    product(lines, matrix, out)


def product(left: Array, right: Array, out: Array | None = None) -> Array:
    """Return ``left @ right`` for a matrix ``right``, with BLAS limited to one thread."""
    if left.size * right.shape[1] <= _NEVER_THREADED:
        return np.matmul(left, right, out=out)
    with one_blas_thread():
        return np.matmul(left, right, out=out)
