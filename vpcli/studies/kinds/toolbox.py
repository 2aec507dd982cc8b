"""The experiment of the authors' MATLAB toolbox on the Kodak photographs, beside its stored PSNRs.

An image becomes 8-bit YCbCr, and each channel has its own budget. The approximation is kept and
counts. The PSNR pools the unrounded errors of the three channels.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from vpcli.core.basis import Basis
from vpcli.methods.compression.compress import YCBCR_SHARES, to_ycbcr
from vpcli.methods.compression.keep_largest import magnitudes
from vpcli.methods.metrics import decibels, squared_error
from vpcli.methods.transform.wavelets import make_basis
from vpcli.studies.kinds.keys import Some
from vpcli.studies.kinds.study import Job, Row, Study
from vpcli.studies.shipped import shipped
from vpcli.studies.sources import Library, Source
from vpcli.support.arrays import Array

_PERCENTS = (50, 25, 10, 5, 2, 1, 0.5)
_THETA, _PEAK = 0.5, 255


@dataclass(frozen=True)
class _Method:
    label: str
    wavelet: str
    level: int
    padding: str | None = None
    counts_padding: bool = False  # the budget is a share of the coefficients, and not of the pixels
    stored_as: str | None = None  # its name in the toolbox's results


_METHODS = (
    _Method("vp-ortho", "vp-ortho", 4),
    _Method("vp-ow", "vp-ow", 4),
    _Method("vp", "vp", 4),
    _Method("db2, symmetric", "db2", 5, "symmetric", stored_as="db2"),
    _Method("db2, periodic", "db2", 5, "periodization"),
    _Method("bior3.5, symmetric", "bior3.5", 5, "symmetric", stored_as="bior3.5"),
    _Method("bior3.5, periodic", "bior3.5", 5, "periodization"),
    _Method("vp-ow, padding counted", "vp-ow", 4, None, True, stored_as="their-orthonormal"),
    _Method("vp, padding counted", "vp", 4, None, True, stored_as="vp"),
)


def stored_values() -> pd.DataFrame:
    """Return the PSNRs stored in the authors' toolbox, by basis, image and percentage kept."""
    return pd.read_csv(shipped("data") / "toolbox_kodak.csv")


class Toolbox(Study):
    """A study that repeats the compression experiment of the authors' toolbox on Kodak images."""

    plot: Literal["toolbox"] = "toolbox"
    images: Some[Annotated[int, Field(ge=1, le=24)]] = list(range(1, 25))
    """The Kodak photographs to compress, by their numbers from 1 to 24."""

    def jobs(self, library: Library) -> list[Job]:
        return [
            partial(_compress, source, number, method)
            for number in self.images
            for source in library.load_set("kodak", f"kodak/kodim{number:02}.png")
            for method in _METHODS
        ]

    def table(self, rows: list[Row]) -> pd.DataFrame:
        """Make the study's table, with the toolbox's own PSNR in the column "stored"."""
        stored = stored_values().rename(columns={"basis": "stored_as", "psnr": "stored"})
        return pd.DataFrame(rows).merge(stored, "left", ["stored_as", "image", "percent"])


def _compress(source: Source, number: int, method: _Method) -> Iterator[Row]:
    """Compress one photograph as the toolbox does, and yield a row for each percentage kept."""
    basis = make_basis(method.wavelet, _THETA, padding=method.padding)
    channels = to_ycbcr(np.moveaxis(source.values, -1, 0), _PEAK)
    errors = sum(
        np.array(_squared_errors(channel, basis, method, len(channels) * share))
        for channel, share in zip(channels, YCBCR_SHARES, strict=True)
    )
    case = {**source.labels(), "image": number, "method": method.label}
    for percent, error in zip(_PERCENTS, np.ravel(errors), strict=True):
        budget = {"percent": percent, "counts_padding": method.counts_padding}
        psnr = decibels(1.0, error / channels.size)
        yield case | budget | {"psnr": psnr, "stored_as": method.stored_as}


def _squared_errors(channel: Array, basis: Basis, method: _Method, factor: float) -> list[float]:
    """Return a channel's squared errors when ``factor`` times each of `_PERCENTS` is kept.

    They are in units of the peak. The toolbox rounds the number of details down, and takes the
    detail of that rank as a threshold. Its VP bases drop that detail itself, and its other wavelets
    keep it. The percentages fall, so one decomposition serves them all.
    """
    pyramid = basis.decompose(channel, method.level, (0, 1))
    largest_first = np.sort(magnitudes(pyramid))[::-1]
    total, errors = pyramid.size if method.counts_padding else channel.size, []
    is_kept = np.greater if method.counts_padding else np.greater_equal
    for percent in _PERCENTS:
        rank = math.floor(factor * percent * total / 100) - pyramid.approximation.size
        for detail in pyramid.detail_arrays():
            detail *= is_kept(np.abs(detail), largest_first[rank - 1])
        errors.append(squared_error(channel, basis.reconstruct(pyramid), _PEAK))
    return errors
