"""The reference, from the code: a page for each public name, and a section for each command."""

import inspect
import re
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import typer.main
from sphinx.application import Sphinx

import vpcli
from vpcli.cli import denoise
from vpcli.cli.app import app as commands

GROUPS = {
    "Transforms": (
        "wavedec wavedec2 wavedecn waverec waverec2 waverecn mra Coefficients WaveletOperator "
        "norm_factors"
    ),
    "Transforms of tensors": "tensors.wavedec tensors.wavedec2 tensors.wavedecn tensors.waverec",
    "Functions on [-1, 1]": (
        "chebyshev_nodes interpolant interpolate scaling_function wavelet_function"
    ),
    "Arrays": "denoise Denoised compress Compressed encode decode resize",
    "Files": "denoise_file encode_file decode_file read",
    "Studies and scores": "run_study demo_signal add_noise snr psnr ssim ssim_paper",
    "Warnings": "VpWarning WorseResultWarning",
    "Parts of results": "Band DenoisedFile EncodedFile DecodedFile FileData",
}
_MEMBERS = {"WaveletOperator": "inverse, bands, to_coefficients, from_coefficients"}


def write_pages_of_names(app: Sphinx) -> None:
    names = " ".join(GROUPS.values()).split()
    if missing := set(vpcli.__all__) - set(names):
        raise ValueError(f"add {', '.join(missing)} to GROUPS in docs/site/reference.py")
    folder = Path(app.srcdir, "docs/reference/generated")
    folder.mkdir(exist_ok=True)
    for name in names:
        public = attrgetter(name)(vpcli)
        kind = "autoclass" if inspect.isclass(public) else "autofunction"
        lines = [name, "=" * len(name), "", f".. {kind}:: vpcli.{name}{_signature(public)}"]
        if name in _MEMBERS:
            lines.append(f"   :members: {_MEMBERS[name]}")
        (folder / f"{name}.rst").write_text("\n".join(lines) + "\n", "utf-8")


def _signature(public: Any) -> str:
    """Sphinx finds that of a function. Of our classes, users make only the operator themselves."""
    if public is not vpcli.WaveletOperator:
        return "()" if inspect.isclass(public) else ""
    _, *parameters = inspect.signature(public.__init__).parameters.values()
    plain = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    return str(plain).replace(repr(np.float64), "float")


def list_of_names() -> Iterator[str]:
    for title, names in GROUPS.items():
        yield from ("", f"## {title}", "", "| name | purpose |", "| --- | --- |")
        for name in names.split():
            purpose = inspect.getdoc(attrgetter(name)(vpcli)).partition("\n")[0]
            yield f"| [{name}](generated/{name}.rst) | {purpose} |"
    pages = (f"generated/{name}" for names in GROUPS.values() for name in names.split())
    yield from ("", "```{toctree}", ":hidden:", "", *pages, "```")


def sections_of_commands() -> Iterator[str]:
    group: Any = typer.main.get_command(commands)
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=f"vp {name}")
        about, _, examples = inspect.cleandoc(command.help).partition("\b")
        usage = " ".join(command.collect_usage_pieces(context))
        yield from (
            "",
            f"## vp {name}",
            "",
            _with_code(about),
            "```text",
            f"vp {name} {usage}",
            "```",
        )
        yield from (examples.replace("\n  ", "\n\n```text\n", 1).replace("\n  ", "\n"), "```")
        records = {each.name: each.get_help_record(context) for each in command.params}
        for title, names in (denoise.GROUPS if name == "denoise" else {"option": records}).items():
            yield from ("", f"| {title} | meaning |", "| --- | --- |")
            for flags, meaning in filter(None, map(records.get, names)):
                cells = (f"`{flags}`", _with_code(meaning))
                yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _with_code(text: str) -> str:
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", text)


def add_generated_parts(app: Sphinx, page: str, source: list[str]) -> None:
    parts = {
        "docs/reference/python": list_of_names,
        "docs/reference/commands": sections_of_commands,
    }
    if page in parts:
        source[0] += "\n".join(parts[page]()) + "\n"


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages_of_names)
    app.connect("source-read", add_generated_parts)
