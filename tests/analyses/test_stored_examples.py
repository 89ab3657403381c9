"""The examples give what release ebec9f8 stored, but for verdicts and predictions."""

import json
from fnmatch import fnmatchcase

import pytest
from helpers import ROOT, analysed

STORED = sorted((ROOT / "tests" / "stored" / "ebec9f8" / "examples").glob("*.json"))

# Paths leave out the positions in lists. What lies under one may change, but must still be there.
OF_THE_RULE = [
    *("recommendation", "uses", "limitations", "statements", "conditions.verdict"),
    *("signs", "next_steps", "next_trials", "outlook", "steps", "traceability"),
    *(
        f"responses.*.{key}"
        for key in ("recommendation", "risk", "referents.low", "referents.high")
    ),
    *(
        f"responses.*.conditions.{part}{key}"
        for part in ("", "parts.*.")
        for key in ("difference", "low", "high", "basis", "verdict", "reason")
    ),
]
# They allow for scatter that changes, and for each setting's own error. The count of live results
# that meet a requirement is the requirement's own.
OF_PREDICTION = [
    *(f"responses.*.{key}" for key in ("prediction_check", "predictions")),
    *(f"responses.*.operational.{key}" for key in ("low", "high", "worth_trials", "meeting")),
]
REWORDED = [
    "responses.*.method_choice.why",
    "responses.*.spread.reason",
    "not_computed.next_trials",
]
OF_ONE_EXAMPLE = {
    # Most conditions are now inconclusive, which brings the advice to judge by fewer.
    "airdrop": ["warnings"],
    # Results are weighted as the mass is distributed in use.
    # The emulator keeps grip to its `interval`, so its sweep earns no warning.
    "braking": [
        "responses.distance.conditions.n_independent",
        "responses.distance.conditions.observed",
        "responses.distance.requirement",
        "responses.distance.validation_level",
        "warnings",
    ],
    # Neighbouring curves are alike.
    "heat": ["responses.temperature.conditions.n_independent"],
    # Curves now have a criterion on spread.
    "flight": ["responses.*.spread"],
    # What rests on the runs is now `met_by_simulation`.
    "winch": ["responses.*.requirement.conditions.status"],
    # A row with parts gives the figures of its worst, and a percent is of the smaller median.
    # The reasons for what is not computed are shorter.
    "sentry": [
        "responses.detection_range.conditions.observed",
        "responses.detection_range.conditions.limits",
        "responses.miss_distance.conditions.limits",
        "responses.*.criteria.tolerance",
        "responses.time_to_track.emulator.reason",
        "responses.detection_range.not_computed",
        "responses.time_to_track.not_computed",
    ],
    # A percent is worded as it is applied, here and in the last entry above.
    # The difference model keeps to the live results at the level that it holds.
    "beam": [
        "responses.deflection.criteria.tolerance",
        "responses.deflection.individual.reason",
        "responses.deflection.difference_model",
    ],
}


def departures(was, now, path=()):
    """The path of each value that differs, and whether its key is lost."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, value in was.items():
            if key in now:
                yield from departures(value, now[key], (*path, key))
            else:
                yield ".".join((*path, key)), True
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for old, new in zip(was, now, strict=True):
            yield from departures(old, new, path)
    elif now != (pytest.approx(was, rel=1e-9, abs=1e-12) if isinstance(was, float) else was):
        yield ".".join(path), False


def under(path, patterns):
    return any(fnmatchcase(f"{path}.", f"{pattern}.*") for pattern in patterns)


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.stem)
def test_what_does_not_rest_on_the_rule_is_unchanged_and_no_key_is_lost(file):
    was, now = json.loads(file.read_text(encoding="utf-8")), analysed(file.stem).to_dict()
    may_change = OF_THE_RULE + OF_PREDICTION + REWORDED + OF_ONE_EXAMPLE.get(file.stem, [])
    unexplained = {
        (path, lost) for path, lost in departures(was, now) if lost or not under(path, may_change)
    }
    assert not unexplained, sorted(unexplained)


def test_a_changed_figure_and_a_lost_key_are_noticed():
    was, now = {"a": [{"b": 1.0, "c": 2.0, "d": 3}]}, {"a": [{"b": 1 + 1e-8, "c": 2 + 1e-10}]}
    assert list(departures(was, now)) == [("a.b", False), ("a.d", True)]
