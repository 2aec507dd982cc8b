"""The VP wavelets on the arrays of PyTorch, JAX and CuPy, through the array API.

The functions take the arguments of those in `vpcli`, and return plain lists of the input's kind of
array, on its device. They work under gradients, ``vmap`` and ``jit``. They never read a value, so
a NaN is not refused, and spreads.
"""

from importlib.util import find_spec

if find_spec("array_api_compat") is None:
    raise ModuleNotFoundError(
        'vpcli.tensors needs array-api-compat; install it with: pip install "vpcli[tensors]"'
    )

from vpcli.tensors.multilevel import wavedec, wavedec2, wavedecn, waverec

__all__ = ["wavedec", "wavedec2", "wavedecn", "waverec"]
