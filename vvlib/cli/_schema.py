"""The JSON Schema and the reference page of program.yaml, both made from the keys themselves.

After changing a key, run `python -m vvlib.cli._schema` in the checkout.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from vvlib._base import shipped
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.source import Source
from vvlib.spec.validation import model_in
from vvlib.verdict.kinds import KINDS

MARK = "<!-- The tables below are made by `python -m vvlib.cli._schema`. -->\n"


def schema() -> str:
    keys = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}
    keys["$defs"]["Response"]["properties"]["kind"]["enum"] = list(KINDS)
    return json.dumps(keys | {"title": "program.yaml"}, indent=1, ensure_ascii=False) + "\n"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default if field.default_factory is None else None
    return "" if value in (None, (), "") else f"`{json.dumps(value).replace(chr(34), '')}`"


def _tables(model: type[BaseModel], path: str) -> Iterator[str]:
    title = f"`{path}`" if path else "Top level"
    yield f"\n## {'A file' if model is Source else title}\n\n{model.__doc__}\n"
    yield "| Key | Meaning | Default |\n|---|---|---|"
    inner = []
    for key, field in model.model_fields.items():
        held, meaning = model_in(field.annotation), field.description or ""
        choices = [
            f"`{a}`"
            for t in (field.annotation, *get_args(field.annotation))
            for a in get_args(t)
            if isinstance(a, str)
        ]
        if (model, key) == (Response, "kind"):
            choices = [f"`{kind}`" for kind in KINDS]
        meaning += (
            " [A file](#a-file)."
            if held is Source
            else f" One of {', '.join(choices)}." * (len(choices) > 1)
        )
        yield f"| `{key}` | {meaning} | {_default(field)} |"
        if held and held is not Source:
            kind = {dict: ".NAME", tuple: "[]"}.get(get_origin(field.annotation), "")  # type: ignore[arg-type]
            inner.append((held, f"{path}.{key}{kind}".lstrip(".")))
    for held, at in inner:
        yield from _tables(held, at)


def reference() -> str:
    return "\n".join([*_tables(Spec, ""), *_tables(Source, "file"), ""])


if __name__ == "__main__":
    shipped.SCHEMA.write_text(schema(), encoding="utf-8")
    page = shipped.SCHEMA.parents[1] / "docs" / "program.md"
    opening = page.read_text(encoding="utf-8").partition(MARK)[0]
    page.write_text(opening + MARK + reference(), encoding="utf-8")
