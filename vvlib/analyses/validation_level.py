"""A response's Model Validation Level: an estimate, not checked against the official tool."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats, Ints
from vvlib._base.blocks import Blocks, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, memo
from vvlib._base.phrases import clause, number, percent, sentence
from vvlib._base.plain import plain
from vvlib.analyses.design.coverage import coverage_of
from vvlib.analyses.section import EVERY, Section
from vvlib.analyses.titles import row_names
from vvlib.methods import levels
from vvlib.methods._groups import codes, members
from vvlib.reading.model import Program
from vvlib.spec.keys.factors import Factor
from vvlib.verdict.boxes import Extent, boxes_of, intersection, united, whole
from vvlib.verdict.causes import Cause
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.field.scope import covered_times
from vvlib.verdict.kinds.kind import Departures
from vvlib.verdict.matched.curves import column_moments
from vvlib.verdict.results import Lack

AUTHORITIES = (
    *(
        "expert judgement",
        "first principles",
        "component lab tests",
        "integrated component lab tests",
    ),
    *("lab-scale system tests", "hardware or software in the loop", "prototype field tests"),
    *("live system tests", "operational data"),
)

_MOST_DRAWN = 30
_UNMEASURED_GAP = 0.5
"""What a condition counts for if a factor is not recorded, or runs are at only a few points."""
_ADVICE = {
    "fidelity": "Bring the simulation's mean and scatter closer to the live ones.",
    "evidence": "Add live results: with so few, even a perfect simulation scores little higher.",
    "coverage": "Test the conditions that have few live results or none.",
    "authority": "Compare it with a referent that is closer to real operation.",
    "nothing": "It is near the top of the scale.",
}


@dataclass(frozen=True, kw_only=True)
class Level:
    score: float | None = None
    fidelity: float | None = None
    coverage: float | None = None
    authority: float | None = None
    fidelity_ceiling: float | None = None
    """What a perfect simulation would get on average with as few live results."""
    limited_by: str | None = None
    advice: str | None = None
    reason: str | None = None


def _fidelities(compared: Departures, groups: list[Ints]) -> tuple[Floats, Floats]:
    """Each condition's fidelity, and a perfect simulation's."""
    n, bias, variance = (
        np.array(part)
        for part in zip(*(column_moments(compared.differences[at]) for at in groups), strict=True)
    )
    sim = (
        None
        if compared.sim_variance is None
        else np.array([compared.sim_variance[at].mean(axis=0) for at in groups])
    )
    return levels.pooled_fidelities(
        n, bias, variance, sim, fallback=compared.fallback, resolution=compared.resolution
    )


def _reach(program: Program, name: str) -> float:
    """The share of each pooled factor that the live results span, multiplied."""
    share, spec = 1.0, program.spec
    for values, (factor_name, factor) in zip(
        coverage_of(program, name).live_at.T, spec.factors.items(), strict=True
    ):
        seen = np.unique(values[np.isfinite(values)])
        if factor_name in spec.operational and factor_name not in spec.judged and len(seen):
            span = np.ptp(seen) / np.ptp(factor.span) if factor.numeric else 0
            share *= (
                min(1, span + 2 * max(span, 0.05) / max(len(seen) - 1, 1))
                if factor.numeric
                else len(seen) / len(factor.labels)
            )
    return share


def _in_scope(program: Program, name: str) -> Floats:
    """The share of each condition that the decision does not call untested."""
    spec, untested = program.spec, dict[tuple[int, str], list[Any]]()
    shares = np.ones(len(program.conditions))
    for gap in judge_response(program, name).gaps:
        for c in gap.conditions:
            if gap.lack is Lack.RESULTS:
                untested.setdefault((c, gap.factor), []).extend(gap.extent)
            elif gap.lack is Lack.TIMES:
                covered, lacking = (
                    sum(end - start for start, end in times)
                    for times in (covered_times(program, name)[c], gap.extent)
                )
                shares[c] *= covered / (covered + lacking)
            else:
                shares[c] *= _UNMEASURED_GAP
    for (c, key), parts in untested.items():
        factor = spec.factors[key]
        own = boxes_of(program.conditions, [c])[0].get(key, whole(factor))
        lost = intersection(spec, {key: own}, {key: united(factor, parts)})
        if lost is not None:
            shares[c] *= 1 - _size(factor, lost.get(key, own)) / _size(factor, own)
    return shares


def _size(factor: Factor, extent: Extent) -> float:
    if not factor.numeric:
        return len(extent)
    return sum(part.high - part.low + factor.integer for part in extent)


def _level(program: Program, name: str) -> Level:
    if not program.spec.referent:
        raise NotComputable(
            "the program states no `referent`, so the live data's authority is unknown"
        )
    compared = kind_of(program, name).departures(program, name)
    rank = np.array([referent.authority for referent in program.spec.referent])[compared.referent]
    best = np.zeros(len(program.conditions))
    np.maximum.at(best, compared.condition, rank)
    groups = list(members(codes(compared.condition)))
    tested = np.unique(compared.condition)
    each, perfect = _fidelities(compared, groups)
    evidence = np.zeros(len(best))
    for row in judge_response(program, name).conditions:
        if row.wants_trials or row.cause == Cause.TREND:
            evidence[row.index] += row.n_independent
    density = 1 - 0.25 ** np.minimum(evidence[tested], [len(at) for at in groups])
    fidelity, ceiling = float(each.mean()), float(perfect.mean())
    spanned = np.minimum(_in_scope(program, name)[tested], _reach(program, name))
    coverage = float(density @ spanned / len(best))
    authority = round(2 * float(np.log(np.exp(best[tested] / 2).mean())), 9)
    costs = {
        "nothing": 0.25,
        "fidelity": 2 * np.log(ceiling / max(fidelity, 1e-300)),
        "evidence": -2 * np.log(ceiling),
        "coverage": -2 * np.log(max(coverage, 1e-300)),
        "authority": 0.3 if authority < 9 else 0.0,
    }
    limit = max(costs, key=costs.__getitem__)
    return Level(
        score=levels.score(authority, fidelity, coverage),
        fidelity=fidelity,
        coverage=coverage,
        authority=authority,
        fidelity_ceiling=ceiling,
        limited_by=limit,
        advice=_ADVICE[limit],
    )


@memo
def level_of(program: Program, name: str) -> Level:
    try:
        return _level(program, name)
    except NotComputable as error:
        stated = max((referent.authority for referent in program.spec.referent), default=None)
        return Level(authority=stated, reason=sentence(str(error)))


def _show(program: Program, by_response: Mapping[str, Level]) -> Blocks:
    scored = {name: level for name, level in by_response.items() if level.score is not None}
    label, drawn = program.spec.label, list(scored.items())[:_MOST_DRAWN]
    shown = {label(name): (level.score or 0, level.authority or 0) for name, level in drawn}
    columns = ["Response", "Level", "Of a possible", "Fidelity (a perfect one's)", "Coverage"]
    rows = [
        [
            label(name),
            f"{level.score:.1f}",
            number(level.authority, digits=2),
            f"{level.fidelity:.2f} ({level.fidelity_ceiling:.2f})",
            percent(level.coverage),
            level.advice or "",
        ]
        for name, level in scored.items()
    ]
    rest = {n: Skipped(clause(v.reason or "")) for n, v in by_response.items() if n not in scored}
    caption = (
        "The validation level: an estimate that has not been checked against the official tool."
    )
    return Blocks(
        Chart(
            {"levels": partial(plot_validation_levels, shown)},
            caption,
            (6, 1.05 + 0.3 * len(shown)),
        )
        if shown
        else None,
        Table([*columns, "To raise it"], rows) if rows else None,
        LEVELS_STORED.display(program, rest) if rest else None,
    )


def plot_validation_levels(levels: Mapping[str, tuple[float, float]], ax: Axes) -> Axes:
    """Each response's score, and the authority that bounds it."""
    at, (scores, authorities) = np.arange(len(levels)), zip(*levels.values(), strict=True)
    most = ax.barh(at, authorities, 0.6, color="#dfe9f5")
    reached = ax.barh(at, scores, 0.6, color=style.SIM)
    ax.set_yticks(at, row_names(levels))
    ax.set(xlim=(0, 9), xlabel="Model Validation Level", ylim=(len(at) - 0.5, -0.5))
    style.legend(ax, [(reached, "reached"), (most, "the referent's authority")])
    return ax


LEVELS_STORED = Section(
    title="Level of each response", key="validation_level", applies_to=EVERY, analyse=level_of
)
VALIDATION_LEVEL = Section(
    title="Model Validation Level",
    reported=True,
    analyse=lambda program: {name: level_of(program, name) for name in program.spec.responses},
    show=_show,
    tabulate=lambda _, each: records({"response": n, **plain(v)} for n, v in each.items()),
)
