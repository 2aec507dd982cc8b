"""Measure what the manual says of the shipped networks: ``python -m training.assess``."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import vpcli
from training.chance import Chance
from training.simulator import draw
from vpcli.methods.denoising.learned.gain_network import known_noise, shrink
from vpcli.methods.denoising.learned.noise_network import learned_noise
from vpcli.methods.denoising.learned.unet import trained

_LENGTH = 1000
_denoise = partial(vpcli.denoise, method="adaptive", check=False, error_bars=True)


def free_term(rng: np.random.Generator) -> Iterator[str]:
    """What the free term adds to the gains, on new draws of the simulator."""
    leads, sizes = [], []
    for _ in range(200):
        found = draw(Chance(rng, _LENGTH), share_of_sound=0)
        if not (model := learned_noise(found.noisy)).sigma:
            continue
        noise = known_noise(model, _LENGTH)
        by_gains, free, _ = shrink(trained("gains"), found.noisy[None] * 1.0, noise)
        error = found.noisy - found.clean - noise.sigma * by_gains
        leads.append(
            20 * np.log10(np.linalg.norm(error) / np.linalg.norm(error - noise.sigma * free))
        )
        sizes.append(np.sqrt(np.mean(free**2)))
    yield f"The free term is {np.median(sizes):.2f} sigma, and adds {np.median(leads):.2f} dB"


def narrow_peaks(rng: np.random.Generator) -> Iterator[str]:
    """The top of a Gaussian peak, 7 samples wide at half height, in white noise and in counts."""
    for height in (4, 10, 100, 1000):
        kept, is_inside = [], []
        for trial in range(100):
            top = rng.integers(100, _LENGTH - 100)
            clean = 100 + 10 * height * np.exp(-(((np.arange(_LENGTH) - top) / 3) ** 2) / 2)
            result = _denoise(rng.poisson(clean) if trial % 2 else rng.normal(clean, 10))
            assert result.standard_error is not None
            kept.append((result.data[top] - 100) / (10 * height))
            is_inside.append(abs(result.data - clean)[top] < 1.96 * result.standard_error[top])
        inside = f"its top is in the band in {np.mean(is_inside):.0%}"
        yield f"A peak of {height} sigma keeps {np.mean(kept):.0%}, and {inside}"


def false_peaks(rng: np.random.Generator) -> Iterator[str]:
    """How often the estimate of pure noise is over three standard errors from zero anywhere."""
    for length, count in ((200, 300), (1000, 300), (5000, 100)):
        results = (_denoise(rng.standard_normal(length)) for _ in range(count))
        wrong = sum(np.max(np.abs(each.data / each.standard_error)) > 3 for each in results)
        yield f"Pure noise of {length} samples has a false peak in {wrong} of {count} signals"


if __name__ == "__main__":
    for measure in (free_term, narrow_peaks, false_peaks):
        print(*measure(np.random.default_rng(list(b"assess"))), sep="\n", flush=True)
