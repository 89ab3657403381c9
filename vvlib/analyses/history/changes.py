"""The difference between two reports in words, and a program across its versions as a page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vvlib._base import figures as style
from vvlib._base.blocks import Block, Blocks, Finding, Heading, Note, Table, Text, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import (
    RECOMMENDATIONS,
    count,
    figure_of,
    listing,
    nearest_gap,
    number,
    span,
)
from vvlib._base.states import Verdict
from vvlib.analyses.charts import bar_lengths, verdict_bar_style
from vvlib.analyses.history.alerts import alerts_of_each
from vvlib.analyses.history.record import Snapshot, difference, what_changed
from vvlib.analyses.history.terms import Entry, label_of, level_label
from vvlib.analyses.titles import abbreviated

Change = Mapping[str, Any]
_SCOPE = {"added": "adds", "removed": "drops"}
_MEASURES = {
    "difference": "sim − live",
    "ratio": "sim ÷ live",
    "disagreement": "the share predicted wrongly",
    "rating": "the rating",
    "share": "the share of points inside the tolerance",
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
    gap = nearest_gap(ends, side["limits"])
    words = [figure_of(figure, measure, gap=gap)] if figure is not None else []
    if ends != (None, None):
        words.append(f"({span(*ends, measure, gap=gap)})")
    return [" ".join(words) or "–", Verdict(side["verdict"])]


def estimate_tables(old: Snapshot, new: Snapshot, change: Change) -> Iterator[Table]:
    """For each response: every estimate and interval, before and after."""
    for name, group in groupby(change["estimates"], lambda row: row["response"]):
        rows, named = list(group), new if name in new["responses"] else old
        whole = all(row["part"] is None for row in rows)
        was, now = (
            one["responses"].get(name, {}).get("measure", "") if whole else "" for one in (old, new)
        )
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
        if tolerances:
            caption += f" Tolerance {', then '.join(tolerances)}."
        yield Table(["Condition", "Before", "Verdict", "After", "Verdict"], cells, caption)


def statuses(new: Snapshot, change: Change) -> Iterator[str]:
    """Of the system's requirements. The earlier report may have none, or not have recorded it."""
    for name, status in change["requirements"].items():
        was, now = (status[key] and status[key].replace("_", " ") for key in ("was", "now"))
        moved = f"{now}, as before" if was == now else f"{was} → {now}" if was else now
        yield f"The system's requirement on {label_of(new, name)}: {moved}"


def lines(old: Snapshot, new: Snapshot) -> Iterator[str]:
    change = difference(old, new)
    was, now = (RECOMMENDATIONS[change["recommendation"][key]] for key in ("was", "now"))
    yield f"Recommendation: {was}" + (f" → {now}" if now != was else ", as before")
    yield from statuses(new, change)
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


_SIDE_BY_SIDE = 6


def _level(entry: Snapshot) -> float | None:
    levels = [response["level"] for response in entry["responses"].values()]
    return None if None in levels else min(levels)


def _dates(entries: list[Snapshot]) -> list[str]:
    """Release 1.0 dated no entry, but the next notes the date of the report that it replaced."""
    later = [*entries[1:], {}]
    return [
        entry.get("date") or after.get("follows") or "not recorded"
        for entry, after in zip(entries, later, strict=True)
    ]


def history_page(entries: list[Snapshot], set_aside: Sequence[str] = ()) -> Blocks:
    """`set_aside` names the files that hold damaged histories."""
    cause = f"A damaged history is kept as {listing(set_aside)}." if set_aside else ""
    cause = cause or ("history.json was removed." if entries[0].get("restarted") else "")
    gap = f"{cause} Earlier reports, and criteria that were loosened in them, may be missing here."
    return Blocks(
        Finding(gap, "bad", "The history is incomplete.") if cause else None,
        _alerts(entries),
        _versions(entries),
    )


def _alerts(entries: list[Snapshot]) -> Iterator[Block]:
    """Those that stand, and then those that were undone or gave way to another."""
    each, dates = list(alerts_of_each(entries)), _dates(entries)
    for alert in dict.fromkeys(alert for raised in reversed(each) for alert in raised):
        held = [i for i, raised in enumerate(each) if alert in raised]
        dated = f" ({dates[held[0]]})" if dates[held[0]] != "not recorded" else ""
        text = f"{alert} First in report {held[0] + 1}{dated}"
        if alert in each[-1]:
            yield Finding(f"{text}.", "bad", "Alert.")
        else:
            yield Text(f"{text}, and last in report {held[-1] + 1}.", "An earlier alert:")


def _reports(entries: list[Snapshot], names: Sequence[str]) -> Table:
    changes = [None, *(what_changed(old, new) for old, new in pairwise(entries))]
    rows = []
    for name, date, entry, change in zip(names, _dates(entries), entries, changes, strict=True):
        verdicts = [c["verdict"] for c in entry["conditions"]]
        moved = change["conditions"].items() if change else ()
        rows.append(
            [
                name,
                date,
                RECOMMENDATIONS[entry["recommendation"]],
                f"{verdicts.count('within')} of {len(verdicts)}",
                "–" if _level(entry) is None else number(_level(entry), digits=2),
                causes(change) if change else "–",
                ", ".join(f"{n:,} {key}" for key, n in moved if n and key != "shared") or "–",
                entry["fingerprint"],
            ]
        )
    columns = ["Report: version", "Date (UTC)", "Recommendation", "Within", "Level", "Changed"]
    return Table(
        [*columns, "Conditions", "Fingerprint"], rows, "Each report made into this folder."
    )


def _each_verdict(entries: list[Snapshot], names: Sequence[str]) -> Block:
    by_condition: dict[str, list[str]] = {}
    for i, entry in reversed(list(enumerate(entries))):
        for c in entry["conditions"]:
            label = place(dict(sorted(c["factors"].items())), entries[-1])
            by_condition.setdefault(label, ["–"] * len(entries))[i] = Verdict(c["verdict"])
    rows = [[label, *verdicts] for label, verdicts in by_condition.items()]
    return folded(["Condition", *names], rows, "Each verdict, over all the responses.")


def _versions(entries: list[Snapshot]) -> Blocks:
    versions = (entry["simulation"]["version"] for entry in entries)
    names = [f"{i}: {version}" if version else str(i) for i, version in enumerate(versions, 1)]
    if len(entries) == 1:
        first = Note("This is the first. Later ones will be compared with it here.")
        return Blocks(_reports(entries, names), first)
    verdicts = [[c["verdict"] for c in entry["conditions"]] for entry in entries]
    panels = {"verdicts": partial(plot_verdict_history, names, verdicts)}
    if any(levels := list(map(_level, entries))):
        panels["level"] = partial(plot_level_history, names, levels)
    shown = ", and the lowest validation level," if any(levels) else ""
    old, new = entries[-2:]
    last = difference(old, new)
    return Blocks(
        Text(f"Since the last report, {causes(last)} changed. {movement(last)}"),
        (Text(f"{status}.") for status in statuses(new, last)),
        Chart(panels, f"The verdicts{shown} in each report.", size=(7.5, 2.8)),
        _reports(entries, names),
        _each_verdict(entries[-_SIDE_BY_SIDE:], names[-_SIDE_BY_SIDE:]),
        Heading("The last report against this one", 2),
        (folded(t.columns, t.rows, t.caption) for t in estimate_tables(old, new, last)),
    )


def plot_verdict_history(names: Sequence[str], verdicts: Sequence[list[str]], ax: Axes) -> Axes:
    base, entries = np.zeros(len(names)), []
    for verdict in style.HATCHES:
        heights = np.array([seen.count(verdict) for seen in verdicts])
        bars = ax.bar(
            range(len(names)), bar_lengths(heights), 0.6, bottom=base, **verdict_bar_style(verdict)
        )
        entries.append((bars, verdict))
        base = base + heights
    ax.set_ylabel("conditions")
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.legend(ax, entries)
    return _over_versions(names, ax)


def plot_level_history(names: Sequence[str], levels: Sequence[float | None], ax: Axes) -> Axes:
    ax.plot(np.array(levels, dtype=float), "o-")
    ax.set(ylabel="validation level", ylim=(0, 9), xlim=(-0.5, len(names) - 0.5))
    return _over_versions(names, ax)


def _over_versions(names: Sequence[str], ax: Axes) -> Axes:
    every = -(-len(names) // 5)
    ax.set_xticks(range(0, len(names), every), abbreviated(names, 24)[::every])
    ax.set_xlabel("report: version")
    return ax
