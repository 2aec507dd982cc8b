"""De la Vallée Poussin (VP) polynomial wavelets: transforms, denoising and compression.

The names in ``__all__`` and `vpcli.tensors` are the public interface; the other subpackages are
internal. The stub ``__init__.pyi`` says where each name is defined.
"""

import ast
from importlib import import_module
from pathlib import Path

__version__ = "0.1.0"

_MODULE_OF = {
    alias.name: statement.module
    for statement in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
# Results and their parts, which are offered only because pickles name them.
_UNLISTED = {"Band", "Channel", "DecodedFile", "DenoisedFile", "EncodedFile", "FileData", "Noise"}

__all__ = sorted(_MODULE_OF.keys() - _UNLISTED)


def __getattr__(name: str) -> object:
    """Import a public name on first use, so that ``vp --help`` does not wait for NumPy or SciPy."""
    if name == "tensors":
        return import_module("vpcli.tensors")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'vpcli' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_MODULE_OF[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
