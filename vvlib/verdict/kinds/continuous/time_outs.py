"""Values beyond a bound, such as time-outs, that one side has and the other lacks."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import special, stats

from vvlib._base.arrays import Floats, Ints
from vvlib._base.phrases import percent
from vvlib.methods._groups import members
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.verdict.results import Ground, Limitation

_LEVEL = 0.05
"""For an excess on either side. The conditions and the responses share it."""
_LEAST_ODDS, _LEAST_GAP = 3.0, 0.02
"""A smaller odds ratio, or difference of shares, is what an error inside the tolerance gives."""
_NEARLY_NORMAL = 25.0
"""From this variance on, the count has a normal distribution."""


def excess_p(live: Floats, n_live: Floats, sim: Floats, n_sim: Floats) -> float:
    """Fisher's exact test, over strata, that the `live` counts are the larger share.

    >>> round(excess_p(*np.array([[3.0], [4], [1], [4]])), 4)
    0.2429
    """
    n, events = n_live + n_sim, live + sim
    free = (events > 0) & (events < n) & (n_live > 0) & (n_sim > 0)
    n, events, drawn, seen = n[free], events[free], n_live[free], live[free].sum()
    expected = drawn * events / n
    variance = (expected * (1 - events / n) * (n - drawn) / (n - 1)).sum()
    if variance > _NEARLY_NORMAL:
        return float(special.ndtr((expected.sum() - seen + 0.5) / np.sqrt(variance)))
    chances = (
        stats.hypergeom.pmf(np.arange(min(k, m) + 1), total, k, m)
        for total, k, m in zip(n, events, drawn, strict=True)
    )
    return float(reduce(np.convolve, chances, np.ones(1))[int(seen) :].sum())


def _counts(evidence: Evidence, end: int) -> Floats:
    """At each point, for the live results and then the runs: how many pass the bound, of how many.

    The bound is the nearest one there on either side, which every value is known to pass or not.
    """
    sides = evidence.live, evidence.sim
    bound = np.full(len(evidence.runs), np.inf)
    for side in sides:
        cut = side.other_end == end * np.inf
        np.minimum.at(bound, side.point[cut], end * side.values[cut])
    # Where nothing was cut off, the bound that is usual elsewhere would have applied.
    stated = np.isfinite(bound)
    bound[~stated] = np.median(bound[stated])

    def tally(side: Side) -> Iterator[np.ndarray]:
        near, far = (side.least, side.most) if end > 0 else (-side.most, -side.least)
        beyond = near >= bound[side.point]
        known = beyond | (far <= bound[side.point])
        return (np.bincount(side.point, which, len(bound)) for which in (beyond, known))

    return np.array([row for side in sides for row in tally(side)])


def _shares(counts: Floats, uses: Floats) -> tuple[float, float]:
    """Of each side, with the points weighted by their live results."""
    first, second = (uses @ (counts[i] / np.maximum(counts[i + 1], 1)) / uses.sum() for i in (0, 2))
    return float(first), float(second)


def _in_excess(counts: Floats, uses: Floats, level: float) -> bool:
    more, less = _shares(counts, uses)
    large = more - less >= _LEAST_GAP and more * (1 - less) >= _LEAST_ODDS * less * (1 - more)
    return large and excess_p(*counts) < level


def unlike_time_outs(program: Program, name: str) -> Iterator[Limitation]:
    """A fit takes censored values for a near tail, which they are not if one side lacks them."""
    evidence, label = program.scalars[name], program.spec.label(name)
    live, sim = evidence.live, evidence.sim
    if not (evidence.has_censored and len(live)):
        return
    tested = np.unique(live.condition)
    by_condition = members(live.condition)
    level = _LEVEL / len(program.spec.responses) / (2 if len(tested) > 1 else 1)
    for end in (1, -1):
        if not any((side.other_end == end * np.inf).any() for side in (live, sim)):
            continue
        counts = _counts(evidence, end)

        def among(conditions: Ints, counts: Floats = counts) -> tuple[Floats, Floats]:
            rows = np.concatenate([by_condition[c] for c in conditions])
            points, uses = np.unique(live.point[rows], return_counts=True)
            return counts[:, points], uses.astype(float)

        for order, lacking in (([0, 1, 2, 3], "runs"), ([2, 3, 0, 1], "live results")):
            unlike = [
                c for c in tested if _in_excess(*among(c[None], counts[order]), level / len(tested))
            ]
            if not unlike and len(tested) > 1 and _in_excess(*among(tested, counts[order]), level):
                unlike = list(tested)
            if unlike:
                of_live, of_sim = _shares(*among(np.array(unlike)))
                yield Limitation(
                    ground=Ground.TIME_OUTS,
                    lead="A doubt remains",
                    text=f"{percent(of_live)} of live results of {label} lie "
                    f"{'above' if end > 0 else 'below'} the bound at which values are censored, "
                    f"against {percent(of_sim)} of runs. The {lacking} lack that tail, and its "
                    "length, which the mean depends on, is not seen",
                    remedy=f"Find why the {lacking} of {label} pass the bound less often. Take "
                    "both sides beyond it, or judge a percentile that lies short of it.",
                    evidence="Fisher's exact test of the two shares, point by point.",
                    conditions=tuple(map(int, unlike)),
                )
