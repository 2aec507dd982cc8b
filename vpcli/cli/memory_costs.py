"""The bytes that each command needs for an input, fitted to peaks that were measured."""

from vpcli.core.lengths import fft_cost
from vpcli.support.limits import Size
from vpcli.support.threads import thread_count

_COPIES = 3  # in the stored type: the input, the result, and the content of the output file


def denoise(size: Size, *, method: str, has_gaps: bool) -> float:
    if method == "adaptive":
        work = _in_tiles(size, per_sample=260, per_thread=250e6)
    else:  # all the planes of a page are held in double precision, and transformed in turn
        work = size.plane * (8 * size.colours + _transform(size))
    guesses = 17 * size.samples + 40 * size.plane if has_gaps else 0
    return _COPIES * size.nbytes + max(work, guesses)


def compress(size: Size) -> float:
    return _COPIES * size.nbytes + 33 * size.samples + size.plane * (_transform(size) - 32)


def encode(size: Size) -> float:
    return _COPIES * size.nbytes + _in_tiles(size, per_sample=120, per_thread=280e6)


def decode(size: Size) -> float:
    return _COPIES * size.nbytes + _in_tiles(size, per_sample=40, per_thread=100e6)


def _transform(size: Size) -> int:
    """For each sample of a plane. An FFT of one long, awkward length needs large tables."""
    if len(size.lengths) != 1:
        return 32
    (length,) = size.lengths
    return 170 if fft_cost([length, -(-length // 3)]).max() > 100 else 60


def _in_tiles(size: Size, *, per_sample: int, per_thread: float) -> float:
    return min(per_sample * size.samples, per_thread * thread_count())
