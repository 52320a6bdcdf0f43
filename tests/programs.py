"""Other programs, and outside data, that some tests need."""

import csv
import os
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

needs_torch = pytest.mark.skipif(
    not find_spec("torch") and not os.environ.get("D2DBENCH_ALL_TESTS"), reason="needs PyTorch"
)


def installed(program):
    """A missing program fails the test where D2DBENCH_ALL_TESTS is set, and skips it elsewhere."""
    found = shutil.which(program)
    if not found and not os.environ.get("D2DBENCH_ALL_TESTS"):
        pytest.skip(f"needs {program}")
    return found


def outside_rows(variable, name):
    """The folder that an environment variable names, and the rows of a CSV file in it. No rows if it is not set."""
    if not os.environ.get(variable):
        return None, []
    folder = Path(os.environ[variable])
    return folder, list(csv.DictReader((folder / name).read_text().splitlines()))
