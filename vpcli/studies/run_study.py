"""``run_study``, which runs a study from Python, where a config may hold arrays and functions."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vpcli.methods.arrangement import SAMPLE
from vpcli.methods.layout import Layout, unframed
from vpcli.methods.plugins import Plugins
from vpcli.studies.config import read_settings
from vpcli.studies.folder import draw_figures
from vpcli.studies.report.write import write_reports
from vpcli.studies.reproduce import find_configs, make_plan, run_plans
from vpcli.studies.sources import Library, Source
from vpcli.support.checks import check_count, stored_array
from vpcli.support.warning import warn

PathName = str | PathLike[str]
_NAME = "study"  # of the files of a study that is given as a mapping
_KEYS_OF_INPUTS = {"inputs": "array", "noisy": "noisy array", "clean": "clean array"}


def run_study(
    config: PathName | Mapping[str, Any],
    *,
    output: PathName | None = None,
    plugin: PathName | Sequence[PathName] = (),
    jobs: int | None = 1,
) -> pd.DataFrame:
    """Run one study, as ``vp reproduce`` does.

    Parameters
    ----------
    config : path or mapping
        A YAML config, or its keys. In a mapping, a method may be a function, a wavelet a
        ``pywt.Wavelet``, and an input an array. To name the arrays, give ``inputs`` as a mapping.
    output : path, optional
        A folder for the table, the figure and the report. Without it, nothing is written.
    plugin : path or sequence of paths, optional
        Python files whose functions and wavelets the config names.
    jobs : int or None
        How many processes to use. None takes one for each core.

    Returns
    -------
    pandas.DataFrame
        The study's table.

    Warns
    -----
    UserWarning
        For each job in which the user's function failed. If all did, that is a ValueError.

    Examples
    --------
    >>> from scipy.ndimage import uniform_filter
    >>> blur = {"label": "blur", "method": uniform_filter, "options": {"size": [3, 9]}}
    >>> config = {"kind": "denoising", "inputs": ["doppler"], "length": 999, "snr": [10]}
    >>> list(run_study(config | {"methods": [blur]})["options"])
    ['size=3', 'size=9']
    """
    workers = None if jobs is None else check_count(jobs, "jobs", least=1)
    paths = [plugin] if isinstance(plugin, str | PathLike) else plugin
    library, plugins = Library(), Plugins.load(map(Path, paths))
    if isinstance(config, Mapping):
        plan = make_plan(_NAME, _settings(config, library), library, plugins)
    else:
        path, *others = find_configs([str(config)])
        if others:
            raise ValueError(f"several studies start with {config}; give one's whole name")
        plan = make_plan(path.stem, read_settings(path), library, plugins, path=path)
    if not plan.jobs:
        raise ValueError("none of the study's inputs can be had; put them into VP_DATA_DIR")

    folder = None if output is None else Path(output)
    run = run_plans([plan], folder, workers, protected=library.paths)
    if not run.tables:
        raise ValueError(f"every job failed, the first in {run.failures[0]}")
    for failure in run.failures:
        warn(failure)
    if folder:
        draw_figures(folder, [plan.name], workers)
        write_reports(folder)
    return run.tables[plan.name]


def _settings(config: Mapping[str, Any], library: Library) -> dict[str, Any]:
    """Return the config with each input array put into the ``library`` and replaced by a name."""
    settings, has_names = {}, False
    for key, value in config.items():
        if key not in _KEYS_OF_INPUTS or isinstance(value, bool | str):
            settings[key] = _plain(value)
            continue
        if not isinstance(value, Mapping):
            entries = value if isinstance(value, list | tuple) else [value]
            value = {f"{_KEYS_OF_INPUTS[key]} {n}": x for n, x in enumerate(entries, start=1)}
        settings[key] = []
        for name, entry in value.items():
            if isinstance(entry, str | PathLike):
                name, has_names = str(entry), True
            else:
                name = f"{name} (clean)" if name in library.arrays else str(name)
                library.arrays[name] = _source(name, entry, config.get("axis"))
            settings[key].append(name)
    if library.arrays and not has_names:
        settings.pop("axis", None)  # it has done its work, and there is no file to read with it
    return settings


def _source(name: str, x: Any, axis: int | str | None) -> Source:
    x, axis, _ = unframed(x, axis, None)
    array = stored_array(x, name)
    layout = Layout.of(array, axis)
    if layout.pages > 1 and array.ndim > 3:
        raise ValueError(f"{name} is a stack with channels, which no study takes; pass its pages")
    return Source(name, array, None if layout.is_image else layout.arrangement.roles.index(SAMPLE))


def _plain(value: Any) -> Any:
    """Convert tuples, ranges and NumPy's arrays to lists, and NumPy's numbers to Python's."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
