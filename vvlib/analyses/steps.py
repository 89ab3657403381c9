"""The analyses of each of the six steps, and which of them a program can have."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from vvlib._base.blocks import Blocks, Bullets, Text
from vvlib.analyses.accreditation.decision import DECISION, STATEMENTS, WARNINGS
from vvlib.analyses.accreditation.doubts import THREE_RISKS, UNCERTAINTIES
from vvlib.analyses.accreditation.next_steps import NEXT_STEPS
from vvlib.analyses.accreditation.readiness import ACTIVITIES, CHECKLIST, GAPS, TRACEABILITY
from vvlib.analyses.accreditation.signs import SIGNS
from vvlib.analyses.calibration import CALIBRATED_STORED, CALIBRATION
from vvlib.analyses.chains import LINKS
from vvlib.analyses.comparisons.applied import METHODS
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.comparisons.comparison import asked_for
from vvlib.analyses.comparisons.method_choice import CHOICE
from vvlib.analyses.comparisons.sequential import SEQUENTIAL_METHODS
from vvlib.analyses.comparisons.stopping import STOPPING
from vvlib.analyses.design.advice import ADVICE
from vvlib.analyses.design.coverage import COUNTS, COVERAGE
from vvlib.analyses.design.merits import ALIASING, SPACING
from vvlib.analyses.design.power import POWER
from vvlib.analyses.diagnosis import DIAGNOSIS
from vvlib.analyses.discrepancy import DISCREPANCY
from vvlib.analyses.emulator import EMULATOR, FAILURES, PROFILE
from vvlib.analyses.exploration import AMONG_RUNS, BY_FACTOR, FOUR_PLOT
from vvlib.analyses.fields.views import DIFFERENCE_BANDS, ENVELOPES
from vvlib.analyses.intended_use import CRITERIA, FACTORS, RESPONSE_CRITERIA, RESPONSES, SCOPE, USE
from vvlib.analyses.prediction.operational import OPERATIONAL
from vvlib.analyses.prediction.points import CORRECTED, PREDICTION_CHECK
from vvlib.analyses.prediction.points_of_use import POINTS_OF_USE
from vvlib.analyses.propagation.inputs import INPUTS
from vvlib.analyses.propagation.outcomes import PROPAGATION
from vvlib.analyses.referents import REFERENTS
from vvlib.analyses.regression_bounds import REGRESSION_BOUNDS
from vvlib.analyses.reliability import RELIABILITY
from vvlib.analyses.requirement import SYSTEM_REQUIREMENT
from vvlib.analyses.risks.next_trials import NEXT_TRIALS
from vvlib.analyses.risks.outlook import OUTLOOK, has_live
from vvlib.analyses.risks.risk import RISK
from vvlib.analyses.rows import ACCOUNTS, DIGESTS, ROWS
from vvlib.analyses.scatter import SINGLE_CASES, SPREAD
from vvlib.analyses.section import Section
from vvlib.analyses.sensitivity import SENSITIVITY, SWEEPS
from vvlib.analyses.series.evaluation import EVALUATION
from vvlib.analyses.series.metrics import COMPONENTS, CURVE_METRICS
from vvlib.analyses.skill import AGREEMENT, SKILL
from vvlib.analyses.survival import SURVIVAL
from vvlib.analyses.trail.entries import TRAIL
from vvlib.analyses.validation_level import LEVELS_STORED, VALIDATION_LEVEL
from vvlib.analyses.variation import VARIATION
from vvlib.analyses.verdicts import INTERVALS, MAPS, TABLES
from vvlib.analyses.verification import VERIFICATION
from vvlib.analyses.versions.views import CARRY_OVER
from vvlib.reading.model import Program


@dataclass(frozen=True)
class Step:
    title: str
    analyses: Mapping[str, Section[Any]]
    """By the name of the study's method, in the order of the V&V report."""
    others: tuple[Section[Any], ...] = ()
    """Those that fill results.json or a document, and have no method."""

    @property
    def sections(self) -> tuple[Section[Any], ...]:
        return (*self.analyses.values(), *self.others)


STEPS = (
    Step(
        "Intended use",
        {
            "intended_use": USE,
            "describe_responses": RESPONSES,
            "describe_factors": FACTORS,
            "conditions": SCOPE,
            "criteria": CRITERIA,
        },
        others=(RESPONSE_CRITERIA,),
    ),
    Step(
        "Design",
        {
            "coverage": COVERAGE,
            "points": SPACING,
            "risks": RISK,
            "outlook": OUTLOOK,
            "power": POWER,
            "aliasing": ALIASING,
            "design_advice": ADVICE,
            "next_trials": NEXT_TRIALS,
        },
        others=(COUNTS,),
    ),
    Step(
        "Exploration",
        {
            "rows": ROWS,
            "four_plot": FOUR_PLOT,
            "by_factor": BY_FACTOR,
            "among_runs": AMONG_RUNS,
            "agreement": AGREEMENT,
            "curves": ENVELOPES,
        },
        others=(ACCOUNTS, DIGESTS),
    ),
    Step(
        "Comparison",
        {
            "judge": MAPS,
            "intervals": INTERVALS,
            "links": LINKS,
            "diagnose": DIAGNOSIS,
            "difference_model": DISCREPANCY,
            "survival": SURVIVAL,
            "reliability": RELIABILITY,
            "difference_bands": DIFFERENCE_BANDS,
            "curve_metrics": CURVE_METRICS,
            "skill": SKILL,
            "sequential": STOPPING,
            "method_choice": CHOICE,
            "compare": METHODS,
            "evaluate_methods": EVALUATION,
        },
        others=(TABLES,),
    ),
    Step(
        "Uncertainty",
        {
            "variation": VARIATION,
            "components": COMPONENTS,
            "spread": SPREAD,
            "single_cases": SINGLE_CASES,
            "failed_runs": FAILURES,
            "sweeps": SWEEPS,
            "emulators": EMULATOR,
            "profile": PROFILE,
            "input_distributions": INPUTS,
            "sensitivity": SENSITIVITY,
            "regression_bounds": REGRESSION_BOUNDS,
            "propagation": PROPAGATION,
            "verification": VERIFICATION,
            "calibrate": CALIBRATION,
            "corrected": CORRECTED,
            "prediction_check": PREDICTION_CHECK,
            "points_of_use": POINTS_OF_USE,
            "operational": OPERATIONAL,
        },
        others=(CALIBRATED_STORED,),
    ),
    Step(
        "Accreditation",
        {
            "decision": DECISION,
            "statements": STATEMENTS,
            "trail": TRAIL,
            "signs": SIGNS,
            "next_steps": NEXT_STEPS,
            "requirement": SYSTEM_REQUIREMENT,
            "carry_over": CARRY_OVER,
            "accreditation_risks": THREE_RISKS,
            "uncertainties": UNCERTAINTIES,
            "activities": ACTIVITIES,
            "referents": REFERENTS,
            "validation_level": VALIDATION_LEVEL,
            "warnings": WARNINGS,
            "traceability": TRACEABILITY,
            "checklist": CHECKLIST,
            "to_be_completed": GAPS,
        },
        others=(LEVELS_STORED,),
    ),
)
FIRST_NAMES = (
    "live",
    "sim",
    "pairs",
    "design",
    "simulate",
    "risks",
    "judge",
    "diagnose",
    "next_steps",
    "predict",
    "explore",
    "report",
)
"""The dozen names of a study to begin with, in the order of the work."""


def _has_runs(program: Program) -> bool:
    return any(len(evidence.sim) for evidence in program.evidence.values())


def _runs_over_factors(program: Program) -> bool:
    return bool(program.spec.factors) and _has_runs(program)


def _runs_vary(program: Program) -> bool:
    return any(evidence.exact.varies for evidence in program.averaged.values())


def _some_response(program: Program, *keys: str) -> bool:
    return any(getattr(one, key) for one in program.spec.responses.values() for key in keys)


def _some_factor(program: Program, *keys: str) -> bool:
    return any(getattr(one, key) for one in program.spec.factors.values() for key in keys)


_NEEDS: dict[Section[Any], Callable[[Program], object]] = {
    **dict.fromkeys((LINKS, DIAGNOSIS, DIFFERENCE_BANDS, AGREEMENT, SKILL), has_live),
    **dict.fromkeys((SPREAD, CORRECTED, PREDICTION_CHECK, OPERATIONAL), has_live),
    **dict.fromkeys((COMPONENTS, EVALUATION), _has_runs),
    **dict.fromkeys((FACTORS, POWER, ALIASING, ADVICE, SPACING), lambda p: p.spec.factors),
    **dict.fromkeys((EMULATOR, PROFILE, SENSITIVITY), _runs_over_factors),
    OUTLOOK: lambda p: not has_live(p),
    BY_FACTOR: lambda p: p.spec.factors and (has_live(p) or _has_runs(p)),
    AMONG_RUNS: lambda p: has_live(p) and _runs_vary(p),
    DISCREPANCY: lambda p: has_live(p) and _some_factor(p, "numeric"),
    RELIABILITY: lambda p: any(r.kind == "probability" for r in p.spec.responses.values()),
    STOPPING: lambda p: {m.id for m in SEQUENTIAL_METHODS} & {*asked_for(p, [], list(COMPARISONS))},
    FAILURES: lambda p: any(len(evidence.failed) for evidence in p.scalars.values()),
    VARIATION: _runs_vary,
    SWEEPS: lambda p: _has_runs(p) and _some_factor(p, "numeric"),
    INPUTS: lambda p: p.spec.correlations or _some_factor(p, "distribution"),
    PROPAGATION: lambda p: p.spec.correlations or _some_factor(p, "distribution", "interval"),
    REGRESSION_BOUNDS: lambda p: (
        (_has_runs(p) or p.spec.design_model) and _some_response(p, "requirement")
    ),
    VERIFICATION: lambda p: _some_response(p, "grid_study", "input_sd"),
    CALIBRATION: lambda p: p.spec.calibrate,
    POINTS_OF_USE: lambda p: p.spec.predict_at,
    VALIDATION_LEVEL: lambda p: p.spec.referent,
    REFERENTS: lambda p: len(p.spec.referent) > 1,
}
"""What an analysis needs beyond a kind of response, as far as can be seen without computing it."""


def applicable(program: Program) -> dict[str, list[str]]:
    """By step, the analyses that the program's keys and data allow. None of them is computed.

    One that is left out has nothing to show. One that is listed may yet find its data too few.
    """
    return {
        step.title: [
            name
            for name, section in step.analyses.items()
            if section.subjects(program) and (section not in _NEEDS or _NEEDS[section](program))
        ]
        for step in STEPS
    }


def guide(program: Program) -> Blocks:
    """What an analyst can ask of the program's study."""
    steps = [f"{step}: {', '.join(names)}" for step, names in applicable(program).items() if names]
    return Blocks(
        Text(f"{', '.join(FIRST_NAMES)}.", "Begin with:"),
        Text("The analyses that apply, by step. Each is a method of the study."),
        Bullets(steps),
    )
