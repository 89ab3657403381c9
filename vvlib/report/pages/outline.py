"""Which cells of an executed notebook reach its page, and which sections fold away."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from markdown_it import MarkdownIt
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from vvlib.report import workbook

_MARKDOWN = MarkdownIt("commonmark")
_NOT_FOR_READERS = {"setup", "widget", "guide"}
_CellTest = Callable[[NotebookNode], bool]


@dataclass(frozen=True)
class Outline:
    cells: list[NotebookNode]
    folded: dict[str, list[NotebookNode]]
    """By heading, the cells of the sections that a reader need not open."""


def _blocks(cell: NotebookNode) -> Iterator[tuple[str, str]]:
    """The tag and the plain text of each heading and paragraph."""
    tokens = _MARKDOWN.parse(cell.source) if cell.cell_type == "markdown" else []
    for opener, inline in pairwise(tokens):
        if inline.type == "inline":
            parts = (part for part in inline.children or () if part.type != "html_inline")
            text = "".join(" " if part.type == "softbreak" else part.content for part in parts)
            yield opener.tag, text.strip()


def opening(notebook: NotebookNode, name: str) -> tuple[str, str]:
    """A notebook's title, and the paragraph under it if that is short enough for a list."""
    for cell in notebook.cells:
        for (tag, title), (next_tag, about) in pairwise([*_blocks(cell), ("", "")]):
            if tag == "h1":
                return title, about if next_tag == "p" and len(about) <= 160 else ""
    return name, ""


def _heading(cell: NotebookNode) -> str | None:
    return next((text for tag, text in _blocks(cell) if tag == "h2"), None)


def _is_shown(cell: NotebookNode, is_ours: _CellTest) -> bool:
    tags = workbook.tags(cell)
    if "injected-parameters" in tags or ("widget" in tags and cell.cell_type == "code"):
        return False
    return not (tags & _NOT_FOR_READERS and is_ours(cell))


def _marks(output: NotebookNode) -> Mapping[str, Any]:
    return dict(output.get("metadata", {}).get("vvlib", {}))


def _applying(cell: NotebookNode) -> list[NotebookNode]:
    return [output for output in cell.get("outputs", ()) if "does_not_apply" not in _marks(output)]


def _folds(cells: Sequence[NotebookNode], is_ours: _CellTest) -> bool:
    """A section tagged `folded` stays open if it finds a fault, or if the analyst changed it."""
    fault = any(_marks(output).get("fault") for cell in cells for output in _applying(cell))
    return "folded" in workbook.tags(cells[0]) and all(map(is_ours, cells)) and not fault


def arrange(notebook: NotebookNode) -> Outline:
    is_ours = workbook.shipped_cells()
    sections: list[tuple[str | None, list[NotebookNode]]] = [(None, [])]
    for cell in notebook.cells:
        shown = _is_shown(cell, is_ours)
        if (heading := _heading(cell)) is not None:
            sections.append((heading if shown else None, []))
        if shown:
            sections[-1][1].append(cell)
    outline = Outline([], {})
    for heading, cells in sections:
        words = [cell for cell in cells if cell.cell_type != "code" and cell.source.strip()]
        code = [cell for cell in cells if cell.cell_type == "code"]
        if heading and code and not any(map(_applying, code)) and all(map(is_ours, words)):
            continue
        if heading and _folds(cells, is_ours):
            under = new_markdown_cell(cells[0].source.partition("\n")[2])
            outline.folded[heading] = [under, *cells[1:]]
        else:
            outline.cells.extend(cells)
    return outline
