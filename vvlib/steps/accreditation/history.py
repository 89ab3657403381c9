"""What changed between two sets of results, and the record of a program across its versions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from vvlib.phrases import listing

Snapshot = dict[str, Any]


def snapshot(results: Mapping[str, Any], fingerprint: str = "") -> Snapshot:
    """The part of results.json that history keeps."""
    responses = {
        name: {
            "criteria": r["criteria"],
            "digests": r["digests"],
            "n_live": r["n_live"],
            "level": r.get("validation_level", {}).get("score"),
            "conditions": [
                {key: c[key] for key in ("factors", "verdict", "limits")} for c in r["conditions"]
            ],
        }
        for name, r in results["responses"].items()
    }
    kept = {key: results[key] for key in ("simulation", "criteria", "recommendation", "conditions")}
    return {"fingerprint": fingerprint, **kept, "responses": responses}


def extended(
    earlier: list[Snapshot], results: Mapping[str, Any], fingerprint: str
) -> list[Snapshot]:
    """The history with these results at its end; a mere rerun adds no entry."""
    new = snapshot(results, fingerprint)
    same = earlier and {**earlier[-1], "fingerprint": fingerprint} == new
    return [*(earlier[:-1] if same else earlier), new]


def difference(old: Snapshot, new: Snapshot) -> dict[str, Any]:
    gained, lost, other = (list[dict[str, Any]]() for _ in range(3))
    shared = [name for name in new["responses"] if name in old["responses"]]
    for name in {**old["responses"], **new["responses"]}:
        before, after = (
            {
                tuple(sorted(c["factors"].items())): c["verdict"]
                for c in one["responses"].get(name, {}).get("conditions", ())
            }
            for one in (old, new)
        )
        for key in {**after, **before}:
            was, now = before.get(key), after.get(key)
            change = {"response": name, "factors": dict(key), "was": was, "now": now}
            if was != now:
                (gained if now == "within" else lost if was == "within" else other).append(change)

    def differs(*keys: str) -> bool:
        pairs = [[one["responses"][name] for one in (old, new)] for name in shared]
        for key in keys:
            pairs = [[part[key] for part in pair] for pair in pairs]
        return any(one != other for one, other in pairs)

    criteria = (
        old["criteria"] != new["criteria"] or old["responses"].keys() != new["responses"].keys()
    )
    return {
        "format": 1,
        "recommendation": {"was": old["recommendation"], "now": new["recommendation"]},
        "changed": {
            "data": differs("digests", "live"),
            "model": old["simulation"] != new["simulation"] or differs("digests", "sim"),
            "criteria": criteria or differs("criteria"),
        },
        "gained": gained,
        "lost": lost,
        "other": other,
        "loosened": [alert for _, alert in loosened(old, new)],
    }


def loosened(old: Snapshot, new: Snapshot) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each criterion that became easier when there were already live results, with its alert."""
    after = "after live data arrived."
    if not any(r["digests"]["live"] for r in old["responses"].values()):
        return
    was, now = old["criteria"], new["criteria"]
    if now["confidence"] < was["confidence"]:
        change = f"from {was['confidence']} to {now['confidence']}"
        yield ("confidence",), f"The confidence was loosened {change} {after}"
    if pooled := [name for name in was["judge_by"] if name not in now["judge_by"]]:
        yield (
            ("judge_by", *pooled),
            f"The verdicts were loosened by pooling {listing(pooled)} {after}",
        )
    if any(box not in was["exclude"] for box in now["exclude"]):
        yield ("exclude",), f"More of the region was excluded {after}"
    for name, before in old["responses"].items():
        if not before["digests"]["live"]:
            continue
        if name not in new["responses"]:
            yield ("responses", name), f"The response {name} was removed {after}"
            continue
        was, now = before["criteria"], new["responses"][name]["criteria"]
        if _wider(before, new["responses"][name]):
            change = f"from {was['tolerance']} to {now['tolerance']}"
            yield ("tolerance", name), f"The tolerance of {name} was loosened {change} {after}"
        if was.get("statistic") != now.get("statistic"):
            change = "from the {} to the {}".format(
                *(c.get("statistic", "mean") for c in (was, now))
            )
            yield ("statistic", name), f"What is judged of {name} was changed {change} {after}"
        one, other = was["individual"], now["individual"]
        easier = {
            "spread": _beyond(was["spread"], now["spread"]),
            "rating": (now["rating"] or 0) < (was["rating"] or 0),
            "window": now["window"]
            and (not was["window"] or _beyond(now["window"], was["window"])),
            "interpolate": now["interpolate"] > was["interpolate"],
            "no_event": _rate_is_freer(was.get("no_event", {}), now.get("no_event", {})),
            "individual": one
            and (not other or other["share"] < one["share"] or _beyond(_ends(one), _ends(other))),
        }
        for key in (key for key, value in easier.items() if value):
            yield (key, name), f"The `{key}` of {name} was loosened {after}"


def _rate_is_freer(was: Mapping[str, Any], now: Mapping[str, Any]) -> bool:
    pairs = [(a, b) for k, a in was.items() for j, b in now.items() if k == j or "" in (k, j)]
    return bool(was) and (not pairs or any(_beyond(_ends(a), _ends(b)) for a, b in pairs))


def _ends(limits: Mapping[str, Any]) -> list[float]:
    return [limits["low"], limits["high"]]


def _beyond(was: list[float], now: list[float]) -> bool:
    slack = 1e-9 * (was[1] - was[0])
    return now[0] < was[0] - slack or now[1] > was[1] + slack


def _wider(before: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    was, now = before["criteria"]["limits"], after["criteria"]["limits"]
    pairs = [(a, b) for k, a in was.items() for j, b in now.items() if k == j or "" in (k, j)]
    if pairs and all(a["percent"] == b["percent"] for a, b in pairs):
        return any(_beyond(_ends(a), _ends(b)) for a, b in pairs)
    # The form changed, so compare what each came to; where even that cannot be done, say so.
    if before["criteria"]["scale"] != after["criteria"]["scale"]:
        return bool(was)
    known = {str(c["factors"]): c["limits"] for c in before["conditions"] if c["limits"]}
    rows = [c for c in after["conditions"] if c["limits"] and str(c["factors"]) in known]
    return bool(was) and (
        not rows or any(_beyond(known[str(c["factors"])], c["limits"]) for c in rows)
    )


def alerts(entries: list[Snapshot]) -> list[str]:
    """Criteria that are easier now than they were at any time that had live data."""
    by_criterion: dict[tuple[str, ...], str] = {}
    for earlier in entries[:-1]:
        for criterion, alert in loosened(earlier, entries[-1]):
            by_criterion.setdefault(criterion, alert)
    return list(by_criterion.values())
