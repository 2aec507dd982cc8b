"""The job of ``vp compress``: rebuild a file from its largest coefficients, and score it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vpcli.files.atomic import Content
from vpcli.files.dataset import Dataset
from vpcli.files.output import Output, Stored
from vpcli.methods.compression import compress
from vpcli.methods.layout import Layout, quantise
from vpcli.methods.transform.wavelets import WaveletLike, describe_basis
from vpcli.workflows import plots
from vpcli.workflows.job import Job, Task
from vpcli.workflows.results import Recorded

Scores = dict[str, Any]
_KEYS = (
    "wavelet theta level bands colour_space kept total psnr ssim psnr_paper ssim_paper data_range"
)
# The settings that give each wavelet of ``compare`` its best score.
_AT_ITS_BEST = {"theta": "auto", "level": "auto", "padding": None, "bands": None}
_COLOUR_SPACES = {
    "dct": "turned into brightness and colour differences, which share one budget",
    "ycbcr": "Y, Cb and Cr, which get 60%, 20% and 20% of the budget",
    "none": "the channels as they are, which share one budget",
}


@dataclass(frozen=True, kw_only=True)
class CompressedFile(Recorded):
    _scores: Scores
    compare: list[Scores] | None = None

    def _to_json(self) -> dict[str, Any]:
        return super()._to_json() | self._scores


@dataclass(frozen=True, kw_only=True)
class CompressJob(Job[CompressedFile]):
    command: ClassVar[str] = "compress"
    tag: ClassVar[str] = "compressed"
    defaults: ClassVar[Mapping[str, Any]] = {
        "wavelet": "vp",
        "theta": "auto",
        "level": "auto",
        "colour_space": "dct",
    }
    memory = staticmethod(compress.memory)
    settings: dict[str, Any]  # the keywords of `compress.Plan.of`
    rivals: Sequence[WaveletLike]
    gray: bool
    data_range: float | None
    as_float: bool

    def __post_init__(self) -> None:
        compress.Plan.of(**self.settings)
        if self.gray and self.selection.volume:
            raise ValueError("`gray` is for one RGB image, and not for a volume; leave it out")

    def write(self, found: Dataset, task: Task) -> CompressedFile:
        dataset = found.to_gray() if self.gray else found
        output = Output(dataset, task.target, self.as_float)
        output.stored_type()  # it refuses a format before any work is done
        ours, content, stored = self._run(output, self.settings)
        task.staging.write(task.target, content)
        del content
        others, shown = [], {_caption(ours): stored.values}
        for rival in self.rivals:
            scores, _, other = self._run(output, self.settings | _AT_ITS_BEST | {"wavelet": rival})
            others.append(scores)
            shown[_caption(scores)] = other.values
        task.stage_plot(lambda: plots.before_and_after(dataset, shown))
        task.add_history(output, self.history())
        written = task.read_back(output, stored)
        return CompressedFile(**written, **self.record(), _scores=ours, compare=others or None)

    def _run(self, output: Output, settings: Mapping[str, Any]) -> tuple[Scores, Content, Stored]:
        dataset = output.dataset
        peak = dataset.data_range if self.data_range is None else self.data_range
        layout = Layout(dataset.measured(dataset.values), dataset.arrangement())
        result = compress.compress_layout(layout, compress.Plan.of(**settings), peak)
        content, stored = output.encode(dataset.with_kept(result.data))
        written = dataset.measured(stored.values)
        scores = {key: getattr(result, key) for key in _KEYS.split()}
        # The result is scored in the input's type. JPEG, or another type, stores other values.
        if not np.array_equal(written, quantise(result.data, dataset.values.dtype)):
            scores["psnr"], scores["ssim"] = compress.quality(layout, written, result.data_range)
        return scores, content, stored

    def summary(self, result: CompressedFile) -> Iterator[tuple[str, str]]:
        scores, space = result._scores, result._scores["colour_space"]
        picked = [key for key in ("theta", "level") if self.settings[key] == "auto" and scores[key]]
        how = f" ({' and '.join(picked)} picked for the best PSNR)" if picked else ""
        yield "basis", _basis(scores) + how
        if space:
            yield "colour", _COLOUR_SPACES[space]
        kept = f"{scores['kept']} of {scores['total']}"
        yield "kept", f"{kept} coefficients, written as their reconstruction"
        yield "quality", f"{_quality(scores)}, as written"
        planes = ", in YCbCr" if space == "ycbcr" else ""
        yield "", f"{_quality(scores, '_paper')}, by the paper's conventions{planes}"
        for other in result.compare or ():
            yield "against", f"{_quality(other)} with {_basis(other)}"
        yield "tip", "the file itself is no smaller; vp encode makes a smaller file"


def _basis(scores: Scores) -> str:
    return describe_basis(scores["wavelet"], scores["theta"], scores["level"], scores["bands"])


def _caption(scores: Scores) -> str:
    return f"{_basis(scores)}: {scores['psnr']:.2f} dB"


def _quality(scores: Scores, suffix: str = "") -> str:
    ssim = scores[f"ssim{suffix}"]
    return f"PSNR {scores[f'psnr{suffix}']:.2f} dB" + ("" if ssim is None else f", SSIM {ssim:.3f}")
