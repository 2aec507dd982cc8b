"""The noise of an image or a volume: a spectrum, times a variance that follows the brightness.

Both are measured in VP packets, where the image is quietest.

- Photon noise (`photon_noise`) is assumed if a rising line fits the variance far better than a
  constant does. Less evidence is enough if the line passes through zero, as it does for counts.
- Coloured noise must pass three tests (`spectrum`), since texture has a spectrum too. Its middle
  frequencies must be well above its highest. Its spectrum must fall faster at high frequencies
  than at low ones. And it must be as strong in fairly quiet places as in the quietest, all the
  more if it makes up much of the image. Between a clear yes and no, the models are blended.
"""

from dataclasses import dataclass, replace

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise import spectrum as spectra
from vpcli.methods.denoising.noise.between_gaps import sigma_between_gaps
from vpcli.methods.denoising.noise.cells import (
    CELL_SIDE,
    UPPER_BANDS_FROM,
    any_in_cell,
    at_limits,
    by_cell,
    inside_cells,
)
from vpcli.methods.denoising.noise.model import NoiseModel, VarianceCurve
from vpcli.methods.denoising.noise.photon_noise import (
    MODEL_ERROR,
    free_curve,
    measure_bins,
    photon_line,
    proportional_line,
)
from vpcli.methods.denoising.noise.plane import Plane
from vpcli.methods.denoising.noise.record import noise_from_record
from vpcli.methods.denoising.noise.rough_fields import beneath_rough_field, central_part
from vpcli.methods.denoising.noise.shared import adopted
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.methods.excerpt import as_one_image, page_axis, typical_part
from vpcli.methods.layout import to_planes
from vpcli.support.arrays import Array

_MIN_SHARE_FREE_OF_GAPS = 0.4  # of the cells; with less, only one sigma is estimated
_THIN_STRIP_ROWS = 64  # gaps that leave fewer leave too few bands to tell texture from noise
_LARGE_CELLS_FROM = 128  # pixels a side; from there, cells of twice the side measure the spectrum
_NOISIEST_BANDS = (0.18, 0.7)  # the frequencies at which the level of coloured noise is measured
# Coloured noise gets no weight at the first value of a ramp, and all of it at the second. An
# earlier ramp gains on cameras, and smooths gravel away.
_COLOUR_RAMP, EVENNESS_RAMP, _RISK_RAMP = (3.0, 8.0), (1.9, 1.5), (0.17, 0.09)
_LEAK_INTO_COLOURS = 0.2  # the share of the brightness's noise, where one channel clips


@dataclass(frozen=True)
class Background:
    """A noise model of a plane's quietest places, and the evidence that they hold noise."""

    model: NoiseModel
    colour: float
    evenness: float


def fit(noisy: Noisy) -> list[NoiseModel]:
    """The noise model of each plane of an image or a volume.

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
            if (
                model.is_plain
                and 0 < (most := sigma_between_gaps(samples[index], clipped)) < model.sigma
            ):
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
    """Noise in proportion to a gray image's stated errors, if those predict its cells better."""
    suspect = np.zeros(errors.shape, bool) if noisy.noiseless is None else noisy.noiseless
    stated = np.square(errors / errors.mean(), dtype=float)
    (x,), (variance,), (suspect,) = map(typical_part, (noisy.channels, stated[None], suspect[None]))
    plane = Plane(np.divide(x, blind.sigma or 1, dtype=float), variance, suspect | at_limits(x))
    if blind.is_coloured or not (blind.sigma and plane.is_measurable):
        return blind
    cells = plane.cells(CELL_SIDE)
    loudness = cells.energy[cells.frequency > UPPER_BANDS_FROM].mean(axis=0) + 1e-30
    own = replace(
        plane, brightness=blind.over_brightness.at(x) if blind.over_brightness else np.ones(x.shape)
    )
    of_stated, of_blind = (
        np.log(loudness / each.brightness)[cells.usable] for each in (cells, own.cells(CELL_SIDE))
    )
    if (
        np.abs(of_stated - np.median(of_stated)).mean()
        > np.abs(of_blind - np.median(of_blind)).mean()
    ):
        return blind
    # The cells are ranked by half of their bands and measured in the others, to pass over texture.
    upper = cells.frequency > UPPER_BANDS_FROM
    black, white = (
        half[cells.usable] for half in cells.halves(cells.energy / cells.brightness, upper)
    )
    level = white[black <= np.median(black)].mean() * stated.mean()
    return NoiseModel(blind.sigma * float(level) ** 0.5, variance_map=stated / stated.mean())


def _of_volume(noisy: Noisy) -> list[NoiseModel]:
    """The noise of a volume, from some of its pages.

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
    side = 2 * CELL_SIDE
    whole_cells = gaps[tuple(slice(length - length % side) for length in gaps.shape)]
    return 1 - float(any_in_cell(whole_cells, side).mean()) if whole_cells.size else 0.0


def _of_dark_frame(record: Array, plane: Plane, *, white: bool) -> NoiseModel:
    """The noise that a dark frame shows, with any photon noise that the input shows.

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

    first = background(brightness)
    model, weight = model_of(brightness, first, min_weight=float(noise == "coloured"))
    models = [model]
    for plane in planes[1:]:
        if not plane.is_measurable:  # a gray image that is stored as a colour one
            models.append(NoiseModel(0.0))
            continue
        found = background(plane)
        if weight:  # if the noise in the brightness is coloured, then so is that in the colours
            found = replace(found, model=_with_leak(found.model, first.model))
        models.append(model_of(plane, found, min_weight=weight)[0])
    return models


def _white_noise(plane: Plane) -> NoiseModel:
    """White noise that grows with the signal where that is evident, and else has one sigma."""
    if line := _rising_variance(plane):
        model = NoiseModel.of(over_brightness=line, values=plane.brightness)
        return replace(model, uncertainty=MODEL_ERROR)
    return estimate_white(plane.values, plane.clipped)


def _rising_variance(plane: Plane) -> VarianceCurve | None:
    """The variance of white noise against the signal, if it is clearly a rising line."""
    cells = plane.cells(CELL_SIDE)
    upper = cells.frequency > UPPER_BANDS_FROM
    rough = measure_bins(cells, upper)
    line = photon_line(measure_bins(cells, upper, guess=rough.curve))
    return line or proportional_line(cells)


def background(plane: Plane) -> Background:
    """Fit a spectrum, and a variance against brightness, to the quietest places of an image."""
    # A camera's tone curve bends the variance against brightness, so that is a free curve here.
    # It and the spectrum refine each other in turn.
    small = plane.cells(CELL_SIDE)
    is_large = min(plane.values.shape) >= _LARGE_CELLS_FROM
    large = plane.cells(2 * CELL_SIDE) if is_large else small
    noisiest = small.between(*_NOISIEST_BANDS)
    over_brightness = measure_bins(small, small.frequency > UPPER_BANDS_FROM).curve
    for _ in range(2):
        spectrum = spectra.quiet_spectrum(large, over_brightness)
        coarse = by_cell(spectrum, len(spectrum) // CELL_SIDE).mean(
            axis=inside_cells(spectrum.ndim)
        )
        bins = measure_bins(small, noisiest, coarse, guess=over_brightness)
        over_brightness = photon_line(bins) or free_curve(bins)
    return Background(
        NoiseModel.of(
            spectra.quiet_spectrum(large, over_brightness), over_brightness, plane.brightness
        ),
        colour=spectra.colour(small, coarse),
        evenness=spectra.evenness(small, coarse, over_brightness),
    )


def _weight_of_colour(found: Background, plane: Plane) -> float:
    """How far to believe that the background is coloured noise and not signal, from 0 to 1."""
    if not spectra.steepens(found.model.power):
        return 0.0
    # Gravel is nearly as even as noise. The more of an image would go, the more even it must be.
    risk = (found.evenness - 1) * found.model.sigma / float(plane.values.std())
    is_even = min(_ramp(found.evenness, *EVENNESS_RAMP), _ramp(risk, *_RISK_RAMP))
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
    return NoiseModel.of(
        spectrum, replace(coloured.over_brightness, variances=variances), plane.brightness
    )


def _with_leak(colour: NoiseModel, brightness: NoiseModel) -> NoiseModel:
    """A colour plane's noise model, with each band raised to a share of the brightness's noise."""
    leaky = NoiseModel.of(np.maximum(colour.power, _LEAK_INTO_COLOURS * brightness.power))
    return replace(leaky, over_brightness=colour.over_brightness)
