"""The acceptability criteria: in words, and in the form that two reports are compared by."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvlib._base.blocks import Blocks, Bullets, Table
from vvlib._base.phrases import percent
from vvlib.analyses.section import ResponseSection, Section, table_frame
from vvlib.reading.model import Program
from vvlib.spec.keys.amounts import Limits, Tolerance
from vvlib.verdict.kinds import kind_of


def _settings(program: Program) -> dict[str, Any]:
    spec = program.spec
    return {
        "confidence": spec.confidence,
        "judge_by": spec.judged,
        "stages": spec.stages,
        "exclude": spec.exclude,
        "ranges": {name: factor.range or factor.levels for name, factor in spec.factors.items()},
    }


def _limits(limits: Limits, log: bool) -> dict[str, Any]:
    low = float(np.expm1(limits.on_logs()[0])) if log else limits.low
    return {"low": low, "high": limits.high, "percent": limits.percent}


def _of_response(program: Program, name: str) -> dict[str, Any]:
    r = program.spec.responses[name]
    tolerance = r.tolerance.limits if r.tolerance else {}
    return {
        **({"statistic": r.statistic_words} if r.statistic_words else {}),
        "tolerance": r.tolerance_words,
        "limits": {level: _limits(limits, r.ratio) for level, limits in tolerance.items()},
        "scale": r.scale,
        "spread": r.spread,
        "rating": r.rating,
        "window": r.window,
        "individual": r.individual
        and {"share": r.individual.share, **_limits(r.individual.within, r.log)},
        "interpolate": program.spec.interpolate if r.interpolate is None else r.interpolate,
    } | ({"no_event": _rate_limits(r.no_event.tolerance)} if r.no_event else {})


def _rate_limits(tolerance: Tolerance) -> dict[str, Any]:
    return {level: _limits(limits, log=False) for level, limits in tolerance.limits.items()}


def in_words(program: Program, name: str) -> list[str]:
    return kind_of(program, name).criteria(program.spec, name)


def _table(program: Program) -> Table:
    rows = [
        [program.spec.label(name), text]
        for name in program.spec.responses
        for text in in_words(program, name)
    ]
    return Table(["Response", "Criterion"], rows, "Acceptability criteria.")


def _show(program: Program, _: object) -> Blocks:
    spec = program.spec
    notes = [
        f"Intervals have {percent(spec.confidence)} confidence, so a simulation that is off by its "
        f"tolerance passes a condition at most about {percent((1 - spec.confidence) / 2)} of "
        "the time."
    ]
    if spec.stages > 1:
        notes.append(f"The results will be judged {spec.stages} times, so each look is stricter.")
    if spec.interpolate or any(r.interpolate for r in spec.responses.values()):
        notes.append("Conditions with no live result may be judged from their neighbours.")
    return Blocks(_table(program), Bullets(notes))


CRITERIA = Section(
    title="Criteria",
    key="criteria",
    analyse=_settings,
    show=_show,
    tabulate=lambda program, _: table_frame(_table(program)),
)
RESPONSE_CRITERIA = ResponseSection(
    title="Criteria of each response", key="criteria", analyse=_of_response
)
