"""Results as strict JSON."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

# `field(metadata=FOR_VIEWS)` keeps a bulky field, such as a plot's points, out of results.json.
FOR_VIEWS = {"stored": False}


def plain(value: Any) -> Any:
    """Turn results into dicts, lists, strings and finite numbers; anything else becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int):
        return value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        if hasattr(value, "to_dict"):
            return value.to_dict()
        return plain_fields(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    raise TypeError(f"{type(value).__name__} has no place in results")


def plain_fields(result: Any) -> dict[str, Any]:
    """The stored fields of a dataclass, for a `to_dict` that adds to them."""
    stored = (f.name for f in dataclasses.fields(result) if f.metadata.get("stored", True))
    return {name: plain(getattr(result, name)) for name in stored}


def to_json(results: Any) -> str:
    return json.dumps(plain(results), indent=1, ensure_ascii=False, allow_nan=False) + "\n"
