"""Warnings that only numbers can earn: skew, a wrap round, and a row that decides."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from vvlib._base.arrays import Ints, Mask
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.phrases import number
from vvlib.methods._groups import means
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import decide
from vvlib.verdict.estimators.means import Summary, mean_estimates, pooled_means
from vvlib.verdict.estimators.pooling import sums_of
from vvlib.verdict.kinds.assumptions import within_groups
from vvlib.verdict.kinds.continuous.completion import completed, filled
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.differences import differences

_OUTLIER_LEVEL = 0.01
"""The chance that sound results show an outlier, over all rows and responses."""
_TURNS = {
    **dict.fromkeys(("°", "deg", "degree", "degrees"), 360.0),
    **dict.fromkeys(("rad", "radian", "radians"), 2 * np.pi),
}


def number_warnings(program: Program, name: str) -> Iterator[str]:
    evidence, whole = program.scalars[name], completed(program, name)
    response = evidence.response
    of_mean = response.statistic_words is None
    if of_mean and Cause.NEAR_ZERO in condition_means(whole, name).bars.values():
        yield f"{program.spec.label(name)}: in some conditions {Cause.NEAR_ZERO}."
    # Fill values would explain a skew, and have a warning of their own.
    if of_mean and not (response.log or evidence.account.has_fills):
        yield from _skewed(program, name)
    if of_mean:
        yield from _one_row(program, name)
    yield from _wraps_round(evidence)


def _wraps_round(evidence: Evidence) -> Iterator[str]:
    """Values that stay within one turn, and come close to both of its ends."""
    unit = evidence.response.unit
    if unit and unit not in _TURNS:
        return
    turn, live, sim = _TURNS[unit or "deg"], evidence.all_live.values, evidence.sim.values[:50_000]
    for values in (live, sim, np.r_[live, sim]):
        for start, ends in ((0, f"0 and {number(turn)}"), (-turn / 2, f"±{number(turn / 2)}")):
            at = (values - start) / turn
            if (
                len(at) < 2
                or at.min() < 0
                or at.max() > 1
                or at.min() > 1 / 12
                or at.max() < 11 / 12
            ):
                continue
            # With no unit to go by, the middle of the range must be nearly empty too.
            if unit or (len(at) > 3 and (np.abs(at - 0.5) < 0.25).mean() < 0.05):
                label = evidence.response.label or evidence.name
                if_not = (
                    f"state that with `period: {100 * turn:.10g}`" if unit else "state its `unit`"
                )
                yield doubt(
                    Suspicion.ANGLE_PERIOD,
                    f"values of {label} straddle {ends}, and the plain mean of directions can "
                    "point the opposite way",
                    f"If {label} is a direction, state `kind: angle`. If it is not, {if_not}.",
                    _far_apart(evidence, turn),
                )
                return


def _far_apart(evidence: Evidence, turn: float) -> Ints:
    """The conditions in which a difference or an average could be taken the long way round."""
    live, sim = evidence.live, evidence.sim
    centre = means(sim.values, sim.point, len(evidence.runs))[1]
    scattered = sim.point[np.abs(sim.values - centre[sim.point]) > turn / 4]
    far = (np.abs(live.values - centre[live.point]) > turn / 4) | np.isin(live.point, scattered)
    return np.unique(np.r_[live.condition[far], evidence.unmatched.condition])


def clear_skew(program: Program, name: str) -> bool:
    """Whether the differences or the runs show one."""
    whole = filled(program, name)
    evidence, matched = whole.scalars[name].exact, differences(whole, name)
    samples = [within_groups(matched.values, matched.live.condition)]
    if len(matched.live) and evidence.varies:
        samples.append(within_groups(evidence.x[:50_000], evidence.sim.point[:50_000]))
    size = np.abs(evidence.x[:50_000]).max(initial=0)
    for r in samples:
        if len(r) >= 15 and r.std() > 1e-9 * size:
            z = r / r.std()
            skew = abs(float((z * z * z).mean()))
            if skew > max(1.0, 3 * np.sqrt(6 / len(r))):
                return True
    return False


def _skewed(program: Program, name: str) -> Iterator[str]:
    label = program.spec.label(name)
    if clear_skew(program, name):
        yield (
            f"{label}: the data are clearly skewed, which widens the intervals on one side. If "
            "the values are positive, `scale: log` may settle more."
        )


def _one_row(program: Program, name: str) -> Iterator[str]:
    """Judge again without the most outlying result of each condition that has one."""
    whole, recorded = completed(program, name), program.scalars[name].live
    matched, own = differences(whole, name), condition_means(whole, name)
    c, d, sums = matched.unit_condition, matched.unit_values, own.sums
    n, weight = sums.n[c], own.layout.weights[int(own.pooled.plausible[:, 0, 0].argmax())]
    with np.errstate(all="ignore"):
        gap = (d - sums.mean[c]) ** 2 * n / (n - 1)
        rest = (sums.squares * weight).sum() / weight[c] - gap
        df = np.maximum(sums.n - 1, 0).sum() - 1
        rest, df = np.where(n >= 8, sums.squares[c] - gap, rest), np.where(n >= 8, n - 2, df)
        p = special.fdtrc(1, df, gap / np.maximum(rest / df, own.layout.floor[c] ** 2))
    # How far out a censored result lies is the fit's guess, and no fault of its row.
    p[matched.unit[np.isin(matched.live.row, recorded.row[recorded.censored])]] = 1
    suspects = np.flatnonzero(
        (n >= 3) & (p * len(d) * len(program.spec.responses) < _OUTLIER_LEVEL)
    )
    suspects = suspects[np.argsort(p[suspects])][:5]
    if not len(suspects):
        return
    alpha = one_sided_alpha(program.spec)

    def verdicts(summary: Summary) -> Mask:
        pooled = pooled_means(summary, own.layout, alpha)
        estimates = mean_estimates(pooled, summary, own.layout, own.margin, alpha)
        decision = decide([replace(one, barred=barred) for one in estimates], alpha)
        return np.vstack([decision.within, decision.outside])

    barred = np.isin(np.arange(len(sums.n)), list(own.bars))
    without = (sums_of(np.delete(d, i)[None], np.delete(c, i), len(sums.n)) for i in suspects)
    with_all = verdicts(Summary(own.summary.sums, (), own.summary.cluster_variance))
    for unit, rest_of in zip(suspects, without, strict=True):
        changed = verdicts(Summary(rest_of, (), own.summary.cluster_variance)) != with_all
        if changed.any():
            place = matched.live.place(int(np.argmax(matched.unit == unit)))
            yield doubt(
                Suspicion.ONE_ROW,
                f"one row decides a verdict on {program.spec.label(name)}, which would change "
                f"without the outlier at {place}",
                f"Check {place}. If it is faulty, set it aside in `data.drop` with the reason; if "
                "not, add trials in its condition.",
                # A row that only keeps a condition inconclusive makes no claim wrong.
                np.flatnonzero((changed & with_all).any(axis=0)),
            )
