"""Where the shipped notebooks and examples are, in a wheel or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def _folder(in_wheel: str, in_checkout: str) -> Path:
    packed = _PACKAGE / in_wheel
    return packed if packed.is_dir() else _PACKAGE.parent / in_checkout


NOTEBOOKS = _folder("_notebooks", "notebooks")
EXAMPLES = _folder("_examples", "data/examples")
SCHEMA = _PACKAGE / "program.schema.json"
