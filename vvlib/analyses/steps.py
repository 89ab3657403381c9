"""The sections of each of the six steps, as results.json and the documents take them."""

from __future__ import annotations

from vvlib.analyses.accreditation.decision import DECISION, STATEMENTS, WARNINGS
from vvlib.analyses.accreditation.doubts import THREE_RISKS, UNCERTAINTIES
from vvlib.analyses.accreditation.next_steps import NEXT_STEPS, SIGNS
from vvlib.analyses.accreditation.readiness import ACTIVITIES, CHECKLIST, GAPS, TRACEABILITY
from vvlib.analyses.calibration import CALIBRATED_STORED, CALIBRATION
from vvlib.analyses.comparisons.applied import METHODS
from vvlib.analyses.comparisons.method_choice import CHOICE
from vvlib.analyses.comparisons.stopping import STOPPING
from vvlib.analyses.design.advice import ADVICE
from vvlib.analyses.design.coverage import COUNTS, COVERAGE
from vvlib.analyses.design.merits import ALIASING, SPACING
from vvlib.analyses.design.power import POWER
from vvlib.analyses.diagnosis import DIAGNOSIS
from vvlib.analyses.discrepancy import DISCREPANCY
from vvlib.analyses.emulator import EMULATOR, FAILURES, PROFILE
from vvlib.analyses.exploration import AMONG_RUNS, BY_FACTOR, FOUR_PLOT
from vvlib.analyses.intended_use import CRITERIA, FACTORS, RESPONSE_CRITERIA, RESPONSES, SCOPE, USE
from vvlib.analyses.prediction.operational import OPERATIONAL
from vvlib.analyses.prediction.points import CORRECTED, POINTS_OF_USE, PREDICTION_CHECK
from vvlib.analyses.propagation.inputs import INPUTS
from vvlib.analyses.propagation.outcomes import PROPAGATION
from vvlib.analyses.referents import REFERENTS
from vvlib.analyses.reliability import RELIABILITY
from vvlib.analyses.requirement import SYSTEM_REQUIREMENT
from vvlib.analyses.risks.next_trials import NEXT_TRIALS
from vvlib.analyses.risks.outlook import OUTLOOK
from vvlib.analyses.risks.risk import RISK
from vvlib.analyses.rows import ACCOUNTS, DIGESTS, ROWS
from vvlib.analyses.scatter import SINGLE_CASES, SPREAD
from vvlib.analyses.section import Step
from vvlib.analyses.sensitivity import SENSITIVITY, SWEEPS
from vvlib.analyses.series.curves import DIFFERENCE_BANDS, ENVELOPES
from vvlib.analyses.series.metrics import COMPONENTS, CURVE_METRICS
from vvlib.analyses.skill import AGREEMENT, SKILL
from vvlib.analyses.survival import SURVIVAL
from vvlib.analyses.validation_level import LEVELS_STORED, VALIDATION_LEVEL
from vvlib.analyses.variation import REGRESSION_BOUNDS, VARIATION
from vvlib.analyses.verdicts import INTERVALS, MAPS, TABLES
from vvlib.analyses.verification import VERIFICATION

STEPS = (
    Step(
        "Intended use",
        (
            USE,
            RESPONSES,
            FACTORS,
            SCOPE,
            CRITERIA,
            RESPONSE_CRITERIA,
        ),
    ),
    Step(
        "Design",
        (
            COUNTS,
            COVERAGE,
            SPACING,
            RISK,
            OUTLOOK,
            POWER,
            ALIASING,
            ADVICE,
            NEXT_TRIALS,
        ),
    ),
    Step(
        "Exploration",
        (
            ACCOUNTS,
            DIGESTS,
            ROWS,
            FOUR_PLOT,
            BY_FACTOR,
            AMONG_RUNS,
            AGREEMENT,
            ENVELOPES,
        ),
    ),
    Step(
        "Comparison",
        (
            MAPS,
            INTERVALS,
            TABLES,
            DIAGNOSIS,
            DISCREPANCY,
            SURVIVAL,
            RELIABILITY,
            DIFFERENCE_BANDS,
            CURVE_METRICS,
            SKILL,
            STOPPING,
            CHOICE,
            METHODS,
        ),
    ),
    Step(
        "Uncertainty",
        (
            VARIATION,
            COMPONENTS,
            SPREAD,
            SINGLE_CASES,
            FAILURES,
            SWEEPS,
            EMULATOR,
            PROFILE,
            INPUTS,
            SENSITIVITY,
            REGRESSION_BOUNDS,
            PROPAGATION,
            VERIFICATION,
            CALIBRATION,
            CALIBRATED_STORED,
            CORRECTED,
            PREDICTION_CHECK,
            POINTS_OF_USE,
            OPERATIONAL,
        ),
    ),
    Step(
        "Accreditation",
        (
            DECISION,
            STATEMENTS,
            SIGNS,
            NEXT_STEPS,
            SYSTEM_REQUIREMENT,
            THREE_RISKS,
            UNCERTAINTIES,
            ACTIVITIES,
            REFERENTS,
            LEVELS_STORED,
            VALIDATION_LEVEL,
            WARNINGS,
            TRACEABILITY,
            CHECKLIST,
            GAPS,
        ),
    ),
)
