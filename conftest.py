"""The names that the docstrings' examples start from."""

from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _examples(request):
    if isinstance(request.node, pytest.DoctestItem) and "study" in request.node.dtest.docstring:
        import vvlib

        names = request.getfixturevalue("doctest_namespace")
        names["study"] = vvlib.load(Path(__file__).parent / "data" / "examples" / "airdrop")
        names["folder"] = request.getfixturevalue("tmp_path")
