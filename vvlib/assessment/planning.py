"""What a design over this program's factors can detect."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from vvlib.assessment.coverage import coverage_of
from vvlib.assessment.designs import recommend, ten_a_factor
from vvlib.assessment.memo import Skipped, attempt, memo
from vvlib.assessment.plain import FOR_VIEWS
from vvlib.assessment.space import Space
from vvlib.errors import InputError, NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import codes
from vvlib.methods.design import merits
from vvlib.methods.design.model import Model
from vvlib.methods.design.optimal import greedy
from vvlib.methods.factors import column_names, correlation_map
from vvlib.program.loading import Program

SNR = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Power:
    runs: int
    snr: float
    alpha: float
    power: dict[str, float | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """The live design's merits for the main effects."""

    design: str
    """Whose points they are: made, planned, or proposed."""
    power: Power | Skipped
    efficiency: dict[str, float] | Skipped
    sim_spacing: merits.Spacing | Skipped
    sim_runs_advised: int
    points: Floats = field(metadata=FOR_VIEWS)
    variances: Floats | None = field(metadata=FOR_VIEWS)
    curve: list[Power] = field(metadata=FOR_VIEWS)
    correlations: tuple[list[str], Floats] = field(metadata=FOR_VIEWS)


def advice(program: Program) -> dict[str, dict[str, str]] | Skipped:
    if not program.spec.operational:
        return Skipped("the program has no factor")
    try:
        found = {goal: recommend(program.spec, goal) for goal in ("compare", "explore")}
    except InputError as error:
        return Skipped(str(error))
    return {goal: {"kind": kind, "why": why} for goal, (kind, why) in found.items()}


@memo
def _nested(program: Program) -> tuple[Space, Model, Floats]:
    space = Space.of(program.spec)
    model = Model(space.levels)
    if not model.terms or model.size > 60:
        raise NotComputable("it needs factors that vary, with at most 60 coefficients between them")
    try:
        return space, model, greedy(model, 200, rng=program.rng("design"), region=space.region)
    except InputError as error:
        raise NotComputable(str(error)) from None


def _power(program: Program, design: Floats, snr: float, alpha: float) -> Power:
    space, model, _ = _nested(program)
    values = merits.power(design, model, snr=snr, alpha=alpha)
    by_term = dict(zip(model.names(space.names), values, strict=True))
    return Power(runs=len(design), snr=snr, alpha=alpha, power=by_term)


def power_at(program: Program, runs: int, snr: float, alpha: float) -> Power:
    """For a nearly D-optimal design of that many runs."""
    return _power(program, _nested(program)[2][:runs], snr, alpha)


def usual_runs(program: Program) -> int:
    return min(200, max(12, 2 * Model(Space.of(program.spec).levels).size))


@memo
def _plan(program: Program) -> Plan:
    space, model, nested = _nested(program)
    covered, alpha = coverage_of(program, program.response(None)), 1 - program.spec.confidence
    which, design = "proposed", nested[: usual_runs(program)]
    made, first = covered.live_at, program.scalars.get(program.response(None))
    if first and program.spec.data.cluster and len(made):
        cluster = np.r_[first.live.cluster, first.unmatched.cluster]
        made = made[np.unique(codes(cluster, *np.nan_to_num(made).T), return_index=True)[1]]
    for name, points in (("planned", program.records.plan), ("made", made)):
        if points is not None and len(points) and np.isfinite(space.coded(points)).all():
            which, design = name, space.coded(points)
    region = space.region.sample(space.levels, 2000, program.rng("region"))
    found = attempt(merits.efficiency, design, model, region)
    figures = (
        found
        if isinstance(found, Skipped)
        else {k: v for k, v in vars(found).items() if k != "variances"}
    )
    sizes = np.unique(
        np.geomspace(model.size + 1, min(200, 8 * model.size), 12).round().astype(int)
    )
    whole = Space.of(program.spec, calibration=True)
    sim = whole.coded(covered.sim_at[:20_000])[:, np.array(whole.levels) == 0]
    wider = Model(space.levels, "interactions")
    shown = wider if wider.size <= 40 else model
    x = shown.matrix(design)
    terms: dict[tuple[str, ...], np.ndarray] = {
        (name,): x[:, shown.columns[:, 2] == t] for t, name in enumerate(shown.names(space.names))
    }
    return Plan(
        design=which,
        power=attempt(_power, program, design, SNR, alpha),
        efficiency=figures,
        sim_spacing=attempt(merits.spacing, sim[:, np.isfinite(sim).all(axis=0)]),
        sim_runs_advised=ten_a_factor(whole),
        points=space.points(design),
        variances=None if isinstance(found, Skipped) else found.variances,
        curve=[power_at(program, int(n), SNR, alpha) for n in sizes],
        correlations=(column_names(terms), correlation_map(x[:, 1:])),
    )


def plan(program: Program) -> Plan | Skipped:
    return attempt(_plan, program)
