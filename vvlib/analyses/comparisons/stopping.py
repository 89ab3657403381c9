"""Stop, or test on? The decisions of the sequential methods."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Block, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import sentence
from vvlib.analyses.comparisons.applied import methods_of
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.comparisons.sequential import SEQUENTIAL_METHODS
from vvlib.analyses.section import EVERY, Section
from vvlib.analyses.titles import axis_title
from vvlib.reading.model import Program
from vvlib.verdict.frames import records


def _decisions(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    ran = {m.id: entries[m.id] for m in SEQUENTIAL_METHODS if "decision" in entries.get(m.id, ())}
    if not ran:
        raise NotComputable("it needs `wald`, `stein` or `inverse_binomial` under `methods`")
    return ran


def _show(program: Program, name: str, entries: Mapping[str, Entry]) -> Iterator[Block]:
    decisions = _decisions(entries)
    if wald := decisions.get("wald"):
        caption = f"Wald's chart for {axis_title(program, name)}."
        yield Chart({"wald": partial(plot_wald, wald["sides"])}, caption, (7.5, 2.8))
    for id_, entry in decisions.items():
        method = COMPARISONS[id_]
        text = f"{sentence(entry['decision'])} {method.describe(entry)}"
        yield Finding(text, lead=f"{method.title}, with all conditions pooled.")


def _tabulate(_: Program, __: str, entries: Mapping[str, Entry]) -> pd.DataFrame:
    return records(
        {"method": id_, "decision": entry["decision"], "detail": COMPARISONS[id_].describe(entry)}
        for id_, entry in _decisions(entries).items()
    )


def plot_wald(sides: Mapping[str, Mapping[str, Any]], ax: Axes) -> Axes:
    entries = []
    for (side, test), look in zip(sides.items(), ("o-", "s--"), strict=False):
        path = [0, *test["path"][: test["stopped_at"]]]
        entries.append((ax.plot(path, look, ms=4)[0], f"evidence that it is {side}"))
    for key, colour, label in (("upper", "outside", "off"), ("lower", "within", "agrees")):
        entries.append((ax.axhline(test[key], color=style.COLOURS[colour]), f"stop: {label}"))
    ax.set(xlabel="live results, in order", ylabel="log likelihood ratio")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    style.legend(ax, entries)
    return ax


STOPPING = Section(
    title="Sequential tests",
    reported=True,
    applies_to=EVERY,
    analyse=methods_of,
    show=_show,
    tabulate=_tabulate,
)
