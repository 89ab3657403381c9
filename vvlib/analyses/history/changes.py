"""The difference between two reports in words, for a page and for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from vvlib._base.blocks import Table
from vvlib._base.phrases import RECOMMENDATIONS, count, figure_of, listing, span
from vvlib._base.states import Verdict
from vvlib.analyses.history.alerts.terms import Entry, label_of, level_label
from vvlib.analyses.history.record import Snapshot, difference

Change = Mapping[str, Any]
_SCOPE = {"added": "adds", "removed": "drops"}
_MEASURES = {
    "difference": "sim − live",
    "ratio": "sim ÷ live",
    "disagreement": "the share predicted wrongly",
    "rating": "the rating",
}


def causes(change: Change) -> str:
    return listing(what for what, did in change["changed"].items() if did) or "nothing"


def movement(change: Change) -> str:
    n = change["conditions"]
    gained, lost = (f"{n[key]:,}" if n[key] else "none" for key in ("gained", "lost"))
    text = (
        f"Of the {count(n['shared'], 'condition')} that both reports have, {gained} came within "
        f"the tolerance and {lost} ceased to be within it."
        if n["shared"]
        else "The two reports have no condition in common."
    )
    scope = [f"{verb} {count(n[key], 'condition')}" for key, verb in _SCOPE.items() if n[key]]
    return f"{text} The later one {listing(scope)}." if scope else text


def place(factors: Mapping[str, str], entry: Entry) -> str:
    each = (f"{label_of(entry, n)} {level_label(entry, n, level)}" for n, level in factors.items())
    return ", ".join(each) or "pooled"


def _cells(side: Change | None, measure: str) -> list[str]:
    if side is None:
        return ["–", "absent"]
    figure, ends = side["difference"], (side["low"], side["high"])
    words = [figure_of(figure, measure)] * (figure is not None)
    words += [f"({span(*ends, measure)})"] * (ends != (None, None))
    return [" ".join(words) or "–", Verdict(side["verdict"])]


def estimate_tables(old: Snapshot, new: Snapshot, change: Change) -> Iterator[Table]:
    """For each response: every estimate and interval, before and after."""
    for name, group in groupby(change["estimates"], lambda row: row["response"]):
        rows, named = list(group), new if name in new["responses"] else old
        whole = all(row["part"] is None for row in rows)
        was, now = (one["responses"].get(name, {}).get("measure", "") * whole for one in (old, new))
        cells = [
            [
                ": ".join(filter(None, [place(row["factors"], old | new), row["part"]])),
                *_cells(row["was"], was),
                *_cells(row["now"], now),
            ]
            for row in rows
        ]
        measures = dict.fromkeys(_MEASURES[measure] for measure in (was, now) if measure)
        stated = (one["responses"].get(name, {}).get("criteria", {}) for one in (old, new))
        tolerances = dict.fromkeys(c["tolerance"] for c in stated if c.get("tolerance"))
        caption = (
            f"{label_of(named, name)}: {', then '.join(measures) or 'estimates'}, with intervals."
        )
        caption += f" Tolerance {', then '.join(tolerances)}." * bool(tolerances)
        yield Table(["Condition", "Before", "Verdict", "After", "Verdict"], cells, caption)


def lines(old: Snapshot, new: Snapshot) -> Iterator[str]:
    change = difference(old, new)
    was, now = (RECOMMENDATIONS[change["recommendation"][key]] for key in ("was", "now"))
    yield f"Recommendation: {was}" + (f" → {now}" if now != was else ", as before")
    yield f"Changed: {causes(change)}"
    yield from (f"WARNING: {alert}" for alert in change["loosened"])
    for key, n in change["conditions"].items():
        if key in ("gained", "lost") or (n and key in _SCOPE):
            yield f"{key.capitalize()}: {count(n, 'condition')}"
    for table in estimate_tables(old, new, change):
        yield from ("", table.caption)
        rows = [table.columns, *table.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield from ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
