"""The JSON Schema of program.yaml, made from the keys themselves."""

from __future__ import annotations

import json
from collections.abc import Iterable

from vvlib.spec.keys.program import Spec


def schema(kinds: Iterable[str]) -> str:
    """The schema as JSON text, in which a response's `kind` is one of `kinds`."""
    keys = {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}
    keys["$defs"]["Response"]["properties"]["kind"]["enum"] = list(kinds)
    return json.dumps(keys | {"title": "program.yaml"}, indent=1, ensure_ascii=False) + "\n"
