"""Offer names under a module path that has no file, as `os` offers `os.path`."""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any


def offer(path: str, **names: Any) -> None:
    module = sys.modules[path] = ModuleType(path)
    vars(module).update(names)
    parent, _, name = path.rpartition(".")
    setattr(sys.modules[parent], name, module)
