"""The generated reference is current, and whole."""

import json
import re
import runpy

import pytest
from helpers import ROOT


@pytest.fixture(scope="module")
def generated():
    return runpy.run_path(str(ROOT / "docs" / "reference" / "generate.py"))["files"]()


def test_the_generated_files_are_current(generated):
    stale = [path.name for path, text in generated.items() if path.read_text("utf-8") != text]
    assert not stale, "run `python docs/reference/generate.py`"


def test_every_promised_method_is_listed(generated):
    page = generated[ROOT / "docs" / "reference" / "methods.md"]
    listed = {
        f"{section.partition('`')[0]}:{name}"
        for section in page.split("\n## `")[1:]
        for name in re.findall(r"^\| `(\w+)", section, re.MULTILINE)
    }
    promised = json.loads((ROOT / "tests" / "stored" / "names.json").read_bytes())
    assert {name for name in promised if name.startswith("vvlib.methods")} <= listed
