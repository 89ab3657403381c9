import shutil

import pytest
from click.testing import CliRunner
from helpers import EXAMPLES
from notebook_helpers import tiny_program

from vvlib.cli import cli


@pytest.fixture(scope="session")
def winch_reports(tmp_path_factory):
    """The reports of the complete example's two versions, the second made over the first."""
    out = tmp_path_factory.mktemp("reports")
    for file in ("version1.yaml", "program.yaml"):
        done = CliRunner().invoke(cli, ["run", str(EXAMPLES / "winch" / file), "--out", str(out)])
        assert done.exit_code == 0, done.output
        if file == "version1.yaml":
            shutil.copytree(out / "winch", out / "old")
    return out / "old", out / "winch"


@pytest.fixture
def tiny(tmp_path):
    return tiny_program(tmp_path)


@pytest.fixture(scope="session")
def tiny_report(tmp_path_factory):
    """The report of `tiny`, by the shipped notebooks. Leave it as it is."""
    folder = tiny_program(tmp_path_factory.mktemp("tiny"))
    done = CliRunner().invoke(cli, ["run", str(folder), "--out", str(folder.parent / "out")])
    assert done.exit_code == 0, done.output
    return folder.parent / "out" / "tiny"
