"""Signs that a result is wrong, which hold for any method and need no model of the noise."""

from collections.abc import Iterator

import numpy as np

from vpcli.methods.denoising.method import Noisy
from vpcli.methods.metrics import root_mean_square
from vpcli.support.arrays import Array

# Ringing passes the input's range by a few standard deviations of the noise. Where a method has
# underestimated that noise, it passed the range of the benchmark images by up to 5.4%.
_OVERSHOOT_IN_SIGMAS, _OVERSHOOT_OF_RANGE = 5, 0.06
# White noise puts 1% of its power into a pattern of 2 x 2 pixels that holds over 16 x 16.
_PATTERN_BLOCK, _PATTERN_SHARE = 16, 0.12
_PATTERN_EXCERPT = 512  # pixels a side


def faults(unit: Noisy, result: Array, sigma: float, method: str) -> Iterator[str]:
    """Yield a warning for each gross fault of a result.

    It may leave the input's range, move values off a true bound, or erase a camera's Bayer pattern.
    """
    known = ... if unit.gaps is None else (slice(None), ~unit.gaps)
    before, after = unit.channels[known], result[known]
    low, high, new_low, new_high = (float(f(x)) for x in (before, after) for f in (np.min, np.max))
    allowed = max(_OVERSHOOT_IN_SIGMAS * sigma, _OVERSHOOT_OF_RANGE * (high - low))
    if high > low and max(low - new_low, new_high - high) > allowed:
        yield (
            f"the result runs from {new_low:.4g} to {new_high:.4g}, far beyond the input's "
            f"{low:.4g} to {high:.4g}; if some value marks a gap, name it with `missing`"
        )
    if method == "adaptive":
        return
    if unit.bounds and (moved := _moved_off_a_bound(before, after, unit.bounds)):
        yield f'{moved}; `method="adaptive"` keeps to that bound'
    if result.shape[0] == 1 and result.ndim == 3 and _is_mosaic(unit.channels[0], result[0]):
        yield (
            "a pattern of 2 x 2 pixels was removed, as a colour camera's raw mosaic has; "
            'if it is one, give `method="adaptive"`, which keeps it'
        )


def share_removed(unit: Noisy, result: Array) -> float:
    """The mean square of what was removed over the input's variance, from up to 50,000 samples."""
    step = result.size // 50_000 + 1
    before, after = (each.flat[::step].astype(float) for each in (unit.channels, result))
    spread = root_mean_square(before - before.mean())
    return (root_mean_square(before - after) / spread) ** 2 if spread else 0.0


def _moved_off_a_bound(before: Array, after: Array, bounds: tuple[float, float]) -> str | None:
    """A sentence on the values that have left or crossed a bound such as 0, if any have."""
    tolerance = 1e-4 * float(np.ptp(before))
    for bound, beyond in zip(
        bounds, (after < bounds[0] - tolerance, after > bounds[1] + tolerance), strict=True
    ):
        moved = np.count_nonzero(np.abs(after[before == bound] - bound) > tolerance)
        if moved or beyond.any():
            exact = "zeros" if bound == 0 else f"values of {bound:.6g}"
            effects = {
                f"{moved} exact {exact} have changed": moved,
                f"{beyond.sum()} values now lie beyond it": beyond.any(),
            }
            listed = " and ".join(text for text, applies in effects.items() if applies)
            return f"{bound:.6g} seems to be a true bound of the input, but {listed}"
    return None


def _is_mosaic(noisy: Array, result: Array) -> bool:
    """Whether much of what was removed repeats with a period of two pixels along both axes."""
    rows, columns = (min(n, _PATTERN_EXCERPT) // _PATTERN_BLOCK for n in noisy.shape)
    part = np.s_[: rows * _PATTERN_BLOCK, : columns * _PATTERN_BLOCK]
    removed = np.subtract(noisy[part], result[part], dtype=float)
    if rows * columns < 4 or not (unit := np.abs(removed).max()):
        return False
    half = _PATTERN_BLOCK // 2
    cells = (removed / unit).reshape(rows, half, 2, columns, half, 2)
    pattern = cells.mean(axis=(1, 4))
    return bool(pattern.var(axis=(1, 3)).mean() > _PATTERN_SHARE * np.mean(cells**2))
