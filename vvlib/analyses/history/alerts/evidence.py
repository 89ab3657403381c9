"""Which changes take results away, or make them count for more."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import ne
from typing import Any

from vvlib._base.phrases import count
from vvlib.analyses.history.alerts.terms import Rule, Terms, missing, when

Where = Mapping[str, Sequence[Any]]


def _lost(was: Terms, now: Terms) -> str | None:
    """It goes by the results themselves, whichever key or file took them away."""
    old, new = was["live_results"], now["live_results"]
    noun = "live sample" if now.get("kind") == "series" else "live result"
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


PROGRAM = {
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
    **when("run", "The division of the rows into curves", _altered, "was changed"),
    **when(
        "time_unit", "The unit of time", lambda was, now: now and _altered(was, now), "was changed"
    ),
    **when("referent", "The authority of a referent", _more_authority, "was raised or removed"),
    **when("randomness", "The simulation", _less_random, "was declared less random"),
}
RESPONSE = {
    "live_results": Rule("The evidence on", _lost),
    "drop": Rule("The evidence on", _runs_dropped),
    **when("censored", "The censoring of", _altered, "was changed or removed"),
    **when("exposure", "The exposure of", ne, "was changed"),
    **when(
        "absent_members",
        "Blank runs of",
        lambda was, now: now > was,
        "were taken as absent, and no longer as failed,",
    ),
}
