"""Missing samples: markers that were overlooked, and a guess that lets a transform run across."""

import re

import numpy as np

from vpcli.core.orthonormal import Orthonormal
from vpcli.methods.bridging import bridged
from vpcli.methods.denoising.noise.between_gaps import sigma_between_gaps
from vpcli.methods.denoising.shrinkage.frames import Frame, PacketFrame, WaveletFrame
from vpcli.support.arrays import Array

_ROUNDS = 12
_USUAL_MARKER = re.compile(r"-?9{2,}(\.9+)?|-9\.9+|-?3276[78]|-2147483648|-?[\d.]+e\+(19|[23]\d+)")


def likely_marker(values: Array) -> str | None:
    """An extreme such as -99.99 or 1e30 that stands apart from all other values, as text."""
    for extreme in (values.min(), values.max()):
        text = str(extreme).removesuffix(".0")
        if _USUAL_MARKER.fullmatch(text) and (rest := values[values != extreme]).size > 2:
            low, high = float(rest.min()), float(rest.max())
            distance = max(low - float(extreme), float(extreme) - high)
            # Hardly any reading is exactly -99.99 by chance, but a count may well reach 999.
            if distance > (high - low) / (10 if text.startswith("-9") else 1):
                return text
    return None


def guess_gaps(x: Array, gaps: Array) -> Array:
    """``x`` in double precision, with each gap holding what the samples around it suggest.

    A smooth bridge comes first. It is then thresholded at ever lower levels, down to the noise,
    which carries edges and oscillations into the short gaps.
    """
    guess = bridged(np.where(gaps, 0, x).astype(np.float64), gaps)
    spread = float(guess.std())
    if not spread or min(x.shape) < 16:
        return guess
    lowest = max(2.5 * sigma_between_gaps(guess, gaps), spread / 1000)
    frames = _sparsest_frames(guess - guess.mean(), lowest)
    for done, threshold in enumerate(np.geomspace(max(spread, lowest), lowest, _ROUNDS)):
        phase = done * 0.382 % 1  # the golden ratio spreads the shifts evenly
        guess[gaps] = np.mean([_thresholded(guess, f, phase, threshold)[gaps] for f in frames], 0)
    return guess


def _sparsest_frames(x: Array, threshold: float) -> list[Frame]:
    """For a signal, the frame with the least energy once that is capped. An image gets two."""
    wavelets = WaveletFrame.of(Orthonormal(0.9), x.shape)
    packets = PacketFrame.fitting(x.shape, (3, 5, 7, 9), positions=2)
    if x.ndim > 1:
        return [wavelets, *packets[:1]]

    def cost(frame: Frame) -> float:
        groups, _ = frame.analyse(frame.shift(x, 0)[0])
        energies = np.square(np.concatenate(groups, axis=None) / threshold)
        return float(np.log1p(energies).mean())

    return [min([wavelets, *packets], key=cost)]


def _thresholded(x: Array, frame: Frame, phase: float, threshold: float) -> Array:
    padded, place = frame.shift(x - x.mean(), phase)
    groups, invert = frame.analyse(padded)
    for group in groups:
        group *= np.abs(group) > threshold
    return invert()[place] + x.mean()
