"""Fill in the template of a solver's input file, and leave its other bytes as they are."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from vvlib._base.errors import InputError

_FIELD = re.compile(r"\{\{\s*([^{}:]+?)\s*(?::([^{}]*?)\s*)?\}\}")


def is_whole(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e15 and value == int(value)


def _written(value: Any, form: str) -> str:
    if is_whole(value):
        with suppress(ValueError):
            return format(int(value), form)
        value = float(value)
    return format(value, form)


def _encoding(template: bytes) -> str:
    """One that gives the same bytes back. A byte-order mark passes through as a character."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8", "cp1252"):
        with suppress(UnicodeError):
            if "{{" in template.decode(encoding) and "{{".encode(encoding) in template:
                return encoding
    return "latin-1"


def fields(template: bytes) -> set[str]:
    """
    >>> fields(b"{{ v:8.2f }} {{v}}")
    {'v'}
    """
    return {field[1] for field in _FIELD.finditer(template.decode(_encoding(template)))}


def fill(template: bytes, inputs: Mapping[str, Any]) -> bytes:
    """
    >>> fill(b"\\xb0 {{ v:8.2f }} {{v}} {{site}}", {"v": 3.0, "site": "{{v}}"})
    b'\\xb0     3.00 3 {{v}}'
    """
    encoding = _encoding(template)
    try:
        text = _FIELD.sub(lambda f: _written(inputs[f[1]], f[2] or ""), template.decode(encoding))
        return text.encode(encoding)
    except UnicodeEncodeError as error:
        raise InputError(
            f"simulator.template is in {encoding}, which has no {error.object[error.start]!r}. "
            "Save the template as UTF-8, or rename the level."
        ) from None
    except (KeyError, ValueError) as error:
        raise InputError(
            f"simulator.template has a field that cannot be filled ({error}). "
            f"The fields are {', '.join(inputs)}, each with an optional format such as :8.3f."
        ) from None
