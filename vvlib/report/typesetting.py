"""How much room text takes, and on which page it falls, with no word processor to ask.

Lengths are in points. Each is meant as an upper bound, so that a page which is filled by these
measures does not overflow when it is opened.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import matplotlib as mpl

_WORD = re.compile(r"[^ ]+ *| +")
_WIDE_LETTER, _LETTER, _SIGN = 1.05, 0.78, 1.0
# Arial's widths, in ems, of the signs beyond ASCII that findings use.
_SIGNS = {"−": 0.59, "±": 0.59, "–": 0.56, "·": 0.34, "°": 0.4, "“": 0.5, "”": 0.5, "\u00a0": 0.28}


@cache
def _ems(bold: bool) -> dict[str, float]:
    """Arial and Liberation Sans have the widths of Helvetica, whose metrics matplotlib ships."""
    file = Path(mpl.get_data_path(), "fonts", "pdfcorefonts", f"Helvetica{'-Bold' * bold}.afm")
    entries = re.findall(r"^C (\d+) ; WX (\d+)", file.read_text("latin-1"), re.MULTILINE)
    return {chr(int(code)): int(w) / 1000 for code, w in entries if int(code) < 127} | _SIGNS


def _guess(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return _WIDE_LETTER
    return _LETTER if character.isalpha() else _SIGN


@lru_cache(maxsize=20_000)
def _width(word: str, bold: bool) -> float:
    ems = _ems(bold)
    return sum(ems.get(character) or _guess(character) for character in word)


@dataclass(frozen=True, kw_only=True)
class Type:
    """How a paragraph is set."""

    size: float
    line: float
    bold: bool = False
    capitals: bool = False
    stretch: float = 1
    """How much wider than Arial its font may be."""
    around: float = 0
    """The space above and below it."""
    indent: float = 0
    new_page: bool = False

    def width(self, text: str, *, bold: bool = False) -> float:
        shown = text.upper() if self.capitals else text
        return _width(shown, bold or self.bold) * self.size * self.stretch

    def lines(self, text: str, room: float, lead: int = 0) -> list[str]:
        """Joined, they give `text` again. Its first `lead` characters are bold.

        >>> Type(size=10, line=12).lines("one two three", 40)
        ['one two ', 'three']
        """
        lines, used, room = [""], 0.0, room - self.indent
        for match in _WORD.finditer(text):
            word, bold = match[0], match.start() < lead
            needed = self.width(word.rstrip(), bold=bold)
            if used and used + needed > room:
                lines, used = [*lines, ""], 0
            for part in word if needed > room else [word]:
                if used and used + self.width(part.rstrip(), bold=bold) > room:
                    lines, used = [*lines, ""], 0
                lines[-1] += part
                used += self.width(part, bold=bold)
        return lines

    def height(self, lines: int) -> float:
        return lines * self.line + self.around


@dataclass(frozen=True, kw_only=True)
class Box:
    """Something that is not divided between pages."""

    height: float
    keep: bool = False
    """Whether it stays on the page of the next."""
    new_page: bool = False
    carried: float = 0
    """The height of what is repeated above it, should it open a page."""


def _kept_together(boxes: Sequence[Box], room: float) -> Iterator[list[Box]]:
    group: list[Box] = []
    for box in boxes:
        if group and (not group[-1].keep or box.new_page or _opening([*group, box]) > room):
            yield group
            group = []
        group.append(box)
    if group:
        yield group


def _opening(group: Sequence[Box]) -> float:
    return group[0].carried + sum(box.height for box in group)


def paginate(boxes: Sequence[Box], room: float) -> list[int]:
    """Each box's page, counted from 0.

    >>> paginate([Box(height=5), Box(height=2, keep=True), Box(height=4)], 10)
    [0, 1, 1]
    """
    pages: list[int] = []
    page, used = 0, 0.0
    for group in _kept_together(boxes, room):
        used += sum(box.height for box in group)
        if pages and (group[0].new_page or used > room):
            page, used = page + 1, _opening(group)
        pages += [page] * len(group)
    return pages


def column_widths(least: Sequence[float], most: Sequence[float], room: float) -> list[float]:
    """From each column's longest word and longest cell. Short columns are the last to wrap.

    >>> column_widths([10, 10], [20, 500], 100)
    [20, 80.0]
    """
    if sum(most) <= room or sum(least) >= room:
        wanted = most if sum(most) <= room else least
        return [width * room / sum(wanted) for width in wanted]
    widths, spare = list(least), room - sum(least)
    wrapped = sorted(range(len(least)), key=lambda i: most[i] - least[i])
    while (need := most[wrapped[0]] - least[wrapped[0]]) * len(wrapped) < spare:
        widths[wrapped.pop(0)] += need
        spare -= need
    # A row is about as tall as its text over its width, which the square root evens out.
    shares = {i: (most[i] - least[i]) ** 0.5 for i in wrapped}
    for i, share in shares.items():
        widths[i] += spare * share / sum(shares.values())
    return widths
