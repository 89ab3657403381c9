import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def real():
    """The folder of real studies. They are not ours to ship, so tests skip without them."""
    folder = ROOT.parent / "shared" / "real"
    if not folder.is_dir():
        pytest.skip("the real studies are not beside this checkout")
    return folder


@pytest.fixture
def vv():
    """Call the command line in this process: `vv("check", folder)` gives click's result."""
    from click.testing import CliRunner

    from vvlib.cli import cli

    return lambda *args: CliRunner().invoke(cli, list(map(str, args)), catch_exceptions=False)
