"""Plugins: the user's Python files, whose functions, wavelets and arrays options can name.

The files beside a plugin are imported into a package of its own. Python keeps one module for each
name, so two plugins would otherwise share one ``helpers.py``, and miss any edit of it.
"""

import ast
import builtins
import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pywt

from vpcli.methods.denoising.options import METHODS, MethodLike
from vpcli.methods.denoising.paper import BUILT_IN, checked_setting
from vpcli.methods.transform.wavelets import WAVELET_NAMES, WaveletLike, check_wavelet, wavelet_name
from vpcli.support.checks import check_choice
from vpcli.support.messages import OwnCodeError
from vpcli.support.warning import warn

_HINT = "; for one of your own, name its Python file with `plugin`"
_PREFIX = "vpcli_plugin_"


@dataclass(frozen=True)
class _File:
    """A plugin's source, which travels with each job so that a worker need not have the file."""

    path: Path
    source: bytes
    digest: str  # of the source, and of the files beside it that it imports


@cache
def _run(file: _File) -> ModuleType:
    """Run a plugin, once in each process. As a script can, it may import the files beside it."""
    module = plugin_package(file.path, _digest([file.path, file.digest]))
    try:
        exec(compile(file.source, file.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise OwnCodeError.raised(f"the plugin {file.path.name}", error) from error
    return module


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:16]


def _sources(path: Path, folder: Path, seen: set[Path]) -> Iterator[bytes]:
    """The source of a file, and of every file in the folder that it imports, directly or not."""
    seen.add(path)
    yield (source := path.read_bytes())
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # running it will say where
        return
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for name in names:
        top = folder / name.partition(".")[0]
        for other in [top.with_suffix(".py"), *sorted(top.rglob("*.py"))]:
            if other.is_file() and other not in seen:
                yield from _sources(other, folder, seen)


class PluginFunction:
    """A plugin's function that can be pickled for a worker. Its repr changes with its source."""

    def __init__(self, file: _File, name: str) -> None:
        self._file, self.__name__ = file, name

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return getattr(_run(self._file), self.__name__)

    def __call__(self, /, *arrays: Any, **options: Any) -> Any:
        return self.__wrapped__(*arrays, **options)

    def __repr__(self) -> str:
        return f"{self.__name__} of {self._file.digest}"


@dataclass(frozen=True)
class Plugins:
    """The functions, wavelets and arrays of the user's plugin files, by name."""

    functions: dict[str, PluginFunction] = field(default_factory=dict)
    wavelets: dict[str, pywt.Wavelet] = field(default_factory=dict)
    arrays: dict[str, list[Any]] = field(default_factory=dict)  # several files may use one name

    @classmethod
    def load(cls, paths: Iterable[Path] | None) -> "Plugins":
        plugins = cls()
        for path in dict.fromkeys(path.resolve() for path in paths or ()):
            if path.suffix != ".py" or not path.is_file():
                raise ValueError(f"the plugin {path} is not a Python file; check its path")
            sources = list(_sources(path, path.parent, set()))
            plugins._add(_File(path, sources[0], _digest(sources)))
        return plugins

    def _add(self, file: _File) -> None:
        module = _run(file)
        for name, value in vars(module).items():
            if name.startswith("_"):
                continue
            if isinstance(value, pywt.Wavelet):
                is_built_in = name in WAVELET_NAMES and name == wavelet_name(value)
                if not is_built_in:
                    _check_free(name, [*WAVELET_NAMES, *self.wavelets], file)
                    self.wavelets[name] = pywt.Wavelet(name, value.filter_bank)
                if value.name not in (*WAVELET_NAMES, *vars(module), ""):  # its own name works too
                    self.wavelets.setdefault(value.name, value)
            elif _is_function_of(module, name, value):
                _check_free(name, [*METHODS, *self.functions], file)
                self.functions[name] = PluginFunction(file, name)
            elif isinstance(value, np.ndarray | list | tuple):
                self.arrays.setdefault(name, []).append(value)

    def setting(self, key: str, value: Any) -> Any:
        """Check a denoising option. A rule, threshold or norms may name a plugin's object."""
        if key not in BUILT_IN:
            return value
        own = self.arrays if key == "norms" else self.functions
        if not isinstance(value, str):
            return checked_setting(key, value)
        try:
            check_choice(value, key, [*BUILT_IN[key], *own])
        except ValueError as error:
            raise ValueError(f"{error}{_HINT}") from None
        if value in BUILT_IN[key]:
            if value in own:
                warn(f"`{key}={value}` is the built-in one; to use the plugin's, rename it there")
            return value
        if key != "norms":
            return self.functions[value]
        if len(self.arrays[value]) > 1:
            raise ValueError(f"several plugins have an array {value}; rename all but one")
        return checked_setting(key, self.arrays[value][0])

    def method(self, name: MethodLike) -> MethodLike:
        if callable(name):
            return name
        try:
            check_choice(name, "method", [*METHODS, *self.functions])
        except ValueError as error:
            raise ValueError(f"{error}{_HINT}") from None
        return self.functions.get(name, name)

    def wavelet(self, name: WaveletLike) -> WaveletLike:
        if isinstance(name, str) and name in self.wavelets:
            return self.wavelets[name]
        try:
            return check_wavelet(name)
        except ValueError as error:
            own = f"; the plugins have {', '.join(self.wavelets)}" if self.wavelets else _HINT
            raise ValueError(f"{error}{own}") from None


def _is_function_of(module: ModuleType, name: str, value: object) -> bool:
    """Whether a plugin defines this function itself. A config may not call what it imports."""
    has_own_name = getattr(value, "__name__", None) == name
    is_imported = has_own_name and getattr(value, "__module__", None) != module.__name__
    return callable(value) and not inspect.isclass(value) and not is_imported


def _check_free(name: str, taken: list[str], file: _File) -> None:
    if name in taken:
        raise ValueError(f"the name {name} in {file.path.name} is taken already; rename it there")


def plugin_package(path: Path, key: str) -> ModuleType:
    """Return an empty module to run the plugin at ``path`` in. Imports try its folder first."""
    package = ModuleType(_PREFIX + key)
    package.__file__ = str(path)
    vars(package)["__builtins__"] = vars(builtins) | {"__import__": _Importer(package, path.parent)}
    sys.modules[package.__name__] = package
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    if str(path.parent) not in sys.path:  # a pickle that the plugin loads finds its classes there
        sys.path.append(str(path.parent))
    return package


class _Importer:
    """A plugin's ``__import__``, which looks in the plugin's folder before ``sys.path``."""

    def __init__(self, package: ModuleType, folder: Path) -> None:
        # A package of their own keeps the helpers' names apart from the plugin's variables.
        self._helpers = ModuleType(f"{package.__name__}.beside")
        self._helpers.__path__ = [str(folder)]
        sys.modules[self._helpers.__name__] = self._helpers

    def __call__(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        top, prefix = name.partition(".")[0], self._helpers.__name__
        if level or not self._is_beside(top, importing_file=(globals or {}).get("__file__")):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{prefix}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{prefix}.{top}"]

    def _is_beside(self, name: str, importing_file: str | None) -> bool:
        if name == "vpcli" or name in sys.stdlib_module_names:
            return False
        spec = PathFinder.find_spec(name, self._helpers.__path__)
        if spec is None or spec.origin == importing_file:  # bm3d.py may wrap the library bm3d
            return False
        if spec.origin is None:  # a bare folder gives way to a library of its name
            library = importlib.util.find_spec(name)
            return library is None or library.origin is None
        return True


class _Finder:
    """An import finder that loads a plugin's helper modules from source, with `_Loader`."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        """Run a plugin's helper module from source, since bytecode may miss a recent edit."""
        plugin = sys.modules[module.__name__.partition(".")[0]]
        vars(module)["__builtins__"] = vars(plugin)["__builtins__"]
        exec(self.source_to_code(self.get_data(self.path), self.path), vars(module))
