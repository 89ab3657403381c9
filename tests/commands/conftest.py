import shutil

import pytest
from click.testing import CliRunner
from helpers import EXAMPLES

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
    """A program whose report is quick to make."""
    folder = tmp_path / "tiny"
    folder.mkdir()
    (folder / "program.yaml").write_text("responses: {y: {tolerance: 1}}\n")
    return folder
