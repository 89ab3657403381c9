"""What the rule is told of a continuous response's conditions: weights, floors, shared errors."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.memo import memo
from vvlib.methods._groups import codes, means
from vvlib.methods._main_effects import MainEffects
from vvlib.methods._skew import side_of_zero
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause, one_shared_run
from vvlib.verdict.estimators.clusters import Crossing
from vvlib.verdict.estimators.edges import Axis, slopes_of
from vvlib.verdict.estimators.means import Summary
from vvlib.verdict.estimators.pooling import Layout, distinct_models, effective_sums, sums_of
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.matched.sensor import on_scale, resolution_of
from vvlib.verdict.population import filled

_LEAST_DF = 9
_PRECISION = 1e-12
_LEAST_SIZE = 0.02
"""Of the largest mean. Noise does not vanish with the mean."""


@memo
def layout_of(program: Program, name: str) -> tuple[Layout, dict[int, str]]:
    """The layout, and why the errors of some conditions cannot be known."""
    evidence, matched = program.scalars[name].exact, differences(program, name)
    size, live = len(program.conditions), matched.live
    n = np.bincount(matched.unit_condition, minlength=size)
    weights = sampling_of(program, name).weights
    share = weights / np.bincount(live.condition, weights)[live.condition]
    own = slice(len(live) - matched.n_emulated)
    point, condition = live.point[own], live.condition[own]
    runs, variance = evidence.runs, evidence.variance

    # A sim mean that only one unit uses is already in the scatter between units.
    one_row = np.unique(codes(point, matched.unit[own]), return_index=True)[1]
    is_shared = (np.bincount(point[one_row], minlength=len(runs)) > 1)[point]
    lone = np.unique(condition[is_shared & (runs[point] == 1) & (not evidence.deterministic)])
    pair = codes(point[is_shared], condition[is_shared])
    first = np.unique(pair, return_index=True)[1]
    p, c = point[is_shared][first], condition[is_shared][first]
    loading = np.bincount(pair, share[own][is_shared]) * np.sqrt(variance[p] / runs[p])
    spans = (np.bincount(p)[p] > 1) & (loading > 0)
    column = codes(p[spans])
    across = np.zeros((size, column.max(initial=-1) + 1))
    across[c[spans], column] = loading[spans]
    emulated = np.zeros((size, matched.emulated.shape[1]))
    np.add.at(emulated, live.condition, matched.emulated * share[:, None])
    from_emulator = (emulated**2).sum(axis=1)
    response = evidence.response
    typical = filled(means(live.values, live.condition, size)[1])
    bias = np.nan_to_num(on_scale(response.measurement_bias, typical, log=response.log))
    days = crossing_of(program, name)
    total = np.bincount(c, loading**2, size) + from_emulator + bias**2
    spread = np.bincount(c, loading**4 / np.maximum(runs[p] - 1, 1), size)
    spread = spread + from_emulator**2 / matched.emulated_df

    step = max(resolution_of(evidence), _PRECISION * np.abs(live.values).max(initial=1e-100))
    floor = step / np.sqrt(12) / (np.nan_to_num(typical, nan=1) if response.log else np.ones(size))
    predicted = filled(means(matched.predicted, live.condition, size)[1])
    live_mean = filled(means(evidence.scaled(live.values), live.condition, size)[1])
    one_signed = len(live) > 0 and side_of_zero(live.values) != 0
    causes: dict[int, str] = dict.fromkeys(days.confounded.tolist(), Cause.CONFOUNDED)
    causes |= dict.fromkeys(lone.tolist(), one_shared_run(evidence))
    interpolate = program.spec.interpolate if response.interpolate is None else response.interpolate
    return Layout(
        main_effects=MainEffects.of(program.conditions.cells, program.conditions.shape),
        weights=distinct_models(
            _from_runs(evidence, point, condition, n),
            np.ones(size),
            _from_size(predicted, live_mean, log=response.log) if one_signed else None,
        ),
        floor=floor,
        shared=np.bincount(c[~spans], loading[~spans] ** 2, size).astype(float),
        across=np.column_stack([across, emulated, bias]),
        shared_df=np.divide(total**2, spread, out=np.full(size, np.inf), where=spread > 0),
        clusters=days.loadings,
        cluster_df=days.df,
        responses=len(program.spec.responses),
        predicted=predicted if one_signed and not response.log else None,
        interpolate=interpolate,
    ), causes


def _from_size(sim: Floats, live: Floats, *, log: bool) -> Floats | None:
    """Noise in proportion to the mean; or, on logs, noise of one size in the unit.

    Of the two means it takes the one that implies more, lest a wrong simulation hide its own error.
    """
    least = np.minimum(sim, live)
    size = np.exp(least.min() - least) if log else np.maximum(np.abs(sim), np.abs(live))
    if not size.max() > 0:
        return None
    variance = np.maximum(size / size.max(), _LEAST_SIZE) ** 2
    return variance.mean() / variance


def _from_runs(evidence: Evidence, point: Ints, condition: Ints, n: Ints) -> Floats | None:
    """From the sim's variance, unless any is zero, or rests on too few runs to be known."""
    size = len(n)
    first = np.unique(codes(point, condition), return_index=True)[1]
    df = np.bincount(condition[first], evidence.runs[point[first]] - 1, size)
    variance = means(evidence.variance[point], condition, size)[1]
    tested = n > 0
    if not tested.any() or not ((df >= _LEAST_DF) & (variance > 0))[tested].all():
        return None
    typical = variance[tested].mean()
    return typical / np.where(tested, variance, typical)


@memo
def axes_of(program: Program, name: str) -> tuple[Axis, ...]:
    matched, conditions, axes = differences(program, name), program.conditions, []
    for band, (factor_name, factor) in zip(
        conditions.cells.T, conditions.factors.items(), strict=True
    ):
        if factor.numeric and len(matched.live):
            values = matched.live.points[:, list(program.spec.factors).index(factor_name)]
            cuts, parts = conditions.parts(factor_name)
            ends = cuts[parts.argmax(axis=1)], cuts[len(cuts) - 1 - parts[:, ::-1].argmax(axis=1)]
            axes.append(Axis(means(values, matched.unit)[1], band, np.array(ends)))
    return tuple(axes)


@memo
def crossing_of(program: Program, name: str) -> Crossing:
    matched = differences(program, name)
    cluster = np.zeros(len(matched.unit_values), dtype=np.intp)
    cluster[matched.unit] = matched.live.cluster
    return Crossing(cluster, matched.unit_condition, program.conditions.main_effects)


def summarise(program: Program, name: str, values: Floats | None = None) -> Summary:
    """Of the units' differences, or of other `values` of theirs."""
    sampling = sampling_of(program, name)
    values, at = sampling.units.values if values is None else values, sampling.units.condition
    if sampling.plain:
        sums = sums_of(values[None], at, len(program.conditions))
    else:
        sums = effective_sums(values, sampling.units.weights, at, sampling.sizes)
    return Summary(
        sums,
        slopes_of(axes_of(program, name), values[None], at),
        float(crossing_of(program, name).variance(values[:, None])[0]),
    )
