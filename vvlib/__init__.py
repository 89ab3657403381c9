"""Judge where a simulation is good enough for its intended use.

The verdicts are equivalence tests (two one-sided tests, TOST): the simulation passes in a condition
only where live results show that its error lies inside the tolerance that you state.

Begin with `study = vvlib.load(folder)`. A study shows which analyses apply to it.
`vvlib.draft` makes such a folder from your own files or DataFrames.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vvlib._base.errors import FilesChanged, InputError, NotComputable

if TYPE_CHECKING:
    from vvlib._notebook import setup_notebook
    from vvlib.study import Study, draft, load

__version__ = "2.0.0"
__all__ = [
    "FilesChanged",
    "InputError",
    "NotComputable",
    "Study",
    "draft",
    "load",
    "setup_notebook",
]


def __getattr__(name: str) -> Any:
    """The study is imported on first use, so that `vv --help` loads no scientific library."""
    if name == "setup_notebook":
        return getattr(import_module("vvlib._notebook"), name)
    if name in __all__:
        return getattr(import_module("vvlib.study"), name)
    if name == "methods":
        return import_module("vvlib.methods")
    raise AttributeError(f"module 'vvlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "methods"]
