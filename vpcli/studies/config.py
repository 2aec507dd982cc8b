"""Reading a study's YAML config, and checking its keys against the model of its kind."""

import re
import reprlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError

from vpcli.files.tables.delimited import decode
from vpcli.methods.plugins import Plugins
from vpcli.studies.kinds.basis_properties import Energy, Functions, Signals
from vpcli.studies.kinds.codecs import Codecs
from vpcli.studies.kinds.compression import (
    Compression,
    Decomposition,
    Reconstruction,
    SortedDetails,
)
from vpcli.studies.kinds.denoising import Denoising
from vpcli.studies.kinds.real_noise import Pairs, Repeats
from vpcli.studies.kinds.restoration import Restoration
from vpcli.studies.kinds.robustness import Noises, Panel
from vpcli.studies.kinds.study import Settings, Study
from vpcli.studies.kinds.sweep import Sweep
from vpcli.studies.kinds.toolbox import Toolbox
from vpcli.support.checks import did_you_mean
from vpcli.support.limits import check_limit
from vpcli.support.warning import warn

KINDS: dict[str, type[Study]] = {
    "sweep": Sweep,
    "denoising": Denoising,
    "pairs": Pairs,
    "repeats": Repeats,
    "panel": Panel,
    "noises": Noises,
    "compression": Compression,
    "toolbox": Toolbox,
    "codecs": Codecs,
    "restoration": Restoration,
    "reconstruction": Reconstruction,
    "decomposition": Decomposition,
    "sorted-details": SortedDetails,
    "energy": Energy,
    "signals": Signals,
    "functions": Functions,
}
_MOST_ALIASES = 30  # aliases of aliases can blow a small file up
_MAX_NESTING, _MOST_KEYS = 10, 2000


class _Loader(yaml.SafeLoader):
    """PyYAML's safe loader, but 1e-3 is a number, 010 is ten, and a repeated key is refused."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = Counter(str(key.value) for key, _ in node.value)
        for key in (key for key, count in keys.items() if count > 1):
            raise ValueError(f"{key}: this key appears twice; keep one")
        return super().construct_mapping(node, deep)


def _integer(loader: _Loader, node: Any) -> int | str:
    """Construct a YAML integer from decimal digits only; octal and base-60 numbers stay text."""
    text = node.value.replace("_", "")
    return int(text) if re.fullmatch(r"[-+]?\d+", text) else node.value


_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"[-+]?\d+$"), "-+0")
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+$"), "-+0123456789"
)
_Loader.add_constructor("tag:yaml.org,2002:int", _integer)


def read_settings(path: Path) -> dict[str, Any]:
    """Read the mapping in a YAML config, without checking it against any kind of study."""
    try:
        check_limit("VP_MAX_CONFIG_BYTES", path.stat().st_size)
        text = _text(path)
        _check_size(text)
        settings = yaml.load(text, _Loader)
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}; check the path") from None
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or " ".join(str(error).split())
        raise ValueError(
            f"{path} is not valid YAML{where} ({problem}); indent with spaces, and quote odd text"
        ) from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not isinstance(settings, dict):
        raise ValueError(f"{path} holds no 'key: value' lines; start from a copy of a config")
    return settings


def _text(path: Path) -> str:
    """Decode a config file from Unicode, or with a warning from Windows-1252."""
    text, _, encoding = decode(path.read_bytes())
    if encoding == "cp1252":
        if re.search(r"[\udc80-\udcff]|[^\x00-\x7f]{4}", text):
            raise ValueError("its encoding is neither UTF-8 nor Windows-1252; save it as UTF-8")
        warn(f"{path} is not UTF-8, so it was read as Windows-1252")
    return text


def _check_size(text: str) -> None:
    """Refuse YAML text with so many levels, keys or aliases that it would be slow to load."""
    opening = (yaml.BlockMappingStartToken, yaml.BlockSequenceStartToken)
    opening_flow = (yaml.FlowMappingStartToken, yaml.FlowSequenceStartToken)
    closing = (yaml.BlockEndToken, yaml.FlowMappingEndToken, yaml.FlowSequenceEndToken)
    seen: Counter[type] = Counter()
    depth = 0
    for token in yaml.scan(text):
        seen[type(token)] += 1
        depth += isinstance(token, opening + opening_flow)
        depth -= isinstance(token, closing)
        if depth > _MAX_NESTING:
            raise ValueError(
                f"it is nested over {_MAX_NESTING} deep; start from a copy of a config"
            )
        if seen[yaml.KeyToken] > _MOST_KEYS:
            raise ValueError(f"it has over {_MOST_KEYS} keys; split it into several studies")
        if seen[yaml.AliasToken] > _MOST_ALIASES:
            raise ValueError(f"it has over {_MOST_ALIASES} aliases; write the values out")


def make_study(
    settings: Mapping[str, Any], plugins: Plugins | None = None, *, quick: bool = False
) -> Study:
    """Check a config's keys, also as ``--quick`` replaces them, and return the study."""
    kind = settings.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind: must be one of {', '.join(KINDS)}, not {reprlib.repr(kind)}")
    rest = {key: value for key, value in settings.items() if key != "kind"}
    full = _validate(KINDS[kind], rest, plugins, "")
    reduced = _validate(KINDS[kind], rest | full.quick, plugins, "quick.")
    return reduced if quick else full


def _validate(
    model: type[Study], settings: Mapping[str, Any], plugins: Plugins | None, prefix: str
) -> Study:
    """Check ``settings`` against a study's model. An error names one key, after ``prefix``."""
    try:
        return model.model_validate(settings, context=plugins)
    except ValidationError as errors:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        error = min(errors.errors(), key=lambda e: e["type"] != "extra_forbidden")
    path = [part for part in error["loc"] if not re.search(r"\[|constrained-", str(part))]
    key = prefix + "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    is_in_entry = len(path) > 2 and path[0] == "methods"
    known = (entry_model(model) if is_in_entry else model).model_fields
    if error["type"] == "extra_forbidden":
        problem = f"unknown key{did_you_mean(path[-1], known)}; use {', '.join(known)}"
    elif error["type"] == "value_error":
        problem = error["msg"].removeprefix("Value error, ")
    else:
        problem = f"{error['msg'].removeprefix('Input ')}, not {reprlib.repr(error['input'])}"
        if error["type"] == "missing":
            problem = "this key is required; add it"
        field = known.get(str(path[2 if is_in_entry else 0]))
        if field and field.description:  # a backtick would make a flag of a key's name
            problem += f". {field.description.replace('`', '')}"
    raise ValueError(f"{key}: {problem}" if path else prefix + problem)


def entry_model(model: type[Study]) -> type[Settings]:
    """Return the pydantic model of one entry in the list ``methods`` of a kind of study."""
    return get_args(model.model_fields["methods"].annotation)[0]
