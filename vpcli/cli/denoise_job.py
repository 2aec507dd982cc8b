"""What ``vp denoise`` does with one file: as a whole, or some pages at a time."""

import gc
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from vpcli.cli import plots
from vpcli.cli.batch import Delivery
from vpcli.cli.denoise_summary import summary_of
from vpcli.files import companions, formats, streams
from vpcli.files.dataset import Dataset, ReadPages, Selection, WritePages
from vpcli.methods.arrangement import PAGE, extent
from vpcli.methods.denoising import pipeline
from vpcli.methods.denoising.findings import Findings
from vpcli.methods.denoising.options import Options
from vpcli.methods.denoising.result import Denoised
from vpcli.methods.tiles import Window
from vpcli.support.arrays import Array
from vpcli.support.checks import Refusal
from vpcli.support.cluster import Cluster
from vpcli.support.limits import Cost, Size
from vpcli.support.progress import track

_KEYS = ("method", "wavelet", "theta", "level", "sigma", "estimated_gain", "gain_note")


@dataclass(frozen=True)
class DenoiseJob:
    options: Options
    selection: Selection
    as_float: bool
    noise_from: str | None
    reference: Path | None
    has_plot: bool
    gives_tips: bool

    def memory(self, size: Size) -> float:
        return pipeline.memory(size, self.options)

    def read(self, path: Path) -> Dataset:
        return replace(formats.read(path, self.selection), wants_floats=self.as_float)

    def work(self, dataset: Dataset, target: Path) -> Delivery:
        formats.stored_type(dataset, target)
        clean = None
        if self.reference:
            clean = companions.read_reference(self.reference, dataset, self.selection)
        noisy = self._prepared(dataset, self.noise_from)
        done = self._denoised(noisy, dataset, target)
        content, stored = formats.encode(dataset, done.result.data, target, self._kept_gaps(noisy))

        record, summary = self._report(dataset, done.result, done.findings)
        if clean is not None:
            before, after = (noisy.snr(clean, values) for values in (dataset.values, stored))
            record |= {"snr_in": before, "snr_out": after}
            summary.append(("SNR", f"{before:.2f} dB in, {after:.2f} dB out"))
        if self.gives_tips and done.would_gain_together():
            summary.append(("tip", "these resemble each other, so --together would likely gain"))
        draw = partial(plots.denoising, dataset, done, stored)
        return Delivery(dataset, content, record, summary, draw, stored)

    def _prepared(
        self, dataset: Dataset, noise_from: str | None, part: pipeline.Part | None = None
    ) -> pipeline.Input:
        record = companions.read_record(noise_from, dataset, self.selection) if noise_from else None
        return pipeline.prepare(
            dataset.layout(),
            self.options.gaps,
            markers=dataset.markers,
            declared=dataset.gaps,
            noise_from=record,
            part=part,
        )

    def _denoised(
        self, noisy: pipeline.Input, dataset: Dataset, target: Path
    ) -> pipeline.Denoising:
        """Whole numbers are rounded piece by piece, which spares a large array of floats."""
        dtype = formats.stored_type(dataset, target)
        return pipeline.run(noisy, self.options, dtype if dtype == dataset.values.dtype else None)

    def _kept_gaps(self, noisy: pipeline.Input) -> Array | None:
        return None if self.options.gaps == "fill" else noisy.gaps

    def _report(
        self, dataset: Dataset, result: Denoised, findings: Findings
    ) -> tuple[dict[str, object], list[tuple[str, str]]]:
        """The record for --json, and the rows of the summary."""
        record = {key: getattr(result, key) for key in _KEYS}
        record["channels"] = [asdict(channel) for channel in result.channels]
        record["noise"] = result.noise and asdict(result.noise)
        summary = summary_of(
            result,
            findings.noises,
            self.options,
            is_image=dataset.is_image,
            noise_from=self.noise_from,
        )
        if (gaps := findings.gaps) or self.options.gaps:
            record["gaps"] = gaps
            fate = "filled with the estimate" if self.options.gaps == "fill" else "left missing"
            summary.append(("gaps", f"{gaps}, {fate}" if gaps else "none"))
        for key in ("spikes", "components"):
            if getattr(result, key) is not None:
                record[key] = getattr(result, key)
        return record, summary

    # Some pages at a time

    def peek(self, path: Path, target: Path, cost: Cost, *, is_spread: bool) -> Dataset | None:
        """The stack in ``path`` if it is to be streamed. One that ``is_spread`` has to be."""
        found = formats.peek(path, self.selection)
        if found is None:
            return None
        dataset = replace(found, wants_floats=self.as_float)
        too_large = streams.size_refusal(dataset, dataset.values.shape, cost)
        obstacle = self._obstacle(dataset, target)
        if obstacle and too_large:
            raise ValueError(f"{path}: {obstacle}, and {too_large}")
        if obstacle and is_spread:
            raise ValueError(f"{path}: {obstacle}, so it cannot be spread; leave --scheduler out")
        is_wanted = is_spread or streams.is_large(dataset, cost)
        return dataset if is_wanted and not obstacle else None

    def _obstacle(self, dataset: Dataset, target: Path) -> str | None:
        """What needs the whole array at once, in words."""
        has_pages = extent(dataset.values.shape, dataset.roles, PAGE) > 1
        needs = {
            "--axis": self.selection.axis is not None,
            "--volume": self.selection.volume and not has_pages,
            "--together": self.options.together,
            "--despike": self.options.despike,
            "--reference": self.reference is not None,
            "--gaps fill on a TIFF": self.options.gaps == "fill" and "tiff" in dataset.tags,
            "--plot": self.has_plot,
            "an output in another format": not formats.is_copy(dataset, target),
            "an input without pages": not has_pages,
        }
        return next((f"{what} needs the whole array" for what in needs if needs[what]), None)

    def stream(
        self,
        path: Path,
        dataset: Dataset,
        target: Path,
        place: Path,
        cost: Cost,
        cluster: Cluster | None,
    ) -> Delivery:
        """Denoise the stack into the file at ``place``, which is to become ``target``."""
        assert dataset.stream
        shape, total = dataset.values.shape, extent(dataset.values.shape, dataset.roles, PAGE)
        with formats.explained(path, dataset.suffix):
            window = streams.window_shape(dataset, cost, in_whole_chunks=cluster is not None)
            streams.check_room(dataset, place)
        windows, like = list(streams.windows(shape, window)), streams.without_values(dataset)
        parts = [pipeline.Part(streams.page_numbers(dataset, each), total) for each in windows]

        with _reading(path, dataset) as read:
            record = None
            if self.noise_from:  # a range is taken from the first page
                first = self._pages(like, read, windows[0], parts[0])
                record = self._prepared(first, self.noise_from, parts[0]).record
                del first
            sample = pipeline.sample_for_shared_noise(total, self.options)
            shared = pipeline.shared_noise(self._one_page(dataset, like, read, n) for n in sample)
            with dataset.stream.copying(place, formats.stored_type(dataset, target)) as write:
                step = partial(self._denoise_pages, like, read, write, target, record, shared)
                tasks = [partial(step, *each) for each in zip(windows, parts, strict=True)]
                with cluster.started(tasks) if cluster else nullcontext(iter(tasks)) as outcomes:
                    found = [outcome() for outcome in track(outcomes, "Parts", len(tasks))]

        findings = Findings.joined(found)
        findings.warn()
        report, summary = self._report(dataset, findings.result(dataset.values), findings)
        report["pages_at_once"] = at_once = extent(window, dataset.roles, PAGE)
        summary.append(("streamed", f"{at_once} at a time, in {len(windows)} parts"))
        return Delivery(dataset, b"", report, summary, stored=dataset.values)

    def _one_page(
        self, dataset: Dataset, like: Dataset, read: ReadPages, number: int
    ) -> pipeline.Input:
        part = pipeline.Part([number], extent(dataset.values.shape, dataset.roles, PAGE))
        page = self._pages(like, read, streams.page_window(dataset, number), part)
        with warnings.catch_warnings(action="ignore"):  # they come again in the page's window
            return self._prepared(page, None, part)

    def _pages(
        self, like: Dataset, read: ReadPages, window: Window, part: pipeline.Part
    ) -> Dataset:
        pages = streams.loaded(like, read, window)
        try:
            formats.check_values(pages, self.selection)
        except ValueError as error:
            raise Refusal(f"counted from page {part.numbers[0] + 1}, {error}") from None
        return pages

    def _denoise_pages(
        self,
        like: Dataset,
        read: ReadPages,
        write: WritePages,
        target: Path,
        record: Array | None,
        shared: pipeline.SharedNoise,
        window: Window,
        part: pipeline.Part,
    ) -> Findings:
        """It reads the input alone and writes whole windows, so it can safely be run again."""
        gc.collect()  # zarr leaves the last window's buffers in cycles
        pages = self._pages(like, read, window, part)
        noisy = replace(self._prepared(pages, None, part), record=record, shared_noise=shared)
        done = self._denoised(noisy, pages, target)
        stored, _ = formats.to_store(pages, done.result.data, target, self._kept_gaps(noisy))
        write(window, stored.values)
        return done.findings


@contextmanager
def _reading(path: Path, dataset: Dataset) -> Iterator[ReadPages]:
    """Damage may come to light only in the middle of a stack."""
    assert dataset.stream
    with ExitStack() as stack:
        with formats.explained(path, dataset.suffix):
            read = stack.enter_context(dataset.stream.reading())
        yield partial(_read_explained, read, path, dataset.suffix)


def _read_explained(
    read: ReadPages, path: Path, suffix: str, window: Window
) -> tuple[Array, Array | None]:
    with formats.explained(path, suffix):
        return read(window)
