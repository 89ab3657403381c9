"""Write the reference pages and the JSON Schema from the code that they describe.

Run `python docs/reference/generate.py` after changing a key, a public name or a command.
"""

from __future__ import annotations

import inspect
import json
import pkgutil
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, get_args, get_origin

import click
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import vvlib
from vvlib.cli import cli
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.source import Source
from vvlib.spec.schema import schema
from vvlib.spec.validation import model_in
from vvlib.verdict.kinds import KINDS

ROOT = Path(__file__).resolve().parents[2]
MARK = "<!-- Written by `python docs/reference/generate.py`. Change the code, not this page. -->"


def _table(heads: list[str], rows: Iterable[Iterable[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", "\\|") for c in cells) + " |"

    return "\n".join([line(heads), "|---" * len(heads) + "|", *map(line, rows)])


def _one_of(choices: Iterable[object]) -> str:
    return f"One of {', '.join(f'`{choice}`' for choice in choices)}."


def _key_default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default_factory or field.default in (None, (), ""):
        return ""
    return "`" + json.dumps(field.default).replace('"', "") + "`"


def _key_meaning(model: type[BaseModel], key: str, field: FieldInfo) -> str:
    meaning = field.description or ""
    if model_in(field.annotation) is Source:
        return f"{meaning} [A file](#a-file)."
    if (model, key) == (Response, "kind"):
        return f"{meaning} {_one_of(KINDS)}"
    types = field.annotation, *get_args(field.annotation)
    choices = [choice for one in types for choice in get_args(one) if isinstance(choice, str)]
    return f"{meaning} {_one_of(choices)}" if len(choices) > 1 else meaning


def _key_tables(model: type[BaseModel], path: str, title: str | None = None) -> Iterator[str]:
    fields = model.model_fields.items()
    yield f"## {title or f'`{path}`'}"
    yield inspect.getdoc(model) or ""
    yield _table(
        ["Key", "Meaning", "Default"],
        ([f"`{key}`", _key_meaning(model, key, one), _key_default(one)] for key, one in fields),
    )
    suffixes: dict[Any, str] = {dict: ".NAME", tuple: "[]"}
    for key, field in fields:
        if (inner := model_in(field.annotation)) and inner is not Source:
            suffix = suffixes.get(get_origin(field.annotation), "")
            yield from _key_tables(inner, f"{path}.{key}{suffix}".lstrip("."))


def keys() -> Iterator[str]:
    yield "# Keys of program.yaml"
    yield from _key_tables(Spec, "", "Top level")
    yield from _key_tables(Source, "file", "A file")


def _call(name: str, member: Any) -> str:
    """The name with its arguments and their plain defaults; `help()` gives the types."""
    if not callable(member) or (inspect.isclass(member) and issubclass(member, Exception)):
        return name
    arguments = []
    for argument in inspect.signature(member).parameters.values():
        default = argument.default
        if not isinstance(default, str | int | float | tuple | None) and default != argument.empty:
            default = ...
        if argument.name != "self":
            arguments.append(argument.replace(annotation=argument.empty, default=default))
    return name + str(inspect.Signature(arguments)).replace("=Ellipsis", "=…")


def _names(owner: Any, names: Iterable[str]) -> str:
    members = {name: getattr(owner, name) for name in names}
    return _table(
        ["Name", "Summary"],
        ([f"`{_call(name, member)}`", _summary(member)] for name, member in members.items()),
    )


def _summary(member: Any) -> str:
    return (inspect.getdoc(member) or "").partition("\n\n")[0]


def methods() -> Iterator[str]:
    yield "# vvlib.methods"
    yield "Statistics on arrays. `help()` on a name gives its arguments, source and an example."
    for entry in pkgutil.walk_packages(vvlib.methods.__path__, "vvlib.methods."):
        module = import_module(entry.name)
        names = getattr(module, "__all__", ())
        if public := [name for name in names if not inspect.ismodule(getattr(module, name))]:
            yield f"## `{entry.name}`"
            yield _summary(module)
            yield _names(module, public)


def study() -> Iterator[str]:
    yield "# vvlib and its Study"
    yield "`help()` on a name gives its arguments."
    yield "## `vvlib`"
    yield _names(vvlib, (name for name in vvlib.__all__ if name != "Study"))
    yield "## `vvlib.Study`"
    yield _summary(vvlib.Study)
    yield _names(vvlib.Study, (name for name in dir(vvlib.Study) if not name.startswith("_")))


def commands() -> Iterator[str]:
    yield "# Commands"
    root = click.Context(cli, info_name="vv", terminal_width=100, **cli.context_settings)
    yield f"```text\n{cli.get_help(root)}\n```"
    for name in cli.list_commands(root):
        command = cli.get_command(root, name)
        assert command is not None
        yield f"## `vv {name}`"
        yield f"```text\n{command.get_help(click.Context(command, root, name))}\n```"


def files() -> dict[Path, str]:
    """Each generated file, with the text that it should hold."""
    texts = {ROOT / "vvlib" / "program.schema.json": schema(KINDS)}
    for page in (keys, methods, study, commands):
        text = "\n\n".join(block for block in (MARK, *page()) if block)
        texts[ROOT / "docs" / "reference" / f"{page.__name__}.md"] = text + "\n"
    return texts


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
