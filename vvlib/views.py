"""The views under the names that the notebooks of release 1 import. Use `Study` in new work.

The arguments keep their released names.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from vvlib._aliases import offer
from vvlib.blocks import Blocks, Parts
from vvlib.program.model import Program
from vvlib.steps.accreditation.decision import (
    WARNINGS,
    by_response,
    decision,
    evidence_table,
    validity_map,
)
from vvlib.steps.accreditation.doubts import UNCERTAINTIES, three_risks
from vvlib.steps.accreditation.readiness import checklist, to_be_completed
from vvlib.steps.accreditation.register import register_view
from vvlib.steps.accreditation.traceability import matrix
from vvlib.steps.accreditation.validation_level import VALIDATION_LEVEL
from vvlib.steps.comparison.curve_metrics import CURVE_METRICS
from vvlib.steps.comparison.diagnosis import DIAGNOSIS
from vvlib.steps.comparison.difference_bands import DIFFERENCE_BANDS
from vvlib.steps.comparison.discrepancy import DISCREPANCY
from vvlib.steps.comparison.evaluation import evaluation_view
from vvlib.steps.comparison.method_choice import choice_view
from vvlib.steps.comparison.methods import METHODS
from vvlib.steps.comparison.reliability import RELIABILITY
from vvlib.steps.comparison.stopping import STOPPING
from vvlib.steps.comparison.verdicts import INTERVALS, MAPS, TABLES, Verdicts
from vvlib.steps.design.advice import advice_view
from vvlib.steps.design.aliasing import aliasing_view
from vvlib.steps.design.coverage import gaps_view, what_was_run
from vvlib.steps.design.next_trials import NEXT_TRIALS
from vvlib.steps.design.power import POWER
from vvlib.steps.design.risk import RISK
from vvlib.steps.design.spacing import spacing_view
from vvlib.steps.eda.agreement import AGREEMENT
from vvlib.steps.eda.among_runs import AMONG_RUNS
from vvlib.steps.eda.by_factor import BY_FACTOR
from vvlib.steps.eda.curves import ENVELOPES
from vvlib.steps.eda.four_plot import FOUR_PLOT
from vvlib.steps.eda.rows import ROWS
from vvlib.steps.intended_use.criteria import CRITERIA
from vvlib.steps.intended_use.scope import SCOPE
from vvlib.steps.intended_use.use import FACTORS, RESPONSES, USE
from vvlib.steps.judgement import judge
from vvlib.steps.result import labelled
from vvlib.steps.section import ResponseSection, Section
from vvlib.steps.uq.components import COMPONENTS
from vvlib.steps.uq.emulator import EMULATOR
from vvlib.steps.uq.failures import FAILURES
from vvlib.steps.uq.profile import PROFILE
from vvlib.steps.uq.propagation import PROPAGATION
from vvlib.steps.uq.regression_bounds import REGRESSION_BOUNDS
from vvlib.steps.uq.scatter import SINGLE_CASES, SPREAD
from vvlib.steps.uq.sensitivity import SENSITIVITY
from vvlib.steps.uq.sweeps import SWEEPS
from vvlib.steps.uq.variation import VARIATION
from vvlib.steps.uq.verification import VERIFICATION
from vvlib.study import Source, load, program_of

View = Callable[..., Blocks]


def _view(program: Source, show: Callable[..., Parts], *results: Any, **options: Any) -> Blocks:
    loaded = program_of(program)
    return labelled(loaded, show(loaded, *results, **options))


def _whole(section: Section[Any]) -> View:
    return lambda program: _view(program, section.blocks)


def _given(section: Section[Any] | ResponseSection[Any]) -> View:
    return lambda program, found: _view(program, section.display, found)


def _of_methods(section: ResponseSection[Any]) -> View:
    return lambda program, methods: _view(program, section.display, methods)


def _judged(judgement: Verdicts, show: Callable[..., Parts], **options: Any) -> Blocks:
    """Verdicts carry the criteria that they were judged by, whichever study is passed with them."""
    program = judgement._program
    return labelled(program, show(program, judge(program), **options))


def _of_verdicts(section: Section[Any] | ResponseSection[Any]) -> View:
    return lambda program, judgement: _judged(judgement, lambda own, _: section.blocks(own))


def _choice(program: Program, diagnoses: Any) -> Blocks:
    section = replace(DIAGNOSIS, show=lambda _, __, diagnosis: choice_view(diagnosis))
    return section.display(program, diagnoses)


def _curve_metrics(program: Program, every: Any) -> Blocks:
    return CURVE_METRICS.display(program, {name: every[name] for name in program.series})


def _widget(name: str) -> Callable[[Source], Any]:
    return lambda program: getattr(load(program).widgets, name)()


def _offer(module: str, **views: Callable[..., Any]) -> None:
    offer(f"{__name__}.{module}", **views)


_offer(
    "accreditation",
    activities=register_view,
    checklist=checklist,
    levels=_given(VALIDATION_LEVEL),
    three_risks=lambda program, risks: _view(program, three_risks, risks),
    to_be_completed=to_be_completed,
    traceability=lambda program, traces, *, planned=False: _view(
        program, matrix, traces, planned=planned
    ),
    uncertainties=_of_verdicts(UNCERTAINTIES),
)
_offer("blocks", Stylesheet=lambda: Blocks())
_offer(
    "comparison",
    calibration=_of_methods(RELIABILITY),
    choice=lambda program, found: _view(program, _choice, found),
    findings=_given(DIAGNOSIS),
    method_tables=_of_methods(METHODS),
    sequential=_of_methods(STOPPING),
)
_offer(
    "coverage",
    counts=lambda program, found: _view(program, gaps_view, found),
    points=lambda program, found, plan: _view(
        program, spacing_view, next(iter(found.values())), plan
    ),
    what_was_run=lambda found: what_was_run(found),
)
_offer(
    "emulation",
    discrepancy=_given(DISCREPANCY),
    emulators=_given(EMULATOR),
    failures=_given(FAILURES),
    predictions=_given(PROFILE),
    sensitivity=_given(SENSITIVITY),
    sweeps=_given(SWEEPS),
)
_offer(
    "exploration",
    account=_given(ROWS),
    among_runs=_given(AMONG_RUNS),
    by_factor=_given(BY_FACTOR),
    four_plots=_given(FOUR_PLOT),
    predicted_against_measured=_given(AGREEMENT),
)
_offer(
    "intended_use",
    criteria=_whole(CRITERIA),
    factors=_whole(FACTORS),
    responses=_whole(RESPONSES),
    scope=_whole(SCOPE),
    use=_whole(USE),
)
_offer(
    "planning",
    advice=lambda found: advice_view(found),
    aliasing=aliasing_view,
    next_trials=_given(NEXT_TRIALS),
    power=lambda program, plan: _view(program, POWER.display, plan),
    risks=_given(RISK),
)
_offer(
    "propagation",
    p_boxes=_given(PROPAGATION),
    regression_bounds=_given(REGRESSION_BOUNDS),
    verification=_given(VERIFICATION),
)
_offer(
    "series",
    components=_given(COMPONENTS),
    curves=_given(ENVELOPES),
    differences=lambda program, found, judgement: _judged(
        judgement, lambda own, _: DIFFERENCE_BANDS.display(own, found)
    ),
    evaluation=lambda found: evaluation_view(found),
    methods=lambda program, every: _view(program, _curve_metrics, every),
)
_offer(
    "summary",
    by_response=lambda judgement: _judged(judgement, by_response),
    decision=lambda program, judgement, *, most=None: _judged(judgement, decision, most=most),
    evidence=lambda judgement: _judged(judgement, evidence_table),
    validity_map=lambda program, judgement: _judged(judgement, validity_map),
    warnings=lambda judgement: _judged(judgement, WARNINGS.display),
)
_offer(
    "variation",
    run_to_run=_given(VARIATION),
    single_cases=_of_verdicts(SINGLE_CASES),
    spread=_of_verdicts(SPREAD),
)
_offer(
    "verdicts",
    intervals=_of_verdicts(INTERVALS),
    tables=_of_verdicts(TABLES),
    validity_maps=_of_verdicts(MAPS),
)
_offer("widgets", **{n: _widget(n) for n in ("by_factor", "emulator", "power", "validity_map")})
