"""Alerts: criteria or scope that were relaxed after live results were seen.

They are worked out from the entries of a history alone, and nothing here is slow to import.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from vvlib._base.phrases import clause, listing
from vvlib.analyses.history.alerts import criteria, evidence, scope
from vvlib.analyses.history.alerts.terms import Entry, Terms, label_of, terms_of

RULES = {
    "program": scope.PROGRAM | criteria.PROGRAM | evidence.PROGRAM,
    "factor": scope.FACTOR,
    "response": criteria.RESPONSE | evidence.RESPONSE,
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
                admitted += [f"{name} {key} {change}"] * (key in _ADMIT_RESULTS)
            elif earlier or now["has_live"]:
                held[slot] = now
    return [
        " ".join(filter(None, [about, listing(names), change, "after live data arrived."]))
        for (about, change), names in relaxed.items()
    ]
