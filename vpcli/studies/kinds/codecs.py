"""Codec studies: images at given sizes, or signals at given SNRs, from real files."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from vpcli.methods.metrics import psnr, snr, ssim
from vpcli.studies.kinds.rival_codecs import IMAGE_CODECS, ImageRival, sz3_at
from vpcli.studies.kinds.study import Job, Positive, Row, Settings, Some, StudyOfInputs
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array


class Codec(Settings):
    """One entry of ``methods``."""

    label: str
    codec: Literal["vpz", "jpeg2000", "avif", "webp", "jpeg", "sz3"] = "vpz"
    wavelet: Literal["auto", "vp-ortho", "vp-packets", "cdf97"] = "auto"

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.codec != "vpz":
            yield "wavelet", f"the codec is {self.codec}"


class Codecs(StudyOfInputs):
    plot: Literal["rate"] = "rate"
    methods: Some[Codec]
    bpp: Some[Positive] | None = None  # for images
    snr: Some[Positive] | None = None  # for signals

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if (self.bpp is None) == (self.snr is None):
            raise ValueError("bpp: give bpp for images or snr for signals, and not both")
        if len({method.label for method in self.methods}) < len(self.methods):
            raise ValueError("methods: give each its own label")
        for method in self.methods:
            if method.codec != "vpz" and (method.codec in IMAGE_CODECS) != bool(self.bpp):
                raise ValueError(
                    f"methods: {method.codec} does not take these inputs; leave it out"
                )
        return self

    def jobs(self, library: Library) -> list[Job]:
        sources = self.sources(library)
        for source in sources:
            values = source.values
            is_plain_image = (
                source.axis is None and values.dtype == np.uint8 and values.shape[2:] in ((), (3,))
            )
            if not (is_plain_image if self.bpp else values.ndim == 1):
                needed = "an 8-bit gray or RGB image" if self.bpp else "one signal"
                raise ValueError(f"inputs: {source.name} is not {needed}; leave it out")
        work, goals = _at_sizes if self.bpp else _at_snrs, self.bpp or self.snr or []
        return [
            partial(work, source, method, goals) for source in sources for method in self.methods
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Add how the first method compares with each: its lead, or its share of the size."""
        frame = pd.DataFrame(rows)
        first = frame.groupby(["input", "bpp" if self.bpp else "snr"]).transform("first")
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
    """A rival's scores are interpolated to the size itself. Ours are those of a file within it."""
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
