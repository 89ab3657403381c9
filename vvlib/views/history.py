"""A program across its versions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.history import Entry, difference, loosened
from vvlib.phrases import MARKS, RECOMMENDATIONS, count, listing, number, shorten
from vvlib.views import plots
from vvlib.views.blocks import Blocks, Chart, Finding, Note, Table, Text
from vvlib.views.common import folded


def alerts(entries: list[Entry]) -> list[str]:
    """Criteria that are easier now than they were at any time that had live data."""
    found: dict[str, str] = {}
    for earlier in entries[:-1]:
        for alert in loosened(earlier, entries[-1]):
            found.setdefault(alert.split(" from ")[0], alert)
    return list(found.values())


def _changed(change: Mapping[str, Any]) -> str:
    return listing(what for what, did in change["changed"].items() if did) or "nothing"


def lines(change: Mapping[str, Any]) -> Iterator[str]:
    was, now = (RECOMMENDATIONS[change["recommendation"][key]] for key in ("was", "now"))
    yield f"Recommendation: {was}" + (f" → {now}" if now != was else ", as before")
    yield f"Changed: {_changed(change)}"
    yield from (f"WARNING: {alert}" for alert in change["loosened"])
    for key, title in (("gained", "Gained"), ("lost", "Lost"), ("other", "Other changes")):
        if change[key] or key != "other":
            yield f"{title}: {count(len(change[key]), 'condition')}"
        for row in change[key]:
            at = ", ".join(f"{name} {level}" for name, level in row["factors"].items()) or "pooled"
            yield f"  {row['response']}, {at}: {row['was'] or 'absent'} → {row['now'] or 'absent'}"


def _level(entry: Entry) -> float | None:
    levels = [response["level"] for response in entry["responses"].values()]
    return None if None in levels else min(levels)


def page(entries: list[Entry]) -> Blocks:
    changes = [difference(old, new) for old, new in pairwise(entries)]
    names = [f"{i}: {e['simulation']['version'] or 'no version'}" for i, e in enumerate(entries, 1)]
    verdicts = [[c["verdict"] for c in entry["conditions"]] for entry in entries]
    rows = [
        [
            name,
            entry["fingerprint"],
            RECOMMENDATIONS[entry["recommendation"]],
            f"{seen.count('within')} of {len(seen)}",
            number(_level(entry), digits=2),
            _changed(change) if change else "–",
            f"{len(change['gained'])} / {len(change['lost'])}" if change else "–",
        ]
        for name, entry, seen, change in zip(
            names, entries, verdicts, [None, *changes], strict=True
        )
    ]
    columns = ["Report: version", "Fingerprint", "Recommendation", "Within", "Level", "Changed"]
    table = Table([*columns, "Gained / lost"], rows, "Each report made into this folder.")
    if not changes:
        return Blocks(table, Note("This is the first. Later ones will be compared with it here."))

    def draw(figure: Figure) -> None:
        bars, level = figure.subplots(1, 2)
        at, base, entries_ = np.arange(len(entries)), np.zeros(len(entries)), []
        for verdict, hatch in zip(MARKS, ("", "xx", "..", "//"), strict=True):
            heights = np.array([seen.count(verdict) for seen in verdicts])
            look = {
                "color": plots.FILLS[verdict],
                "edgecolor": plots.COLOURS[verdict],
                "hatch": hatch,
            }
            entries_.append((bars.bar(at, heights, 0.6, bottom=base, **look), verdict))
            base = base + heights
        level.plot(at, np.array([_level(entry) for entry in entries], dtype=float), "o-")
        bars.set_ylabel("conditions")
        level.set(ylabel="validation level", ylim=(0, 9), xlim=(-0.5, len(at) - 0.5))
        for ax in (bars, level):
            every = -(-len(at) // 5)
            ax.set_xticks(at[::every], [shorten(name, 14) for name in names[::every]])
            ax.set_xlabel("report: version")
        plots.legend(figure, entries_)

    by_condition: dict[str, list[str]] = {}
    for i, entry in enumerate(entries[-8:]):
        for c in entry["conditions"]:
            label = " · ".join(c["factors"].values()) or "all"
            by_condition.setdefault(label, ["–"] * len(entries[-8:]))[i] = c["verdict"]
    last = changes[-1]
    return Blocks(
        (Finding(alert, "bad", "Criteria changed.") for c in changes for alert in c["loosened"]),
        Text(
            f"Since the last report, {_changed(last)} changed. It gained "
            f"{count(len(last['gained']), 'condition')} and lost {len(last['lost'])}."
        ),
        Chart(
            draw, "The verdicts, and the lowest validation level, in each report.", size=(7.5, 2.8)
        ),
        table,
        folded(
            ["Condition", *names[-8:]], [[k, *v] for k, v in by_condition.items()], "Each verdict."
        ),
    )
