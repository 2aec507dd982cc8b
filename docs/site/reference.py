"""The reference, from the code: the public names, the commands, and the keys of configs."""

import inspect
import re
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
import typer.main
import yaml
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from sphinx.application import Sphinx

import vpcli
from vpcli.cli import denoise
from vpcli.cli.app import app as commands
from vpcli.studies.config import KINDS, entry_model
from vpcli.studies.kinds.study import Study, StudyOfInputs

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


def sections_of_configs() -> Iterator[str]:
    """Yield Markdown on the keys that all kinds of study share, then on each kind's own."""
    yield from _table_of_keys("## Every kind", Study)
    yield from _table_of_keys("## Every kind with inputs", StudyOfInputs, Study)
    entries: dict[type[BaseModel], str] = {}
    for kind, model in sorted(KINDS.items()):
        shared = StudyOfInputs if "crop" in model.model_fields else Study
        about = inspect.getdoc(model)
        if shared is StudyOfInputs:
            others = " and ".join(
                f"`{x}`" for x in shared.model_fields if x not in model.model_fields
            )
            about += " It takes [the keys for inputs](#every-kind-with-inputs)"
            about += f", but for {others}." if others else "."
        yield from _table_of_keys(f"## {kind}\n\n{about}", model, shared)
        if "methods" in model.model_fields:
            first = entries.setdefault(entry := entry_model(model), kind)
            if first == kind:
                yield from _table_of_keys("Each entry of `methods` has these keys:", entry)
            else:
                yield from ("", f"An entry of `methods` is as in [{first}](#{first}).")


def _table_of_keys(
    heading: str, model: type[BaseModel], shared: type[BaseModel] | None = None
) -> Iterator[str]:
    """Yield a heading and a table of a model's keys, but for those described under ``shared``."""
    listed = [(x, field.description) for x, field in shared.model_fields.items()] if shared else []
    rows = [
        f"| `{key}` | {_default(field)} | {field.description}{_choices(field.annotation)} |"
        for key, field in model.model_fields.items()
        if field.description and (key, field.description) not in listed
    ]
    yield from ("", heading)
    if rows:
        yield from ("", "| key | default | meaning |", "| --- | --- | --- |", *rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, "", [], {}):
        return ""
    return f"`{yaml.safe_dump([field.default], default_flow_style=True, width=999)[1:-2]}`"


def _choices(annotation: Any) -> str:
    def words(kind: Any) -> Iterator[str]:
        if get_origin(kind) is Literal:
            yield from get_args(kind)
        else:
            for inner in get_args(kind):
                yield from words(inner)

    found = ", ".join(f"`{word}`" for word in words(annotation))
    return f" Choices: {found}." if found else ""


def add_generated_parts(app: Sphinx, page: str, source: list[str]) -> None:
    parts = {
        "docs/reference/python": list_of_names,
        "docs/reference/commands": sections_of_commands,
        "docs/reference/configs": sections_of_configs,
    }
    if page in parts:
        source[0] += "\n".join(parts[page]()) + "\n"


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages_of_names)
    app.connect("source-read", add_generated_parts)
