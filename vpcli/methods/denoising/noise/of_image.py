"""The noise of an image or a volume: a spectrum, times a variance that follows the brightness.

Both are measured in VP packets, where the image is quietest.

- Photon noise (`photon_noise`) is assumed if a rising line fits the variance far better than a
  constant does. Less evidence is enough if the line passes through zero, as it does for counts.
- Coloured noise must pass three tests, since texture has a spectrum too. Its middle
  frequencies must be well above its highest. Its spectrum must fall faster at high frequencies
  than at low ones. And it must be as strong in fairly quiet places as in the quietest, all the
  more if it makes up much of the image. Between a clear yes and no, the models are blended.
"""

from dataclasses import dataclass, replace

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import photon_noise
from vpcli.methods.denoising.noise.blocks import (
    BLOCK_SIDE,
    MIDDLE_BANDS,
    UPPER_BANDS_FROM,
    Blocks,
    Plane,
    any_in_block,
    at_limits,
    by_block,
    geometric_mean,
    inside_blocks,
    quiet_spectrum,
)
from vpcli.methods.denoising.noise.model import NoiseModel, VarianceCurve
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.denoising.noise.shared import adopted
from vpcli.methods.denoising.noise.white_sigma import (
    beneath_rough_field,
    central_part,
    estimate_white,
    sigma_between_gaps,
)
from vpcli.methods.layout import to_planes
from vpcli.methods.parts import as_one_image, page_axis, typical_part
from vpcli.support.arrays import Array

_MIN_SHARE_FREE_OF_GAPS = 0.4  # of the blocks; with less, only one sigma is estimated
_THIN_STRIP_ROWS = 64  # gaps that leave fewer leave too few bands to tell texture from noise
_LARGE_BLOCKS_FROM = 128  # pixels a side; from there, blocks of twice the side measure the spectrum
_NOISIEST_BANDS = (0.18, 0.7)  # the frequencies at which the level of coloured noise is measured
# Coloured noise gets no weight at the first value of a ramp, and all of it at the second. An
# earlier ramp gains on cameras, and smooths gravel away.
_COLOUR_RAMP, _EVENNESS_RAMP, _RISK_RAMP = (3.0, 8.0), (1.9, 1.5), (0.17, 0.09)
_HIGHEST_BANDS_FROM = 0.75  # frequencies run from 0 to 1
_MIN_SLOPE_RATIO = 1.3  # of high to low frequencies in filtered noise; a rough field has 1
_LEAK_INTO_COLOURS = 0.2  # the share of the brightness's noise, where one channel clips


@dataclass(frozen=True)
class Background:
    """A noise model fitted to an image's quietest places, and two measures of its credibility."""

    model: NoiseModel
    colour: float
    evenness: float


def fit(noisy: Noisy) -> list[NoiseModel]:
    """Fit a noise model to each decorrelated colour plane of an image or a volume.

    ``noisy.channels`` has the axes (channel, sample...), and each model's sigma is in its units.
    """
    channels, noise, record, gaps = noisy.channels, noisy.noise, noisy.record, noisy.noiseless
    if gaps is not None and gaps.all():
        return [NoiseModel(0.0)] * len(channels)
    if channels.ndim == 4:
        return _of_volume(noisy)
    if gaps is not None:
        channels, gaps = _without_empty_lines(channels, gaps)
    excerpt = typical_part(channels)
    samples = to_planes(excerpt).astype(np.float64)
    clipped = at_limits(excerpt).max(axis=0)
    unit = float(np.ptp(samples)) or 1.0  # keeps the squares in range
    samples /= unit
    has_gaps = gaps is not None and gaps.any()
    if gaps is not None and has_gaps:
        (gaps,) = typical_part(gaps[None])
        if record is None and _whole_share(gaps) < _MIN_SHARE_FREE_OF_GAPS:
            return [NoiseModel(unit * sigma_between_gaps(plane, gaps)) for plane in samples]
        clipped |= gaps  # a gap has lost its noise, as a clipped sample has

    planes = [Plane(values, brightness=samples[0], clipped=clipped) for values in samples]
    if record is not None:
        return [
            _of_dark_frame(recorded / unit, plane, white=noise == "white").scaled(unit)
            for recorded, plane in zip(typical_part(record), planes, strict=True)
        ]
    models = _estimate_blind(planes, noise)
    if not has_gaps and planes[0].is_measurable:
        middle = to_planes(central_part(channels)).astype(np.float64) / unit
        models = [
            beneath_rough_field(x, model) if model.is_plain else model
            for x, model in zip(middle, models, strict=True)
        ]
    if gaps is not None and min(gaps.shape) < _THIN_STRIP_ROWS and _whole_share(clipped):
        for index, model in enumerate(models):  # signal can only raise the finite differences
            most = sigma_between_gaps(samples[index], clipped) if model.is_plain else 0
            if 0 < most < model.sigma:
                models[index] = replace(model, sigma=most)
    if noisy.shared and noise == "auto":
        shared = [model.scaled(1 / unit) for model in noisy.shared]
        if all(found := list(map(adopted, shared, models, planes))):
            models = list(filter(None, found))
    models = [model.scaled(unit) for model in models]
    if noisy.errors is not None and noise == "auto" and len(models) == 1:
        return [_with_stated_errors(models[0], noisy, noisy.errors[0])]
    return models


def _with_stated_errors(blind: NoiseModel, noisy: Noisy, errors: Array) -> NoiseModel:
    """Noise in proportion to a gray image's ``errors`` if that fits better, or else ``blind``."""
    suspect = np.zeros(errors.shape, bool) if noisy.noiseless is None else noisy.noiseless
    stated = np.square(errors / errors.mean(), dtype=float)
    (x,), (variance,), (suspect,) = map(typical_part, (noisy.channels, stated[None], suspect[None]))
    plane = Plane(np.divide(x, blind.sigma or 1, dtype=float), variance, suspect | at_limits(x))
    if blind.is_coloured or not (blind.sigma and plane.is_measurable):
        return blind
    blocks = plane.blocks(BLOCK_SIDE)
    upper = blocks.frequency > UPPER_BANDS_FROM
    loudness = blocks.energy[upper].mean(axis=0) + 1e-30

    def misfit(expected: Array) -> float:
        ratios = np.log(loudness / expected)[blocks.usable]
        return np.abs(ratios - np.median(ratios)).mean()

    of_blind = blind.over_brightness.at(x) if blind.over_brightness else np.ones(x.shape)
    blind_blocks = replace(plane, brightness=of_blind).blocks(BLOCK_SIDE)
    if misfit(blocks.brightness) > misfit(blind_blocks.brightness):
        return blind
    # The blocks are ranked by half of their bands and measured in the others, to pass over texture.
    halves = blocks.halves(blocks.energy / blocks.brightness, upper)
    black, white = (half[blocks.usable] for half in halves)
    level = white[black <= np.median(black)].mean() * stated.mean()
    return NoiseModel(blind.sigma * float(level) ** 0.5, variance_map=stated / stated.mean())


def _of_volume(noisy: Noisy) -> list[NoiseModel]:
    """Fit the noise models of a volume to some of its pages.

    Each page is an exposure of its own, so the noise is taken to be white from page to page.
    """
    channels, record, gaps = noisy.channels, noisy.record, noisy.noiseless
    pages = replace(
        noisy,
        channels=as_one_image(channels),
        errors=None,
        record=None if record is None else as_one_image(record),
        gaps=None if gaps is None else as_one_image(gaps[None])[0],
    )
    axis = page_axis(channels.shape[1:])
    return [
        model
        if model.spectrum is None
        else replace(model, spectrum=np.expand_dims(model.spectrum, axis))
        for model in fit(pages)
    ]


def _without_empty_lines(channels: Array, gaps: Array) -> tuple[Array, Array]:
    """Cut out the rows and columns that are all gaps. The steps that this leaves count as edges."""
    for axis in range(gaps.ndim):
        has_values = ~np.all(gaps, axis=1 - axis)
        channels, gaps = channels.compress(has_values, axis + 1), gaps.compress(has_values, axis)
    return channels, gaps


def _whole_share(gaps: Array) -> float:
    side = 2 * BLOCK_SIDE
    whole_blocks = gaps[tuple(slice(length - length % side) for length in gaps.shape)]
    return 1 - float(any_in_block(whole_blocks, side).mean()) if whole_blocks.size else 0.0


def _of_dark_frame(record: Array, plane: Plane, *, white: bool) -> NoiseModel:
    """Fit a noise model to the dark frame ``record``, and add the image's own photon noise.

    A dark frame cannot show the photon noise of the bright parts, but the input can.
    """
    model = noise_from_record(record, plane, white=white)
    if model.spectrum is None or not (plane.is_measurable and (line := _rising_variance(plane))):
        return model
    upper_bands = model.power[(slice(len(model.power) // 2, None),) * record.ndim]
    return NoiseModel.of(model.power / upper_bands.mean(), line, plane.brightness)


def _estimate_blind(planes: list[Plane], noise: str) -> list[NoiseModel]:
    brightness = planes[0]
    if noise == "white" or not brightness.is_measurable:
        return [estimate_white(plane.values, plane.clipped) for plane in planes]

    def model_of(plane: Plane, found: Background, min_weight: float) -> tuple[NoiseModel, float]:
        if min_weight == 1:
            return found.model, 1.0
        white = _white_noise(plane)
        weight = max(min_weight, _weight_of_colour(found, plane))
        return _blend(white, found.model, weight, plane), weight

    first = _background(brightness)
    model, weight = model_of(brightness, first, min_weight=float(noise == "coloured"))
    models = [model]
    for plane in planes[1:]:
        if not plane.is_measurable:  # a gray image that is stored as a colour one
            models.append(NoiseModel(0.0))
            continue
        found = _background(plane)
        if weight:  # if the noise in the brightness is coloured, then so is that in the colours
            found = replace(found, model=_with_leak(found.model, first.model))
        models.append(model_of(plane, found, min_weight=weight)[0])
    return models


def _white_noise(plane: Plane) -> NoiseModel:
    """Fit white noise to an image: photon noise where that is evident, and else one sigma."""
    if line := _rising_variance(plane):
        model = NoiseModel.of(over_brightness=line, values=plane.brightness)
        return replace(model, uncertainty=photon_noise.MODEL_ERROR)
    return estimate_white(plane.values, plane.clipped)


def _rising_variance(plane: Plane) -> VarianceCurve | None:
    """Fit the variance of white noise as a rising line in brightness; None if it is not one."""
    blocks = plane.blocks(BLOCK_SIDE)
    upper = blocks.frequency > UPPER_BANDS_FROM
    rough = photon_noise.measure_bins(blocks, upper)
    line = photon_noise.photon_line(photon_noise.measure_bins(blocks, upper, guess=rough.curve))
    return line or photon_noise.proportional_line(blocks)


def _background(plane: Plane) -> Background:
    """Fit a spectrum, and a variance against brightness, to the quietest places of an image."""
    # A camera's tone curve bends the variance against brightness, so that is a free curve here.
    # It and the spectrum refine each other in turn.
    small = plane.blocks(BLOCK_SIDE)
    is_large = min(plane.values.shape) >= _LARGE_BLOCKS_FROM
    large = plane.blocks(2 * BLOCK_SIDE) if is_large else small
    noisiest = small.between(*_NOISIEST_BANDS)
    over_brightness = photon_noise.measure_bins(small, small.frequency > UPPER_BANDS_FROM).curve
    for _ in range(2):
        spectrum = quiet_spectrum(large, over_brightness)
        bands_by_block = by_block(spectrum, len(spectrum) // BLOCK_SIDE)
        coarse = bands_by_block.mean(axis=inside_blocks(spectrum.ndim))
        bins = photon_noise.measure_bins(small, noisiest, coarse, guess=over_brightness)
        over_brightness = photon_noise.photon_line(bins) or photon_noise.free_curve(bins)
    spectrum = quiet_spectrum(large, over_brightness)
    return Background(
        NoiseModel.of(spectrum, over_brightness, plane.brightness),
        colour=_colour(small, coarse),
        evenness=_evenness(small, coarse, over_brightness),
    )


def _colour(blocks: Blocks, spectrum: Array) -> float:
    """The power in the middle bands over that in the highest. White noise gives 1."""
    highest = spectrum[blocks.frequency >= _HIGHEST_BANDS_FROM].mean()
    return geometric_mean(spectrum[blocks.between(*MIDDLE_BANDS)]) / highest


def _evenness(blocks: Blocks, spectrum: Array, curve: VarianceCurve | None) -> float:
    """The middle bands' energy in fairly quiet blocks over that in the quietest.

    Noise is alike everywhere and gives 1, whereas texture fades gradually and gives more.
    """
    energy = blocks.energy / blocks.in_every_block(spectrum)
    expected = curve.at(blocks.brightness) if curve else 1
    halves = blocks.halves(energy, blocks.between(*MIDDLE_BANDS))
    black, white = ((half / expected)[blocks.usable] for half in halves)
    ranked = white[np.argsort(black)] + black[np.argsort(white)]
    tenth = max(1, ranked.size // 10)
    return float(ranked[2 * tenth : 9 * tenth // 2].mean() / (ranked[:tenth].mean() + 1e-30))


def _steepens(spectrum: Array) -> bool:
    """Whether an image's spectrum falls faster at high frequencies than at low ones.

    Noise that neighbouring pixels share is white noise behind a low-pass filter, and does. A rough
    field follows a power law, which any white noise flattens.
    """
    frequency = np.hypot(*np.indices(spectrum.shape) + 0.5) / len(spectrum)
    frequency[0, 0] = np.inf  # its power is a guess
    low, high = (
        -np.polyfit(np.log(frequency[bands]), np.log(spectrum[bands]), 1)[0]
        for bands in (frequency < 1 / 2, (frequency > 1 / 3) & (frequency < 1))
    )
    return bool(high > _MIN_SLOPE_RATIO * low)


def _weight_of_colour(found: Background, plane: Plane) -> float:
    """The weight, from 0 to 1, for taking an image's background as coloured noise, not texture."""
    if not _steepens(found.model.power):
        return 0.0
    # Gravel is nearly as even as noise. The more of an image would go, the more even it must be.
    risk = (found.evenness - 1) * found.model.sigma / float(plane.values.std())
    is_even = min(_ramp(found.evenness, *_EVENNESS_RAMP), _ramp(risk, *_RISK_RAMP))
    return _ramp(found.colour, *_COLOUR_RAMP) * is_even


def _ramp(value: float, zero_at: float, one_at: float) -> float:
    """Rise from 0 to 1 between two values, on a logarithmic scale."""
    return float(np.clip(np.log(max(value, 1e-9) / zero_at) / np.log(one_at / zero_at), 0, 1))


def _blend(white: NoiseModel, coloured: NoiseModel, weight: float, plane: Plane) -> NoiseModel:
    """The geometric mean of two noise models, in which the coloured one has this ``weight``."""
    if weight == 1:
        return coloured
    if weight == 0 or coloured.over_brightness is None:
        return white
    spectrum = white.power ** (1 - weight) * coloured.power**weight
    variances = coloured.over_brightness.variances**weight
    if white.over_brightness:
        variances *= white.over_brightness.at(coloured.over_brightness.values) ** (1 - weight)
    curve = replace(coloured.over_brightness, variances=variances)
    return NoiseModel.of(spectrum, curve, plane.brightness)


def _with_leak(colour: NoiseModel, brightness: NoiseModel) -> NoiseModel:
    """A colour plane's noise model, with each band raised to a share of the brightness's noise."""
    leaky = NoiseModel.of(np.maximum(colour.power, _LEAK_INTO_COLOURS * brightness.power))
    return replace(leaky, over_brightness=colour.over_brightness)
