"""What changed between two sets of results, and the record of a program across its versions."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib._base.memo import memo
from vvlib._base.plain import plain
from vvlib._base.states import Status
from vvlib.analyses.history.alerts import alerts
from vvlib.analyses.intended_use import CRITERIA, RESPONSE_CRITERIA, simulation_of
from vvlib.analyses.rows import DIGESTS, account_of
from vvlib.reading.model import Program
from vvlib.reading.selection import NATURAL
from vvlib.spec.keys.accreditation import (
    Activity,
    BackToBack,
    Need,
    Ratings,
    Referent,
    Trace,
    Turing,
    Waiver,
)
from vvlib.spec.keys.base import Keys
from vvlib.spec.keys.data import Data, Drop, Previous
from vvlib.spec.keys.distributions import Distribution
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Simulation, Spec
from vvlib.spec.keys.responses import Coordinate, Response
from vvlib.spec.keys.source import Sampling, Source
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.kind import Inventory
from vvlib.verdict.results import Ground

Snapshot = dict[str, Any]
_ESTIMATE = ("verdict", "difference", "low", "high", "limits")
_OF_THE_RUN = ("fingerprint", "date", "follows", "files", "labels", "level_labels")


def _condition(row: Mapping[str, Any]) -> dict[str, Any]:
    parts = {
        label: {key: part[key] for key in _ESTIMATE} for label, part in row.get("parts", {}).items()
    }
    return {key: row[key] for key in ("factors", *_ESTIMATE)} | ({"parts": parts} if parts else {})


def _status(requirement: Mapping[str, Any]) -> str:
    """Release 1.0 wrote `met` for what rested on the runs, too."""
    by_runs = any(row["basis"] == "sim" for row in requirement["conditions"])
    status = requirement["status"]
    return str(Status.MET_BY_SIMULATION if status == Status.MET and by_runs else status)


def _unvouched(results: Mapping[str, Any], response: Mapping[str, Any]) -> list[Any]:
    """The conditions whose use is limited by a change since the previous version."""
    held = (one for one in response.get("limitations", ()) if one["ground"] == Ground.NEW_VERSION)
    limited = sorted({c for one in held for c in one["conditions"]})
    return [results["conditions"][c]["factors"] for c in limited]


def snapshot(results: Mapping[str, Any], fingerprint: str = "") -> Snapshot:
    """The part of results.json that history keeps."""
    responses = {
        name: {
            **{key: r[key] for key in ("criteria", "digests", "n_live", "measure")},
            "level": r.get("validation_level", {}).get("score"),
            "conditions": list(map(_condition, r["conditions"])),
        }
        | ({"status": _status(r["requirement"])} if "status" in r.get("requirement", {}) else {})
        | ({"unvouched": places} if (places := _unvouched(results, r)) else {})
        for name, r in results["responses"].items()
    }
    kept = {key: results[key] for key in ("simulation", "criteria", "recommendation", "conditions")}
    kept |= {"alerts": results["alerts"]} if "alerts" in results else {}
    return {"fingerprint": fingerprint, **kept, "responses": responses}


@memo
def beyond_results(program: Program) -> Snapshot:
    """The part of an entry that results.json does not hold."""
    upstream = {}
    for factor, other in program.upstream.items():
        # The report says so if it cannot be judged.
        with suppress(InputError):
            upstream[factor] = verdicts_alone(other)
    hashes = sorted(
        h for name, h in program.files.hashes.items() if name != program.files.keys_file
    )
    files = hashlib.sha256("".join(hashes).encode()).hexdigest()[:16] if program.file else None
    return watched(program) | {"upstream": upstream, "files": files}


def verdicts_alone(program: Program) -> Snapshot:
    results = judge(program).to_dict()
    results |= plain({"simulation": simulation_of(program), "criteria": CRITERIA.compute(program)})
    for section in (RESPONSE_CRITERIA, DIGESTS):
        for name, value in section.values(program).items():
            results["responses"][name][section.key] = plain(value)
    return snapshot(results) | beyond_results(program) | {"program": program.spec.name}


def extended(
    earlier: Sequence[Snapshot], results: Mapping[str, Any], fingerprint: str, **more: Any
) -> list[Snapshot]:
    """The history with these results at its end; a mere rerun adds no entry, and keeps its date."""
    new = snapshot(results, fingerprint) | more
    if not earlier or _substance(earlier[-1]) != _substance(new):
        return [*earlier, new]
    same_report = earlier[-1]["fingerprint"] == fingerprint
    return [*earlier[:-1], new | earlier[-1] if same_report else earlier[-1] | new]


def _substance(entry: Snapshot) -> Snapshot:
    return {key: value for key, value in entry.items() if key not in _OF_THE_RUN}


def _by_place(rows: Sequence[Mapping[str, Any]]) -> dict[Any, Mapping[str, Any]]:
    return {frozenset(row["factors"].items()): row for row in rows}


def _tally(old: Snapshot, new: Snapshot) -> dict[str, int]:
    """Of the program's conditions. Only one that both reports have can be gained or lost."""
    before, after = _by_place(old["conditions"]), _by_place(new["conditions"])
    within = [
        [one[place]["verdict"] == "within" for one in (before, after)]
        for place in before.keys() & after.keys()
    ]
    return {
        "shared": len(within),
        "gained": within.count([False, True]),
        "lost": within.count([True, False]),
        "added": len(after) - len(within),
        "removed": len(before) - len(within),
    }


def _paired(old: Snapshot, new: Snapshot) -> Iterator[tuple[dict[str, Any], Any, Any]]:
    """Each response in each condition, with its row before and after; None where it is absent."""
    for name in {**new["responses"], **old["responses"]}:
        before, after = (
            _by_place(one["responses"].get(name, {}).get("conditions", ())) for one in (old, new)
        )
        for place, row in {**after, **before}.items():
            yield {"response": name, "factors": row["factors"]}, before.get(place), after.get(place)


def _estimates(old: Snapshot, new: Snapshot) -> Iterator[dict[str, Any]]:
    for where, *rows in _paired(old, new):
        parts: list[dict[Any, Any]] = [row.get("parts", {None: row}) if row else {} for row in rows]
        for part in {**parts[1], **parts[0]}:
            was, now = (
                {key: one[part].get(key) for key in _ESTIMATE} if part in one else None
                for one in parts
            )
            yield {**where, "part": part, "was": was, "now": now}


def _criteria(entry: Snapshot) -> list[Any]:
    """The outcomes in the register are results, and no criteria."""
    stated = entry["stated"]
    parts = stated["program"] | {"activities": None}, stated["factors"], stated["responses"]
    return list(map(_stated_keys, parts))


def _stated_keys(keys: Any) -> Any:
    """So that a key which an earlier release did not have is no change."""
    if not isinstance(keys, dict):
        return keys
    return {key: _stated_keys(value) for key, value in keys.items() if value is not None}


def _only_the_region_moved(old: Snapshot, new: Snapshot) -> bool:
    """Then other rows are used, though neither the live data nor the model has changed."""
    if not old.get("files") or old["files"] != new.get("files"):
        return False
    filters = [[of["filters"] for of in one["evidence"].values()] for one in (old, new)]
    moved = any(old["criteria"][key] != new["criteria"][key] for key in ("ranges", "exclude"))
    return moved and filters[0] == filters[1]


def what_changed(old: Snapshot, new: Snapshot) -> dict[str, Any]:
    shared = [name for name in new["responses"] if name in old["responses"]]

    def differs(*keys: str) -> bool:
        pairs = [[one["responses"][name] for one in (old, new)] for name in shared]
        for key in keys:
            pairs = [[part[key] for part in pair] for pair in pairs]
        return any(one != other for one, other in pairs)

    # The tolerance is compared by its `limits`, since its words are not the same in every release.
    stated = [
        [one["responses"][n]["criteria"] | {"tolerance": None} for n in shared]
        for one in (old, new)
    ]
    criteria = old["criteria"] != new["criteria"] or stated[0] != stated[1]
    criteria |= old["responses"].keys() != new["responses"].keys()
    if "stated" in old and "stated" in new:
        criteria |= _criteria(old) != _criteria(new)
    by_values = not _only_the_region_moved(old, new)
    changed = {
        "data": by_values and differs("digests", "live"),
        "model": old["simulation"] != new["simulation"]
        or (by_values and differs("digests", "sim")),
        "criteria": criteria,
    }
    return {"changed": changed, "conditions": _tally(old, new)}


def difference(old: Snapshot, new: Snapshot) -> dict[str, Any]:
    """`gained`, `lost` and `other` have a row for each response in each condition."""
    moved: dict[str, list[dict[str, Any]]] = {"gained": [], "lost": [], "other": []}
    for where, *rows in _paired(old, new):
        was, now = (row and row["verdict"] for row in rows)
        if was != now:
            judged_in_both = was and now and "within" in (was, now)
            key = "other" if not judged_in_both else "gained" if now == "within" else "lost"
            moved[key].append({**where, "was": was, "now": now})
    return {
        "format": 1,
        "recommendation": {"was": old["recommendation"], "now": new["recommendation"]},
        "requirements": {
            name: {"was": old["responses"].get(name, {}).get("status"), "now": now["status"]}
            for name, now in new["responses"].items()
            if "status" in now
        },
        **what_changed(old, new),
        **moved,
        "estimates": list(_estimates(old, new)),
        "loosened": alerts([old | {"restarted": False}, new]),
    }


def losses(old: Snapshot, new: Snapshot) -> Iterator[tuple[dict[str, Any], str]]:
    """Each response and condition that was within and is no longer so, with what it is now."""

    def limited(entry: Snapshot, where: Mapping[str, Any]) -> bool:
        places = entry["responses"][where["response"]].get("unvouched", ())
        return any(place.items() <= where["factors"].items() for place in places)

    for where, was, now in _paired(old, new):
        if not was or was["verdict"] != "within":
            continue
        if not now or now["verdict"] != "within":
            yield where, now["verdict"] if now else "no longer judged"
        elif limited(new, where) and not limited(old, where):
            yield where, "limited by a change that no live result vouches for"


# Words, plans, analyses that give no verdict, and which simulation is judged. Also where and how
# the data are read: if that takes a live result away, the results themselves show it.
UNWATCHED: dict[type[Keys], str] = {
    Spec: "format name intended_use seed correlations methods plan "
    "whole_plot_ratio simulator documents",
    Simulation: "name version",
    Factor: "hard_to_change label level_labels description",
    Distribution: "program samples column",
    Response: "label description words live sim success failure scatter rate grid_study input_sd",
    Coordinate: "label",
    Data: "sim factors time",
    Source: "file sheet variable encoding separator decimal thousands header_row columns units_row "
    "first_row last_row dates scale convert temperatures year time file_column",
    Sampling: "start step",
    Previous: "sim columns where",
    Drop: "reason",
    Referent: "name",
    Need: "text",
    Waiver: "reason by date",
    Activity: "kind purpose date attachment notes",
    Ratings: "table score rater",
    Turing: "table truth answer judge",
    Trace: "table run",
    BackToBack: "first second match",
}
FILTERS = ("where", "source", "live", "table")
"""Keys of `data` that relax nothing until they set live rows aside."""
_MOST_VALUES = 1000


def _watched(value: Any) -> Any:
    if isinstance(value, Keys):
        unwatched = UNWATCHED.get(type(value), "").split()
        return {key: _watched(item) for key, item in value if key not in unwatched}
    if isinstance(value, dict):
        return {str(key): _watched(item) for key, item in value.items()}
    return list(map(_watched, value)) if isinstance(value, tuple) else plain(value)


def _evidence(program: Program, name: str, stock: Inventory) -> dict[str, Any]:
    values, times = np.unique(stock.live_values + 0.0, return_counts=True)
    tally: Counter[str] = Counter()
    for value, n in zip(values[:_MOST_VALUES], times.tolist(), strict=False):
        tally[f"{value:.7g}"] += n
    aside = account_of(program, name).aside
    ours = [t for t in aside if t.reason not in NATURAL]
    listed = len(values) <= _MOST_VALUES and "rows" not in program.withheld
    live = program.fields[name].live if name in program.fields else ()
    stated = [curve.sd for curve in live if curve.sd is not None]
    return {
        **({"mean_sd": f"{np.concatenate(stated).mean():.7g}"} if stated else {}),
        "count": max(len(stock.live_values), len(stock.live_at)),
        "values": dict(tally) if listed else None,
        "seen": bool(len(stock.live_at)) or any(t.side == "live" for t in ours),
        "set_aside": {
            "live": sum(t.count for t in aside if t.side == "live"),
            "sim": sum(t.count for t in ours if t.side == "sim"),
        },
    }


def without_values(entry: Snapshot) -> Snapshot:
    """The entry as it would be, had the live rows been withheld. Release 1.0 kept no values."""
    if "evidence" not in entry:
        return entry
    return entry | {
        "evidence": {name: of | {"values": None} for name, of in entry["evidence"].items()},
        "upstream": {name: without_values(of) for name, of in entry["upstream"].items()},
    }


def _of_factors(program: Program, keys: dict[str, Any], live: list[Floats]) -> dict[str, Any]:
    spec = program.spec
    for column, (name, factor) in enumerate(spec.factors.items()):
        unrecorded = any(len(at) and np.isnan(at[:, column]).all() for at in live)
        varies = bool(factor.distribution or factor.interval) and name in spec.operational
        upstream = program.upstream.get(name)
        keys[name] |= {
            "edges": list(factor.edges) if factor.numeric else None,
            "assumed": varies and unrecorded,
            "upstream": upstream and [upstream.spec.name, keys[name]["distribution"]["response"]],
        }
    return keys


def watched(program: Program) -> dict[str, Any]:
    """It holds no path, and no file's name."""
    spec, keys = program.spec, _watched(program.spec)
    data, responses, factors = keys.pop("data"), keys.pop("responses"), keys.pop("factors")
    filters, drop, evidence = [data.pop(key) for key in FILTERS], data.pop("drop"), {}
    stocks = {name: kind_of(program, name).inventory(program, name) for name in spec.responses}
    for name, own in responses.items():
        own["drop"] = drop
        evidence[name] = _evidence(program, name, stocks[name])
        evidence[name]["filters"] = [*filters, drop, own.pop("where")]
    keys |= keys.pop("simulation") | data
    return {
        "stated": {
            "program": keys,
            "factors": _of_factors(program, factors, [s.live_at for s in stocks.values()]),
            "responses": responses,
        },
        "evidence": evidence,
        "labels": {name: spec.label(name) for name in (*spec.factors, *spec.responses)},
        "level_labels": {name: dict(factor.level_labels) for name, factor in spec.factors.items()},
    }
