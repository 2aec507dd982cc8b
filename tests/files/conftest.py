import shutil
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def copied(vp):
    """Copy a case into the working folder, and return its name."""
    return lambda name: shutil.copy(CASES / name, name)


@pytest.fixture
def case(vp, copied):
    """Copy a case here and denoise it. Return the names of the input and the output."""

    def run(name, options=""):
        return name, vp(f"denoise {copied(name)} --json --force {options}").json["output"]

    return run
