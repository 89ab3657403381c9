"""What changed between two sets of results, and the record of a program across its versions."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from vvlib._base.errors import InputError
from vvlib._base.memo import memo
from vvlib._base.plain import plain
from vvlib.analyses.eda.rows import DIGESTS
from vvlib.analyses.history.alerts import alerts
from vvlib.analyses.history.watched import watched
from vvlib.analyses.intended_use.criteria import CRITERIA, RESPONSE_CRITERIA
from vvlib.analyses.intended_use.use import simulation_of
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge

Snapshot = dict[str, Any]
_ESTIMATE = ("verdict", "difference", "low", "high", "limits")
_OF_THE_RUN = ("fingerprint", "date", "follows", "files", "labels", "level_labels")


def _condition(row: Mapping[str, Any]) -> dict[str, Any]:
    parts = {
        label: {key: part[key] for key in _ESTIMATE} for label, part in row.get("parts", {}).items()
    }
    return {key: row[key] for key in ("factors", *_ESTIMATE)} | ({"parts": parts} if parts else {})


def snapshot(results: Mapping[str, Any], fingerprint: str = "") -> Snapshot:
    """The part of results.json that history keeps."""
    responses = {
        name: {
            **{key: r[key] for key in ("criteria", "digests", "n_live", "measure")},
            "level": r.get("validation_level", {}).get("score"),
            "conditions": list(map(_condition, r["conditions"])),
        }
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
        for name, value in section.compute(program).items():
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
    return [stated["program"] | {"activities": None}, stated["factors"], stated["responses"]]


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

    criteria = old["criteria"] != new["criteria"] or differs("criteria")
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
        **what_changed(old, new),
        **moved,
        "estimates": list(_estimates(old, new)),
        "loosened": alerts([old | {"restarted": False}, new]),
    }
