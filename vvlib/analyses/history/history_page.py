"""A program across its versions, as a page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

from vvlib._base.blocks import Block, Blocks, Finding, Heading, Note, Table, Text, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.phrases import RECOMMENDATIONS, listing, number
from vvlib._base.states import Verdict
from vvlib.analyses.history.alerts import alerts_of_each
from vvlib.analyses.history.changes import causes, estimate_tables, movement, place
from vvlib.analyses.history.record import Snapshot, difference, what_changed
from vvlib.analyses.plots.accreditation import plot_level_history, plot_verdict_history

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


def page(entries: list[Snapshot], set_aside: Sequence[str] = ()) -> Blocks:
    """`set_aside` names the files that hold damaged histories."""
    cause = f"A damaged history is kept as {listing(set_aside)}." if set_aside else ""
    cause = cause or "history.json was removed." * bool(entries[0].get("restarted"))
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
        dated = f" ({dates[held[0]]})" * (dates[held[0]] != "not recorded")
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
    shown = ", and the lowest validation level," * any(levels)
    old, new = entries[-2:]
    last = difference(old, new)
    return Blocks(
        Text(f"Since the last report, {causes(last)} changed. {movement(last)}"),
        Chart(panels, f"The verdicts{shown} in each report.", size=(7.5, 2.8)),
        _reports(entries, names),
        _each_verdict(entries[-_SIDE_BY_SIDE:], names[-_SIDE_BY_SIDE:]),
        Heading("The last report against this one", 2),
        (folded(t.columns, t.rows, t.caption) for t in estimate_tables(old, new, last)),
    )
