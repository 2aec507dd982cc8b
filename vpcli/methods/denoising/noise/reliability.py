"""How far a model of the noise can be relied on to judge a result."""

from enum import Enum

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.denoising.noise.cells import at_limits
from vpcli.methods.denoising.noise.model import NoiseModel
from vpcli.methods.denoising.noise.pauses import quietest_stretch
from vpcli.methods.denoising.noise.plane import Plane

# Stricter values leave more results without an estimated gain, and fewer with a wrong one.
MIN_SAMPLES_TO_JUDGE = 200
_MOST_UNCERTAINTY = 0.45  # of the log of sigma; beyond it, one level in four was far too high
_NOTABLE_BACKGROUND_SIGMAS, _DOMINANT_BACKGROUND_SIGMAS = 2, 15  # in units of the white noise


class Reliability(Enum):
    """How far an estimated gain can be trusted. Each value is the text that the user sees."""

    SOUND = ""
    ROUGH = "rough and often too high, since the noise is coloured"
    WHITE_PART = "of the white noise; a steady background counts as signal"
    AS_IN_THE_PAUSE = "if all that fills the pause is noise"
    NO_NOISE = "no noise was found"
    TOO_SHORT = "there are too few samples to tell"
    NOT_REPEATABLE = "the method failed when it was run again for the check"
    UNCLEAR = "the background is coloured, and only a record of the noise can tell it from signal"
    UNSURE = "the noise level cannot be told from the signal"

    @property
    def is_usable(self) -> bool:
        return self in (
            Reliability.SOUND,
            Reliability.ROUGH,
            Reliability.WHITE_PART,
            Reliability.AS_IN_THE_PAUSE,
        )


def reliability_of(noisy: Noisy, blind: NoiseModel | None) -> Reliability:
    """How far the noise model ``blind`` can be trusted to judge a result.

    ``blind`` is the first plane's fitted model, or None if the noise is known.
    """
    noiseless = noisy.noiseless
    x = noisy.channels[0] if noiseless is None else noisy.channels[0][~noiseless]
    if x.size < MIN_SAMPLES_TO_JUDGE:
        return Reliability.TOO_SHORT
    if blind and blind.uncertainty > _MOST_UNCERTAINTY:
        return Reliability.UNSURE
    if blind is None or blind.is_filtered:
        return Reliability.SOUND
    is_signal = noisy.channels.ndim == 2
    if blind.is_coloured:
        return Reliability.AS_IN_THE_PAUSE if is_signal else Reliability.ROUGH
    if noisy.noise == "coloured":  # the user knows of noise that cannot be seen here
        return Reliability.UNCLEAR
    if not is_signal or noisy.noise == "white" or not blind.sigma:
        return Reliability.SOUND
    x = np.divide(x - x.mean(dtype=float), blind.sigma).astype(float)
    plane = Plane(x, brightness=x, clipped=at_limits(x))
    if not plane.is_measurable:
        return Reliability.SOUND
    stretch = quietest_stretch(plane)
    steady = stretch.broadband_sigma
    if steady > _DOMINANT_BACKGROUND_SIGMAS:
        return Reliability.UNCLEAR
    return Reliability.WHITE_PART if steady > _NOTABLE_BACKGROUND_SIGMAS else Reliability.SOUND
