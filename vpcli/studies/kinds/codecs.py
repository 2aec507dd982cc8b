"""Studies that compare .vpz with other codecs by real files, at equal size, SNR or error bound."""

import io
import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Literal, Self

import imagecodecs
import numpy as np
import pandas as pd
from PIL import Image
from pydantic import AfterValidator, model_validator

from vpcli.methods.metrics import psnr, snr, ssim
from vpcli.studies.kinds.keys import Labelled, Positive, Some
from vpcli.studies.kinds.study import Job, Row, Settings, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array

# Pillow's options for each setting. Files grow with the setting, from 0 to the number given.
IMAGE_CODECS: dict[str, tuple[int, Callable[[int], dict[str, Any]]]] = {
    "jpeg2000": (  # a bare code stream, with the 9/7 wavelet and the colour transform
        300,
        lambda n: {
            "format": "JPEG2000",
            "no_jp2": True,
            "irreversible": True,
            "mct": 1,
            "quality_layers": [2 ** (10 - n / 30)],
        },
    ),
    "avif": (
        100,
        lambda n: {
            "format": "AVIF",
            "quality": n,
            "speed": 6,
            "subsampling": "4:4:4",
            "max_threads": 1,
            "advanced": {"tune": "psnr"},
        },
    ),
    "webp": (100, lambda n: {"format": "WEBP", "quality": n, "method": 6}),
    "jpeg": (100, lambda n: {"format": "JPEG", "quality": max(1, n), "optimize": True}),
}


class ImageRival:
    """One of Pillow's lossy codecs on one 8-bit image, with a cache of its file at each quality."""

    def __init__(self, codec: str, pixels: Array) -> None:
        self.pixels = pixels
        self.highest, self.options = IMAGE_CODECS[codec]
        self.file = cache(self._file)

    def _file(self, setting: int) -> bytes:
        buffer = io.BytesIO()
        options = self.options(setting)
        if self.pixels.ndim == 2:  # gray has no colour transform
            options.pop("mct", None)
        Image.fromarray(self.pixels).save(buffer, **options)
        return buffer.getvalue()

    def scores_at(self, size: float, score: Callable[[Array], Array]) -> Array | None:
        """Interpolate the scores of the two files around ``size`` bytes; None if out of reach."""
        above = bisect_left(range(self.highest + 1), size, key=lambda n: len(self.file(n)))
        if not 0 < above <= self.highest:
            return None
        small, large = self.file(above - 1), self.file(above)
        share = math.log(size / len(small)) / math.log(len(large) / len(small))
        return (1 - share) * score(self._decoded(small)) + share * score(self._decoded(large))

    def _decoded(self, file: bytes) -> Array:
        mode = "L" if self.pixels.ndim == 2 else "RGB"
        return np.asarray(Image.open(io.BytesIO(file)).convert(mode))


def sz3_at(signal: Array, decibels: float) -> tuple[int, float]:
    """Return the size and the SNR of SZ3's smallest file that reaches an SNR of ``decibels``."""
    samples = signal.astype(np.float32)  # SZ3 makes less of these than of doubles
    allowed = float(signal.std()) * 10 ** (-decibels / 20)

    def attempt(step: int) -> tuple[int, float]:
        file = imagecodecs.sz3_encode(samples, mode="abs", abs=allowed * 2 ** (step / 64))
        return len(file), snr(signal, imagecodecs.sz3_decode(file, samples.shape, samples.dtype))

    first_too_wide = bisect_left(range(512), True, key=lambda step: attempt(step)[1] < decibels)
    return attempt(first_too_wide - 1)


BOUNDED_CODECS = ("sperr", "sz3", "zfp")


def within_bound(codec: str, values: Array, bound: float) -> tuple[int, Array]:
    """Encode with SZ3, ZFP or SPERR at a bound on the error; return the size and the decoding."""
    x = np.ascontiguousarray(values, np.result_type(values, np.float32))
    if not bound or (codec == "sperr" and x.ndim < 2):
        raise ValueError(
            f"{codec} cannot take this input or a bound of zero; leave one of them out"
        )
    if codec == "sz3":
        file = imagecodecs.sz3_encode(x, mode="abs", abs=bound)
        return len(file), imagecodecs.sz3_decode(file, x.shape, x.dtype)
    if codec == "zfp":
        file = imagecodecs.zfp_encode(x, level=bound, mode="a")  # type: ignore[arg-type]
        return len(file), imagecodecs.zfp_decode(file)
    file = imagecodecs.sperr_encode(x, bound, "pwe")
    return len(file), imagecodecs.sperr_decode(file).reshape(x.shape)


def _bound(given: float | str) -> str:
    """Check a value of max_error, and return it as text, so that a table can hold 0.1 beside 1%."""
    from vpcli.methods.codec.goal import Goal  # only these studies need Numba

    Goal.of(max_error=given)
    return str(given)


Bound = Annotated[float | str, AfterValidator(_bound)]


class Codec(Settings):
    """One entry of ``methods`` in a study of codecs."""

    label: str
    """The codec's name in the study's table and figure."""
    codec: Literal["vpz", "jpeg2000", "avif", "webp", "jpeg", "sz3", "sperr", "zfp"] = "vpz"
    """The codec that writes the files; `vpz` is that of `vp encode`."""
    wavelet: Literal["auto", "vp-ortho", "vp-packets", "cdf97"] = "auto"
    """The wavelet of the codec `vpz`."""

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.codec != "vpz":
            yield "wavelet", f"the codec is {self.codec}"


class Codecs(StudyOfInputs):
    """A study that compares real files of several codecs, at equal size, SNR or largest error."""

    takes_stacks: ClassVar[bool] = True  # as volumes, with max_error
    plot: Literal["rate"] = "rate"
    methods: Labelled[Codec]
    """The codecs to compare. The first is set against each of the others."""
    bpp: Some[Positive] | None = None
    """The file sizes, in bits a pixel, at which 8-bit images are compared."""
    snr: Some[Positive] | None = None
    """The SNRs, in dB, at which the file sizes of signals are compared."""
    max_error: Some[Bound] | None = None
    """The bounds on each value's error, as in 0.1 or 1%, at which file sizes are compared."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if sum(goal is not None for goal in (self.bpp, self.snr, self.max_error)) != 1:
            raise ValueError("bpp: give one of bpp for images, snr for signals, and max_error")
        rivals = IMAGE_CODECS if self.bpp else ["sz3"] if self.snr else BOUNDED_CODECS
        for method in self.methods:
            if method.codec not in ("vpz", *rivals):
                raise ValueError(
                    f"methods: {method.codec} does not take these inputs; leave it out"
                )
        return self

    def takes_gaps(self) -> bool:
        return self.max_error is not None

    def jobs(self, library: Library) -> list[Job]:
        sources = self.sources(library)
        for source in () if self.max_error else sources:
            values = source.values
            is_plain_image = (
                source.axis is None
                and not source.is_stack
                and values.dtype == np.uint8
                and values.shape[2:] in ((), (3,))
            )
            if not (is_plain_image if self.bpp else values.ndim == 1):
                needed = "an 8-bit gray or RGB image" if self.bpp else "one signal"
                raise ValueError(f"inputs: {source.name} is not {needed}; leave it out")
        work = _at_sizes if self.bpp else _at_snrs if self.snr else _within_bounds
        goals: Any = self.bpp or self.snr or self.max_error
        return [
            partial(work, source, method, goals) for source in sources for method in self.methods
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the table, with the first codec's lead over each other, or their ratio of sizes."""
        frame = pd.DataFrame(rows)
        goal = "bpp" if self.bpp else "snr" if self.snr else "max_error"
        first = frame.groupby(["input", goal]).transform("first")
        if self.bpp:
            return frame.assign(
                lead=first["psnr"] - frame["psnr"], ssim_lead=first["ssim"] - frame["ssim"]
            )
        return frame.assign(share=first["bytes"] / frame["bytes"])


def _round_trip(values: Array, method: Codec, **goal: Any) -> tuple[int, Array]:
    # Only these studies need Numba.
    from vpcli.methods.codec.decode import decode
    from vpcli.methods.codec.encode import encode

    file = encode(values, wavelet=method.wavelet, **goal)
    return len(file), decode(file)


def _at_sizes(source: Source, method: Codec, rates: list[float]) -> Iterator[Row]:
    """Yield a row with one codec's PSNR and SSIM on an image, for each size in bits a pixel.

    A rival's scores are interpolated to the size. Those of vpz are of a file within the size.
    """
    pixels = source.values
    rival = None if method.codec == "vpz" else ImageRival(method.codec, pixels)

    def score(decoded: Array) -> Array:
        return np.array([psnr(pixels, decoded), ssim(pixels, decoded)])

    for bpp in rates:
        size = int(bpp * pixels.shape[0] * pixels.shape[1] / 8)
        if rival:
            scores = rival.scores_at(size, score)
        else:
            size, decoded = _round_trip(pixels, method, bpp=bpp)
            scores = score(decoded)
        found = dict(zip(("psnr", "ssim"), [None] * 2 if scores is None else scores, strict=True))
        yield {**source.labels(), "bpp": bpp, "method": method.label, "bytes": size, **found}


def _at_snrs(source: Source, method: Codec, goals: list[float]) -> Iterator[Row]:
    signal = source.values
    for goal in goals:
        if method.codec == "sz3":
            size, reached = sz3_at(signal, goal)
        else:
            size, decoded = _round_trip(signal, method, snr=goal)
            reached = snr(signal, decoded)
        found = {"bytes": size, "bits": 8 * size / signal.size, "snr_out": reached}
        yield {**source.labels(), "snr": goal, "method": method.label, **found}


def _within_bounds(source: Source, method: Codec, bounds: list[float | str]) -> Iterator[Row]:
    """Yield a row with the size of one codec's file, for each bound on the error.

    A stack is coded as a volume. A rival codec cannot store gaps, so they are filled with the mean.
    """
    from vpcli.methods.codec.goal import Goal

    values = source.values
    known = np.isfinite(values)
    ends = np.array([[values[known].min(), values[known].max()]])
    for given in bounds:
        (bound,) = Goal.of(max_error=given).bounds(ends, is_image=True).tolist()
        if method.codec == "vpz":
            layout = {"axis": source.axis, "volume": source.is_stack}
            size, decoded = _round_trip(values, method, max_error=bound, **layout)
        else:
            filled = np.where(known, values, values[known].mean())
            size, decoded = within_bound(method.codec, filled, bound)
        errors = np.abs(np.subtract(decoded, values, dtype=float))[known]
        found = {"bytes": size, "bits": 8 * size / values.size, "beyond": (errors > bound).sum()}
        yield {**source.labels(), "max_error": given, "method": method.label, **found}
