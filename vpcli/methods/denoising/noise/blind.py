"""The noise model of each plane, estimated from the noisy input alone."""

from dataclasses import dataclass, replace

import numpy as np

from vpcli.methods.denoising.noise import constants as tuned
from vpcli.methods.denoising.noise import spectrum as spectra
from vpcli.methods.denoising.noise.cells import Cells, by_cell, exactly_flat, inside_cells
from vpcli.methods.denoising.noise.mild_colour import is_tonal, mild_spectrum
from vpcli.methods.denoising.noise.model import NoiseModel, Strength
from vpcli.methods.denoising.noise.pauses import Stretch, quietest_stretch
from vpcli.methods.denoising.noise.strength import (
    free_curve,
    measure_bins,
    photon_line,
    proportional_line,
)
from vpcli.methods.denoising.noise.white_sigma import estimate_white
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Plane:
    """A noisy plane, the plane whose values set its noise strength, and where either is clipped."""

    values: Array
    brightness: Array
    clipped: Array

    @property
    def is_measurable(self) -> bool:
        """Whether there is enough to estimate more than one sigma from."""
        shape = np.array(self.values.shape)
        enough = (
            shape.min() >= 2 * tuned.CELL_SIDE
            and (shape // tuned.CELL_SIDE).prod() >= tuned.FEWEST_CELLS
        )
        return bool(enough and np.ptp(self.values))

    def cells(self, side: int) -> Cells:
        suspect = self.clipped | exactly_flat(self.values)
        return Cells.of(self.values, self.brightness, suspect, side)


@dataclass(frozen=True)
class Background:
    """What fills a plane's quietest places, and the signs of whether it is noise."""

    model: NoiseModel
    colour: float = 1.0
    evenness: float = 1.0
    stretch: Stretch | None = None  # a signal's quietest


def estimate_blind(planes: list[Plane], noise: str) -> list[NoiseModel]:
    """A model for each plane of one signal or image. ``noise`` is as for ``denoise``."""
    brightness = planes[0]
    if noise == "white" or not brightness.is_measurable:
        return [estimate_white(plane.values, plane.clipped) for plane in planes]

    def model_of(plane: Plane, found: Background, least_trust: float) -> tuple[NoiseModel, float]:
        if least_trust == 1:
            return found.model, 1.0
        white = white_noise(plane)
        if mild := _mildly_coloured(plane):
            return mild, 0.0
        trust = max(least_trust, _trust(found, white, plane))
        return _blend(white, found.model, trust, plane), trust

    first = background(brightness)
    model, trust = model_of(brightness, first, least_trust=float(noise == "coloured"))
    models = [model]
    for plane in planes[1:]:
        if not plane.is_measurable:  # a gray image that is stored as a colour one
            models.append(NoiseModel(0.0))
            continue
        found = background(plane)
        if trust:  # if the noise in the brightness is coloured, then so is that in the colours
            found = replace(found, model=_with_leak(found.model, first.model))
        models.append(model_of(plane, found, least_trust=trust)[0])
    return models


def white_noise(plane: Plane) -> NoiseModel:
    """White noise that grows with the signal where that is evident, and else has one sigma."""
    if line := growing_strength(plane):
        model = NoiseModel.of(strength=line, values=plane.brightness)
        return replace(model, uncertainty=tuned.LINE_ERROR)
    return estimate_white(plane.values, plane.clipped)


def _mildly_coloured(plane: Plane) -> NoiseModel | None:
    """A short signal's noise, if it has a slope. Its strength is measured once that is undone."""
    if plane.values.ndim > 1 or plane.values.size > tuned.LONGEST_MILD:
        return None
    if (spectrum := mild_spectrum(plane.cells(tuned.CELL_SIDE))) is None:
        return None
    whitened = replace(plane, values=NoiseModel(1, spectrum).whiten(plane.values))
    if is_tonal(whitened.cells(tuned.TONAL_CELL_SIDE)):
        return None
    return replace(white_noise(whitened), spectrum=spectrum, is_mild=True)


def growing_strength(plane: Plane) -> Strength | None:
    """The variance of white noise against the signal, if it is clearly a rising line."""
    cells = plane.cells(tuned.CELL_SIDE)
    upper = cells.frequency > tuned.UPPER_BANDS_FROM
    rough = measure_bins(cells, upper)
    line = photon_line(measure_bins(cells, upper, guess=rough.strength))
    return line or proportional_line(cells)


def background(plane: Plane) -> Background:
    """Take the quietest places for noise, with whatever spectrum they have."""
    if plane.values.ndim == 1:
        # A signal's value says little about its loudness, and a free curve would follow that.
        bands = 2 ** int(
            np.clip(np.log2(plane.values.size / tuned.CELLS_A_BAND), *tuned.BAND_POWERS)
        )
        cells = plane.cells(bands)
        stretch = quietest_stretch(plane.values, cells, spectra.quiet_spectrum(cells))
        pause = (stretch.start, stretch.stop) if stretch.is_pause else None
        return Background(replace(NoiseModel.of(stretch.spectrum), pause=pause), stretch=stretch)

    # A camera's tone curve bends the strength, so here it is free. Each factor refines the other.
    small = plane.cells(tuned.CELL_SIDE)
    is_large = min(plane.values.shape) >= tuned.LARGE_CELLS_FROM
    large = plane.cells(2 * tuned.CELL_SIDE) if is_large else small
    noisiest = small.between(*tuned.NOISIEST_BANDS)
    strength = measure_bins(small, small.frequency > tuned.UPPER_BANDS_FROM).strength
    for _ in range(2):
        spectrum = spectra.quiet_spectrum(large, strength)
        coarse = by_cell(spectrum, len(spectrum) // tuned.CELL_SIDE).mean(
            axis=inside_cells(spectrum.ndim)
        )
        bins = measure_bins(small, noisiest, coarse, guess=strength)
        strength = photon_line(bins) or free_curve(bins)
    return Background(
        NoiseModel.of(spectra.quiet_spectrum(large, strength), strength, plane.brightness),
        colour=spectra.colour(small, coarse),
        evenness=spectra.evenness(small, coarse, strength),
    )


def _trust(found: Background, white: NoiseModel, plane: Plane) -> float:
    """How far to believe that the background is coloured noise and not signal, from 0 to 1."""
    if found.stretch:
        is_noise = found.stretch.is_pause and not found.stretch.is_tonal
        is_coloured = found.model.sigma**2 > tuned.LEAST_EXCESS * white.sigma**2
        return float(is_noise and is_coloured and white.strength is None)
    if not spectra.steepens(found.model.power):
        return 0.0
    # Gravel is nearly as even as noise. The more of an image would go, the more even it must be.
    risk = (found.evenness - 1) * found.model.sigma / float(plane.values.std())
    is_even = min(_ramp(found.evenness, *tuned.EVENNESS_RAMP), _ramp(risk, *tuned.RISK_RAMP))
    return _ramp(found.colour, *tuned.COLOUR_RAMP) * is_even


def _ramp(value: float, zero_at: float, one_at: float) -> float:
    """Rise from 0 to 1 between two values, on a logarithmic scale."""
    return float(np.clip(np.log(max(value, 1e-9) / zero_at) / np.log(one_at / zero_at), 0, 1))


def _blend(white: NoiseModel, coloured: NoiseModel, trust: float, plane: Plane) -> NoiseModel:
    """The geometric mean of two models, with the weight ``trust`` on the coloured one."""
    if trust == 1:
        return coloured
    if trust == 0 or coloured.strength is None:
        return white
    spectrum = white.power ** (1 - trust) * coloured.power**trust
    variances = coloured.strength.variances**trust
    if white.strength:
        variances *= white.strength.at(coloured.strength.values) ** (1 - trust)
    return NoiseModel.of(
        spectrum, replace(coloured.strength, variances=variances), plane.brightness
    )


def _with_leak(colour: NoiseModel, brightness: NoiseModel) -> NoiseModel:
    """A colour plane's model, with no band below a share of the brightness plane's noise."""
    leaky = NoiseModel.of(np.maximum(colour.power, tuned.LEAK * brightness.power))
    return replace(leaky, strength=colour.strength)
