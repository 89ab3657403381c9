"""What a response's live results count for: their weights, and their effective sample sizes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.memo import memo
from vvlib.methods._groups import codes
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.verdict.matched.curves import column_moments, gridded
from vvlib.verdict.matched.dependence import Dependence, Units, dependence_in
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.weights import pooled_factors, use_weights, weighted_means


@dataclass(frozen=True, kw_only=True, eq=False)
class Sampling:
    """A unit is the results of one cluster in one condition. Unweighted, each counts as one."""

    weights: Floats
    """Of each result."""
    units: Units
    weighted: bool
    dependence: Dependence | None
    independence: Floats
    """For each condition, the share of its effective size that dependence leaves."""

    @property
    def plain(self) -> bool:
        return not self.weighted and self.dependence is None

    @property
    def share(self) -> float:
        """The effective size of all the units, over their number."""
        return float(self.sizes.sum() / len(self.units.values)) if len(self.units.values) else 1.0

    @property
    def sizes(self) -> Floats:
        """Each condition's effective number of independent units."""
        at, weights, size = self.units.condition, self.units.weights, len(self.independence)
        total, squares = (np.bincount(at, part, size) for part in (weights, weights**2))
        kish = np.divide(total**2, squares, out=np.zeros(size), where=squares > 0)
        return np.where(kish > 0, np.maximum(kish * self.independence, 1), 0)


def _sampling(program: Program, results: Units, unit: Ints) -> Sampling:
    weights, weighted = results.weights, False
    clustered = unit.max(initial=-1) + 1 < len(unit)
    if clustered:
        weights = 1 / np.bincount(unit)[unit]
    if pooled_factors(program):
        times = use_weights(program, results.points, results.condition, weights)
        weights, weighted = weights * times, bool((times != 1).any())
    first = np.zeros(unit.max(initial=-1) + 1, dtype=np.intp)
    first[unit[::-1]] = np.arange(len(unit))[::-1]
    units = Units(
        values=weighted_means(results.values, weights, unit)
        if clustered
        else results.values[first],
        live=results.live[first],
        weights=np.bincount(unit, weights).astype(float),
        condition=results.condition[first],
        points=results.points[first],
        setting=results.setting[first],
        row=results.row[first],
        cluster=results.cluster[first],
        table=results.table,
    )
    dependence, independence = dependence_in(program, units)
    return Sampling(
        weights=weights,
        units=units,
        weighted=weighted,
        dependence=dependence,
        independence=independence,
    )


def _as_read(evidence: Evidence, live: Side) -> Floats:
    return evidence.scaled(live.values) if live.original is None else live.original


def _results(live: Side, values: Floats, as_read: Floats, setting: Floats | Ints) -> Units:
    return Units(
        values=values,
        live=as_read,
        weights=np.ones(len(live)),
        condition=live.condition,
        points=live.points,
        setting=setting,
        row=live.row,
        cluster=live.cluster,
        table=live.table,
    )


@memo
def sampling_of(program: Program, name: str) -> Sampling:
    """Of the differences. For a series or a field, the results are the live curves."""
    if name in program.fields:
        return _of_curves(program, name, gridded(program, name).differences)
    matched = differences(program, name)
    setting = matched.predicted if name in program.continuous else matched.live.point
    as_read = _as_read(program.scalars[name], matched.live)
    results = _results(matched.live, matched.values, as_read, setting)
    return _sampling(program, results, matched.unit)


@memo
def live_independence(program: Program, name: str) -> Floats:
    """`independence` of the live values themselves, which a requirement counts."""
    if name in program.fields:
        return _of_curves(program, name, gridded(program, name).live).independence
    evidence = program.scalars[name]
    trials = evidence.occurrence or evidence
    live = trials.all_live
    results = _results(live, trials.scaled(live.values), _as_read(trials, live), live.point)
    return _sampling(program, results, codes(live.condition, live.cluster)).independence


def _of_curves(program: Program, name: str, values: Floats) -> Sampling:
    """`values` has a row for each live curve, which counts by its mean over its positions."""
    live, curves = program.fields[name].all_live, gridded(program, name).live
    means, levels = (np.nan_to_num(column_moments(rows.T)[1]) for rows in (values, curves))
    results = _results(live, means, levels, live.point)
    return _sampling(program, results, codes(live.condition, live.cluster))
