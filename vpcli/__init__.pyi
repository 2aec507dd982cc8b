# Each name that the package offers. `__init__.py` reads this list, and imports on first use.

from vpcli.core.functions import chebyshev_nodes as chebyshev_nodes
from vpcli.core.functions import interpolant as interpolant
from vpcli.core.functions import interpolate as interpolate
from vpcli.core.functions import scaling_function as scaling_function
from vpcli.core.functions import wavelet_function as wavelet_function
from vpcli.core.resize import resize as resize
from vpcli.methods.codec.decode import decode as decode
from vpcli.methods.codec.encode import encode as encode
from vpcli.methods.compression.compress import Compressed as Compressed
from vpcli.methods.compression.compress import compress as compress
from vpcli.methods.denoising.denoise import denoise as denoise
from vpcli.methods.denoising.result import Channel as Channel
from vpcli.methods.denoising.result import Denoised as Denoised
from vpcli.methods.denoising.result import Noise as Noise
from vpcli.methods.metrics import psnr as psnr
from vpcli.methods.metrics import snr as snr
from vpcli.methods.metrics import ssim as ssim
from vpcli.methods.metrics import ssim_paper as ssim_paper
from vpcli.methods.signals import add_noise as add_noise
from vpcli.methods.signals import demo_signal as demo_signal
from vpcli.methods.transform.band_noise import norm_factors as norm_factors
from vpcli.methods.transform.coefficients import Coefficients as Coefficients
from vpcli.methods.transform.multilevel import mra as mra
from vpcli.methods.transform.multilevel import wavedec as wavedec
from vpcli.methods.transform.multilevel import wavedec2 as wavedec2
from vpcli.methods.transform.multilevel import wavedecn as wavedecn
from vpcli.methods.transform.multilevel import waverec as waverec
from vpcli.methods.transform.multilevel import waverec2 as waverec2
from vpcli.methods.transform.multilevel import waverecn as waverecn
from vpcli.methods.transform.operator import Band as Band
from vpcli.methods.transform.operator import WaveletOperator as WaveletOperator
from vpcli.studies.run_study import run_study as run_study
from vpcli.support.warning import VpWarning as VpWarning
from vpcli.support.warning import WorseResultWarning as WorseResultWarning
from vpcli.workflows.coding import DecodedFile as DecodedFile
from vpcli.workflows.coding import EncodedFile as EncodedFile
from vpcli.workflows.denoising.result import DenoisedFile as DenoisedFile
from vpcli.workflows.public import FileData as FileData
from vpcli.workflows.public import decode_file as decode_file
from vpcli.workflows.public import denoise_file as denoise_file
from vpcli.workflows.public import encode_file as encode_file
from vpcli.workflows.public import read as read

__version__: str
