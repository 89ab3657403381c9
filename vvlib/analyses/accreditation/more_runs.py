"""The runs that would help. They cost far less than live trials, so they are asked for first."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from vvlib._base.arrays import Floats, Ints
from vvlib._base.memo import memo
from vvlib._base.states import Verdict
from vvlib.analyses.design.run_sheets import REPLICATES, Runs, flown_points, laid_out
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause
from vvlib.verdict.judgement import judge
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.field.bands import curve_margin
from vvlib.verdict.kinds.field.estimates import deciding_band
from vvlib.verdict.kinds.kind import Inventory
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.results import ConditionVerdict, Lack, Measure

SHEET = "next_runs.csv"
NO_RUNS = (Cause.UNMATCHED, Cause.BEYOND_RUNS)
TOO_NOISY, QUIET = 1 / 3, 0.15
"""The shares of the tolerance that the runs' own error takes: before more are asked, and after."""
_MOST_AT_A_POINT, _MOST_RUNS = 2000, 200_000


@dataclass(frozen=True, eq=False)
class RunsToMake:
    points: Floats
    """Distinct live points."""
    each: int
    """The runs to add at each."""
    conditions: tuple[int, ...]


def _distinct(at: Floats) -> Floats:
    return at[np.unique(np.nan_to_num(at, nan=np.inf), axis=0, return_index=True)[1]]


def _to_make(program: Program, points: list[Floats], each: int) -> RunsToMake | None:
    if not sum(map(len, points)):
        return None
    at = _distinct(np.vstack(points))
    conditions = tuple(np.unique(program.conditions.locate(at)).tolist())
    return RunsToMake(at, max(1, min(each, _MOST_RUNS // len(at))), conditions)


def _emulated(program: Program, name: str) -> set[int]:
    """The conditions in which the emulator stands in for some run."""
    if name not in program.scalars:
        return set()
    matched = differences(kind_of(program, name).for_means(program, name), name)
    if matched.compared_at is not None:
        return set()
    return set(matched.live.condition[len(matched.live) - matched.n_emulated :].tolist())


@memo
def missing_runs(program: Program) -> RunsToMake | None:
    """At the live points that have none, wherever that may stand in the way of a permission."""
    points = []
    for name, result in judge(program).responses.items():
        waiting = {row.index for row in result.conditions if row.cause in NO_RUNS}
        # A fault that shows at a simulated point stays, whatever else is run.
        partly = (c for gap in result.gaps if gap.lack is Lack.RUNS for c in gap.conditions)
        waiting.update(c for c in partly if result.whole_verdicts[c] != Verdict.OUTSIDE)
        doubtful = {c for c, v in enumerate(result.whole_verdicts) if v != Verdict.WITHIN}
        doubtful.update(c for held in result.limitations for c in held.conditions)
        waiting |= doubtful & _emulated(program, name)
        if waiting:
            stock = kind_of(program, name).inventory(program, name)
            at = stock.live_at[~np.isin(stock.live_point, stock.sim_point)]
            points.append(at[np.isin(program.conditions.locate(at), list(waiting))])
    random = program.spec.simulation.randomness in ("low", "high")
    return _to_make(program, points, REPLICATES if random else 1)


def _runs_error(
    program: Program, name: str, row: ConditionVerdict, point: Ints, runs: Ints
) -> float:
    """The part of a row's interval that its runs cause, as a share of the tolerance.

    `point` is that of each of its live results. Unless means of numbers are compared, runs are
    taken to scatter as live results do.
    """
    if row.limits is None or row.low is None or row.high is None or row.level is None:
        return 0.0
    result, response = judge(program).responses[name], program.spec.responses[name]
    ends = np.array([row.low, row.high, *row.limits])
    ends = np.log(np.maximum(ends, 1e-300)) if result.measure is Measure.RATIO else ends
    if share_of_points := response.share_of_points:
        # The point whose interval is the last that has to fit.
        margin, (low, high) = curve_margin(program, name), deciding_band(program, name, row.level)
        widths = (high - low)[row.index]
        if not len(widths := widths[np.isfinite(widths)]):
            return 0.0
        limits = margin.low[row.index], margin.high[row.index]
        ends = np.array([0.0, np.quantile(widths, share_of_points), *limits])
    points, results = np.unique(point, return_counts=True)
    weights = (results / len(point)) ** 2 / runs[points]
    if name in program.continuous and not (response.statistic_words or response.no_event):
        evidence = program.scalars[name]
        variance = np.nanmean(evidence.variance[evidence.runs > 1])
        variances = np.where(runs[points] > 1, evidence.variance[points], variance)
        width = -2 * special.ndtri(row.level) * math.sqrt(weights @ variances)
    else:
        share = weights.sum() / (weights.sum() + 1 / max(row.n_independent, 1))
        width = (ends[1] - ends[0]) * math.sqrt(share)
    return float(width / (ends[3] - ends[2]))


def _can_be_repeated(program: Program, name: str, stock: Inventory) -> bool:
    """Whether runs at the live points are known to be random, and are matched by their factors."""
    if program.spec.simulation.randomness == "none" or not len(stock.sim_point):
        return False
    if name in program.scalars and program.scalars[name].matched_on is None:
        return False
    return bool(np.bincount(stock.sim_point).max() > 1)


@memo
def further_runs(program: Program) -> RunsToMake | None:
    """In the open conditions that have too few runs, unless even the most would be too few."""
    points, each = [], 0
    for name, result in judge(program).responses.items():
        rows = [row for row in result.conditions if row.cause == Cause.TOO_LITTLE]
        stock = kind_of(program, name).inventory(program, name)
        if not rows or not _can_be_repeated(program, name, stock):
            continue
        runs = np.bincount(stock.sim_point, minlength=stock.live_point.max(initial=0) + 1)
        has_runs = np.isin(stock.live_point, stock.sim_point)
        at = np.where(has_runs, program.conditions.locate(stock.live_at), -1)
        for row in rows:
            point, settings = stock.live_point[at == row.index], stock.live_at[at == row.index]
            if not len(point):
                continue
            error = _runs_error(program, name, row, point, runs)
            # Settings that are matched with the same runs share the new ones too.
            made = runs[np.unique(point)].sum() / len(_distinct(settings))
            if error * math.sqrt(made / (made + _MOST_AT_A_POINT)) < TOO_NOISY < error:
                points.append(settings)
                each = max(each, math.ceil(made * ((error / QUIET) ** 2 - 1)))
    step = 10 ** (len(str(each)) - 1)
    return _to_make(program, points, min(step * math.ceil(each / step), _MOST_AT_A_POINT))


def runs_sheet(program: Program) -> pd.DataFrame | None:
    """The run sheet of both kinds, with any tuned values and columns to match on."""
    wanted = [runs for runs in (missing_runs(program), further_runs(program)) if runs]
    if not wanted:
        return None
    spec, (points, matching) = program.spec, flown_points(program)
    operational = np.isin(list(spec.factors), list(spec.operational))

    def keys(at: Floats) -> list[bytes]:
        return [point.tobytes() for point in np.nan_to_num(at[:, operational], nan=np.inf) + 0.0]

    each = {key: runs.each for runs in wanted for key in keys(runs.points)}
    rows = np.repeat(np.arange(len(points)), [each.get(key, 0) for key in keys(points)])
    sides = {"sim": Runs(points[rows], matching=matching.iloc[rows])}
    return laid_out(spec, sides, program.rng("runs"), replicates=1, blocks=1, shuffle=False)
