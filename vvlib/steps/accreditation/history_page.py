"""A program across its versions, as a page and as lines of text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from vvlib.blocks import Blocks, Finding, Note, Table, Text, folded
from vvlib.blocks.chart import Chart
from vvlib.phrases import RECOMMENDATIONS, count, listing, number
from vvlib.plots.accreditation import plot_level_history, plot_verdict_history
from vvlib.states import Verdict
from vvlib.steps.accreditation.history import Snapshot, difference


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


def _level(entry: Snapshot) -> float | None:
    levels = [response["level"] for response in entry["responses"].values()]
    return None if None in levels else min(levels)


def page(entries: list[Snapshot], set_aside: Sequence[str] = ()) -> Blocks:
    """`set_aside` names the files that hold damaged histories."""
    if not set_aside:
        return _versions(entries)
    gap = (
        f"A damaged history is kept as {listing(set_aside)}. Earlier reports, and criteria that "
        "were loosened in them, may be missing here."
    )
    return Blocks(Finding(gap, "bad", "The history is incomplete."), _versions(entries))


def _versions(entries: list[Snapshot]) -> Blocks:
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

    panels = {
        "verdicts": partial(plot_verdict_history, names, verdicts),
        "level": partial(plot_level_history, names, list(map(_level, entries))),
    }
    by_condition: dict[str, list[str]] = {}
    for i, entry in enumerate(entries[-8:]):
        for c in entry["conditions"]:
            label = " · ".join(c["factors"].values()) or "all"
            by_condition.setdefault(label, ["–"] * len(entries[-8:]))[i] = Verdict(c["verdict"])
    last = changes[-1]
    return Blocks(
        (Finding(alert, "bad", "Criteria changed.") for c in changes for alert in c["loosened"]),
        Text(
            f"Since the last report, {_changed(last)} changed. It gained "
            f"{count(len(last['gained']), 'condition')} and lost {len(last['lost'])}."
        ),
        Chart(
            panels,
            "The verdicts, and the lowest validation level, in each report.",
            size=(7.5, 2.8),
        ),
        table,
        folded(
            ["Condition", *names[-8:]], [[k, *v] for k, v in by_condition.items()], "Each verdict."
        ),
    )
