"""Run denoise or compress over the input files: check, read, work, write, print."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from vpcli.cli.output import BAD_INPUT, print_error, print_json, print_rows, print_warning
from vpcli.files import formats
from vpcli.files.atomic import write_files
from vpcli.files.dataset import Dataset, Selection
from vpcli.files.targets import check_folder, check_target, derived_targets, names_folder
from vpcli.support.progress import track

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Outcome:
    """What a command made of one file."""

    dataset: Dataset
    content: bytes
    record: dict[str, object]  # for --json
    summary: list[tuple[str, str]]
    draw: Callable[[], "Figure"]  # for --plot


@dataclass(frozen=True)
class Batch:
    """The inputs of one call of a command, and the options that say where results go."""

    inputs: Sequence[Path]
    selection: Selection
    output: str | None
    plot: Path | None
    force: bool
    as_json: bool
    reference: Path | None = None
    also_read: Sequence[Path] = ()

    def run(self, tag: str, work: Callable[[Dataset, Path], Outcome]) -> None:
        """One bad file does not stop the rest, but it sets the exit status."""
        targets, named = self._targets(tag)
        failed = False
        for path, target in track(list(zip(self.inputs, targets, strict=True)), "Files"):
            prefix = f"{path}: " * (len(self.inputs) > 1)
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", UserWarning)
                    self._process(path, target, named, work)
                for message in dict.fromkeys(str(warning.message) for warning in caught):
                    print_warning(prefix + message)
            except (ValueError, OSError) as error:
                failed = True
                print_error(error if not prefix or str(path) in str(error) else f"{prefix}{error}")
                if self.as_json and prefix:
                    print_json({"input": path, "error": str(error)})
        if failed:
            raise typer.Exit(BAD_INPUT)

    def _protected(self) -> list[Path]:
        """The files that no output may replace."""
        return [*self.inputs, *self.also_read, *filter(None, [self.reference])]

    def _targets(self, tag: str) -> tuple[list[Path], bool]:
        """The output of each input, and whether the user named it."""
        several = len(self.inputs) > 1
        if several and (self.plot or self.reference):
            raise ValueError("--plot and --reference take one input; run each file by itself")
        output = None if self.output is None else Path(self.output)
        could_be_file = self.output is not None and not names_folder(self.output)
        if output and could_be_file and several and output.suffix:
            raise ValueError(f"several inputs need a folder, not -o {output}; try -o {tag}/")
        named = could_be_file and not several
        if output and named:
            formats.check_suffix(output)
            check_target(output, self._protected(), overwrite=True)
            targets = [output]
        else:
            if output:
                check_folder(output)
            targets = derived_targets(self.inputs, output, tag)
        if self.plot:
            if self.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
                raise ValueError(f"--plot {self.plot}: end the name with .png, .pdf or .svg")
            check_target(self.plot, [*self._protected(), *targets], overwrite=True)
        return targets, named

    def _process(
        self, path: Path, target: Path, named: bool, work: Callable[[Dataset, Path], Outcome]
    ) -> None:
        """Work on one file. ``named`` says that the user chose its output's name."""
        dataset = formats.read(path, self.selection)
        protected = self._protected() if target.exists() else ()  # its name is no input's
        check_target(target, protected, overwrite=named or self.force, make_folder=True)
        outcome = work(dataset, target)
        files = {target: outcome.content}
        if self.plot:
            from vpcli.figures.style import render

            files[self.plot] = render(outcome.draw, path.name, self.plot.suffix.lower())
        write_files(files)
        if self.as_json:
            kind = "image" if dataset.is_image else "signal"
            print_json({"input": path, "kind": kind, **outcome.record, "output": target})
            return
        hint = (
            dataset.is_image
            and dataset.values.ndim == 2
            and dataset.suffix in (".npy", ".npz", ".mat")
        )
        print(f"{path}: {dataset.describe()}" + " (assumed; --axis reads it as signals)" * hint)
        print_rows([*outcome.summary, ("wrote", ", ".join(map(str, files)))], indent="  ")
