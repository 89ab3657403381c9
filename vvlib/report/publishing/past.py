"""What a report folder remembers of its program, even if history.json is damaged."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vvlib._base.phrases import RECOMMENDATIONS
from vvlib.analyses.history.alerts import alerts
from vvlib.report.publishing import manifest, publish

NAME = "history.json"

# What later reports read from an entry. A list stands for any number of its item, and `str` as a
# key for any names.
_CONDITION = {"factors": {str: str}, "verdict": str}
_CRITERIA = ("tolerance", "scale", "individual", "spread", "rating", "window", "interpolate")
_RESPONSE = {
    "criteria": {"limits": {str: dict}, **dict.fromkeys(_CRITERIA, object)},
    "digests": {"live": object, "sim": object},
    "n_live": int,
    "level": int | float | None,
    "conditions": [{**_CONDITION, "limits": list | None}],
}
_ENTRY = {
    "fingerprint": str,
    "simulation": {"version": str | None},
    "criteria": {"confidence": float, "judge_by": list, "exclude": list},
    "recommendation": frozenset(RECOMMENDATIONS),
    "conditions": [_CONDITION],
    "responses": {str: _RESPONSE},
}
_OPTIONAL = {"date": str, "follows": str, "alerts": [str], "labels": {str: str}}


@dataclass(frozen=True)
class Past:
    entries: list[dict[str, Any]] = field(default_factory=list, repr=False)
    damaged: bool = False
    set_aside: tuple[str, ...] = ()
    """The names under which the next report keeps damaged histories."""
    last: tuple[dict[str, Any], str] | None = field(default=None, repr=False)
    """The results and fingerprint of the report in place, if they are all that is left."""
    undated: str | None = None
    """The date of the report in place, if its entry has none."""


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, frozenset):
        return isinstance(value, str) and value in shape
    if not isinstance(shape, dict):
        return isinstance(value, shape)
    if not isinstance(value, dict):
        return False
    if str in shape:
        return all(_fits(item, shape[str]) for item in value.values())
    return all(key in value and _fits(value[key], part) for key, part in shape.items())


def _is_sound(entries: Any) -> bool:
    """Of a history that someone has edited or merged."""
    if not _fits(entries, [_ENTRY]):
        return False
    try:
        # Twice over, so that every entry is read both as the earlier and as the later.
        alerts([*entries, *entries])
    except (LookupError, TypeError, AttributeError, ValueError):
        return False
    return all(_fits(e[key], _OPTIONAL[key]) for e in entries for key in _OPTIONAL.keys() & e)


def read(report: Path) -> Past:
    """Call it under `publish.locked` if the report is to be replaced."""
    file = report / NAME
    set_aside = tuple(sorted(path.name for path in report.glob("history.damaged-*.json")))
    recorded: dict[str, Any] = {"outputs": {}}
    with suppress(manifest.Damaged):
        recorded = manifest.read(report)
    date = str(recorded.get("created", ""))[:10] or None

    def as_written(name: str) -> bool:
        return manifest.same_text(report / name, recorded["outputs"].get(name, ""))

    with suppress(manifest.Damaged):
        entries = manifest.stored(file, "entries")["entries"]
        if as_written(NAME) or (entries and _is_sound(entries)):
            undated = date if as_written(NAME) and "date" not in entries[-1] else None
            return Past(entries, set_aside=set_aside, undated=undated)
    if damaged := file.is_file():
        set_aside = tuple(sorted({*set_aside, publish.aside(file, "damaged").name}))
    if not as_written("results.json"):
        return Past([], damaged, set_aside)
    last = manifest.stored(report / "results.json"), recorded["fingerprint"]
    return Past([], damaged, set_aside, last, date)
