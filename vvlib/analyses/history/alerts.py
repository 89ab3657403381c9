"""Alerts: criteria, scope or evidence that were relaxed after live results were seen.

They are worked out from the entries of a history alone, and nothing here is slow to import.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from operator import lt, ne
from typing import Any

from vvlib._base.phrases import clause, count, listing, number
from vvlib.analyses.history.terms import (
    PROGRAM_CRITERIA,
    RESPONSE_CRITERIA,
    Entry,
    Rule,
    Terms,
    between,
    beyond,
    label_of,
    level_label,
    looser_bounds,
    missing,
    terms_of,
    when,
)

Where = Mapping[str, Sequence[Any]]

REMEDY = "Undo what was relaxed, or justify it to the authority."
"""The step that answers an alert."""


def _lost(was: Terms, now: Terms) -> str | None:
    """It goes by the results themselves, whichever key or file took them away."""
    old, new = was["live_results"], now["live_results"]
    noun = {"series": "live sample", "field": "measured point"}.get(
        now.get("kind", ""), "live result"
    )
    if "values" not in old or "values" not in new:
        fewer = old["n_live"] - new["n_live"] if old["digest"] != new["digest"] else 0
        return f"lost {fewer:,} of {count(old['n_live'], 'live result')}" if fewer > 0 else None
    lost = old["count"] - new["count"]
    # The codes of a category's outcomes shift when it gains one.
    if was["levels"] == now["levels"] and old["digest"] != new["digest"]:
        if old["values"] is not None and new["values"] is not None:
            lost = max(lost, (Counter(old["values"]) - Counter(new["values"])).total())
        elif not lost:
            return f"had {noun}s replaced"
    if lost > 0:
        return f"lost {lost:,} of {count(old['count'], noun)} (removed, changed or set aside)"
    more = new["set_aside"]["live"] - old["set_aside"]["live"]
    if more > 0 and old["filters"] != new["filters"]:
        return f"had {count(more, 'more live row')} set aside by a new filter or missing code"
    return None


def _runs_dropped(was: Terms, now: Terms) -> str | None:
    old, new = (terms["live_results"]["set_aside"]["sim"] for terms in (was, now))
    dropped = new > old and missing(now["drop"], was["drop"])
    return f"had {count(new - old, 'more simulation row')} dropped" if dropped else None


def _selects_less(was: Where, now: Where) -> bool:
    narrower = (name not in was or missing(was[name], values) for name, values in now.items())
    return bool(was) and (not now or any(narrower))


def _more_authority(was: Sequence[Mapping[str, Any]], now: Sequence[Mapping[str, Any]]) -> bool:
    def raised(old: Mapping[str, Any]) -> bool:
        heirs = [new for new in now if new["where"] == old["where"]] or now
        return not heirs or any(new["authority"] > old["authority"] for new in heirs)

    return any(map(raised, was))


def _less_random(was: str | None, now: str | None) -> bool:
    return was != now and (now == "none" or (was, now) in [("low", None), ("high", None)])


def _altered(was: object, now: object) -> bool:
    return bool(was) and was != now


def _censoring_altered(was: Terms | None, now: Terms | None) -> bool:
    """A key that an entry lacks was not stated."""
    return _altered(*({k: v for k, v in (keys or {}).items() if v} for keys in (was, now)))


_PROGRAM_EVIDENCE = {
    **when(
        "cluster",
        "The clusters of live results that are not independent",
        lambda was, now: was and (not now or missing(now, was)),
        "were removed or split",
    ),
    **when(
        "tuning",
        "Live results that were used to tune the model",
        _selects_less,
        "were let count as evidence",
    ),
    **when(
        "match",
        "The matching of live results with runs",
        lambda was, now: sorted(was or ()) != sorted(now or ()),
        "was changed",
    ),
    **when("run", "The division of the rows into runs", _altered, "was changed"),
    **when(
        "time_unit", "The unit of time", lambda was, now: now and _altered(was, now), "was changed"
    ),
    **when("referent", "The authority of a referent", _more_authority, "was raised or removed"),
    **when("randomness", "The simulation", _less_random, "was declared less random"),
}
_RESPONSE_EVIDENCE = {
    "live_results": Rule("The evidence on", _lost),
    "drop": Rule("The evidence on", _runs_dropped),
    **when("censored", "The censoring of", _censoring_altered, "was changed or removed"),
    **when("exposure", "The exposure of", ne, "was changed"),
    **when(
        "absent_members",
        "Blank runs of",
        lambda was, now: now > was,
        "were taken as absent, and no longer as failed,",
    ),
}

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


def _design_model(was: Terms, now: Terms) -> str | None:
    """It can fail a requirement, and decides nothing else."""
    required = any(of.get("requirement") for of in was["entry"]["stated"]["responses"].values())
    changed = was["design_model"] not in (None, now["design_model"])
    return "was changed or removed" if required and changed else None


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


_PROGRAM_SCOPE = {
    **_dropped("responses", "response"),
    **_dropped("factors", "factor"),
    "judge_by": Rule("The verdicts", _pooled),
    "exclude": Rule("More of the region", _excluded),
    "constraints": Rule("A constraint", _constraints),
    "calibrate": Rule("Calibration", _calibrated),
    "predict_at": Rule("The", _points_of_use),
    **when(
        "previous",
        "The comparison with the previous version",
        lambda was, now: was and not now,
        "was removed",
    ),
    "design_model": Rule("The design model", _design_model),
}
_FACTOR_SCOPE = {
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

RULES = {
    "program": _PROGRAM_SCOPE | PROGRAM_CRITERIA | _PROGRAM_EVIDENCE,
    "factor": _FACTOR_SCOPE,
    "response": RESPONSE_CRITERIA | _RESPONSE_EVIDENCE,
}
_ADMIT_RESULTS = ("slack", "tuning", "factors", "judge_by", "role", "referent", "match")


def alerts(entries: Sequence[Entry]) -> list[str]:
    """What stands relaxed in the last of the entries."""
    return [[], *alerts_of_each(entries)][-1]


def alerts_of_each(entries: Sequence[Entry]) -> Iterator[list[str]]:
    # What led to the alerts of a lost history is not known, so nothing can undo them.
    carried = entries[0].get("alerts", []) if entries and entries[0].get("restarted") else []
    upstream = {
        factor: alerts_of_each([e["upstream"][factor] for e in entries if factor in _upstream(e)])
        for factor in {factor for entry in entries for factor in _upstream(entry)}
    }
    held: dict[tuple[str, ...], Terms] = {}
    for entry in entries:
        # Relaxing an upstream program lifts the limitations that this one inherits.
        inherited = [
            f"In the upstream program {theirs['program']}, {clause(alert)}."
            for factor, theirs in _upstream(entry).items()
            for alert in next(upstream[factor])
        ]
        yield list(dict.fromkeys([*carried, *_relaxed(entry, held), *inherited]))


def _upstream(entry: Entry) -> Mapping[str, Entry]:
    return dict(entry.get("upstream", {}))


def _relaxed(entry: Entry, held: dict[tuple[str, ...], Terms]) -> list[str]:
    """`held` has each key's last value that was no relaxing itself, and is brought up to date.

    So an alert stays until it is undone, small steps add up, and going back raises nothing.
    """
    relaxed: dict[tuple[str, str], list[str]] = {}
    admitted: list[str] = []
    for subject, now in terms_of(entry).items():
        level, name = subject
        for key, rule in RULES[level].items():
            if key not in now:
                continue
            # Results that count only through a relaxing may go again when it is undone.
            slot = (*subject, key, *(admitted if key == "live_results" else ()))
            earlier = [held[at] for at in dict.fromkeys([(*subject, key), slot]) if at in held]
            if change := next(filter(None, (rule.change(was, now) for was in earlier)), None):
                relaxed.setdefault((rule.about, change), []).append(label_of(entry, name))
                if key in _ADMIT_RESULTS:
                    admitted.append(f"{name} {key} {change}")
            elif earlier or now["has_live"]:
                held[slot] = now
    return [
        " ".join(filter(None, [about, listing(names), change, "after live data arrived."]))
        for (about, change), names in relaxed.items()
    ]
