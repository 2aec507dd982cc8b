"""Other denoisers, to compare the VP methods with. They all take the noise to be white."""

from dataclasses import dataclass

import numpy as np
import pywt

from vpcli.methods.denoising.adaptive.passes import denoise_shifted
from vpcli.methods.denoising.frames import WaveletFrame
from vpcli.methods.denoising.method import Estimate, Method, Noisy
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.methods.denoising.shrinkage import median_sigma
from vpcli.methods.layout import to_channels, to_planes
from vpcli.methods.transform.wavelets import PAPER_THETA, WaveletLike, make_basis
from vpcli.support.arrays import Array, Shape
from vpcli.support.checks import check_count


@dataclass(frozen=True)
class Shifted(Method):
    """Cycle-spun Bayes and Wiener shrinkage in one given wavelet, to compare bases fairly."""

    wavelet: WaveletLike = "vp"
    theta: float = PAPER_THETA
    sigma_estimator = "the adaptive estimate for white noise"
    mirrors_borders = True
    averages_shifts = True

    def check(self, shape: Shape) -> None:
        if make_basis(self.wavelet, self.theta).redundant:
            raise ValueError("a stationary transform has every shift already; leave `method` out")
        if len(shape) > 2:
            raise ValueError("shifted is for signals and images; leave `volume` out")

    def denoise(self, noisy: Noisy) -> Estimate:
        planes = to_planes(noisy.channels)
        frame = WaveletFrame.of(make_basis(self.wavelet, self.theta), planes.shape[1:])
        sigmas = [estimate_white(x).sigma if noisy.sigma is None else noisy.sigma for x in planes]
        results = [
            sigma * denoise_shifted(x / sigma, [frame]) if sigma else x
            for x, sigma in zip(planes, sigmas, strict=True)
        ]
        basis = frame.wavelet, frame.theta, frame.level
        return Estimate.whole(to_channels(np.array(results)), sigmas, basis)


@dataclass(frozen=True)
class SkimageWavelet(Method):
    """scikit-image's BayesShrink: Chang, Yu and Vetterli (2000), doi:10.1109/83.862633."""

    wavelet: str = "sym4"
    sigma_estimator = "the median of its own finest band"
    mirrors_borders = True

    def __post_init__(self) -> None:
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise ValueError(
                'skimage takes only the wavelets of PyWavelets, by name; try `wavelet="sym4"`'
            )

    def denoise(self, noisy: Noisy) -> Estimate:
        from skimage.restoration import denoise_wavelet

        planes = to_planes(noisy.channels)
        sigmas = [self._sigma(x) if noisy.sigma is None else noisy.sigma for x in planes]
        results = [denoise_wavelet(x, noisy.sigma, self.wavelet) for x in planes]
        depth = max(1, pywt.dwtn_max_level(planes[0].shape, self.wavelet) - 3)  # as it chooses
        return Estimate.whole(to_channels(np.array(results)), sigmas, (self.wavelet, None, depth))

    def _sigma(self, x: Array) -> float:
        """The noise level that scikit-image's wavelet denoiser estimates, but does not return."""
        finest = pywt.dwtn(x, self.wavelet)["d" * x.ndim]
        return median_sigma(finest[finest != 0]) if finest.any() else 0.0


@dataclass(frozen=True)
class NonLocalMeans(Method):
    """scikit-image's non-local means, with its own sigma and the settings of its gallery.

    Buades, Coll and Morel (2005), doi:10.1109/CVPR.2005.38.
    """

    sigma_estimator = "scikit-image's estimate_sigma"
    mirrors_borders = True
    separates_brightness = False

    def check(self, shape: Shape) -> None:
        if len(shape) == 1:
            raise ValueError("nl-means is for images, and this is a signal; choose another method")

    def denoise(self, noisy: Noisy) -> Estimate:
        from skimage import restoration

        pixels, sigma = np.moveaxis(noisy.channels, 0, -1).astype(float), noisy.sigma
        if sigma is None:
            sigma = float(np.mean([restoration.estimate_sigma(channel) for channel in pixels.T]))
        if sigma > 0:
            pixels = restoration.denoise_nl_means(
                pixels, patch_size=5, patch_distance=6, h=0.6 * sigma, sigma=sigma, channel_axis=-1
            ).reshape(pixels.shape)
        return Estimate.whole(np.moveaxis(pixels, -1, 0), [sigma] * len(noisy.channels))


@dataclass(frozen=True)
class SavitzkyGolay(Method):
    """A polynomial in a sliding window: Savitzky and Golay (1964), doi:10.1021/ac60214a047."""

    window: int = 11
    order: int = 3
    uses_sigma = False

    def __post_init__(self) -> None:
        check_count(self.window, "window", least=check_count(self.order, "order", least=0) + 1)

    def check(self, shape: Shape) -> None:
        if len(shape) > 1:
            raise ValueError("savgol is for signals, and this is an image; choose another method")

    def denoise(self, noisy: Noisy) -> Estimate:
        from scipy.signal import savgol_filter  # slow to import

        window = min(self.window, noisy.channels.shape[1])
        x = noisy.channels.astype(float)
        return Estimate.whole(savgol_filter(x, window, min(self.order, window - 1)))


@dataclass(frozen=True)
class SmoothingSpline(Method):
    """SciPy's cubic spline, smoothed by cross-validation: Craven and Wahba (1978)."""

    uses_sigma = False

    def check(self, shape: Shape) -> None:
        if len(shape) > 1 or shape[0] < 5:
            raise ValueError("spline is for signals of 5 samples or more; choose another method")

    def denoise(self, noisy: Noisy) -> Estimate:
        from scipy.interpolate import make_smoothing_spline  # slow to import

        (x,) = noisy.channels.astype(float)
        samples, unit = np.arange(x.size), np.ptp(x)  # the unit keeps the squares in range
        spline = make_smoothing_spline(samples, x / unit)(samples) * unit if unit else x
        return Estimate.whole(spline[None])


@dataclass(frozen=True)
class Pca(Method):
    """Denoise by keeping the first ``rank`` principal components of the signals or pages."""

    rank: int = 3

    def __post_init__(self) -> None:
        check_count(self.rank, "rank", least=1)

    def kept_components(self) -> int:
        return self.rank

    def denoise(self, noisy: Noisy) -> Estimate:
        return Estimate.whole(noisy.channels)
