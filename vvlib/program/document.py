"""Read `program.yaml` as typed, and remember the line of every key."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from vvlib.errors import InputError

__all__ = ["Document", "read_document", "validate"]

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    """A program's keys. From a file, every scalar is a string and null is None."""

    data: dict[str, Any]
    label: str
    sha256: str | None = None
    lines: Mapping[tuple[str, ...], int] = field(default_factory=dict, repr=False)

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> Document:
        return cls(dict(mapping), "program")

    def place(self, *keys: str | int) -> str:
        """Where the key is, or else the nearest key above it."""
        path = tuple(map(str, keys))
        if not self.lines:
            return f"{self.label}, {'.'.join(path)}" if path else self.label
        while path and path not in self.lines:
            path = path[:-1]
        return f"{self.label}, line {self.lines[path]}" if path else self.label


def read_document(path: Path) -> Document:
    from ruamel.yaml import YAML, MappingNode, SequenceNode, YAMLError

    try:
        raw = path.read_bytes()
        root = YAML(typ="safe", pure=True).compose(raw.decode("utf-8-sig"))
    except (OSError, YAMLError, UnicodeError) as error:
        raise InputError(f"{path.name}: {error}") from None
    lines: dict[tuple[str, ...], int] = {}

    def build(node: Any, at: tuple[str, ...]) -> Any:
        if isinstance(node, MappingNode):
            for key, _ in node.value:
                lines[(*at, key.value)] = key.start_mark.line + 1
            return {key.value: build(value, (*at, key.value)) for key, value in node.value}
        if isinstance(node, SequenceNode):
            return [build(item, (*at, str(i))) for i, item in enumerate(node.value)]
        return None if not node.style and node.value in ("", "~", "null") else node.value

    if not isinstance(root, MappingNode):
        raise InputError(f"{path.name}: expected keys such as `name:` and `responses:`.")
    return Document(build(root, ()), path.name, hashlib.sha256(raw).hexdigest(), lines)


def validate(model: type[M], document: Document) -> M:
    try:
        return model.model_validate(document.data)
    except ValidationError as error:
        raise InputError(
            *(
                f"{document.place(*e['loc'])}: {'.'.join(map(str, e['loc']))}: {e['msg']}"
                for e in error.errors()
            )
        ) from None
