"""Codec studies: images at given sizes, or signals at given SNRs, from real files."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, model_validator

from vpcli.methods.metrics import psnr, snr, ssim
from vpcli.studies.kinds.rival_codecs import (
    BOUNDED_CODECS,
    IMAGE_CODECS,
    ImageRival,
    sz3_at,
    within_bound,
)
from vpcli.studies.kinds.study import Job, Positive, Row, Settings, Some, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array


def _bound(given: float | str) -> str:
    """A checked bound on the error as text, so that a table can hold 0.1 beside 1%."""
    from vpcli.methods.codec.goal import Goal  # only these studies need Numba

    Goal.of(max_error=given)
    return str(given)


Bound = Annotated[float | str, AfterValidator(_bound)]


class Codec(Settings):
    """One entry of ``methods``."""

    label: str
    codec: Literal["vpz", "jpeg2000", "avif", "webp", "jpeg", "sz3", "sperr", "zfp"] = "vpz"
    wavelet: Literal["auto", "vp-ortho", "vp-packets", "cdf97"] = "auto"

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.codec != "vpz":
            yield "wavelet", f"the codec is {self.codec}"


class Codecs(StudyOfInputs):
    takes_stacks: ClassVar[bool] = True  # as volumes, with max_error
    plot: Literal["rate"] = "rate"
    methods: Some[Codec]
    bpp: Some[Positive] | None = None  # for images
    snr: Some[Positive] | None = None  # for signals
    max_error: Some[Bound] | None = None  # for arrays of any kind

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if sum(goal is not None for goal in (self.bpp, self.snr, self.max_error)) != 1:
            raise ValueError("bpp: give one of bpp for images, snr for signals, and max_error")
        if len({method.label for method in self.methods}) < len(self.methods):
            raise ValueError("methods: give each its own label")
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
        if self.max_error:
            pairs = ((source, method) for source in sources for method in self.methods)
            return [partial(_within_bounds, *pair, self.max_error) for pair in pairs]
        for source in sources:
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
        work, goals = _at_sizes if self.bpp else _at_snrs, self.bpp or self.snr or []
        return [
            partial(work, source, method, goals) for source in sources for method in self.methods
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """The table, with the first method's lead over each other one, or its ratio of sizes."""
        frame = pd.DataFrame(rows)
        first = frame.groupby(
            ["input", "bpp" if self.bpp else "snr" if self.snr else "max_error"]
        ).transform("first")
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


def _at_sizes(source: Source, method: Codec, rates: list[float]) -> list[Row]:
    """A row of scores for one codec at each size.

    A rival's scores are interpolated to the size itself. Ours are those of a file within it.
    """
    pixels, rows = source.values, []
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
        rows.append({**source.labels(), "bpp": bpp, "method": method.label, "bytes": size, **found})
    return rows


def _at_snrs(source: Source, method: Codec, goals: list[float]) -> list[Row]:
    signal, rows = source.values, []
    for goal in goals:
        if method.codec == "sz3":
            size, reached = sz3_at(signal, goal)
        else:
            size, decoded = _round_trip(signal, method, snr=goal)
            reached = snr(signal, decoded)
        found = {"bytes": size, "bits": 8 * size / signal.size, "snr_out": reached}
        rows.append({**source.labels(), "snr": goal, "method": method.label, **found})
    return rows


def _within_bounds(source: Source, method: Codec, bounds: list[float | str]) -> list[Row]:
    """One row for each bound on the error, with the size of one codec's file.

    A stack is coded as a volume. A rival codec cannot store gaps, so they are filled with the mean.
    """
    from vpcli.methods.codec.goal import Goal

    values, rows = source.values, []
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
        rows.append(
            {**source.labels(), "max_error": given, "method": method.label, "bytes": size}
            | {"bits": 8 * size / values.size, "beyond": int(np.count_nonzero(errors > bound))}
        )
    return rows
