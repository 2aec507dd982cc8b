"""The public surface as a set of lines, one for each thing that a program can rely on."""

import contextlib
import dataclasses
import inspect
import io
import json
import typing

import typer.main
from pydantic import BaseModel

import vpcli
from vpcli.cli.app import app, main
from vpcli.methods.denoising.options import METHODS
from vpcli.studies.config import KINDS
from vpcli.studies.kinds.denoisers import Denoiser

# Between them, these print every JSON key. They run in order, in an empty folder.
JSON_COMMANDS = [
    "sample bumps --length 300 -o clean.npy",
    "sample bumps --length 300 --snr 10 -o noisy.npy",
    "denoise noisy.npy --reference clean.npy",
    "denoise noisy.npy absent.npy --method adaptive -o batch/",
    "compress clean.npy --compare db2",
    "sweep-theta clean.npy --thetas 0.5 --snr 10 --jobs 1 -o sweep",
    "sweep-theta clean.npy --thetas 0.5 --cr 4 --jobs 1 -o sweep",
    "calibrate-norms --length 27 --samples 10",
    "reproduce fig01 --jobs 1",
    "denoise noisy.npy --gaps fill -o filled.csv",
    "denoise noisy.npy -o named.npz",
    "denoise noisy.npy -o sheet.xlsx",
    "info filled.csv named.npz sheet.xlsx",
    "encode noisy.npy --snr 20",
    "decode noisy.vpz --info",
    "decode noisy.vpz",
    "decompose noisy.npy -o bands.npz",
    "denoise noisy.npy --despike --force",
    "sweep-theta noisy.npy --thetas 0.5 --noisy --jobs 1 -o sweep",
    "sample coins -o coins.png",
    "denoise coins.png -o coins.nc",
    "info coins.nc",
]


def surface():
    """Every line. This writes files into the working folder."""
    return {*python_names(), *command_options(), *json_keys(), *config_keys()}


def python_names():
    for name in vpcli.__all__:
        yield f"python {name}"
        public = getattr(vpcli, name)
        if inspect.isfunction(public) or dataclasses.is_dataclass(public):
            yield from _arguments(name, public)
    coefficients = vpcli.wavedec([1.0, 2.0, 3.0])
    channel = vpcli.denoise([1.0, 2.0, 4.0]).channels[0]
    for name, instance in (("Coefficients", coefficients), ("Denoised.channels", channel)):
        yield from (f"python {name}.{key}" for key in vars(instance) if not key.startswith("_"))


def _arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "by keyword" if argument.kind == argument.KEYWORD_ONLY else f"at {place}"
        default = "" if argument.default is argument.empty else f" = {argument.default!r}"
        yield f"python {name}({argument.name}{default}) {where}"


def command_options():
    group = typer.main.get_command(app)
    for name, command in {"vp": group, **group.commands}.items():
        for option in command.params:
            for spelling in option.opts:
                yield f"command {name} {spelling} = {option.default!r}"


def json_keys():
    for line in JSON_COMMANDS:
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
            main([*line.split(), "--json"])
        for record in printed.getvalue().splitlines():
            yield from _keys(f"json {line.split()[0]} ", json.loads(record))


def _keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from _keys(f"{prefix}.{key}", item)


def config_keys():
    for kind, model in KINDS.items():
        yield from _fields(f"config {kind} ", model)


def _fields(prefix, model):
    for key, field in model.model_fields.items():
        yield f"{prefix}.{key}"
        if not field.is_required():
            yield f"{prefix}.{key} = {field.default!r}"
        yield from _choices(f"{prefix}.{key}", field.annotation)
    if model is Denoiser:  # it takes the names in a table
        yield from (f"{prefix}.method takes {name}" for name in METHODS)


def _choices(key, annotation):
    """The words that a key accepts, and the keys that are nested in it."""
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{key} takes {word}" for word in typing.get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield from _fields(key, annotation)
    else:
        for inner in typing.get_args(annotation):
            yield from _choices(key, inner)
