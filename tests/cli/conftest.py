import os
import shutil

import pytest
from click.testing import CliRunner
from filelock import FileLock
from helpers import EXAMPLES
from notebook_helpers import own_notebook, tiny_program

from vvlib._base import shipped
from vvlib.cli import cli


def run(program, out):
    done = CliRunner().invoke(cli, ["run", str(program), "--out", str(out)])
    assert done.exit_code == 0, done.output


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Gives the folder that `make` filled, in whichever of xdist's workers asked first."""
    home = tmp_path_factory.getbasetemp()
    home = home.parent if "PYTEST_XDIST_WORKER" in os.environ else home

    def shared(name, make):
        folder, finished = home / name, home / f"{name}.made"
        with FileLock(home / f"{name}.lock"):
            if not finished.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                make(folder)
                finished.touch()
        return folder

    return shared


@pytest.fixture(scope="session")
def winch_reports(made_once):
    """The reports of the complete example's two versions, the second made over the first."""

    def make(out):
        # Only the first's results and history are read, so it does without the six notebooks.
        own_notebook(out)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(shipped, "NOTEBOOKS", out / "notebooks")
            run(EXAMPLES / "winch" / "version1.yaml", out)
        shutil.copytree(out / "winch", out / "old")
        run(EXAMPLES / "winch", out)

    out = made_once("winch_reports", make)
    return out / "old", out / "winch"


@pytest.fixture
def tiny(tmp_path):
    return tiny_program(tmp_path)


@pytest.fixture(scope="session")
def tiny_report(made_once):
    """The report of `tiny`, by the shipped notebooks. Leave it as it is."""
    home = made_once("tiny_report", lambda home: run(tiny_program(home), home / "out"))
    return home / "out" / "tiny"
