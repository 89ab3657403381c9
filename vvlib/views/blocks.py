"""The pieces that every page and document is made of.

A block holds plain text, and is escaped only where it is rendered. So nothing that an analyst
wrote is ever read as HTML, Markdown or TeX.
"""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, Literal

from vvlib.phrases import MARKS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLE = files("vvlib.views").joinpath("blocks.css").read_text(encoding="utf-8")
Tone = Literal["plain", "good", "bad", "open", "untested"]
TONES: dict[str, Tone] = {
    "within": "good",
    "outside": "bad",
    "inconclusive": "open",
    "untested": "untested",
    "usable": "good",
    "usable_with_limitations": "open",
    "not_usable": "bad",
    "insufficient_evidence": "untested",
}


class Block:
    """Something that shows itself as the last line of a notebook cell."""

    def html(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        # MathJax in JupyterLab would otherwise typeset whatever lies between two dollar signs.
        return f'<div class="vv mathjax_ignore tex2jax_ignore">{self.html()}</div>'

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


@dataclass(frozen=True, repr=False)
class Heading(Block):
    text: str
    level: int = 3

    def html(self) -> str:
        return f"<h{self.level}>{escape(self.text)}</h{self.level}>"


@dataclass(frozen=True, repr=False)
class Text(Block):
    """A paragraph, with an optional bold opening."""

    text: str
    lead: str = ""

    def html(self) -> str:
        return f"<p>{_led(self.lead, self.text)}</p>"


@dataclass(frozen=True, repr=False)
class Finding(Block):
    """What the data say, in plain words."""

    text: str
    tone: Tone = "plain"
    lead: str = ""

    def html(self) -> str:
        return f'<p class="vv-finding vv-{self.tone}">{_led(self.lead, self.text)}</p>'


@dataclass(frozen=True, repr=False)
class Banner(Block):
    """The recommendation, at the head of a page."""

    title: str
    text: str
    tone: Tone = "plain"

    def html(self) -> str:
        return (
            f'<div class="vv-banner vv-{self.tone}"><strong>{escape(self.title)}</strong>'
            f"<p>{escape(self.text)}</p></div>"
        )


@dataclass(frozen=True, repr=False)
class Note(Block):
    """An aside, such as why a section does not apply."""

    text: str

    def html(self) -> str:
        text = re.sub("`([^`]+)`", r"<code>\1</code>", escape(self.text))
        return f'<p class="vv-note">{text}</p>'


@dataclass(frozen=True, repr=False)
class Bullets(Block):
    items: Sequence[str]

    def html(self) -> str:
        return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in self.items) + "</ul>"


@dataclass(frozen=True, repr=False)
class Table(Block):
    """Cells of finished text. A cell that is just a verdict gets its mark and colour."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    def html(self) -> str:
        caption = f"<caption>{escape(self.caption)}</caption>" if self.caption else ""
        head = "".join(f'<th scope="col">{escape(name)}</th>' for name in self.columns)
        body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in self.rows)
        return (
            f'<div class="vv-table"><table>{caption}<thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Chart(Block):
    """A figure that `draw` fills in when it is first shown. `size` is in inches."""

    draw: Callable[[Figure], object]
    caption: str
    alt: str = ""
    size: tuple[float, float] = (7.5, 3.4)
    _images: dict[str, bytes] = field(default_factory=dict, init=False)

    def _image(self, kind: str) -> bytes:
        from vvlib.views.plots import render

        if kind not in self._images:
            self._images[kind] = render(self.draw, self.size, kind)
        return self._images[kind]

    def svg(self) -> bytes:
        return self._image("svg")

    def png(self) -> bytes:
        return self._image("png")

    def html(self) -> str:
        data = base64.b64encode(self.svg()).decode("ascii")
        return (
            f'<figure class="vv-chart"><img src="data:image/svg+xml;base64,{data}" '
            f'width="{self.size[0] * 105:.0f}" alt="{escape(self.alt or self.caption)}">'
            f"<figcaption>{escape(self.caption)}</figcaption></figure>"
        )


@dataclass(frozen=True, repr=False)
class Details(Block):
    """Blocks that stay folded under `summary` until the reader opens them."""

    summary: str
    blocks: Sequence[Block]

    def html(self) -> str:
        inside = "".join(block.html() for block in self.blocks)
        return f"<details><summary>{escape(self.summary)}</summary>{inside}</details>"


class Blocks(Block):
    """Several blocks in a row. Takes blocks, iterables of them, and None for nothing."""

    def __init__(self, *parts: Block | Iterable[Block | None] | None) -> None:
        self.blocks: list[Block] = []
        for part in parts:
            if isinstance(part, Iterable):
                self.blocks += Blocks(*part).blocks
            elif part is not None:
                self.blocks.append(part)

    def __iter__(self) -> Iterator[Block]:
        return iter(self.blocks)

    def __len__(self) -> int:
        return len(self.blocks)

    def html(self) -> str:
        return "".join(block.html() for block in self.blocks)


class Stylesheet(Block):
    """Gives the blocks of a notebook the look that they have in its report."""

    def html(self) -> str:
        return f"<style>{STYLE}</style>"


def to_html(blocks: Block | Iterable[Block]) -> str:
    return Blocks(blocks)._repr_html_()


def _led(lead: str, text: str) -> str:
    return (f"<strong>{escape(lead)}</strong> " if lead else "") + escape(text)


def _cell(text: str) -> str:
    if text in MARKS:
        return f'<td class="vv-verdict vv-{TONES[text]}">{MARKS[text]} {text}</td>'
    figures = len(text) < 24 and any(map(str.isdigit, text))
    return f"<td{' class=vv-figures' * figures}>{escape(text)}</td>"
