"""The pieces that every page and document is made of.

A block holds plain text, and is escaped only where it is rendered. So nothing that an analyst
wrote is ever read as HTML, Markdown or TeX.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import Any, Literal, TypeVar

from vvlib._base.blocks.links import Address, added_link_html, link_html
from vvlib._base.phrases import MARKS, sentence
from vvlib._base.states import Verdict

STYLE = "".join(
    files("vvlib._base.blocks").joinpath(name).read_text(encoding="utf-8")
    for name in ("blocks.css", "trail.css")
)
_MOST_ROWS, _ROWS_OF_CUT = 24, 100
LONGEST_TABLE = 500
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

    def _html(self) -> str:
        raise NotImplementedError

    @property
    def idle(self) -> tuple[str, ...] | None:
        """Why there is nothing to show, if there is not. Reports leave such sections out."""
        return None

    @property
    def _finds_fault(self) -> bool:
        """Reports never fold a section that does."""
        return getattr(self, "tone", None) == "bad"

    def _repr_html_(self) -> str:
        # MathJax in JupyterLab would otherwise typeset whatever lies between two dollar signs.
        return f'<div class="vv mathjax_ignore tex2jax_ignore">{self._html()}</div>'

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, Any]]:
        if self.idle is None:
            marks = {"vvlib": {"fault": True}} if self._finds_fault else {}
            return {"text/html": f"<style>{STYLE}</style>{self._repr_html_()}"}, marks
        return {"text/html": self._repr_html_()}, {"vvlib": {"does_not_apply": list(self.idle)}}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


@dataclass(frozen=True, repr=False)
class Heading(Block):
    text: str
    level: int = 3
    new_page: bool = False
    anchor: str = ""

    def _html(self) -> str:
        anchor = f' id="{escape(self.anchor)}"' if self.anchor else ""
        return f"<h{self.level}{anchor}>{escape(self.text)}</h{self.level}>"


@dataclass(frozen=True, repr=False)
class Text(Block):
    """A paragraph, with an optional bold opening."""

    text: str
    lead: str = ""

    def _html(self) -> str:
        return f"<p>{_led(self.lead, self.text)}</p>"


@dataclass(frozen=True, repr=False)
class Finding(Block):
    """What the data say, in plain words."""

    text: str
    tone: Tone = "plain"
    lead: str = ""
    evidence: Address | None = None

    def _html(self) -> str:
        link = f" {added_link_html(self.evidence, 'Evidence')}" if self.evidence else ""
        return f'<p class="vv-finding vv-{self.tone}">{_led(self.lead, self.text)}{link}</p>'


@dataclass(frozen=True, repr=False)
class Banner(Block):
    """The recommendation, at the head of a page."""

    title: str
    text: str
    tone: Tone = "plain"

    def _html(self) -> str:
        return (
            f'<div class="vv-banner vv-{self.tone}"><strong>{escape(self.title)}</strong>'
            f"<p>{escape(self.text)}</p></div>"
        )


@dataclass(frozen=True, repr=False)
class Note(Block):
    """An aside, such as why a section does not apply."""

    text: str

    def _html(self) -> str:
        text = re.sub("`([^`]+)`", r"<code>\1</code>", escape(self.text))
        return f'<p class="vv-note">{text}</p>'


@dataclass(frozen=True, repr=False)
class DoesNotApply(Note):
    reason: str

    @classmethod
    def because(cls, reason: str, to: Sequence[str] = ()) -> DoesNotApply:
        if to:
            return cls(f"Does not apply to {', '.join(to)}. {sentence(reason)}", reason)
        return cls(sentence(f"Does not apply: {reason}"), reason)

    @property
    def idle(self) -> tuple[str, ...]:
        return (self.reason.replace("`", ""),)


@dataclass(frozen=True, repr=False)
class Bullets(Block):
    items: Sequence[str]
    numbered: bool = False

    def _html(self) -> str:
        tag = "ol" if self.numbered else "ul"
        return f"<{tag}>{''.join(f'<li>{link_html(item)}</li>' for item in self.items)}</{tag}>"


@dataclass(frozen=True, repr=False)
class Table(Block):
    """Cells of finished text. A `Verdict` gets its mark and colour."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""

    def _html(self) -> str:
        caption = f"<caption>{escape(self.caption)}</caption>" if self.caption else ""
        head = "".join(f'<th scope="col">{escape(name)}</th>' for name in self.columns)
        body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in self.rows)
        return (
            f'<div class="vv-table"><table>{caption}<thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )


@dataclass(frozen=True, repr=False)
class Details(Block):
    """Blocks that stay folded under `summary` until the reader opens them."""

    summary: str
    blocks: Sequence[Block]

    def _html(self) -> str:
        inside = "".join(block._html() for block in self.blocks)
        return f"<details><summary>{escape(self.summary)}</summary>{inside}</details>"


Parts = Block | Iterable[Any] | None
_B = TypeVar("_B", bound=Block)


class Blocks(Block):
    """Several blocks in a row. Takes blocks, iterables of them, and None for nothing."""

    def __init__(self, *parts: Parts) -> None:
        blocks: list[Block] = []
        for part in parts:
            if isinstance(part, Block) and not isinstance(part, Blocks):
                blocks.append(part)
            elif part is not None:
                blocks += Blocks(*part)
        self.blocks = tuple(blocks)

    @property
    def idle(self) -> tuple[str, ...] | None:
        if any(block.idle is None for block in self):
            return None
        return tuple(reason for block in self for reason in block.idle or ())

    @property
    def _finds_fault(self) -> bool:
        return any(block._finds_fault for block in self)

    def unfolded(self) -> Iterator[Block]:
        """The blocks, with those inside any `Details` in its place."""
        for block in self:
            yield from Blocks(block.blocks).unfolded() if isinstance(block, Details) else [block]

    def every(self, kind: type[_B]) -> list[_B]:
        """The blocks of one kind, folded or not."""
        return [block for block in self.unfolded() if isinstance(block, kind)]

    def __iter__(self) -> Iterator[Block]:
        return iter(self.blocks)

    def __str__(self) -> str:
        """The sentences, as plain text."""
        said = (b for b in self.unfolded() if isinstance(b, Text | Finding | Note))
        return "\n".join(f"{getattr(b, 'lead', '')} {b.text}".strip() for b in said)

    def __len__(self) -> int:
        return len(self.blocks)

    def _html(self) -> str:
        return "".join(block._html() for block in self.blocks)


def to_html(blocks: Block | Iterable[Block]) -> str:
    return Blocks(blocks)._repr_html_()


def _led(lead: str, text: str) -> str:
    return (f"<strong>{escape(lead)}</strong> " if lead else "") + link_html(text)


def _cell(text: str) -> str:
    if isinstance(text, Verdict):
        return f'<td class="vv-verdict vv-{TONES[text]}">{MARKS[text]} {text}</td>'
    figures = len(text) < 24 and any(map(str.isdigit, text))
    return f"<td{' class=vv-figures' * figures}>{link_html(text)}</td>"


def folded(
    columns: Sequence[str],
    rows: Sequence[Sequence[str]],
    caption: str,
    whole_in: str = "results.json",
) -> Block:
    """A table that stays folded when it is long, and is cut where it would swamp the page."""
    if len(rows) <= _MOST_ROWS:
        return Table(columns, rows, caption)
    inside: list[Block] = [Table(columns, rows, caption)]
    if len(rows) > LONGEST_TABLE:
        cut = f"These are {_ROWS_OF_CUT} of {len(rows):,} rows. The others are in {whole_in}."
        inside = [Table(columns, rows[:_ROWS_OF_CUT], caption), Note(cut)]
    return Details(f"{caption.rstrip('.')} ({len(rows):,} rows)", inside)
