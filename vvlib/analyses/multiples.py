"""Several responses' like figures as small multiples, under one caption."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial

from matplotlib.axes import Axes

from vvlib._base.blocks import Block, Blocks, Details, Finding, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.figures import Panel
from vvlib._base.memo import memo
from vvlib._base.phrases import clause, listing
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge

MOST_DRAWN = 12
"""Of the responses, in figures that explain verdicts and do not give them."""
_LONGEST_ROW = 4
_WIDTH, _TALLEST = 7.5, 8.5
"""Of a figure on a page, in inches."""


def small_multiples(
    program: Program, parts: Mapping[str, Blocks], *, every: bool
) -> tuple[Blocks, dict[str, Blocks]]:
    """From each response's blocks: the figures that they share, and what is left of each.

    Unless `every` response must be drawn, those past `MOST_DRAWN` are left out, and a note says so.
    """
    pictured = [name for name, blocks in parts.items() if blocks.every(Chart)]
    spare = [] if every else _least_pressing(program, pictured, parts)
    taken = {chart for name in spare for chart in parts[name].every(Chart)}
    alike: dict[tuple[object, ...], dict[str, Chart]] = {}
    for name, blocks in parts.items():
        for chart in blocks:
            if isinstance(chart, Chart) and chart not in taken and _fits_a_row(chart):
                alike.setdefault(tuple(chart.shown), {}).setdefault(name, chart)
    groups = [group for group in alike.values() if len(group) > 1]
    taken.update(chart for group in groups for chart in group.values())
    note = Note(
        f"Of {len(pictured)} responses, the {MOST_DRAWN} with the worst findings and verdicts are "
        "drawn. In a notebook, this result's `plot` draws any other."
    )
    figures = (_merged(program, *group.items()) for group in groups)
    left = {name: Blocks(_without(blocks, taken)) for name, blocks in parts.items()}
    return Blocks(figures, note if spare else None), left


def _fits_a_row(chart: Chart) -> bool:
    """The links of a map need a figure of its own."""
    return len(chart.shown) <= _LONGEST_ROW and not chart.cells


def _least_pressing(
    program: Program, names: Sequence[str], parts: Mapping[str, Blocks]
) -> list[str]:
    def concern(name: str) -> tuple[int, ...]:
        tones = [block.tone for block in parts[name].every(Finding)]
        verdicts = judge(program).responses[name].whole_verdicts
        outside, open_ = verdicts.count(Verdict.OUTSIDE), verdicts.count(Verdict.INCONCLUSIVE)
        return tones.count("bad"), outside, tones.count("open"), open_

    return sorted(names, key=concern, reverse=True)[MOST_DRAWN:] if names[MOST_DRAWN:] else []


def _without(blocks: Blocks, charts: Collection[Chart]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Details):
            if inside := tuple(_without(Blocks(block.blocks), charts)):
                yield Details(block.summary, inside)
        elif not (isinstance(block, Chart) and block in charts):
            yield block


@memo
def _merged(program: Program, *charts: tuple[str, Chart]) -> list[Chart]:
    """A response with several panels takes a row. No figure is taller than a page."""
    each = len(charts[0][1].shown)
    abreast = 1 if each > 1 else 2 if len(charts) in (2, 4) else 3
    height = max(0.4 + 0.7 * chart.size[1] / math.ceil(each / chart.columns) for _, chart in charts)
    pages = math.ceil(len(charts) / abreast / max(1, _TALLEST // height))
    most = abreast * math.ceil(len(charts) / abreast / pages)
    figures = []
    for start in range(0, len(charts), most):
        page = [(name, program.spec.label(name), c) for name, c in charts[start : start + most]]
        panels = {
            f"{name}: {key}": panel if i else partial(_titled, label, panel)
            for name, label, chart in page
            for i, (key, panel) in enumerate(chart.shown.items())
        }
        caption = _caption([(label, chart.caption) for _, label, chart in page])
        size = _WIDTH, 0.3 + height * math.ceil(len(page) / abreast)
        by_row = each > 1 and page[0][2].sharey
        figures.append(Chart(panels, caption, size, each * abreast, "row" if by_row else False))
    return figures


def _titled(label: str, panel: Panel, ax: Axes) -> Axes:
    panel(ax)
    own = ax.get_title("left")
    ax.set_title(f"{label}\n{own}" if own else label, loc="left")
    return ax


def _caption(captions: Sequence[tuple[str, str]]) -> str:
    """From labels and their captions: each sentence once, with the responses that it is of."""
    whose: dict[tuple[str, ...], list[str]] = {}
    places: dict[tuple[str, ...], int] = {}
    for label, caption in captions:
        for place, sentence in enumerate(re.split(r"(?<=\.) (?=[A-Z])", caption)):
            around = re.split(rf"(?<!\w){re.escape(label)}(?!\w)", sentence, maxsplit=1)
            whose.setdefault(tuple(around), []).append(label)
            places.setdefault(tuple(around), place)
    said = []
    for pieces in sorted(whose, key=places.__getitem__):
        labels = whose[pieces]
        of_all = len(labels) == len(captions)
        names = listing(labels, most=3 if of_all else None)
        text = names.join(pieces)
        said.append(text if of_all or len(pieces) > 1 else f"For {names}: {clause(text)}.")
    return " ".join(said)
