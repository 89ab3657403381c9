"""The names that the docstrings' examples start from, and a garbage collector that spares time."""

import gc
from pathlib import Path

import pytest

# With the default, searching the libraries for garbage takes half of the time of collecting tests.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True)
def _examples(request):
    if isinstance(request.node, pytest.DoctestItem) and "study" in request.node.dtest.docstring:
        import vvlib

        names = request.getfixturevalue("doctest_namespace")
        names["study"] = vvlib.load(Path(__file__).parent / "data" / "examples" / "airdrop")
        names["folder"] = request.getfixturevalue("tmp_path")
