"""Read `program.yaml` as typed, and remember the line of every key."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, YAMLError, events

from vvlib._base.errors import InputError
from vvlib._base.text import decode
from vvlib.spec import limits

Path = tuple[str, ...]
_NULLS = ("", "~", "null")


@dataclass(frozen=True)
class Document:
    """A program's keys. From a file, every scalar is a string and null is None."""

    data: Mapping[str, Any]
    label: str = "program"
    lines: Mapping[Path, int] = field(default_factory=dict, repr=False)

    def place(self, *keys: str | int) -> str:
        """The file, the line of the key or of the nearest one above it, and the key."""
        path = tuple(map(str, keys))
        above = (path[:n] for n in range(len(path), 0, -1))
        line = next((f", line {self.lines[at]}" for at in above if at in self.lines), "")
        name = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
        return self.label + line + (f", {name[1:]}" if name else "")


def read_document(raw: bytes, label: str) -> Document:
    if len(raw) > limits.YAML_BYTES:
        raise InputError(f"{label} is larger than {limits.YAML_BYTES >> 10} kB, the limit.")
    text = unicodedata.normalize("NFC", decode(raw, label)[0]).replace("\xa0", " ")
    builder = _Builder(iter(YAML(typ="safe", pure=True).parse(text)), label)
    try:
        data = builder.document()
    except (YAMLError, AssertionError) as error:
        raise InputError(_syntax(error, text, label)) from None
    except (OverflowError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(_syntax(error, text, label)) from None
    if builder.repeats:
        raise InputError(*builder.repeats)
    if not isinstance(data, dict):
        raise InputError(f"{label}: expected keys such as `name:` and `responses:`.")
    return Document(data, label, builder.lines)


def _syntax(error: Exception, text: str, label: str) -> str:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"{label} is not valid YAML: {str(error).splitlines()[0]}."
    line = (re.split(r"\r\n|\r|\n", text) + [""] * mark.line)[mark.line]
    remedy = (
        "Indent with spaces, not tabs."
        if "\t" in line
        else "Check the indentation and brackets, and quote any text that holds `: ` or `*`."
    )
    return f"{label}, line {mark.line + 1}: {getattr(error, 'problem', '')}. {remedy}"


class _Builder:
    """Builds from parser events, so that depth and aliases are bounded before they cost memory."""

    def __init__(self, stream: Iterator[Any], label: str) -> None:
        self.stream, self.label = stream, label
        self.lines: dict[Path, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.repeats: list[str] = []
        self.size = 0

    def document(self) -> Any:
        content = None
        for event in self.stream:
            if isinstance(event, events.DocumentStartEvent):
                value = self.value(next(self.stream), ())
                if content is not None and value is not None:
                    raise self.refusal(event, "a second document starts here; remove the `---`")
                content = content if value is None else value
        return content

    def refusal(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.label}, line {event.start_mark.line + 1}: {cause}.")

    def value(self, event: Any, at: Path) -> Any:
        if len(at) > limits.YAML_DEPTH:
            raise self.refusal(event, f"nested more than {limits.YAML_DEPTH} deep, the limit")
        before = self.size
        self.size += 1
        value: Any
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refusal(
                    event, f"*{event.anchor} names no anchor; quote it if it is text"
                )
            value, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.stream), events.SequenceEndEvent):
                here = (*at, str(len(value)))
                self.lines[here] = item.start_mark.line + 1
                plain_level = at[-1:] == ("levels",) and isinstance(item, events.ScalarEvent)
                built = self.value(item, here)
                value.append(item.value if plain_level else built)
        else:
            value = self.mapping(at)
        if self.size > limits.YAML_VALUES:
            raise self.refusal(event, f"more than {limits.YAML_VALUES:,} values, aliases included")
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = value, self.size - before
        return value

    def mapping(self, at: Path) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(key := next(self.stream), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise self.refusal(key, "a key must be plain text; quote text that starts with {")
            here, line = (*at, key.value), key.start_mark.line + 1
            if key.value in own:
                self.repeats.append(
                    f"{self.label}, line {line}: `{key.value}` is given twice, on line "
                    f"{self.lines[here]} and line {line}. Keep one."
                )
            self.lines[here] = line
            value = self.value(next(self.stream), here)
            if key.value != "<<":
                own[key.value] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self.refusal(key, "`<<` must name a mapping")
                merged = other | merged
        return merged | own
