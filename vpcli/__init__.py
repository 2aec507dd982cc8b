"""De la Vallée Poussin (VP) polynomial wavelets: transforms, denoising and compression.

The names in ``__all__`` and `vpcli.tensors` are the public interface; the other subpackages are
internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Coefficients",
    "Compressed",
    "Denoised",
    "VpWarning",
    "WaveletOperator",
    "WorseResultWarning",
    "add_noise",
    "chebyshev_nodes",
    "compress",
    "decode",
    "decode_file",
    "demo_signal",
    "denoise",
    "denoise_file",
    "encode",
    "encode_file",
    "interpolant",
    "interpolate",
    "mra",
    "norm_factors",
    "psnr",
    "read",
    "resize",
    "run_study",
    "scaling_function",
    "snr",
    "ssim",
    "ssim_paper",
    "wavedec",
    "wavedec2",
    "wavedecn",
    "wavelet_function",
    "waverec",
    "waverec2",
    "waverecn",
]

# Where each name is defined. Those that are not in __all__ are parts of results, and are here
# only because pickles name them.
_HOMES = {
    "core.functions": (
        "chebyshev_nodes",
        "interpolant",
        "interpolate",
        "scaling_function",
        "wavelet_function",
    ),
    "core.resize": ("resize",),
    "methods.codec.decode": ("decode",),
    "methods.codec.encode": ("encode",),
    "methods.compression.compress": ("compress",),
    "methods.compression.result": ("Compressed",),
    "methods.denoising.denoise": ("denoise",),
    "methods.denoising.result": ("Channel", "Denoised", "Noise"),
    "methods.metrics": ("psnr", "snr", "ssim", "ssim_paper"),
    "methods.signals": ("add_noise", "demo_signal"),
    "methods.transform.band_noise": ("norm_factors",),
    "methods.transform.coefficients": ("Coefficients",),
    "methods.transform.multilevel": (
        "mra",
        "wavedec",
        "wavedec2",
        "wavedecn",
        "waverec",
        "waverec2",
        "waverecn",
    ),
    "methods.transform.operator": ("WaveletOperator",),
    "methods.transform.vector_layout": ("Band",),
    "studies.run_study": ("run_study",),
    "support.warning": ("VpWarning", "WorseResultWarning"),
    "workflows.coding": ("DecodedFile", "EncodedFile"),
    "workflows.denoising.result": ("DenoisedFile",),
    "workflows.public": ("FileData", "decode_file", "denoise_file", "encode_file", "read"),
}

if TYPE_CHECKING:
    from vpcli.core.functions import (
        chebyshev_nodes,
        interpolant,
        interpolate,
        scaling_function,
        wavelet_function,
    )
    from vpcli.core.resize import resize
    from vpcli.methods.codec.decode import decode
    from vpcli.methods.codec.encode import encode
    from vpcli.methods.compression.compress import compress
    from vpcli.methods.compression.result import Compressed
    from vpcli.methods.denoising.denoise import denoise
    from vpcli.methods.denoising.result import Denoised
    from vpcli.methods.metrics import psnr, snr, ssim, ssim_paper
    from vpcli.methods.signals import add_noise, demo_signal
    from vpcli.methods.transform.band_noise import norm_factors
    from vpcli.methods.transform.coefficients import Coefficients
    from vpcli.methods.transform.multilevel import (
        mra,
        wavedec,
        wavedec2,
        wavedecn,
        waverec,
        waverec2,
        waverecn,
    )
    from vpcli.methods.transform.operator import WaveletOperator
    from vpcli.studies.run_study import run_study
    from vpcli.support.warning import VpWarning, WorseResultWarning
    from vpcli.workflows.public import decode_file, denoise_file, encode_file, read
else:

    def __getattr__(name: str) -> object:
        """Import on first use, so that ``vp --help`` does not wait for NumPy and SciPy."""
        if name == "tensors":
            return import_module("vpcli.tensors")
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"vpcli.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'vpcli' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
