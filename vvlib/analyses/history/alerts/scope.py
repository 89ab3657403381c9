"""Which changes shrink the intended use, or judge it more coarsely."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from operator import lt
from typing import Any

from vvlib._base.phrases import count, listing, number
from vvlib.analyses.history.alerts.criteria import between, beyond, looser_bounds
from vvlib.analyses.history.alerts.terms import Rule, Terms, label_of, level_label, missing, when

Box = Mapping[str, Sequence[Any]]
"""For some factors, their levels or the two ends of a stretch."""


def _dropped(key: str, noun: str) -> dict[str, Rule]:
    def change(was: Terms, now: Terms) -> str | None:
        names = [label_of(was["entry"], name) for name in missing(was[key], now[key])]
        plural, verb = ("s", "were") if len(names) > 1 else ("", "was")
        return f"{noun}{plural} {listing(names)} {verb} removed or renamed" if names else None

    return {key: Rule("The", change)}


def _pooled(was: Terms, now: Terms) -> str | None:
    pooled = (name for name in missing(was["judge_by"], now["judge_by"]) if name in now["factors"])
    names = listing(label_of(now["entry"], name) for name in pooled)
    return f"were loosened by pooling {names}" if names else None


def _pieces(box: Box, was: Terms) -> Iterator[dict[str, Any]]:
    """A point in each piece into which the old exclusions cut the box, inside the old region."""
    axes = {}
    for name in {*box, *(name for old in was["exclude"] for name in old)} & was["factors"].keys():
        whole = was["factors"][name]
        if isinstance(whole[0], str):
            axes[name] = [level for level in whole if level in box.get(name, whole)]
            continue
        low, high = map(float, box.get(name, whole))
        cuts = {low, high, *whole, *(float(x) for old in was["exclude"] for x in old.get(name, ()))}
        inside = sorted(x for x in cuts if max(low, whole[0]) <= x <= min(high, whole[1]))
        axes[name] = [(a + b) / 2 for a, b in pairwise(inside)]
    return (dict(zip(axes, point, strict=True)) for point in product(*axes.values()))


def _holds(box: Box, point: Mapping[str, Any]) -> bool:
    return all(
        point[name] in part
        if isinstance(point[name], str)
        else float(part[0]) <= point[name] <= float(part[1])
        for name, part in box.items()
    )


def _excluded(was: Terms, now: Terms) -> str | None:
    def is_numeric(terms: Terms, name: str) -> bool:
        return not isinstance(terms["factors"][name][0], str)

    def is_more(box: Box) -> bool:
        if any(n in was["factors"] and is_numeric(was, n) != is_numeric(now, n) for n in box):
            return True
        return any(not any(_holds(old, at) for old in was["exclude"]) for at in _pieces(box, was))

    def words(name: str, part: Sequence[str]) -> str:
        levels = (level_label(now["entry"], name, level) for level in part)
        values = " to ".join(part) if is_numeric(now, name) else listing(levels, "or")
        return f"{label_of(now['entry'], name)} is {values}"

    added = filter(is_more, missing(now["exclude"], was["exclude"]))
    places = "; and ".join(f"where {listing(map(words, box, box.values()))}" for box in added)
    return f"was excluded ({places})" if places else None


def _constraints(was: Terms, now: Terms) -> str | None:
    def implied(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
        same = all(new[key] == old[key] for key in ("terms", "equals"))
        return same and not looser_bounds(new, old)

    added = (c for c in now["constraints"] if not any(implied(c, o) for o in was["constraints"]))
    names = dict.fromkeys(label_of(now["entry"], name) for rule in added for name in rule["terms"])
    return f"on {listing(names)} was added or tightened" if names else None


def _calibrated(was: Terms, now: Terms) -> str | None:
    names = [label_of(now["entry"], name) for name in missing(now["calibrate"], was["calibrate"])]
    return f"of {listing(names)} to the live results was added" if names else None


def _points_of_use(was: Terms, now: Terms) -> str | None:
    lost = missing(was["predict_at"].items(), now["predict_at"].items())
    names = listing(f"“{name}”" for name, _ in lost)
    plural, verb = ("s", "were") if len(lost) > 1 else ("", "was")
    return f"point{plural} of use {names} {verb} removed, renamed or moved" if lost else None


def _in_use(was: Terms, now: Terms) -> bool:
    return was.get("role", now.get("role")) != "calibration"


def _range(was: Terms, now: Terms) -> str | None:
    if not was["range"] or not _in_use(was, now):
        return None
    if not now["range"]:
        return f"({between(was['range'])}) was replaced by levels"
    change = f"was narrowed: {between(was['range'])} became {between(now['range'])}"
    return change if beyond(now["range"], was["range"]) else None


def _levels(was: Terms, now: Terms) -> str | None:
    lost = missing(was["levels"] or (), now["levels"] or ()) if _in_use(was, now) else []
    names = listing((level_label(was["entry"], was["name"], level) for level in lost), most=6)
    return f"lost {names}" if lost else None


def _bands(was: Terms, now: Terms) -> str | None:
    if not all(terms["range"] and terms["bands"] for terms in (was, now)):
        return None
    same_range = all(was.get(key, now.get(key)) == now.get(key) for key in ("range", "integer"))
    if "edges" not in was or "edges" not in now:
        # Only the names of the bands that were judged are known.
        fewer = len(now["bands"]) <= len(was["bands"]) and bool(now["bands"] - was["bands"])
        return "were merged or redrawn" if same_range and fewer else None
    low, high = max(was["edges"][0], now["edges"][0]), min(was["edges"][-1], now["edges"][-1])
    old, new = ([low, *(x for x in t["edges"] if low < x < high), high] for t in (was, now))
    held = {(a, b): [x for x in old if a <= x <= b] for a, b in pairwise(new)}
    merged = any(len(edges) > 2 for edges in held.values())
    # Bands move with the range and with `integer`, which have their own rules.
    grown = same_range and any(len(edges) == 2 and (*edges,) != at for at, edges in held.items())
    if not merged and not grown:
        return None
    before, after = (count(len(terms["edges"]) - 1, "band") for terms in (was, now))
    return "were redrawn" if before == after else f"were merged or redrawn, {before} into {after},"


def _slack(was: Terms, now: Terms) -> str | None:
    old, new = (number(terms["slack"], digits=6) for terms in (was, now))
    return f"was raised from {old} to {new}" if now["slack"] > was["slack"] else None


def _prior(was: Terms, now: Terms) -> str | None:
    both = was["calibrated"] and now["calibrated"]
    differs = any(was.get(key) != now.get(key) for key in ("range", "distribution", "interval"))
    return "was changed" if both and differs else None


PROGRAM = {
    **_dropped("responses", "response"),
    **_dropped("factors", "factor"),
    "judge_by": Rule("The verdicts", _pooled),
    "exclude": Rule("More of the region", _excluded),
    "constraints": Rule("A constraint", _constraints),
    "calibrate": Rule("Calibration", _calibrated),
    "predict_at": Rule("The", _points_of_use),
}
FACTOR = {
    "range": Rule("The range of", _range),
    "levels": Rule("The levels of", _levels),
    "bands": Rule("The bands of", _bands),
    "slack": Rule("The slack of", _slack),
    "distribution": Rule("The prior for the calibration of", _prior),
    **when("integer", "The use of", lt, "was narrowed to whole numbers"),
    **when("unit", "The unit of", lambda was, now: was and now and was != now, "was changed"),
    **when(
        "role",
        "The role of",
        lambda was, now: now == "calibration" != was,
        "was changed to calibration, outside the use,",
    ),
    **when(
        "assumed",
        "The variation of",
        lt,
        "in the trials, which do not record it, was assumed",
    ),
    **when(
        "upstream",
        "The upstream program that gave",
        lambda was, now: was and was != now,
        "was removed, renamed or replaced",
    ),
}
