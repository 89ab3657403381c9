"""Judge where a simulation is good enough for its intended use."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from vvlib.errors import InputError

__version__ = "1.0.0"
__all__ = ["InputError", "analyze", "compare", "emulate", "judge", "load"]

# Imported on first use, so that `vv --help` loads none of the scientific stack.
_HOMES = {
    "analyze": "vvlib.assessment.analysis",
    "compare": "vvlib.assessment.comparison",
    "emulate": "vvlib.assessment.emulation",
    "judge": "vvlib.assessment.judgement",
    "load": "vvlib.program.loading",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name == "methods":
        return import_module("vvlib.methods")
    raise AttributeError(f"module 'vvlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "methods"]
