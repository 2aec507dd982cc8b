"""``make bench``: our time over a peer's, within one run.

Arguments pick rows by a word. The word ``manual`` picks the rows of docs/performance.md.
"""

import io
import platform
import subprocess
import sys
import tracemalloc
from bisect import bisect_left
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import imagecodecs
import numpy as np
import pylops
import pywt
import scipy
import skimage.data
import skimage.transform
import yaml
from PIL import Image
from scipy.interpolate import make_smoothing_spline

import vpcli
from tests.benchmarks import whole_commands
from tests.benchmarks.timing import ratio
from vpcli.core import interpolating
from vpcli.core.interpolating import cached_matrix_step
from vpcli.core.matrices import cached_matrix, level_matrix
from vpcli.core.step import cached_step
from vpcli.methods.transform.wavelets import PAPER_THETAS, make_basis
from vpcli.studies.benchmark_data import locate_all
from vpcli.studies.kinds.codecs import ImageRival
from vpcli.studies.shipped import shipped
from vpcli.support.threads import thread_count, thread_limit

TRANSFORMS = [
    ("vp", (2**17,), "sym4", 10),
    ("vp", (3**11,), "sym4", 3.5),
    ("vp", (128, 128), "bior3.5", 0.8),
    ("vp", (256, 256), "bior3.5", 1.3),
    ("vp", (512, 512), "bior3.5", 1),
    ("vp", (2048, 2048), "bior3.5", 1),
    ("vp-ortho", (2**17,), "sym4", 3),
    ("vp-ortho", (128, 128), "bior4.4", 0.8),
    ("vp-ortho", (512, 512), "bior4.4", 0.7),
    ("vp-ortho", (2048, 2048), "bior4.4", 0.8),
    # Prime lengths
    ("vp", (131071,), "sym4", None),
    ("vp", (509, 509), "bior3.5", None),
    ("vp", (2039, 2039), "bior3.5", None),
    ("vp-ortho", (131071,), "sym4", None),
    ("vp-ortho", (509, 509), "bior4.4", None),
    ("vp-ortho", (2039, 2039), "bior4.4", None),
]
STATIONARY = [  # the shape, the depth and the target
    ((4096,), 4, 0.3),
    ((4096,), 8, 0.3),
    ((2**17,), 4, 0.7),
    ((2**17,), 8, 0.7),
    ((256, 256), 4, 0.35),
    ((512, 512), 4, 0.5),
    # Prime lengths
    ((4099,), 8, None),
    ((131071,), 8, None),
    ((509, 509), 4, None),
]
OPERATORS = [
    ((128, 128), "db4, periodic", 0.7),
    ((217, 181), "db4, periodic", 1.5),
    ((256, 256), "db4, periodic", 1.2),
    ((512, 512), "db4, periodic", 0.9),
    ((320, 320), "PyLops' DWT2D", 0.4),
    ((600, 800), "PyLops' DWT2D", 0.3),
]
TENSORS = [  # the batch, the shape and the target
    (64, (64, 64), 0.2),
    (24, (256, 256), 0.6),
    (2, (1024, 1024), 1.5),
    (8, (2**17,), None),
]


def noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def round_trip(x, wavelet, level=None, axes=None):
    return vpcli.waverec(vpcli.wavedecn(x, wavelet, level=level, axes=axes))


def matching_level(wavelet, shape, coarse_size):
    """The depth that leaves the nearest number of coarse samples."""
    basis = make_basis(wavelet)
    levels = range(1, basis.max_level(shape) + 1)
    return min(levels, key=lambda depth: abs(np.log(basis.counts(shape, depth)[0] / coarse_size)))


def transform(wavelet, shape, peer, *, lines=()):
    """A round trip along the axes of ``shape``, for so many ``lines``."""
    x, axes = noise((*lines, *shape)), range(-len(shape), 0)
    down, up = (pywt.wavedec, pywt.waverec) if len(shape) == 1 else (pywt.wavedec2, pywt.waverec2)
    level = matching_level(wavelet, shape, down(noise(shape), peer)[0].size)
    return ratio(partial(round_trip, x, wavelet, level, axes), lambda: up(down(x, peer), peer))


def stationary(shape, level):
    """A round trip. PyWavelets needs a multiple of 2**level, so at other lengths it gets more."""
    x, padded = noise(shape), noise([n + -n % 2**level for n in shape])
    down, up = (pywt.swt, pywt.iswt) if len(shape) == 1 else (pywt.swt2, pywt.iswt2)
    return ratio(
        partial(round_trip, x, "vp-stationary", level),
        lambda: up(down(padded, "sym4", level, trim_approx=True, norm=True), "sym4", norm=True),
    )


def resizing():
    image = noise((512, 768, 3))
    cubic = partial(skimage.transform.resize, image, (1024, 1536), order=3)
    return ratio(partial(vpcli.resize, image, (1024, 1536)), cubic)


def operator(shape, peer, *, by_wavedec=False):
    """A round trip of vp-ortho."""
    x, db4 = noise(shape), ("db4", "periodization")
    level = matching_level("vp-ortho", shape, pywt.wavedec2(x, *db4)[0].size)
    vector, ours = x.ravel(), vpcli.WaveletOperator(shape, "vp-ortho", level=level)
    theirs = pylops.signalprocessing.DWT2D(
        shape, wavelet="db4", level=pywt.dwt_max_level(min(shape), 8)
    )
    peers = {
        "db4, periodic": lambda: pywt.waverec2(pywt.wavedec2(x, *db4), *db4),
        "PyLops' DWT2D": lambda: theirs.H @ (theirs @ vector),
    }
    if by_wavedec:
        return ratio(lambda: vpcli.waverec(vpcli.wavedec2(x, "vp-ortho", level=level)), peers[peer])
    return ratio(lambda: ours.H @ (ours @ vector), peers[peer])


def adjoint(shape):
    x, transform = noise(shape).ravel(), vpcli.WaveletOperator(shape, "vp")
    return ratio(partial(transform.rmatvec, transform @ x), partial(transform.matvec, x))


def with_gradient(batch, shape):
    """Three levels of vp-ortho and back, in PyTorch's single precision, with the gradient."""
    if find_spec("ptwt") is None:
        return "not measured, for lack of ptwt"
    import ptwt
    import torch

    torch.set_num_threads(thread_count())
    x = torch.tensor(noise((batch, *shape)), dtype=torch.float32, requires_grad=True)
    axes, weights = range(1, x.ndim), torch.ones_like(x)
    down, up = (ptwt.wavedec, ptwt.waverec) if len(shape) == 1 else (ptwt.wavedec2, ptwt.waverec2)

    def ours():
        bands = vpcli.tensors.wavedecn(x, "vp-ortho", level=3, axes=axes)
        return vpcli.tensors.waverec(bands, "vp-ortho", theta=0.5, shape=x.shape)

    return ratio(
        lambda: torch.autograd.grad(ours(), x, weights),
        lambda: torch.autograd.grad(up(down(x, "db4", level=3), "db4"), x, weights),
    )


def from_empty_caches(x, wavelet):
    for cache in (cached_step, cached_matrix_step, cached_matrix, level_matrix):
        cache.clear()
    round_trip(x, wavelet)


def one_call(wavelet, shape):
    """A call that has to build its matrices, over one that may use none."""
    call, kind = partial(from_empty_caches, noise(shape), wavelet), type(make_basis(wavelet))

    def by_dcts():
        longest = kind.longest_matrix, interpolating.MAX_MATRIX_LENGTH
        kind.longest_matrix = interpolating.MAX_MATRIX_LENGTH = 0
        call()
        kind.longest_matrix, interpolating.MAX_MATRIX_LENGTH = longest

    return ratio(call, by_dcts)


def spectra():
    x = vpcli.demo_signal("bumps", 256) + noise((1000, 256)) / 10
    run = partial(vpcli.denoise, check=False)
    return ratio(partial(run, x, axis=1), lambda: [run(row) for row in x])


def adaptive(length):
    config = yaml.safe_load((shipped("configs") / "fig04_wavelets.yaml").read_text())
    x = vpcli.add_noise(vpcli.demo_signal("doppler", length), 10)
    unchecked = partial(vpcli.denoise, x, check=False)
    return ratio(
        partial(unchecked, method="adaptive"),
        lambda: [unchecked(wavelet=name) for name in config["methods"][1]["wavelets"]],
    )


def noisy_spectrum():
    x = np.arange(1600)
    return x, sum(9 / (1 + ((x - at) / 12) ** 2) for at in (300, 700, 1200)) + noise((1600,))


def spectrum():
    x, y = noisy_spectrum()
    return ratio(partial(vpcli.denoise, y, method="adaptive"), partial(make_smoothing_spline, x, y))


def error_bars():
    run = partial(vpcli.denoise, noisy_spectrum()[1], method="adaptive")
    return ratio(partial(run, error_bars=True), run)


def together():
    """Samson's size: 156 bands of 95 x 95 pixels, mixed from three parts of a photograph."""
    parts = skimage.data.astronaut()[:95, 150:245].astype(float)
    bands = np.cumsum(noise((156, 3)), axis=0) / 10
    x = np.einsum("bk,yxk->byx", bands, parts) + 20 * noise((156, 95, 95))
    run = partial(vpcli.denoise, x, method="adaptive")
    return ratio(partial(run, together=True), partial(run, volume=True))


def search():
    compress, results = partial(vpcli.compress, skimage.data.camera(), cr=16), {}

    def each_pair():  # one level leaves more than this ratio keeps
        for theta in PAPER_THETAS:
            for level in range(2, 7):
                results[theta, level] = compress(theta=theta, level=level).psnr_paper

    measured, auto = ratio(compress, each_pair), compress()
    best = max(results, key=lambda pair: (round(results[pair], 3), -pair[1], results[pair]))
    return f"{measured}, {'same' if best == (auto.theta, auto.level) else 'ANOTHER'} choice"


def codec(direction):
    """A colour photograph of 768 x 512 at 1 bit a pixel. AVIF is told its setting for that size."""
    image = np.asarray(Image.fromarray(skimage.data.coffee()).resize((768, 512)))
    rival, data = ImageRival("avif", image), vpcli.encode(image, bpp=1)
    setting = bisect_left(range(100), len(data), key=lambda n: len(rival.file(n)))
    options = rival.options(setting) | {"max_threads": thread_count()}
    ours = (
        partial(vpcli.encode, image, bpp=1)
        if direction == "encode"
        else partial(vpcli.decode, data)
    )
    return ratio(ours, lambda: Image.fromarray(image).save(io.BytesIO(), **options))


def bounded(direction):
    """The volume wmag91.float, at a thousandth of its range."""
    paths = locate_all("fields/wmag91.float", offline=False)
    if not paths:
        return "not measured, for lack of the file"
    x = np.fromfile(paths[0], "<f4").reshape(91, 91, 91)
    bound = float(np.ptp(x)) / 1000
    ours = partial(vpcli.encode, x, max_error=bound, volume=True)
    theirs = partial(imagecodecs.sperr_encode, x, bound, "pwe", numthreads=thread_count())
    if direction == "encode":
        return ratio(ours, theirs)
    return ratio(
        partial(vpcli.decode, ours()),
        partial(imagecodecs.sperr_decode, theirs(), numthreads=thread_count()),
    )


def bounded_memory(pages):
    """NumPy's peak beside the input, for a volume of 256 x 256 pixels a page."""
    x = noise((pages, 256, 256)).astype(np.float32).cumsum(axis=0).cumsum(axis=2)
    tracemalloc.start()
    size = len(vpcli.encode(x, max_error="0.1%", volume=True))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{(peak - size) / 1e6:.0f} MB"


def start_up():
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    command = Path(sys.executable).with_name("vp")
    return ratio(
        partial(run, [command, "--help"]), partial(run, [sys.executable, "-c", "import typer"])
    )


def growth(wavelet, length):
    return ratio(*(partial(round_trip, noise(n), wavelet) for n in (10 * length, length)))


def memory(wavelet, shape):
    """NumPy's peak on a first call, multipliers included, over the array's size."""
    x = noise(shape)
    tracemalloc.start()
    from_empty_caches(x, wavelet)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / x.nbytes:.1f}x"


def rows():
    for wavelet, shape, peer, target in TRANSFORMS:
        size = " x ".join(map(str, shape))
        yield f"{wavelet}, {size}", peer, target, partial(transform, wavelet, shape, peer)
    yield (
        "vp, 10000 signals of 256",
        "sym4",
        1,
        partial(transform, "vp", (256,), "sym4", lines=[10000]),
    )
    for shape, level, target in STATIONARY:
        size = " x ".join(map(str, shape))
        yield (
            f"vp-stationary, {size}, level {level}",
            "swt with sym4",
            target,
            partial(stationary, shape, level),
        )
    yield "resize, 512 x 768 x 3, doubled", "skimage's cubic", 0.3, resizing
    for shape, peer, target in OPERATORS:
        size = " x ".join(map(str, shape))
        yield f"operator, {size}", peer, target, partial(operator, shape, peer)
        yield f"wavedec2, {size}", peer, None, partial(operator, shape, peer, by_wavedec=True)
    for shape in [(128, 128), (217, 181), (512, 512), (1024, 1024), (2**17,)]:
        size = " x ".join(map(str, shape))
        yield f"adjoint of vp, {size}", "its transform", 1.3, partial(adjoint, shape)
    for batch, shape, target in TENSORS:
        size = " x ".join(map(str, shape))
        work = f"tensors, {batch} of {size}"
        yield work, "ptwt's db4", target, partial(with_gradient, batch, shape)
    for wavelet, shape in product(("vp", "vp-ortho"), [(128, 128), (100, 140), (512, 512)]):
        size = " x ".join(map(str, shape))
        yield f"{wavelet}, one call on {size}", "no matrices", 1, partial(one_call, wavelet, shape)
    yield "denoise, 1000 signals of 256", "a call for each", None, spectra
    yield "adaptive, 131072", "the 33 wavelets", 1, partial(adaptive, 2**17)
    yield "adaptive, 131071", "the 33 wavelets", None, partial(adaptive, 131071)
    yield "adaptive, a spectrum of 1600", "smoothing spline", 0.25, spectrum
    yield "the same with error bars", "without", 1.5, error_bars
    yield "together, 156 x 95 x 95", "as a volume", 1, together
    yield "compress, auto", "a call a choice", 0.5, search
    yield "encode, 768 x 512", "AVIF's encoder", 6, partial(codec, "encode")
    yield "decode, 768 x 512", "AVIF's encoder", 2, partial(codec, "decode")
    yield "bounded encode, wmag91", "SPERR", 12, partial(bounded, "encode")
    yield "bounded decode, wmag91", "SPERR", 5, partial(bounded, "decode")
    for pages in (128, 512):
        yield f"bounded memory, {pages} x 256 x 256", "", None, partial(bounded_memory, pages)
    yield "vp --help", "import typer", 2, start_up
    for wavelet in ("vp", "vp-ortho"):
        yield f"{wavelet}, time of 1310720", "131072", 15, partial(growth, wavelet, 2**17)
        for shape in [(10 * 2**17,), (2048, 2048)]:
            size = " x ".join(map(str, shape))
            yield f"{wavelet}, memory of {size}", "the array", 8, partial(memory, wavelet, shape)


def is_picked(words, table, *cells):
    """Whether the command line's ``words`` pick the row of ``table`` that starts with ``cells``."""
    if words == ["manual"]:
        page = Path(__file__).parents[2] / "docs/performance.md"
        return f"\n| {' | '.join(cells)} |" in page.read_text("utf-8").replace("`", "")
    return all(word in " ".join([table, *cells]) for word in words)


def main(words):
    counts = sorted({1, thread_count()})
    print(
        f"{platform.machine()}, {thread_count()} threads, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}, PyWavelets {version('PyWavelets')}. "
        "Targets are for two threads."
    )
    whole_commands.print_table(partial(is_picked, words, "command"))
    line = "| {:32} | {:15} | {:6} |" + " {:33} |" * len(counts)
    print()
    print(line.format("work", "against", "target", *(f"threads: {n}" for n in counts)))
    print(line.format(*["---"] * (3 + len(counts))))
    for work, peer, target, measure in rows():
        if is_picked(words, "library", work):
            results = []
            for count in counts:
                with thread_limit(count):
                    results.append(measure())
            print(line.format(work, peer, f"{target}x" if target else "", *results), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
