"""The noise that a study adds to its clean inputs."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from vpcli.methods.layout import Layout
from vpcli.methods.signals import noise_sigma
from vpcli.studies.sources import Source
from vpcli.support.arrays import Array, Shape

COLOURS = ("white", "pink", "low-passed", "burst")


@dataclass(frozen=True)
class AddedNoise:
    unit: str  # "snr", "sigma", or "photon" for Poisson noise
    amount: float
    kind: str = "white"
    recording: Source | None = None  # of real noise, if that is the kind

    def sigma(self, clean: Layout) -> float:
        """The deviation, as a root mean square over the input."""
        values = clean.measured(clean.array)
        if self.unit == "photon":
            return float(np.sqrt(self.amount * values.mean()))
        return self.amount if self.unit == "sigma" else noise_sigma(values, self.amount)

    def check(self, source: Source) -> None:
        """Refuse an input that this noise cannot be added to."""
        if self.unit == "photon" and source.values.min() < 0:
            raise ValueError(f"photon: {source.name} has negative values; use snr or sigma")
        if self.recording and (source.axis is None or self.recording.axis is None):
            raise ValueError(f"added: {self.kind} and {source.name} must both be signals")

    def draw(self, clean: Layout, rng: np.random.Generator) -> tuple[Array, Array]:
        """The noisy planes, and a record of the noise alone that shares no sample with them."""
        count, *shape = clean.planes.shape
        sigma = self.sigma(clean)
        if self.unit == "photon":
            photons = rng.poisson(clean.channels(clean.array) / self.amount)
            noisy = clean.decorrelate(self.amount * photons.astype(float))
            return noisy, sigma * rng.standard_normal(noisy.shape)
        if self.recording:
            noise, record = _excerpts(self.recording.layout().planes[0], count, shape[0], rng)
        else:
            noise, record = (_coloured(self.kind, clean.planes.shape, rng) for _ in range(2))
        return clean.planes + sigma * noise, sigma * record


def _coloured(kind: str, shape: Shape, rng: np.random.Generator) -> Array:
    """Planes of Gaussian noise with an expected variance of 1."""
    white = rng.standard_normal(shape)
    if kind == "white":
        return white
    if kind == "burst":  # the third quarter is five times as loud
        loudness = np.where(np.arange(shape[-1]) * 4 // shape[-1] == 2, 5, 1)
        return white * loudness / np.sqrt(np.mean(loudness**2))
    axes = tuple(range(1, len(shape)))
    cycles = np.linalg.norm(np.meshgrid(*map(fft.fftfreq, shape[1:]), indexing="ij"), axis=0)
    if kind == "pink":
        power = np.divide(1, cycles, out=np.zeros_like(cycles), where=cycles > 0)
    else:  # Butterworth's response of the fourth order, cut at a quarter of the highest frequency
        power = 1 / (1 + (cycles / 0.125) ** 8)
    return fft.ifftn(fft.fftn(white, axes=axes) * np.sqrt(power / power.mean()), axes=axes).real


def _excerpts(
    recording: Array, count: int, length: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Noise from the first half of a recording, mirrored if need be, and the second as a record."""
    first, second = np.array_split(recording.astype(float), 2)
    endless = np.pad(first, (0, length), "reflect")
    noise = np.array([endless[at : at + length] for at in rng.integers(first.size, size=count)])
    noise -= noise.mean(axis=1, keepdims=True)
    deviation = noise.std(axis=1, keepdims=True)
    return noise / deviation, (second - second.mean()) / deviation
