"""An entry of a history, as the terms on which each part of the program was judged."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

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
            **{"statistic": None, "no_event": {}},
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
