"""Rank candidate simulations on the same live data and criteria."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from vvlib.assessment import history
from vvlib.assessment.judgement import judge
from vvlib.assessment.plain import plain
from vvlib.assessment.results import ConditionVerdict
from vvlib.errors import InputError
from vvlib.program.loading import Program


def _distance(row: ConditionVerdict, measure: str) -> float:
    """The observed error as a share of the tolerance on its side."""
    assert row.limits is not None
    value = row.observed if measure in ("difference", "ratio") else row.difference
    ends = np.array([value, *row.limits], dtype=float)
    error, low, high = np.log(ends) if measure == "ratio" else ends - (measure == "rating")
    return float(abs(error) / max(abs(high if error > 0 else low), 1e-300))


def rank(programs: Mapping[str, Program]) -> list[dict[str, Any]]:
    """Most conditions within first, then fewest outside, then the least error."""
    bases, rows = {}, []
    for label, program in programs.items():
        stated = {name: history.stated(program, name) for name in program.spec.responses}
        settings = history.settings(program)
        criteria = plain([settings["criteria"], {n: s["criteria"] for n, s in stated.items()}])
        bases[label] = criteria, {name: s["digests"]["live"] for name, s in stated.items()}
        first, (first_criteria, first_live) = next(iter(bases.items()))
        if bases[label] != (first_criteria, first_live):
            what = "live data" if criteria == first_criteria else "responses or criteria"
            raise InputError(
                f"{label} and {first} differ in their {what}, so they cannot be ranked. Make them "
                "the same."
            )
        judgement = judge(program)
        verdicts = [condition.verdict for condition in judgement.conditions]
        errors = [
            _distance(row, r.measure)
            for r in judgement.responses.values()
            for row in r.conditions
            if row.observed is not None and row.limits
        ]
        rows.append(
            {
                "program": label,
                **settings["simulation"],
                "recommendation": judgement.recommendation,
                "within": verdicts.count("within"),
                "outside": verdicts.count("outside"),
                "error": float(np.sqrt(np.mean(np.square(errors)))) if errors else None,
            }
        )
    rows.sort(
        key=lambda r: (
            r["recommendation"] != "usable",
            -r["within"],
            r["outside"],
            np.inf if r["error"] is None else r["error"],
        )
    )
    return [{"rank": place, **row} for place, row in enumerate(rows, 1)]
