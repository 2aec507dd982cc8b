"""Studies that compare codecs by real files, at equal size, SNR or bound on the error."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, model_validator

from vpcli.methods.metrics import psnr, snr, ssim
from vpcli.studies.kinds.keys import Labelled, Positive, Some
from vpcli.studies.kinds.rival_codecs import (
    BOUNDED_CODECS,
    IMAGE_CODECS,
    ImageRival,
    sz3_at,
    within_bound,
)
from vpcli.studies.kinds.study import Job, Row, Settings, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array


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
