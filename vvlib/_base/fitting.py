"""Fit a figure's words to its panels, by wrapping them and making it taller. Lengths are points."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryLocator
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

_LEADING = 1.22
_GAP = 5
_LEAST_SIDE = 62
"""The least width into which the names of rows are wrapped."""
_NUMBERS = 4
"""The width of an axis's numbers, in ems."""
_KEY = 4.8
"""The width of a legend's mark and the gaps about it, in ems."""
_LONGEST_ENTRY = 27
"""Of a line in a legend, in ems."""


@cache
def _ems(character: str) -> float:
    font = get_font(findfont(FontProperties(family=["DejaVu Sans"])))
    if not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(100, 72)
    return font.load_char(ord(character), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def _width(text: str, size: float) -> float:
    return size * max(sum(map(_ems, line)) for line in text.split("\n"))


def _height(text: str, size: float) -> float:
    return _LEADING * size * (text.count("\n") + 1) * bool(text)


def _words(text: str) -> list[str]:
    """A line may end after each."""
    return re.split("(?<=[ _\n])", text)


def _wrapped(text: str, room: float, size: float) -> str:
    if _width(text, size) <= room:
        return text
    lines = [""]
    for word in _words(text):
        for piece in [word] if _width(word.rstrip(), size) <= room else word:
            if lines[-1].strip() and _width((lines[-1] + piece).rstrip(), size) > room:
                lines.append("")
            lines[-1] += piece
        if word.endswith("\n"):
            lines.append("")
    return "\n".join(line.strip() for line in lines)


def _size(text: Text) -> float:
    return text.get_fontproperties().get_size_in_points()


def _wrap(text: Text, room: float) -> float:
    """Returns the height of its lines."""
    text.set_text(_wrapped(text.get_text(), room, _size(text)))
    return _height(text.get_text(), _size(text))


class _Ticks:
    """The names along an axis. One that has plain numbers has none."""

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        named = isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator)
        self._at = list(axis.get_majorticklocs()) if named else []
        self.names = axis.get_major_formatter().format_ticks(self._at) if self._at else []
        self.size = _size(axis.majorTicks[0].label1)
        self.width = self._widest(self.names) if named else _NUMBERS * self.size

    def _widest(self, names: Sequence[str]) -> float:
        return max((_width(name, self.size) for name in names), default=0)

    @property
    def longest_word(self) -> float:
        return self._widest([word.strip() for name in self.names for word in _words(name)])

    @property
    def heights(self) -> list[float]:
        return [_height(name, self.size) for name in self.names]

    @property
    def shares(self) -> list[float]:
        """Of the axis's length, from each name to the next."""
        low, high = self._axis.get_view_interval()
        return [abs((b - a) / (high - low)) for a, b in pairwise(self._at)]

    def wrap(self, room: float) -> None:
        if self.names and self.width > room:
            self.names = [_wrapped(name, room, self.size) for name in self.names]
            self.width = self._widest(self.names)
            self._axis.set_ticks(self._at, self.names)


def _fit_side(ax: Axes, width: float, height: float) -> tuple[float, float]:
    """Returns the width of what stands left of the Axes, and the height that this needs."""
    ticks, label = _Ticks(ax.yaxis), ax.yaxis.label
    if not ax.yaxis.get_tick_params().get("labelleft", True):
        return 0, 0
    level = label.get_rotation() == 0
    tall = _wrap(label, 0.17 * width) if level else 0
    beside = _width(label.get_text(), _size(label)) * level
    spare = width - beside - _cells_width(ax) - 4 * _GAP
    ticks.wrap(min(0.47 * width, max(spare, _LEAST_SIDE)))
    rows = zip(pairwise(ticks.heights), ticks.shares, strict=True)
    needed = max(
        (((a + b) / 2 + _GAP * (a + b > 3 * ticks.size)) / s for (a, b), s in rows), default=0
    )
    if not level:
        whole = _width(label.get_text(), _size(label))
        beside = _wrap(label, max(needed, height, whole / 3, min(whole, 90)))
        tall = _width(label.get_text(), _size(label)) + _GAP
    return ticks.width + beside + 3 * _GAP, max(needed, tall)


def _cells_width(ax: Axes) -> float:
    """Of a grid whose cells are one unit wide, so that the text centred in each fits it."""
    centred = (text for text in ax.texts if text.get_horizontalalignment() == "center")
    widest = max((_width(text.get_text(), _size(text)) + _GAP for text in centred), default=0)
    return widest * float(np.ptp(ax.get_xlim()))


def _fit_ends(ax: Axes, width: float) -> float:
    """Returns the height of what stands above and below the Axes."""
    ticks = _Ticks(ax.xaxis)
    slot = width * min(ticks.shares, default=1) - _GAP
    upright = bool(ticks.names) and ticks.longest_word > slot
    if upright:
        lines = max(1, int((slot + _GAP / 2) / (_LEADING * ticks.size)))
        for room in np.linspace(min(max(70, ticks.longest_word), ticks.width), ticks.width, 6):
            tried = (_wrapped(name, room, ticks.size) for name in ticks.names)
            if all(name.count("\n") < lines for name in tried):
                break
        ticks.wrap(room)
        ax.tick_params("x", labelrotation=90)
    else:
        ticks.wrap(slot)
    tall = ticks.width if upright else max(ticks.heights, default=_LEADING * ticks.size)
    titles = (child for child in ax.get_children() if isinstance(child, Text))
    above = max(_wrap(title, width) for title in titles if title not in ax.texts)
    return above + tall + _wrap(ax.xaxis.label, width) + 4 * _GAP


def fit_panels(panels: Sequence[Axes], columns: int, width: float, height: float) -> float:
    """Wrap the words of panels that lie in rows. Returns the height that the whole needs."""
    rows = math.ceil(len(panels) / columns)
    cell = height / rows
    sides = [_fit_side(ax, width / columns, 0.65 * cell) for ax in panels]
    margins = sum(max(left for left, _ in sides[j::columns]) for j in range(columns))
    ends = [_fit_ends(ax, (width - margins) / columns - 2 * _GAP) for ax in panels]
    around = sum(max(ends[i : i + columns]) for i in range(0, len(panels), columns))
    return around + rows * max(0.45 * cell, *(needed for _, needed in sides))


def fit_legend(labels: Sequence[str], width: float, size: float) -> tuple[list[str], int, float]:
    """The labels wrapped, the most columns that there is room for, and the legend's height."""
    labels = [
        _wrapped(label, min(_LONGEST_ENTRY * size, width - _KEY * size), size) for label in labels
    ]
    for count in range(len(labels), 0, -1):
        columns = np.array_split(np.array(labels, dtype=object), count)
        if sum(_width("\n".join(column), size) + _KEY * size for column in columns) <= width:
            break
    tall = max(sum(_height(label, size) + size / 2 for label in column) for column in columns)
    return labels, count, tall + _GAP


def thin_numbers(ax: Axes) -> None:
    """Once it is laid out, leave out numbers along the foot that would run into each other."""
    axis, size = ax.xaxis, _size(ax.xaxis.majorTicks[0].label1)
    if isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator):
        return
    low, high = sorted(axis.get_view_interval())
    at = [value for value in axis.get_majorticklocs() if low <= value <= high]
    if len(at) > 2:
        widths = np.array(
            [_width(text, size) for text in axis.get_major_formatter().format_ticks(at)]
        )
        apart = np.abs(np.diff(ax.get_xaxis_transform().transform([(x, 0) for x in at])[:, 0]))
        every = math.ceil((((widths[1:] + widths[:-1]) / 2 + _GAP / 2) / apart).max())
        if every > 1:
            axis.set_major_locator(FixedLocator(at[::every]))
