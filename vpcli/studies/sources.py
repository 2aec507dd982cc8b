"""Loading a study's inputs: files, test signals, photographs and benchmark data."""

import glob
import hashlib
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pywt.data

from vpcli.files import formats
from vpcli.files.dataset import Dataset
from vpcli.files.selection import Selection
from vpcli.methods.arrangement import PAGE, Arrangement
from vpcli.methods.layout import Layout, paper_gray
from vpcli.methods.metrics import peak
from vpcli.methods.signals import SIGNALS, demo_signal
from vpcli.studies import benchmark_data
from vpcli.studies.benchmark_data import SETS, locate_all, part_of
from vpcli.studies.shipped import PHOTOGRAPHS, photograph, shipped
from vpcli.support.arrays import Array
from vpcli.support.checks import describe_shape, did_you_mean
from vpcli.support.warning import warn


@dataclass(frozen=True, repr=False)
class Source:
    """One input of a study, held as an array so that a cluster needs no shared disk."""

    name: str
    values: Array
    axis: int | None = None
    channel_axis: int | None = None
    data_range: float | None = None
    stand_in: str | None = None
    is_benchmark: bool = False
    rate: float | None = None
    part: str | None = None  # of a benchmark set

    def __repr__(self) -> str:
        """A text that identifies the input and its values, for the key of a cached result."""
        others = [value for key, value in vars(self).items() if key not in ("values", "_digest")]
        return repr([self._digest, *others])

    @cached_property
    def _digest(self) -> str:
        content = hashlib.sha256(self.values.tobytes()).hexdigest()
        return f"{self.values.dtype}{self.values.shape}{content}"

    def layout(self, values: Array | None = None) -> Layout:
        return Layout.of(self.values if values is None else values, self.axis, self.channel_axis)

    @property
    def is_stack(self) -> bool:
        return PAGE in Arrangement.of(self.values, self.axis, self.channel_axis).roles

    def whole(self, values: Array) -> Layout:
        """Lay out ``values`` like this input, but with a stack's pages as one image's channels."""
        return Layout.of(values, channel_axis=0) if self.is_stack else self.layout(values)

    def peak(self) -> float:
        return peak(self.layout().measured(self.values), self.data_range)

    def labels(self) -> dict[str, str | None]:
        """Return the columns that name this input in a study's table."""
        part = {"part": self.part} if self.part else {}
        return {"input": self.name, "stand_in": self.stand_in, **part}

    def prepared(self, *, gray: bool, crop: int | None) -> "Source":
        """Return this image cropped to a square and made gray, as asked. A signal is unchanged."""
        if self.axis is not None:
            return self
        sides = self.values.shape[1:] if self.is_stack else self.values.shape[:2]
        if crop and crop > min(sides):
            size = describe_shape(sides)
            raise ValueError(f"{self.name} is only {size}; make crop smaller than {crop}")
        if self.is_stack:
            return replace(self, values=self.values[:, :crop, :crop])
        values = self.values[:crop, :crop]
        return replace(
            self, values=paper_gray(values) if gray and not self.channel_axis else values
        )


@dataclass
class Library:
    """The loader of studies' inputs. Relative paths start at ``folder``, or the working folder."""

    folder: Path = Path()
    offline: bool = False
    benchmarks: dict[str, Source] = field(default_factory=dict)
    arrays: dict[str, Source] = field(default_factory=dict)  # those that were given in Python
    paths: list[Path] = field(default_factory=list)  # the user's files that were read
    absent: set[str] = field(default_factory=set)  # the benchmark sets that could not be had

    def load_all(self, name: str, length: int, selection: Selection) -> list[Source]:
        """Load the inputs that ``name`` stands for: a benchmark set, a file pattern, or one."""
        if name in self.arrays:
            return [self.arrays[name]]
        if name in SETS:
            return self.load_set(name, SETS[name].files)
        if "*" not in name:
            return [self.load(name, length, selection)]
        for folder in (self.folder, Path()):
            if found := sorted(glob.glob(os.path.expanduser(name), root_dir=folder)):  # noqa: PTH111, PTH207
                return [self.load(match, length, selection) for match in found]
        raise ValueError(f"no file matches {name}; check the pattern")

    def load_set(self, name: str, pattern: str) -> list[Source]:
        """Load a benchmark set's files that match ``pattern``, or none if any cannot be had."""
        paths = None if name in self.absent else locate_all(pattern, offline=self.offline)
        if paths is None:
            self.absent.add(name)
            return []
        if read := SETS[name].read:
            found = {
                member: Source(member, values, axis=1 if SETS[name].is_of_signals else None)
                for path in paths
                for member, values in read(path)
            }
        else:
            found = {path.name: _source(path.stem, formats.read(path)) for path in paths}
        return [
            replace(source, is_benchmark=True, part=part_of(name, member))
            for member, source in found.items()
        ]

    def load(self, name: str, length: int, selection: Selection) -> Source:
        """Load one file, test signal or image by name. A formula gets ``length`` samples."""
        if name.lower() in SIGNALS:
            return Source(name.lower(), demo_signal(name, length), axis=0)
        if name.startswith("pywt:"):
            return Source(name, _pywt_signal(name.removeprefix("pywt:"), length), axis=0)
        if name == "ecg":
            return Source(name, pywt.data.ecg().astype(float), axis=0)
        if name == "speech":
            return _source(name, formats.read(shipped("data") / "speech.wav"))
        if name in PHOTOGRAPHS:
            return Source(name, photograph(name))
        if name in benchmark_data.manifest():
            if name not in self.benchmarks:
                self.benchmarks[name] = self._benchmark(name)
            return self.benchmarks[name]
        path = self.folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises on ~nobody)
        if not path.suffix:
            known = [*SIGNALS, *PHOTOGRAPHS, *benchmark_data.manifest(), *SETS]
            raise ValueError(
                f"unknown input {name!r}{did_you_mean(name, known)}; give a file, or one of "
                f"{', '.join(known)}"
            )
        self.paths.append(Path(name) if not path.exists() and Path(name).exists() else path)
        dataset = formats.read(self.paths[-1], replace(selection, allows_declared_gaps=True))
        if dataset.storage.packing is None and dataset.gaps is not None:
            formats.check_values(dataset, selection)
        return _source(name, dataset)

    def _benchmark(self, name: str) -> Source:
        """Load one of the paper's images, or with a warning the photograph that replaces it."""
        if path := benchmark_data.locate(name, offline=self.offline):
            return Source(name, formats.read(path).values, is_benchmark=True)
        entry = benchmark_data.manifest()[name]
        warn(
            f"{name} cannot be had, so {entry['stand_in']} stands in for it; "
            f"to use the real one, put {entry['file']} into VP_DATA_DIR"
        )
        return Source(name, photograph(entry["stand_in"]), stand_in=entry["stand_in"])


def is_formula(name: str) -> bool:
    """Whether an input is a signal that can be made at any length."""
    return name.lower() in SIGNALS or name.startswith("pywt:")


def is_file(name: str) -> bool:
    """Whether an input is a file of the user's, or a pattern of them."""
    return "*" in name or bool(Path(name).suffix)


def _source(name: str, dataset: Dataset) -> Source:
    values = dataset.values if dataset.storage.packing is None else dataset.plain_values()
    if dataset.is_stack and dataset.storage.packing is None:
        values = dataset.pages_first().squeeze()
    if dataset.is_stack and (values.ndim > 3 or dataset.channel_axis is not None):
        raise ValueError(f"{name} is a stack with channels, which no study takes; pass its pages")
    return Source(
        name, values, dataset.axis, dataset.channel_axis, dataset.data_range, rate=dataset.rate
    )


def _pywt_signal(name: str, length: int) -> Array:
    fixed = name.lower() in ("gabor", "sineoneoverx")
    return np.asarray(pywt.data.demo_signal(name, None if fixed else length), float)
