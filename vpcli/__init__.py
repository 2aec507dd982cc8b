"""De la Vallée Poussin (VP) polynomial wavelets: transforms, denoising and compression.

The names in ``__all__`` are the public interface; the subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Coefficients",
    "Compressed",
    "Denoised",
    "add_noise",
    "compress",
    "demo_signal",
    "denoise",
    "interpolate",
    "norm_factors",
    "psnr",
    "scaling_function",
    "snr",
    "ssim",
    "ssim_paper",
    "wavedec",
    "wavedec2",
    "wavedecn",
    "wavelet_function",
    "waverec",
]

_MODULES = (
    "core.functions",
    "core.norms",
    "methods.transform",
    "methods.signals",
    "methods.metrics",
    "methods.denoising",
    "methods.compression",
)

if TYPE_CHECKING:
    from vpcli.core.functions import interpolate, scaling_function, wavelet_function
    from vpcli.core.norms import norm_factors
    from vpcli.methods.compression import Compressed, compress
    from vpcli.methods.denoising import Denoised, denoise
    from vpcli.methods.metrics import psnr, snr, ssim, ssim_paper
    from vpcli.methods.signals import add_noise, demo_signal
    from vpcli.methods.transform import Coefficients, wavedec, wavedec2, wavedecn, waverec
else:

    def __getattr__(name: str) -> object:
        """Import on first use, so that ``vp --help`` does not wait for NumPy and SciPy."""
        if name in __all__:
            for module in _MODULES:
                if found := getattr(import_module(f"vpcli.{module}"), name, None):
                    globals()[name] = found
                    return found
        raise AttributeError(f"module 'vpcli' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
