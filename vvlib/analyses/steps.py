"""The sections of each of the six steps, as results.json and the documents take them."""

from __future__ import annotations

from vvlib.analyses.accreditation.decision import DECISION, STATEMENTS, WARNINGS
from vvlib.analyses.accreditation.doubts import THREE_RISKS, UNCERTAINTIES
from vvlib.analyses.accreditation.next_steps import NEXT_STEPS
from vvlib.analyses.accreditation.readiness import CHECKLIST, GAPS
from vvlib.analyses.accreditation.referents import REFERENTS
from vvlib.analyses.accreditation.register import ACTIVITIES
from vvlib.analyses.accreditation.signs import SIGNS
from vvlib.analyses.accreditation.system_requirement import SYSTEM_REQUIREMENT
from vvlib.analyses.accreditation.traceability import TRACEABILITY
from vvlib.analyses.accreditation.validation_level import LEVELS_STORED, VALIDATION_LEVEL
from vvlib.analyses.comparison.censoring import SURVIVAL
from vvlib.analyses.comparison.curve_metrics import CURVE_METRICS
from vvlib.analyses.comparison.diagnosis import DIAGNOSIS
from vvlib.analyses.comparison.difference_bands import DIFFERENCE_BANDS
from vvlib.analyses.comparison.discrepancy import DISCREPANCY
from vvlib.analyses.comparison.method_choice import CHOICE
from vvlib.analyses.comparison.methods import METHODS
from vvlib.analyses.comparison.reliability import RELIABILITY
from vvlib.analyses.comparison.skill import SKILL
from vvlib.analyses.comparison.stopping import STOPPING
from vvlib.analyses.comparison.verdicts import INTERVALS, MAPS, TABLES
from vvlib.analyses.design.advice import ADVICE
from vvlib.analyses.design.aliasing import ALIASING
from vvlib.analyses.design.coverage import COUNTS, COVERAGE
from vvlib.analyses.design.power import POWER
from vvlib.analyses.design.spacing import SPACING
from vvlib.analyses.eda.agreement import AGREEMENT
from vvlib.analyses.eda.among_runs import AMONG_RUNS
from vvlib.analyses.eda.by_factor import BY_FACTOR
from vvlib.analyses.eda.curves import ENVELOPES
from vvlib.analyses.eda.four_plot import FOUR_PLOT
from vvlib.analyses.eda.rows import ACCOUNTS, DIGESTS, ROWS
from vvlib.analyses.intended_use.criteria import CRITERIA, RESPONSE_CRITERIA
from vvlib.analyses.intended_use.scope import SCOPE
from vvlib.analyses.intended_use.use import FACTORS, RESPONSES, USE
from vvlib.analyses.risks.next_trials import NEXT_TRIALS
from vvlib.analyses.risks.outlook import OUTLOOK
from vvlib.analyses.risks.risk import RISK
from vvlib.analyses.section import Step
from vvlib.analyses.uq.calibration import CALIBRATED_STORED, CALIBRATION
from vvlib.analyses.uq.components import COMPONENTS
from vvlib.analyses.uq.emulator import EMULATOR
from vvlib.analyses.uq.failures import FAILURES
from vvlib.analyses.uq.inputs import INPUTS
from vvlib.analyses.uq.points_of_use import POINTS_OF_USE
from vvlib.analyses.uq.prediction import CORRECTED, PREDICTION_CHECK
from vvlib.analyses.uq.profile import PROFILE
from vvlib.analyses.uq.propagation import PROPAGATION
from vvlib.analyses.uq.regression_bounds import REGRESSION_BOUNDS
from vvlib.analyses.uq.scatter import SINGLE_CASES, SPREAD
from vvlib.analyses.uq.sensitivity import SENSITIVITY
from vvlib.analyses.uq.sweeps import SWEEPS
from vvlib.analyses.uq.variation import VARIATION
from vvlib.analyses.uq.verification import VERIFICATION
from vvlib.analyses.uq.worth import OPERATIONAL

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
