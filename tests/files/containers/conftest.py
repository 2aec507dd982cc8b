import os
from pathlib import Path

import numpy as np
import pytest

import vpcli


def scene(shape, seed=0):
    """Smooth waves between about -1 and 1, with noise."""
    waves = np.sin(sum(np.ix_(*(np.linspace(0, 3 + k, n) for k, n in enumerate(shape)))))
    return waves + 0.1 * np.random.default_rng(seed).standard_normal(shape)


def estimate(values, **options):
    """The library's result for an array. The check changes no value, and takes most of the time."""
    return vpcli.denoise(values, gaps="keep", check=False, **options).data


def files_in(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


@pytest.fixture
def real_file():
    def find(name):
        path = Path(os.environ.get("VP_DATA_DIR", "."), name)
        return path if path.exists() else pytest.skip(f"{name} is not in VP_DATA_DIR")

    return find
