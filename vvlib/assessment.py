"""The analyses under the names that the notebooks of release 1 import. Use `Study` in new work."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from vvlib._aliases import offer
from vvlib.steps.accreditation.readiness import CHECKLIST, GAPS
from vvlib.steps.accreditation.register import ACTIVITIES
from vvlib.steps.accreditation.traceability import TRACEABILITY
from vvlib.steps.accreditation.validation_level import VALIDATION_LEVEL
from vvlib.steps.comparison.diagnosis import DIAGNOSIS
from vvlib.steps.comparison.discrepancy import DISCREPANCY
from vvlib.steps.comparison.evaluation import Evaluation
from vvlib.steps.comparison.methods import METHODS
from vvlib.steps.design.advice import ADVICE
from vvlib.steps.design.coverage import COVERAGE
from vvlib.steps.design.next_trials import NEXT_TRIALS
from vvlib.steps.design.power import POWER
from vvlib.steps.design.risk import RISK
from vvlib.steps.eda.agreement import AGREEMENT
from vvlib.steps.eda.among_runs import AMONG_RUNS
from vvlib.steps.eda.by_factor import BY_FACTOR
from vvlib.steps.eda.curves import ENVELOPES
from vvlib.steps.eda.four_plot import FOUR_PLOT
from vvlib.steps.eda.rows import ROWS
from vvlib.steps.section import ResponseSection, Section
from vvlib.steps.uq.components import COMPONENTS
from vvlib.steps.uq.emulator import EMULATOR
from vvlib.steps.uq.failures import FAILURES
from vvlib.steps.uq.profile import PROFILE
from vvlib.steps.uq.propagation import PROPAGATION
from vvlib.steps.uq.regression_bounds import REGRESSION_BOUNDS
from vvlib.steps.uq.sensitivity import SENSITIVITY
from vvlib.steps.uq.sweeps import SWEEPS
from vvlib.steps.uq.variation import VARIATION
from vvlib.steps.uq.verification import VERIFICATION
from vvlib.study import Source, load, program_of


def _offer(module: str, **sections: Section[Any] | ResponseSection[Any]) -> None:
    def computing(section: Any) -> Callable[[Source], Any]:
        return lambda program: section.compute(program_of(program))

    offer(f"{__name__}.{module}", **{name: computing(one) for name, one in sections.items()})


def _evaluate_methods(
    program: Source, methods: Any = None, *, alpha: float | None = None, size: int = 5
) -> Evaluation:
    return load(program).evaluate_methods(methods, alpha=alpha, size=size).value


offer(f"{__name__}.evaluation", evaluate_methods=_evaluate_methods)
_offer("activities", register=ACTIVITIES)
_offer("comparison", all_methods=METHODS, diagnoses=DIAGNOSIS)
_offer("coverage", coverage=COVERAGE)
_offer("discrepancy", discrepancies=DISCREPANCY)
_offer("emulation", emulators=EMULATOR, profiles=PROFILE)
_offer(
    "exploration",
    accounts=ROWS,
    among_runs=AMONG_RUNS,
    by_factor=BY_FACTOR,
    four_plots=FOUR_PLOT,
    predicted_against_measured=AGREEMENT,
)
_offer("failures", failures=FAILURES)
_offer("next_trials", suggestion=NEXT_TRIALS)
_offer("planning", advice=ADVICE, plan=POWER)
_offer("propagation", propagation=PROPAGATION)
_offer("readiness", gaps=GAPS, steps=CHECKLIST, traceability=TRACEABILITY)
_offer("risk", risks=RISK)
_offer("sensitivity", sensitivity=SENSITIVITY, sweeps=SWEEPS)
_offer("series_looks", looks=ENVELOPES)
_offer("series_methods", components=COMPONENTS)
_offer("validation_level", validation_levels=VALIDATION_LEVEL)
_offer("variation", regression_bounds=REGRESSION_BOUNDS, variation=VARIATION)
_offer("verification", verification=VERIFICATION)
