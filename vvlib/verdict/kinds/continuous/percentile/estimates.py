"""Each condition's estimate of a percentile, and what may keep it from a verdict."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.phrases import count
from vvlib.methods.percentiles import weighted_percentiles
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.verdict.causes import BORROWED_SHAPE, Cause
from vvlib.verdict.equivalence import Interval
from vvlib.verdict.estimators.percentiles import percentile_estimates
from vvlib.verdict.kinds.cells import estimated
from vvlib.verdict.kinds.continuous.percentile.sides import Sides, percentile_of, sides_of
from vvlib.verdict.results import shown
from vvlib.verdict.rows import Estimated


def estimated_percentiles(program: Program, name: str) -> Estimated:
    evidence, sides = program.scalars[name], sides_of(program, name)
    setting, size = sides.setting, len(program.conditions)
    estimates = percentile_estimates(sides.live, sides.summary, setting)
    words, value = percentile_of(evidence.response).words, estimates[0].value[0]
    borrowed = np.broadcast_to(estimates[0].borrowed, (1, size))[0]
    near_zero = {c: why for c in range(size) if (why := _near_zero(program, name, sides, c))}

    def details(c: int) -> dict[str, Any]:
        sim, ratio = setting.runs.percentile[c], setting.margin.ratio
        return {
            "cause": _cause(sides, c, words, borrowed=borrowed[c]),
            "too_few": _too_few(sides, c, words),
            "note": BORROWED_SHAPE if borrowed[c] else "",
            "extra": {
                "sim_percentile": shown(sim, ratio=ratio),
                "live_percentile": shown(sim - value[c], ratio=ratio),
            },
        }

    unknown = np.isin(np.arange(size), list(near_zero))
    return estimated(
        program,
        name,
        [estimate.unknown_in(unknown) for estimate in estimates],
        n_live=np.bincount(evidence.live.condition, minlength=size),
        n_independent=np.round(sides.summary.sums.n[0]),
        bars=near_zero | sides.bars,
        details=details,
        for_failures=partial(_for_failures, sides),
    )


def _for_failures(sides: Sides, evidence: Evidence) -> Interval | None:
    """How far the percentile moves if what is missing lay below all the rest, and then above."""
    if (failed := evidence.account.failed) is None:
        return None

    def moves(values: Floats, weights: Floats, missing: float) -> Floats:
        if not (missing and len(values)):
            return np.zeros(2)
        share = sides.setting.share
        places = np.array([share - missing, share * (1 - missing), share]) / (1 - missing)
        low, middle, high = weighted_percentiles(values, weights, places)
        return np.where([places[0] > 0, places[2] < 1], [middle - low, high - middle], np.inf)

    reach = np.zeros((2, len(sides.runs)))
    for c in np.flatnonzero(failed.total):
        runs, live = sides.runs[c], evidence.y[evidence.live.condition == c]
        reach[:, c] = moves(runs.values, runs.weights, failed.runs[c] + failed.results[c])
        reach[:, c] += moves(live, np.ones(len(live)), failed.results[c])[::-1]
    return reach[0], reach[1]


def _near_zero(program: Program, name: str, sides: Sides, c: int) -> str:
    response, runs = program.spec.responses[name], sides.setting.runs
    assert response.tolerance is not None
    relative = response.tolerance.at(program.conditions.labels[c]).percent and not response.log
    low, high = runs.percentile[c] - runs.below[c], runs.percentile[c] + runs.above[c]
    if relative and np.isfinite([low, high]).all() and low <= 0 <= high:
        words = percentile_of(response).words
        return (
            f"the {words} is near zero, where a percent means nothing; state an absolute tolerance"
        )
    return ""


def _cause(sides: Sides, c: int, words: str, *, borrowed: bool) -> str:
    setting, runs = sides.setting, sides.setting.runs
    if sides.runs[c].size < setting.needed:
        return f"the {words} needs at least {count(setting.needed, 'sim run')} in a condition"
    if not np.isfinite(runs.below[c] + runs.above[c]):
        return f"censored runs reach the {words}, which is therefore only a bound"
    live = sides.live
    hidden = np.isinf(live.least[0, c]).sum() + np.isinf(live.most[0, c]).sum()
    beyond = 1 - setting.share if np.isinf(live.most[0, c]).any() else setting.share
    if hidden >= max(beyond * (~np.isnan(live.values[0, c])).sum(), 1) and not borrowed:
        return f"censored live values reach the {words}, which is therefore only a bound"
    if ((live.least < live.values) & (live.values < live.most))[0, c].any():
        return f"the {words} may lie anywhere between two inspections; inspect more often"
    return Cause.TOO_LITTLE


def _too_few(sides: Sides, c: int, words: str) -> str:
    needed, size = sides.setting.needed, sides.live.size[0, c]
    if size < needed:
        return (
            f"An interval for the {words} needs at least "
            f"{count(needed, 'independent live result')}, and this condition has {int(size):,}."
        )
    if np.isinf(sides.live.least[0, c]).any() or np.isinf(sides.live.most[0, c]).any():
        return f"Censored live values leave the interval for the {words} open at one end."
    return (
        f"With several conditions in doubt, its results or runs are too few to close the interval "
        f"for the {words}."
    )
