"""How far the runs that failed could have moved an estimate, downward and upward."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib.methods._groups import means
from vvlib.reading.evidence import BLANK_OUTPUT, Evidence
from vvlib.reading.failures import FailedShares
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import Interval
from vvlib.verdict.matched.curves import Gridded
from vvlib.verdict.rows import Cell, Estimated

SPANS = 3
"""A mean has no worst case. A failed run is taken to lie this many ranges of the rest away."""
_TELLING = 0.1
"""An allowance that takes this share of the margin is what keeps a condition inconclusive."""
_COUNTED = "Its interval allows for what the failed runs could have been."


def allowing(estimated: Estimated, allowance: Interval | None) -> Estimated:
    """Widen every estimate, and say so. `allowance` has an entry for each cell."""
    if allowance is None:
        return estimated
    margin = estimated.estimates[0].margin
    cells = noted(estimated.cells, np.add(*allowance), np.ravel(margin.high - margin.low))
    estimates = [estimate.widened(*allowance) for estimate in estimated.estimates]
    return replace(estimated, cells=cells, estimates=estimates)


def noted(cells: Sequence[Cell], added: Floats, margin: Floats) -> list[Cell]:
    """The cells whose intervals grew by `added`, against margins of these widths."""
    changed = list(cells)
    for i in np.flatnonzero(added > 0).tolist():
        cell = cells[i]
        telling = cell.cause == Cause.TOO_LITTLE and added[i] > _TELLING * margin[i]
        note = f"{cell.note} {_COUNTED}".strip()
        changed[i] = replace(cell, note=note, cause=BLANK_OUTPUT if telling else cell.cause)
    return changed


def of_rate(
    failed: FailedShares | None, condition: Ints, sim: Floats, live: Floats, *, ratio: bool
) -> Interval | None:
    """Every failed run is counted as a no, and then as a yes; so is a result that had no other."""
    if failed is None:
        return None
    runs, results = (failed.runs + failed.results)[condition], failed.results[condition]

    def moved(rate: Floats, share: Floats) -> Floats:
        ends = rate * (1 - share) + np.array([[0], [1]]) * share
        with np.errstate(all="ignore"):
            moves = np.log(ends / rate) if ratio else ends - rate
        return np.nan_to_num(np.abs(moves), posinf=np.inf)

    below, above = moved(sim, runs) + moved(live, results)[::-1]
    return below, above


def of_mean(evidence: Evidence) -> Interval | None:
    """The range is the larger of the differences' and of the runs' about their points' means."""
    if (failed := evidence.account.failed) is None:
        return None
    live, sim, reach = evidence.live, evidence.sim, np.zeros(len(failed.total))
    predicted = means(sim.values, sim.point)[1]
    for c in np.intersect1d(np.flatnonzero(failed.total), live.condition):
        here = live.condition == c
        at, point = np.isin(sim.point, live.point[here]), live.point[here]
        share = SPANS * failed.total[c]
        span = max(
            np.ptp(sim.values[at] - predicted[sim.point[at]]),
            np.ptp(predicted[point] - live.values[here]),
        )
        reach[c] = share * span
        if evidence.response.ratio:
            with np.errstate(all="ignore"):
                reach[c] = np.nan_to_num(np.log1p(reach[c] / predicted[point].mean()))
        if evidence.response.log:
            about = evidence.x[at] - evidence.mean[sim.point[at]]
            reach[c] = max(reach[c], share * max(np.ptp(about), np.ptp(evidence.differences[here])))
    return reach, reach


def of_curves(failed: FailedShares, grid: Gridded) -> Floats:
    """As for a mean, with the range at the time when it is widest."""
    reach = np.zeros(len(failed.total))
    for c in np.flatnonzero(failed.total):
        here = grid.condition == c
        sets = [grid.runs[p] for p in set(grid.live_point[here].tolist()) if p in grid.runs]
        if sets:
            sets = [s for s in (*sets, grid.differences[here]) if len(s)]
            spans = [np.fmax.reduce(s) - np.fmin.reduce(s) for s in sets]
            reach[c] = SPANS * failed.total[c] * np.nan_to_num(spans).max(initial=0)
    return reach
