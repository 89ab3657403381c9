"""The terms on which each entry of a history was judged, and which changes ease a criterion."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import gt, lt
from typing import Any

from vvlib._base.phrases import listing, number
from vvlib._base.states import HAPPENS, VALUE

Entry = Mapping[str, Any]
Terms = Mapping[str, Any]
"""By their keys in program.yaml. A key that the entry did not record is absent."""
Subject = tuple[str, str]
"""The program, a factor or a response, and its name."""

# Release 1.0 recorded few keys, but it cannot have used those that it did not have.
_IN_RELEASE_1: dict[str, Terms] = {
    "program": {"calibrate": []},
    "factor": {"slack": 0.0, "integer": False},
    "response": {"absent_members": False},
}


@dataclass(frozen=True)
class Rule:
    """An alert is `about`, the name of any factor or response, and what `change` gives."""

    about: str
    change: Callable[[Terms, Terms], str | None]


def when(key: str, about: str, relaxes: Callable[[Any, Any], object], said: str) -> dict[str, Rule]:
    """The rule of a key whose two values tell all."""
    return {key: Rule(about, lambda was, now: said if relaxes(was[key], now[key]) else None)}


def missing(was: Iterable[Any], now: Iterable[Any]) -> list[Any]:
    kept = list(now)
    return [item for item in was if item not in kept]


def label_of(entry: Entry, name: str) -> str:
    return str(entry.get("labels", {}).get(name, name))


def level_label(entry: Entry, factor: str, level: str) -> str:
    return str(entry.get("level_labels", {}).get(factor, {}).get(level, level))


def terms_of(entry: Entry) -> dict[Subject, Terms]:
    """The program's, then each factor's, then each response's."""
    stated, criteria = entry.get("stated", {}), entry["criteria"]
    terms: dict[Subject, dict[str, Any]] = {}
    for name, response in entry["responses"].items():
        keys = stated.get("responses", {}).get(name, {})
        live = {"n_live": response["n_live"], "digest": response["digests"]["live"]}
        live |= entry.get("evidence", {}).get(name, {})
        terms["response", name] = {
            **keys,
            **{"statistic": None, "no_event": {}, "points": None},
            **response["criteria"],
            "tolerance_by": (keys.get("tolerance") or {}).get("by"),
            "conditions": response["conditions"],
            "live_results": live,
            "has_live": bool(live["digest"] or live.get("seen")),
        }
    has_live = any(response["has_live"] for response in terms.values())
    for name, values in criteria["ranges"].items():
        named = isinstance(values[0], str)
        judged = name in criteria["judge_by"]
        terms["factor", name] = {
            **stated.get("factors", {}).get(name, {}),
            "levels": values if named else None,
            "range": None if named else values,
            "bands": {c["factors"][name] for c in entry["conditions"]} if judged else set(),
            "calibrated": name in stated.get("program", {}).get("calibrate", ()),
            "name": name,
            "has_live": has_live,
        }
    whole = {"factors": criteria["ranges"], "responses": entry["responses"], "has_live": has_live}
    terms["program", ""] = {**stated.get("program", {}), **criteria, **whole}
    released = _IN_RELEASE_1 if "alerts" not in entry and not stated else {}
    return {
        subject: {**released.get(level, {}), **own, "entry": entry}
        for level in ("program", "factor", "response")
        for subject, own in terms.items()
        if subject[0] == level
    }


Limits = Mapping[str, Any]


def beyond(was: Sequence[float], now: Sequence[float]) -> bool:
    """Whether either end of `now` lies outside `was`."""
    rounding = 1e-9 * (was[1] - was[0])
    return now[0] < was[0] - rounding or now[1] > was[1] + rounding


def between(ends: Sequence[float]) -> str:
    return " to ".join(number(end, digits=6) for end in ends)


def _ends(limits: Limits) -> list[float]:
    return [limits["low"], limits["high"]]


def _counterparts(was: Limits, now: Limits, *, same_factor: bool) -> list[tuple[Limits, Limits]]:
    """The old and new limits that may apply to one place. A new level takes those that went."""
    return [
        (old, new)
        for level, old in was.items()
        for other, new in now.items()
        if level == other
        or "" in (level, other)
        or not same_factor
        or (level not in now and other not in was)
    ]


def _is_wider(was: Terms, now: Terms) -> bool:
    if not was["limits"] or not now["limits"]:
        return bool(was["limits"])
    same_factor = was["tolerance_by"] in (None, now["tolerance_by"]) or not now["tolerance_by"]
    pairs = _counterparts(was["limits"], now["limits"], same_factor=same_factor)
    if all(old["percent"] == new["percent"] for old, new in pairs):
        return any(beyond(_ends(old), _ends(new)) for old, new in pairs)
    # The form changed, so compare what each came to; where even that cannot be done, say so.
    if was["scale"] != now["scale"]:
        return True
    before, after = _as_applied(was), _as_applied(now)
    shared = before.keys() & after.keys()
    return not shared or any(beyond(before[place], after[place]) for place in shared)


def _as_applied(terms: Terms) -> dict[tuple[str, str], Sequence[float]]:
    """The limits in each condition and part, less a chance that has a tolerance of its own."""
    return {
        (str(row["factors"]), label): part["limits"]
        for row in terms["conditions"]
        for label, part in row.get("parts", {"": row}).items()
        if part["limits"] and not (label == HAPPENS and VALUE in row["parts"])
    }


def _as_typed(terms: Terms) -> dict[str, tuple[float, float]]:
    """The limits, whatever the scale: on logs, one percent is stored with its derived low end."""
    typed = {}
    for level, limits in terms["limits"].items():
        low, high = limits["low"], limits["high"]
        derived = terms["scale"] == "log" and math.isclose(low, -high / (1 + high))
        typed[level] = -high if derived else low, high
    return typed


def _tolerance(was: Terms, now: Terms) -> str | None:
    only_the_scale = was["scale"] != now["scale"] and _as_typed(was) == _as_typed(now)
    if only_the_scale or not _is_wider(was, now):
        return None
    if not now["limits"]:
        return f"was removed, having been {was['tolerance']},"
    verb = "loosened" if was["scale"] == now["scale"] else "changed"
    return f"was {verb} from {was['tolerance']} to {now['tolerance']}"


def _changed(key: str, about: str, unstated: str = "") -> dict[str, Rule]:
    """For a key whose values have no order. With no word for it, being unstated is no value."""

    def change(was: Terms, now: Terms) -> str | None:
        old, new = (str(terms[key] or unstated) for terms in (was, now))
        return f"was changed from {old} to {new}" if old and new and old != new else None

    return {key: Rule(about, change)}


def _lowered(key: str, about: str) -> dict[str, Rule]:
    def change(was: Terms, now: Terms) -> str | None:
        if (now[key] or 0) >= (was[key] or 0):
            return None
        old, new = (number(terms[key], digits=6) for terms in (was, now))
        return f"was lowered from {old} to {new}" if now[key] else "was removed"

    return {key: Rule(about, change)}


def _confidence(was: Terms, now: Terms) -> str | None:
    old, new = (number(100 * terms["confidence"], "%", digits=6) for terms in (was, now))
    return f"was loosened from {old} to {new}" if now["confidence"] < was["confidence"] else None


def _spread(was: Terms, now: Terms) -> str | None:
    change = f"was loosened from {between(was['spread'])} times to {between(now['spread'])} times"
    return change if beyond(was["spread"], now["spread"]) else None


def _window(was: Terms, now: Terms) -> str | None:
    if not now["window"] or (was["window"] and not beyond(now["window"], was["window"])):
        return None
    before = f" from times {between(was['window'])}" if was["window"] else ""
    return f"was narrowed{before} to times {between(now['window'])}"


def _points(was: Terms, now: Terms) -> str | None:
    old, new = (terms["points"] or 1 for terms in (was, now))
    shares = (number(100 * share, "%", digits=6) for share in (old, new))
    return f"was lowered from {' to '.join(shares)}" if new < old else None


def _sensor(was: Terms, now: Terms) -> str | None:
    """A column of uncertainties may be rewritten beside the same live values."""
    old, new = (terms["live_results"] for terms in (was, now))
    rewritten = old["digest"] == new["digest"] and old.get("mean_sd") != new.get("mean_sd")
    stated = [{k: v for k, v in (t["measurement_sd"] or {}).items() if v} for t in (was, now)]
    return "was changed" if rewritten or stated[0] != stated[1] else None


def _individual(was: Limits | None, now: Limits | None) -> bool:
    if not was or not now:
        return bool(was)
    easier = now["share"] < was["share"] or beyond(_ends(was), _ends(now))
    return easier or was["percent"] != now["percent"]


def _rate(was: Limits, now: Limits) -> bool:
    pairs = _counterparts(was, now, same_factor=True)
    return bool(was) and (not now or any(beyond(_ends(old), _ends(new)) for old, new in pairs))


def looser_bounds(was: Limits, now: Limits) -> bool:
    return any(
        was[key] is not None and (now[key] is None or easier(now[key], was[key]))
        for key, easier in (("at_most", gt), ("at_least", lt))
    )


def _requirement(was: Limits | None, now: Limits | None) -> bool:
    if not was or not now:
        return bool(was)
    other_feature = (was["of"] or "peak") != (now["of"] or "peak")
    return other_feature or now["share"] < was["share"] or looser_bounds(was, now)


def _smaller(was: Limits | None, now: Limits | None) -> bool:
    if not was or not was["size"]:
        return False
    return not now or now["percent"] != was["percent"] or now["size"] < was["size"]


def _waivers(was: Terms, now: Terms) -> str | None:
    def covers(old: Limits, new: Limits) -> bool:
        return old["response"] == new["response"] and all(
            name in new["where"] and not missing(new["where"][name], levels)
            for name, levels in old["where"].items()
        )

    added = (w for w in now["waivers"] if not any(covers(old, w) for old in was["waivers"]))
    names = dict.fromkeys(label_of(now["entry"], waiver["response"]) for waiver in added)
    return f"was added or widened for {listing(names)}" if names else None


def _requirements(was: Terms, now: Terms) -> str | None:
    kept = {need["id"]: need for need in now["requirements"]}
    weakened = [
        need["id"]
        for need in was["requirements"]
        if need["id"] not in kept
        or any(missing(need[key], kept[need["id"]][key]) for key in ("responses", "activities"))
    ]
    return f"lost {listing(weakened)}, wholly or in part," if weakened else None


def _holds_as_much(old: Limits, new: Limits) -> bool:
    """Of two rules over a trace."""
    same = all(old[key] == new[key] for key in ("column", "conserved"))
    same &= old["order"] in (None, new["order"])
    return same and new["tolerance"] <= old["tolerance"] and not looser_bounds(old, new)


def _is_easier(was: Limits, now: Limits) -> bool:
    """Of one activity. A failed one may be done again, and then passes."""
    if was["outcome"] == "failed" and now["outcome"] in ("inconclusive", "planned"):
        return True
    scores = ("ratings", "turing", "trace", "back_to_back")
    score = next((key for key in scores if was[key]), None)
    if not score:
        return was["outcome"] == "failed" and not any(now[key] for key in ("outcome", *scores))
    old, new = was[score], now[score]
    if not new:
        return True
    if score == "ratings":
        return bool(new["at_least"] < old["at_least"] or new["scale"] != old["scale"])
    if score == "turing":
        return bool(new["margin"] > old["margin"])
    if score == "trace":
        return not all(any(_holds_as_much(a, b) for b in new["rules"]) for a in old["rules"])
    allowed = new["tolerances"]
    return any(key not in allowed or allowed[key] > most for key, most in old["tolerances"].items())


def _activities(was: Terms, now: Terms) -> str | None:
    eased = [
        f"“{old['name']}”"
        for old in was["activities"]
        if all(_is_easier(old, new) for new in now["activities"] if new["name"] == old["name"])
    ]
    return f"lost or eased {listing(eased)}" if eased else None


PROGRAM_CRITERIA = {
    "confidence": Rule("The confidence", _confidence),
    **_lowered("stages", "The number of looks that the verdicts allow for"),
    "waivers": Rule("A waiver", _waivers),
    **when(
        "contour",
        "The test of two responses as one point",
        lambda was, now: missing(was or (), now or ()),
        "was changed or removed",
    ),
    "requirements": Rule("The requirements on the simulation", _requirements),
    "activities": Rule("The register of checks", _activities),
}
RESPONSE_CRITERIA = {
    "tolerance": Rule("The tolerance of", _tolerance),
    **_changed("kind", "The kind of"),
    **_changed("unit", "The unit of"),
    **_changed("given", "The `given` of", "nothing"),
    **when(
        "all_of",
        "The links of",
        lambda was, now: set(was or ()) != set(now or ()),
        "were changed",
    ),
    **_changed("scale", "The scale of"),
    **_changed("statistic", "The statistic of", "mean"),
    **_changed("period", "The full turn of", "360.0"),
    **_lowered("rating", "The least rating of"),
    "spread": Rule("The accepted spread of", _spread),
    "window": Rule("The window of", _window),
    **when("individual", "The criterion on individual cases of", _individual, "was loosened"),
    **when("no_event", "The tolerance on how often there is a value of", _rate, "was loosened"),
    **when("requirement", "The system's requirement on", _requirement, "was loosened or removed"),
    **when("measurement_bias", "The measurement bias of", _smaller, "was lowered or removed"),
    "measurement_sd": Rule("The sensor's uncertainty for", _sensor),
    "points": Rule("The share of points that must be inside the tolerance of", _points),
    **when(
        "coordinates", "The coordinates of", lambda was, now: was and was != now, "were changed"
    ),
    **_lowered("resolution", "The resolution of"),
    **when("interpolate", "The verdicts on", lt, "were allowed to interpolate"),
    **when("align", "The curves of", lambda was, now: now and now != was, "were aligned anew"),
    **when(
        "max_gap",
        "The longest gap to bridge in",
        lambda was, now: was != now and (None in (was, now) or now > was),
        "was loosened",
    ),
    **when(
        "levels",
        "The outcomes of",
        lambda was, now: missing(was or (), now or ()),
        "were cut or renamed",
    ),
}
