"""Check a document against the keys, and word each fault for the analyst."""

from __future__ import annotations

from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from vvlib._base.errors import InputError, unknown
from vvlib._base.phrases import shorten
from vvlib.spec.catalogue import Catalogue
from vvlib.spec.document import Document
from vvlib.spec.keys.program import Spec
from vvlib.spec.references import faults

_EXPECTED = {
    "dict_type": "keys and values",
    "model_type": "keys and values",
    "tuple_type": "a list, such as [a, b]",
    "string_type": "text",
    "float_parsing": "a number, with a point as its decimal mark and no unit",
    "float_type": "a number",
    "int_parsing": "a whole number",
    "bool_parsing": "true or false",
}


def validate(document: Document, catalogue: Catalogue) -> Spec:
    try:
        spec = Spec.model_validate(dict(document.data))
    except ValidationError as error:
        errors = error.errors()
        # A list whose only item failed is also reported as too short, which would mislead.
        parents = {e["loc"][:n] for e in errors for n in range(len(e["loc"]))}
        errors = [e for e in errors if e["type"] != "too_short" or e["loc"] not in parents]
        raise InputError(*(_worded(e, document) for e in errors)) from None
    if problems := [f"{document.place(*at)}: {fault}" for at, fault in faults(spec, catalogue)]:
        raise InputError(*problems)
    return spec


def _worded(error: Any, document: Document) -> str:
    at, kind, given = error["loc"], error["type"], error["input"]
    if kind == "extra_forbidden":
        cause = unknown(str(at[-1]), _keys_at(at[:-1]), "key")
    elif kind == "missing":
        cause = "a value is missing." if isinstance(at[-1], int) else f"add `{at[-1]}`."
    elif kind == "value_error":
        cause = f"{error['ctx']['error']}."
    elif given is None:
        cause = "it has no value. Fill it in, or remove the key."
    else:
        wanted = f"expected {_EXPECTED[kind]}" if kind in _EXPECTED else error["msg"]
        wanted = wanted.replace("Input should", "it must").replace(" after validation", "")
        cause = f"{wanted}, but it is {shorten(repr(given), 60)}."
    return f"{document.place(*at)}: {cause}"


def _keys_at(path: tuple[str | int, ...]) -> list[str]:
    model: type[BaseModel] = Spec
    steps = iter(path)
    for step in steps:
        if isinstance(step, str) and step in model.model_fields:
            annotation = model.model_fields[step].annotation
            if step in ("factors", "responses") and model is Spec:
                next(steps, None)
            model = model_in(annotation) or model
    return list(model.model_fields)


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The mapping of keys that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)
