"""The spread of curves: the ratio of the standard deviations, each averaged over positions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.memo import memo
from vvlib.methods.dispersion import ScatterRatio, clearly_beyond, f_limits, independent_times
from vvlib.reading.model import Program
from vvlib.verdict.kinds.field.bands import sensor_variances
from vvlib.verdict.kinds.spread import DETERMINISTIC, judged_spread, spread_limitations
from vvlib.verdict.matched.criteria import one_sided_alpha, screening_level
from vvlib.verdict.matched.curves import column_moments, gridded, sensor_noise
from vvlib.verdict.results import Limitation, Spread


@dataclass(frozen=True)
class _Scatter:
    """The variance of the live differences over what the runs imply, and what each rests on."""

    excess: float
    live_df: float
    sim_df: float

    def ratio(self, level: float) -> ScatterRatio:
        ratio = self.excess**-0.5
        low, high = f_limits(ratio, self.sim_df, self.live_df, level)
        return ScatterRatio(ratio=ratio, low=float(low), high=float(high))


@memo
def _by_condition(program: Program, name: str) -> dict[int, _Scatter]:
    """Where two live curves or more have runs that differ. The sensor's noise joins the runs'."""
    grid, response, each = gridded(program, name), program.spec.responses[name], {}
    random = [point for point, variance in grid.variance.items() if variance.any()]
    usable = np.isin(grid.live_point, random)
    for c in np.unique(grid.condition[usable]).tolist():
        rows = np.flatnonzero(usable & (grid.condition == c))
        at, points = grid.live_point[rows], np.unique(grid.live_point[rows])
        n, _, seen = column_moments(grid.differences[rows])
        curves = len(np.unique(grid.cluster[rows]))
        if curves < 2 or not (times := n > 1).any():
            continue
        level = column_moments(grid.live[rows])[1]
        rounding = sensor_variances(program, name, np.exp(level) if response.log else level)[0]
        # The error of a mean of runs adds to the scatter only among results that do not share it.
        apart = {p: (len(at) - (at == p).sum()) / (len(at) - 1) / len(grid.runs[p]) for p in points}
        implied: Floats = np.mean([grid.variance[p] * (1 + apart[p]) for p in at], axis=0)
        implied = implied + sensor_noise(program, name, rows, level) ** 2 + rounding
        live, sim = (np.average(v[times], weights=n[times] - 1) for v in (seen, implied))
        if live > 0 and sim > 0:
            runs = np.vstack([grid.runs[p] - grid.mean[p] for p in points])
            many = independent_times(np.nan_to_num(runs[:, times]))
            sim_df = (len(runs) - len(points)) * many
            each[c] = _Scatter(float(live / sim), (curves - 1) * many, sim_df)
    return each


@memo
def curve_spread(program: Program, name: str) -> Spread:
    accepted, each = program.spec.responses[name].spread, _by_condition(program, name).values()
    if program.fields[name].randomness == "none":
        return Spread(limits=accepted, reason=DETERMINISTIC)
    if not each:
        reason = (
            f"No condition has two {program.fields[name].noun}s that differ, and runs that differ."
        )
        return Spread(limits=accepted, reason=reason)
    excess, live_df, sim_df = np.array([(s.excess, s.live_df, s.sim_df) for s in each]).T
    whole = _Scatter(float(np.average(excess, weights=live_df)), live_df.sum(), sim_df.sum())
    strict = whole.ratio(screening_level(program.spec) / 2)
    return replace(
        judged_spread(whole.ratio(one_sided_alpha(program.spec)), accepted),
        could_be_chance=strict.low <= 1 <= strict.high,
    )


def curve_spread_limitations(program: Program, name: str) -> list[Limitation]:
    whole, each = curve_spread(program, name), _by_condition(program, name)
    if whole.ratio is None or whole.in_doubt or len(each) < 2:
        return []
    ratios = {c: s.ratio(screening_level(program.spec) / 2 / len(each)) for c, s in each.items()}
    unmet = {
        c: r for c, r in ratios.items() if clearly_beyond(r.ratio, r.low, r.high, whole.limits)
    }
    return spread_limitations(program.spec, name, unmet)
