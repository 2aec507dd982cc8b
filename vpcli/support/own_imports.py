"""Import the Python files beside a user's plugin into a package private to that plugin.

Python keeps one module for each name. Without this, two plugins that each import a ``helpers.py``
would share the first one's, and an edited helper would not be read again.
"""

import builtins
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_PREFIX = "vpcli_plugin_"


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
