"""The steps of denoising a file that are the same in memory and in a stream."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vpcli.files import companions
from vpcli.files.dataset import Dataset
from vpcli.files.output import Output, Stored
from vpcli.files.read_back import Fingerprint
from vpcli.files.selection import Selection
from vpcli.methods.denoising import inputs
from vpcli.methods.denoising.judgement import Judgement
from vpcli.methods.denoising.options import Options
from vpcli.support.arrays import Array


@dataclass(frozen=True)
class Staged:
    """A denoised output that has been written beside its place, and not yet read back."""

    judgement: Judgement
    meant: Stored | Sequence[Fingerprint]  # what it must read back as
    fields: dict[str, Any] = field(default_factory=dict)  # of the `DenoisedFile`


@dataclass(frozen=True)
class Steps:
    """The steps before and after the denoiser, with the options that they need."""

    options: Options
    selection: Selection
    noise_from: str | None = None
    errors_are_given: bool = False  # by the user; otherwise they are only the file's evidence

    def prepare(self, pages: Dataset, part: inputs.StackPart | None = None) -> inputs.Input:
        """The denoiser's input from a dataset, which may be a ``part`` of a streamed stack."""
        record = None
        if self.noise_from:
            record = companions.read_record(self.noise_from, pages, self.selection)
        noisy = inputs.prepare(
            pages.layout(),
            self.options.gaps,
            markers=pages.markers,
            declared=pages.gaps,
            noise_from=record,
            errors=pages.sigmas,
            errors_are_stated=not self.errors_are_given,
            part=part,
            on_markers="gaps" if self.selection.seeks_markers else "ignore",
            keeps_masks=self.options.method.keeps_constant_regions,
            kept=pages.kept,
        )
        if not pages.is_image and (self.options.derivative or self.options.despike):
            noisy = replace(noisy, positions=sample_positions(pages)[1])
        return noisy

    def rounded_type(self, output: Output) -> np.dtype | None:
        """The type to round the result to as it is made, or None for floats."""
        dtype = output.stored_type()
        needs_fractions = self.options.only_for_signals
        return dtype if dtype == output.dataset.values.dtype and not needs_fractions else None

    def kept_gaps(self, noisy: inputs.Input) -> Array | None:
        """The gaps that the output is to keep."""
        return None if self.options.gaps == "fill" else noisy.gaps


def sample_positions(dataset: Dataset) -> tuple[str, Array | None]:
    """The unit of a file's axis in words, such as "second", and the positions of its samples."""
    axis = dataset.axis or 0
    if not dataset.axes.signal_lengths and (found := dataset.positions(axis)):
        elapsed = re.search(r"(\w+)s since ", found[0])  # as in "days since 2001-01-01"
        return elapsed[1] if elapsed else f"unit of {found[0]}", found[1]
    if dataset.rate:
        unit = "second" if dataset.axes.is_in_seconds else "unit of the axis"
        step = (-1 if dataset.axes.falls else 1) / dataset.rate
        return unit, step * np.arange(dataset.values.shape[axis])
    return "sample", None
