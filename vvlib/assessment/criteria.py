"""A right mean is not enough: the criteria on spread and on single cases."""

from __future__ import annotations

import numpy as np
from scipy import special

from vvlib.assessment.continuous import worked
from vvlib.assessment.differences import differences, level, step
from vvlib.assessment.memo import memo
from vvlib.assessment.results import Cases, Spread
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats
from vvlib.methods._groups import moments
from vvlib.methods.dispersion import Runs, ratio_of_runs
from vvlib.methods.proportions import clopper_pearson, effective_size
from vvlib.phrases import number, percent, sentence, size_of
from vvlib.program.evidence import Evidence
from vvlib.program.keys.amounts import Amount
from vvlib.program.keys.responses import Response
from vvlib.program.loading import Program


def on_scale(amount: Amount | None, values: Floats, *, log: bool) -> Floats:
    """A stated standard deviation at each of `values`, on the scale of the analysis."""
    if amount is None:
        return np.zeros(values.shape)
    relative = np.full(values.shape, amount.size)
    if amount.percent:
        return relative if log else relative * np.abs(values)
    return relative / values if log else relative


def sensor_sd(response: Response, scaled: Floats) -> Floats:
    """`measurement_sd` at values that are on the scale of the analysis, and on that scale."""
    values = np.exp(scaled) if response.log else scaled
    return on_scale(response.measurement_sd, values, log=response.log)


def as_measured(evidence: Evidence, rng: np.random.Generator) -> Floats:
    """The sim runs as the live sensor would have read them."""
    response = evidence.response
    if response.measurement_sd is None:
        return evidence.x
    sd = on_scale(response.measurement_sd, evidence.sim.values, log=response.log)
    return evidence.x + sd * rng.standard_normal(len(sd))


@memo
def spread(program: Program, name: str) -> Spread:
    response = program.spec.responses[name]
    accepted = response.spread
    if response.kind != "continuous":
        return Spread(
            limits=accepted, reason=f"A {response.kind} response has no spread criterion."
        )
    evidence = program.scalars[name].exact
    live, rng = evidence.live, program.rng("spread", name)
    if not len(live):
        return Spread(limits=accepted, reason="No live result has sim runs at its own point.")
    if evidence.deterministic:
        return Spread(limits=accepted, reason="The simulation is deterministic: it has no scatter.")
    x, y = as_measured(evidence, rng), evidence.y
    width = step(evidence)
    if width > 0.02 * np.std(live.values):
        # Undo the rounding of both sides, whose ties would otherwise read as no scatter.
        sizes = (evidence.sim.values, live.values) if response.log else (1.0, 1.0)
        x = x + rng.uniform(-0.5, 0.5, len(x)) * width / np.maximum(sizes[0], width * response.log)
        y = y + rng.uniform(-0.5, 0.5, len(y)) * width / np.maximum(sizes[1], width * response.log)
    if x is evidence.x:
        sums = evidence.runs.astype(float), evidence.mean, evidence.variance * (evidence.runs - 1)
    else:
        sums = moments(x, evidence.sim.point)
    try:
        found = ratio_of_runs(
            Runs(x, evidence.sim.point, *sums),
            y,
            live.point,
            confidence=1 - 2 * level(program.spec),
            rng=rng,
            group=live.condition,
            effects=program.conditions.main_effects[live.condition],
            independent=len(np.unique(live.cluster)),
        )
    except NotComputable as error:
        return Spread(limits=accepted, reason=sentence(f"The spread cannot be compared: {error}"))
    least, most = np.full(len(evidence.runs), np.inf), np.full(len(evidence.runs), -np.inf)
    np.minimum.at(least, evidence.sim.point, x)
    np.maximum.at(most, evidence.sim.point, x)
    beyond = float(np.mean((y < least[live.point]) | (y > most[live.point])))
    if found.high < accepted[0] or found.low > accepted[1]:
        verdict, reason = "outside", f"The runs are too {'narrow' if found.ratio < 1 else 'wide'}"
    elif accepted[0] <= found.low and found.high <= accepted[1]:
        verdict, reason = "within", "The spread agrees"
    else:
        verdict, reason = "inconclusive", "The spread is not settled"
    return Spread(
        ratio=found.ratio,
        low=found.low,
        high=found.high,
        limits=accepted,
        verdict=verdict,
        reason=(
            f"{reason}: the simulation scatters {number(found.ratio, digits=2)} times as much as "
            f"the live results (interval {number(found.low, digits=2)} to "
            f"{number(found.high, digits=2)}; accepted {number(accepted[0])} to "
            f"{number(accepted[1])})."
        ),
        beyond_runs=beyond,
        beyond_runs_expected=float(np.mean(2 / (evidence.runs[live.point] + 1))),
    )


@memo
def cases(program: Program, name: str) -> Cases | None:
    response = program.spec.responses[name]
    if response.kind != "continuous":
        return None
    evidence, found = program.scalars[name], differences(program, name)
    d, a = found.values, level(program.spec)
    groups = len(np.unique(found.live.cluster))
    if groups < 2 or not (response.individual or not evidence.varies):
        return None
    sd = float(d.std(ddof=1))
    half = -special.stdtrit(groups - 1, a) * sd * np.sqrt(1 + 1 / groups)
    low, high = float(d.mean() - half), float(d.mean() + half)
    work, tested = worked(program, name), np.unique(found.live.condition)
    good = bool(low >= work.low[tested].max() and high <= work.high[tested].min())
    if response.log:
        low, high = float(np.exp(low)), float(np.exp(high))
    ends = (size_of(end, response.unit, response.words, ratio=response.log) for end in (low, high))
    reason = "One prediction may be from {} to {} ({} of cases).".format(*ends, percent(1 - 2 * a))
    if response.individual is None:
        return Cases(scatter=sd, low=low, high=high, good_for_one_case=good, reason=reason)

    stated, wanted = response.individual.within, response.individual.share
    base = np.minimum(np.abs(found.live.values), np.abs(found.predicted)) if stated.percent else 1.0
    below, above = stated.on_logs() if response.log else (stated.low * base, stated.high * base)
    slack = 1e-9 * np.subtract(above, below)
    close = (d >= below - slack) & (d <= above + slack)
    size = effective_size(close, found.live.cluster, a=a)
    least, most = map(float, clopper_pearson(close.mean(), size, a=a))
    return Cases(
        scatter=sd,
        low=low,
        high=high,
        good_for_one_case=least >= wanted,
        share=float(close.mean()),
        share_low=least,
        share_high=most,
        verdict="within" if least >= wanted else "outside" if most < wanted else "inconclusive",
        reason=(
            f"{percent(float(close.mean()))} of cases come within {stated.words(response.unit)} "
            f"(interval {percent(least)} to {percent(most)}), and {percent(wanted)} must. {reason}"
        ),
    )
