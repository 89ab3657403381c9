"""One interval against its tolerance, drawn small enough to stand beside every condition."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

from vvlib._base.blocks import Block, Tone

_MARGIN = 16
"""The percent of the width that is left at each side, for labels and for an open end."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Gauge(Block):
    """An end that is None is open, and is drawn as an arrow."""

    low: float | None
    estimate: float | None
    high: float | None
    limits: tuple[float, float]
    limit_labels: tuple[str, str]
    log: bool
    tone: Tone
    text: str
    """The same in words."""

    def _scale(self) -> Callable[[float], str]:
        def scaled(value: float) -> float:
            return value if not self.log else math.log(value) if value > 0 else -math.inf

        figures = (self.low, self.estimate, self.high, *self.limits)
        finite = [x for x in (scaled(v) for v in figures if v is not None) if math.isfinite(x)]
        least = min(finite, default=0.0)
        width = max(finite, default=0.0) - least or 1.0

        def position(value: float) -> str:
            percent = _MARGIN + (100 - 2 * _MARGIN) * (scaled(value) - least) / width
            return f"{min(max(percent, 2), 98):.1f}"

        return position

    def _html(self) -> str:
        at = self._scale()
        left, right = map(at, self.limits)
        drawn = (
            f'<rect x="{left}%" width="{float(right) - float(left):.1f}%" height="22"/>'
            f'<text x="{left}%" y="34" text-anchor="end">{escape(self.limit_labels[0])}</text>'
            f'<text x="{right}%" y="34">{escape(self.limit_labels[1])}</text>'
        )
        if (self.low, self.high) != (None, None):
            start = at(-math.inf if self.low is None else self.low)
            end = at(math.inf if self.high is None else self.high)
            drawn += (
                f'<line x1="{start}%" x2="{end}%" y1="11" y2="11"/>'
                + _mark(start, "M8 5 0 11 8 17" if self.low is None else "M0 6v10")
                + _mark(end, "M-8 5 0 11-8 17" if self.high is None else "M0 6v10")
            )
        if self.estimate is not None:
            drawn += f'<circle cx="{at(self.estimate)}%" cy="11" r="4"/>'
        return (
            f'<div class="vv-gauge vv-{self.tone}"><svg aria-hidden="true">{drawn}</svg>'
            f"<p>{escape(self.text)}</p></div>"
        )


def _mark(percent: str, path: str) -> str:
    """A path cannot be placed in percents, but an `svg` around it can."""
    return f'<svg x="{percent}%"><path d="{path}"/></svg>'
