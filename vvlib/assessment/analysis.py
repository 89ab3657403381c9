"""Everything that results.json holds."""

from __future__ import annotations

from typing import Any

from vvlib.assessment import history, planning, readiness
from vvlib.assessment.activities import register
from vvlib.assessment.choice import choice_of
from vvlib.assessment.comparison import methods_of
from vvlib.assessment.coverage import coverage_of
from vvlib.assessment.discrepancy import discrepancy_of
from vvlib.assessment.emulation import emulator_of
from vvlib.assessment.exploration import account_of
from vvlib.assessment.failures import failures_of
from vvlib.assessment.judgement import judge
from vvlib.assessment.memo import Skipped, attempt, memo
from vvlib.assessment.next_trials import suggestion
from vvlib.assessment.propagation import propagation_of
from vvlib.assessment.results import Results
from vvlib.assessment.risk import risk_of
from vvlib.assessment.sensitivity import sensitivity_of, sweeps_of
from vvlib.assessment.validation_level import level_of
from vvlib.assessment.variation import regression_bounds_of, variation_of
from vvlib.assessment.verification import verification_of
from vvlib.program.loading import Program

_SCALAR = {"method_choice": choice_of, "variation": variation_of, "sensitivity": sensitivity_of}
_CONTINUOUS = {
    "sweeps": sweeps_of,
    "difference_model": discrepancy_of,
    "regression_bounds": regression_bounds_of,
    "propagation": propagation_of,
    "verification": verification_of,
}


@memo
def analyze(program: Program) -> Results:
    """Every result. `to_dict()` equals results.json; a null has its reason under `not_computed`."""
    judgement = judge(program)
    responses = {name: _with_reasons(_about(program, name)) for name in judgement.responses}
    overall = {
        **history.settings(program),
        "design_advice": planning.advice(program),
        "design": planning.plan(program),
        "next_trials": suggestion(program),
        "activities": register(program),
        "traceability": readiness.traceability(program),
        "steps": readiness.steps(program),
        "to_be_completed": readiness.gaps(program),
    }
    return Results(judgement, responses, _with_reasons(overall))


def _about(program: Program, name: str) -> dict[str, Any]:
    found: dict[str, Any] = {
        "methods": methods_of(program, name),
        "risk": risk_of(program, name),
        "validation_level": level_of(program, name),
        **history.stated(program, name),
        "rows": account_of(program, name),
        "coverage": coverage_of(program, name),
    }
    if name in program.scalars:
        emulator = attempt(emulator_of, program, name)
        found["emulator"] = (
            {"holds": False, "reason": emulator.reason}
            if isinstance(emulator, Skipped)
            else emulator
        )
        found["failed_runs"] = failures_of(program, name)
        analyses = _SCALAR | (_CONTINUOUS if name in program.continuous else {})
        found |= {key: attempt(analysis, program, name) for key, analysis in analyses.items()}
    return found


def _with_reasons(found: dict[str, Any]) -> dict[str, Any]:
    reasons = {key: value.reason for key, value in found.items() if isinstance(value, Skipped)}
    return found | dict.fromkeys(reasons) | {"not_computed": reasons}
