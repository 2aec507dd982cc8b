"""What we believe of signals: each is a sum of a few parts, perhaps distorted, on a baseline.

Every part has a height of about 1. No recorded data and no test signal goes in.
"""

import numpy as np
from scipy import fft, ndimage, special

from training.chance import Chance, to_unit_range
from vpcli.support.arrays import Array

_PEAK_REACH = 30  # in widths; a peak is tapered to zero there


def draw_curve(chance: Chance) -> Array:
    """A clean curve, in units of its noise's typical standard deviation."""
    height = chance.scale(2.5, 300) if chance.happens(0.75) else chance.scale(100, 30_000)
    kinds = {peaks: 44, beats: 5, pieces: 20, waves: 12, texture: 19, baseline: 4}
    signal = np.zeros(chance.length)
    for part in range(chance.one_of({0: 5, 1: 47, 2: 33, 3: 15})):
        signal += chance.one_of(kinds)(chance) * (chance.scale(0.01, 1) if part else 1)
    if chance.happens(0.12):  # an exponential response, as from absorbance to transmission
        signal = to_unit_range(np.exp(chance.rng.uniform(-6, 6) * to_unit_range(signal)))
    if chance.happens(0.6):
        signal += chance.scale(0.02, 6) * chance.one_of({1: 3, -1: 1}) * baseline(chance)
    return height * signal


def peaks(chance: Chance) -> Array:
    """Peaks of one shape, from a lone one to a crowd, with heights over up to four decades."""
    rng, width = chance.rng, chance.scale(0.6, max(2, min(80, chance.length / 8)))
    places = chance.places(chance.length * min(0.1, 0.4 / width))[:, None]
    spread = chance.one_of({0.02: 3, 0.2: 3, 0.5: 2, 0.9: 2})
    widths = np.maximum(width * rng.lognormal(0, spread, places.shape), 0.4)
    reach = int(min(_PEAK_REACH * widths.max(), chance.length))
    span = min(2 * reach + 1, chance.length)
    samples = np.clip(places.astype(int) - reach, 0, chance.length - span) + np.arange(span)
    u = ((samples - places) / widths).astype(np.float32)
    shapes = _peak_shape(chance, u, width)
    if reach < chance.length:
        shapes *= np.maximum(1 - ((samples - places) / reach) ** 2, 0) ** 2
    heights = chance.scale(chance.scale(1e-4, 1) ** rng.random(), 1, places.shape)
    if chance.happens(0.18):
        heights *= np.where(rng.random(places.shape) < rng.uniform(0.1, 0.5), -1, 1)
    total = np.bincount(samples.ravel(), (heights * shapes).ravel(), chance.length)
    return total / np.abs(heights).max()


def _peak_shape(chance: Chance, u: Array, width: float) -> Array:
    """One of the line shapes of spectroscopy and chromatography, at ``u`` widths from its top."""
    gaussian, lorentzian = np.exp(-0.7 * np.minimum(u * u, 80)), 1 / (1 + u * u)
    share = float(np.clip(chance.rng.uniform(-0.5, 1.4), 0, 1))
    voigt = share * gaussian + (1 - share) * lorentzian
    kinds = {"voigt": 50, "pearson": 8, "slope": 9, "tail": 15, "cusp": 5, "flat": 6, "ring": 7}
    match chance.one_of(kinds):
        case "pearson":
            return lorentzian ** chance.scale(0.7, 4)
        case "slope":  # the derivative of a line, as a lock-in amplifier records it
            return 2 * u * voigt * (lorentzian if chance.happens(0.6) else 1)
        case "tail":
            decay = np.exp(-np.clip(u / chance.scale(0.7, 6), 0, 60))
            return special.expit(u * chance.scale(1.5, 30)) * decay
        case "cusp":
            return (1 + np.abs(u) / 2) ** -chance.scale(2, 8)
        case "flat":
            return 1 / (1 + np.minimum(np.abs(u), 100) ** chance.scale(2.5, 12))
        case "ring":
            phases = chance.rng.uniform(0, 2 * np.pi, (len(u), 1)).astype(np.float32)
            return voigt * np.cos(u * min(chance.scale(1.5, 12), 1.5 * width) + phases)
    return voigt


def beats(chance: Chance) -> Array:
    """One waveform of a few humps, repeated at a pace that varies, as a pulse is."""
    rng, period = chance.rng, chance.scale(12, 600)
    pace = np.exp(chance.scale(0.003, 0.2) * chance.field(2 * period))
    phase, total = np.cumsum(pace) / period + rng.random(), np.zeros(chance.length)
    for place in rng.normal(0, chance.scale(0.03, 0.3), rng.integers(2, 7)):
        u = ((phase - place) % 1 - 0.5) / chance.scale(1 / period, 0.1)
        total += rng.choice([1, 1, -1]) * chance.scale(0.05, 1) * np.exp(-np.minimum(u * u, 60) / 2)
    return to_unit_range(total * np.exp(chance.scale(0.01, 0.3) * chance.field(3 * period)))


def pieces(chance: Chance) -> Array:
    """Levels, ramps, relaxations or smooth stretches, with steps or kinks between them."""
    rng, places = chance.rng, chance.places(chance.length * chance.one_of({0.02: 3, 0.2: 1}))
    piece, count = np.searchsorted(places, chance.time), places.size + 1
    levels = rng.standard_normal(count)
    if chance.happens(0.25):
        levels = rng.integers(0, rng.integers(2, 5), count).astype(float)
    elif chance.happens(0.2):
        levels = np.cumsum(levels + rng.normal(0, 2))
    values, since = levels[piece], chance.time - np.r_[0, places][piece]
    match chance.one_of({"levels": 50, "kinks": 22, "smooth": 13, "relaxing": 8, "saw": 7}):
        case "kinks":
            values = np.interp(chance.time, np.r_[-20 - 0.1 * chance.length, places], levels)
        case "smooth":
            values = values * chance.field(chance.scale(30, 600))
        case "relaxing":
            values = values * np.exp(-np.abs(since) / chance.scale(3, 300))
        case "saw":
            values = since * rng.normal(1, rng.random(), count)[piece]
    if chance.happens(0.4):
        values = ndimage.gaussian_filter1d(values, chance.scale(0.4, 12), mode="nearest")
    return to_unit_range(values)


def waves(chance: Chance) -> Array:
    """An oscillation with overtones, whose pitch and strength may drift, sweep or die away."""
    rng, pitch = chance.rng, np.full(chance.length, chance.scale(0.008, 1))
    if chance.happens(0.12):  # a sweep over much of the spectrum
        pitch = rng.uniform(0.5, 3.1) * (chance.time / chance.length) ** chance.scale(0.5, 3)
    elif chance.happens(0.4):
        pitch *= chance.scale(2, 200) ** (baseline(chance) - rng.random())
    else:
        pitch *= np.exp(chance.scale(0.002, 0.7) * chance.field(chance.scale(40, 2000)))
    phase = np.cumsum(np.minimum(pitch, 3.1))
    count = int(np.clip(2.5 / pitch.max(), 1, chance.one_of({1: 5, 3: 2, 8: 1, 20: 1})))
    orders = np.arange(1, count + 1)
    partials = np.sin((np.outer(orders, phase) + rng.uniform(0, 7, (count, 1))).astype(np.float32))
    total = rng.standard_normal(count) / orders @ partials
    if pitch.max() < 0.6 and chance.happens(0.2):  # a square wave or a sawtooth
        total = (
            np.sign(np.sin(phase) + rng.uniform(-0.7, 0.7)) if chance.happens(0.7) else phase % 7
        )
    elif chance.happens(0.3):
        total *= baseline(chance) + chance.scale(0.003, 0.3)
    else:
        total *= np.exp(chance.scale(0.01, 1.5) * chance.field(chance.scale(20, 800)))
    return total / (np.abs(total).max() + 1e-30)


def texture(chance: Chance) -> Array:
    """A random field: rough at all scales as a random walk is, smooth, or with a rhythm."""
    match chance.one_of({"rough": 42, "lines": 15, "smooth": 30, "resonant": 13}):
        case "rough" | "lines" as kind:
            slope, sparsity = chance.rng.uniform(0.8, 2) ** 1.3, chance.rng.uniform(1, 3)
            values = chance.field(
                chance.scale(20, 3000), slope, sparsity=sparsity * (kind == "lines")
            )
        case "smooth":
            values = chance.field(chance.scale(1.5, 300), chance.scale(2, 16))
        case _:
            values = _resonance(chance, chance.scale(0.01, 0.4), chance.scale(0.003, 0.04))
    if chance.happens(0.5):
        values *= np.exp(chance.scale(0.05, 1.2) * chance.field(chance.scale(15, 500)))
    return values / (np.abs(values).max() + 1e-30)


def baseline(chance: Chance) -> Array:
    """A slow curve from 0 to 1: a decay, a power law, a sigmoid, a line or a broad swell."""
    rng, t = chance.rng, chance.time / chance.length
    match chance.one_of({"decay": 22, "power": 22, "sigmoid": 10, "line": 10, "swell": 36}):
        case "decay":
            values = np.exp(-((t / chance.scale(0.02, 1.5)) ** chance.one_of({1: 3, 2: 1})))
        case "power":
            values = (t + chance.scale(0.005, 1)) ** rng.uniform(-4, 3)
        case "sigmoid":
            values = special.expit((t - rng.random()) / chance.scale(0.01, 0.3))
        case "line":
            values = t
        case _:
            values = chance.field(chance.length * chance.scale(0.05, 2), 6)
    return to_unit_range(values)[:: rng.choice([1, -1])]


def sound(chance: Chance) -> Array:
    """Notes, strokes and hisses. All are signal, though some reach the highest frequency."""
    rng, n, total = chance.rng, chance.length, np.zeros(chance.length)
    if chance.happens(0.3):  # a note that is held throughout
        total += (held := _partials(chance)) * chance.scale(0.03, 3) / (held.std() + 1e-30)
    for _ in range(rng.integers(1, 6)):
        since = chance.time - rng.uniform(-n, n)
        attack = special.expit(since / chance.scale(0.5, 200))
        envelope = attack * np.exp(-np.maximum(since, 0) / chance.scale(60, 30_000))
        if chance.happens(0.4):
            envelope *= special.expit((chance.scale(200, 6000) - since) / chance.scale(10, 300))
        note = _hiss(chance) if chance.happens(0.25) else _partials(chance)
        total += chance.scale(0.02, 1) * envelope * note / (note.std() + 1e-30)
    for _ in range(rng.poisson(0.6)):  # a consonant
        u = (chance.time - rng.uniform(0, n)) / chance.scale(60, 1200)
        hiss = _hiss(chance) / (1 + np.abs(u) ** chance.scale(3, 30))
        total += hiss * chance.scale(0.03, 1) * np.abs(total).max() / (np.abs(hiss).max() + 1e-30)
    return total / (np.abs(total).max() + 1e-30)


def _partials(chance: Chance) -> Array:
    """The harmonics of a voice or a string, the modes of a bell, or a sweep."""
    rng = chance.rng
    if chance.happens(0.6):
        pitches = chance.scale(0.015, 0.5) * np.arange(1, 70)
        pitches = pitches[pitches < min(chance.scale(0.6, 6), 3.1)]
    else:
        pitches = np.sort(rng.uniform(0, np.pi, int(chance.scale(1, 16))) * chance.scale(0.3, 1))
    vibrato = chance.scale(1e-5, 0.05) if chance.happens(0.85) else chance.scale(0.05, 0.6)
    time = np.cumsum(np.exp(vibrato * chance.field(chance.scale(150, 3000))))
    spread = rng.uniform(0, 7, (pitches.size, 1)) * chance.one_of({1: 2, 0.15: 1})
    heights = rng.lognormal(0, 0.8, pitches.size) * (pitches / pitches[0]) ** -rng.uniform(0, 2.2)
    return heights @ np.cos((np.outer(pitches, time) + spread).astype(np.float32))


def _hiss(chance: Chance) -> Array:
    """Noise in a few resonances or in one wide band, as in a drum or a consonant."""
    if chance.happens(0.5):
        count = chance.rng.integers(1, 4)
        pairs = zip(chance.scale(0.01, 0.8, count), chance.scale(0.01, 0.15, count), strict=True)
        return np.sum([chance.scale(0.1, 1) * _resonance(chance, *pair) for pair in pairs], axis=0)
    f, low = (chance.time + 0.5) / chance.length, chance.rng.uniform(0.1, 0.6)
    high, order = low + chance.scale(0.15, 1), chance.scale(3, 20)
    power = 1 / ((1 + (low / f) ** order) * (1 + (f / high) ** order))
    return fft.idct(np.sqrt(power) * chance.rng.standard_normal(chance.length))


def _resonance(chance: Chance, centre: float, width: float) -> Array:
    """White noise behind a resonance. Frequencies run from 0 to 1."""
    f = chance.time / chance.length
    gain = 1 / np.hypot(f**2 - centre**2, 2 * width * f)
    return fft.idct(gain / gain.max() * chance.rng.standard_normal(chance.length))
