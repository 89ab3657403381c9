"""A censored response with pseudo-values, wherever a fit can say what lies beyond the bounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.memo import memo
from vvlib.methods._groups import codes, means
from vvlib.methods.censored_fit import LOG_NORMAL, NORMAL, WEIBULL, Shape, pseudo_values, scatters
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program
from vvlib.verdict.kinds.derived import derived
from vvlib.verdict.matched.sensor import resolution_of

MOST_CENSORED = 2 / 3
"""With a larger share of a group open-ended, its mean would be more assumed than seen."""
_WIDEST = 2.5
"""In fitted standard deviations: inspections further apart leave the mean to the assumed shape."""
_OWN_SCALE = 15
"""A group with this many values that are not open-ended has a scale of its own."""
_FEW_RUNS = 5
"""Random runs are fitted by condition where their point has fewer."""
_MISFIT_LEVEL, _MISFIT_SHARE = 0.05, 0.05
"""Censored values beyond what a fit expects refute it if they are this unlikely, and this many."""


@dataclass(frozen=True, eq=False)
class Completion:
    program: Program
    """In it, only the values that no fit could complete are still flagged."""
    filled: Program
    """Exact values as recorded, and censored ones spread over their ranges by the fit."""
    shape: str
    refuted: tuple[int, ...]
    """The conditions in which one side has clearly more censored values than its fit expects."""


@dataclass(frozen=True, eq=False)
class _Completed:
    values: Floats
    """On the scale of the analysis."""
    filled: Floats
    censored: Mask
    log_likelihood: float
    refuted: Mask


def completed(program: Program, name: str) -> Program:
    """For means and their scatter. A pseudo-value is no observation, and must not be shown."""
    return (
        completion(program, name, False).program if program.scalars[name].has_censored else program
    )


def filled(program: Program, name: str) -> Program:
    """For the scatter, the shape or the mean at one point, which pseudo-values distort."""
    return (
        completion(program, name, False).filled if program.scalars[name].has_censored else program
    )


def is_fitted(program: Program, name: str) -> bool:
    """Whether a fit completes any of the response's censored values."""
    return completed(program, name).scalars[name].n_censored < program.scalars[name].n_censored


@memo
def completion(program: Program, name: str, cox: bool) -> Completion:
    """Both sides take the one shape that fits them best, so that its errors tend to cancel.

    With `cox`, the logarithms average to μ + σ²/2 of a log-normal fit, and a group with no scale
    of its own is flagged whole.
    """
    evidence = program.scalars[name]
    response, unmatched = evidence.response, evidence.unmatched
    shapes = [] if response.log else [NORMAL]
    if (evidence.live.values > 0).all() and (evidence.sim.values > 0).all():
        shapes += [LOG_NORMAL, WEIBULL]
    fits = {one.name: _both_sides(evidence, one, cox) for one in ([LOG_NORMAL] if cox else shapes)}
    best = max(fits, key=lambda shape: round(sum(s.log_likelihood for s in fits[shape]), 6))
    live, sim = fits[best]
    unscaled = np.exp if response.log else np.asarray

    def with_values(results: Floats, runs: Floats, unknown: Mask) -> Program:
        live_censored = live.censored | evidence.live.censored & unknown[evidence.live.point]
        sim_censored = sim.censored | evidence.sim.censored & unknown[evidence.sim.point]
        return derived(
            program,
            name,
            {"resolution": resolution_of(evidence) or None},
            np.r_[unscaled(results), unmatched.values],
            unscaled(runs),
            censored=(np.r_[live_censored, unmatched.censored], sim_censored),
        )

    # A tail that was fitted over several points holds their differences, and is no one point's.
    mixed = _fitted_with_others(evidence)
    refuted = live.refuted | np.isin(evidence.live.point, evidence.sim.point[sim.refuted])
    return Completion(
        with_values(live.values, sim.values, np.zeros_like(mixed)),
        with_values(live.filled, sim.filled, mixed),
        best,
        tuple(np.unique(evidence.live.condition[refuted]).tolist()),
    )


def _run_groups(evidence: Evidence) -> tuple[Ints, Mask]:
    """For each run: the group whose location it shares, and whether that is its condition."""
    sim, random = evidence.sim, evidence.varies or evidence.randomness == "high"
    few = random & (evidence.runs[sim.point] < _FEW_RUNS)
    return codes(few, np.where(few, sim.condition, sim.point)), few


def _fitted_with_others(evidence: Evidence) -> Mask:
    """For each point: whether its group has other points too."""
    group, point = _run_groups(evidence)[0], evidence.sim.point
    in_group = np.zeros(len(evidence.runs))
    in_group[point] = np.bincount(group)[group]
    return np.asarray(in_group > evidence.runs)


def _both_sides(evidence: Evidence, shape: Shape, cox: bool) -> tuple[_Completed, _Completed]:
    live, sim = evidence.live, evidence.sim
    group, few = _run_groups(evidence)
    used = np.isin(sim.point, live.point) | ~few
    runs = _complete(evidence, shape, sim, group, used, np.zeros(len(sim)), cox)

    # A live result is located by its prediction, so only the error is common to a condition.
    scaled = np.log(sim.values) if shape.logs else sim.values
    if not shape.logs or evidence.response.log:
        scaled = runs.values
    elif (runs.values > 0).all():
        scaled = np.log(runs.values)
    predicted = np.zeros(len(evidence.runs))
    predicted[sim.point[used]] = means(scaled[used], group[used])[1][group[used]]
    known = ~np.isin(live.point, sim.point[runs.censored])
    return _complete(evidence, shape, live, live.condition, known, predicted[live.point], cox), runs


def _complete(
    evidence: Evidence,
    shape: Shape,
    rows: Side,
    group: Ints,
    usable: Mask,
    offset: Floats,
    cox: bool,
) -> _Completed:
    bound, unlog = rows.censored, shape.logs and not evidence.response.log
    least, most = rows.least, rows.most
    # "Since 0" is open on the log scale, and every shape must be fitted to the same groups.
    closed = ~bound | (rows.bracketed & (least != 0))
    if shape.logs:
        with np.errstate(divide="ignore"):
            least, most = np.log(np.maximum(least, 0)), np.log(most)
    values, fitted = evidence.scaled(rows.values).astype(float), np.zeros(len(rows), dtype=bool)
    likelihood, in_range, size = np.zeros(len(rows)), values.copy(), group.max(initial=-1) + 1

    n = np.bincount(group[usable], minlength=size)
    seen, width = means((most - least)[usable & closed], group[usable & closed], size)
    usable = usable & (n - seen <= MOST_CENSORED * n + 1e-9)[group]
    varied = scatters((least - offset)[usable], (most - offset)[usable], group[usable], size)
    own = usable & (varied & (seen >= _OWN_SCALE))[group]
    borrowing = usable & ~own & (n > 1)[group] & (not cox)
    for wanted, taken, alone in ((borrowing, borrowing | own, False), (own, own, True)):
        if not (wanted.any() and varied[group[taken]].any()):
            continue
        at = codes(group[taken])
        stratum = np.arange(at.max() + 1) * alone
        pseudo = pseudo_values(
            least[taken],
            most[taken],
            at,
            stratum,
            shape,
            offset=offset[taken],
            unlog=unlog,
            cox=cox,
        )
        likelihood[wanted] = pseudo.log_likelihood[wanted[taken]]
        likelihood[wanted & ~bound] -= least[wanted & ~bound] * shape.logs
        good = wanted.copy()
        good[taken] &= width[group[taken]] <= _WIDEST * shape.sd * pseudo.scale
        values[good], in_range[good] = pseudo.values[good[taken]], pseudo.filled[good[taken]]
        fitted |= good
    chance = np.exp(likelihood * bound)
    refuted = np.zeros(size, dtype=bool)
    for end in (-np.inf, np.inf):
        refuted |= _too_many_censored(fitted & (rows.other_end == end), chance, group, n)
    total = float(likelihood.sum())
    return _Completed(values, in_range, (bound | cox) & ~fitted, total, refuted[group])


def _too_many_censored(bound: Mask, chance: Floats, group: Ints, n: Ints) -> Mask:
    """For each group of `n`. `chance` is that of lying beyond each bound, by the fit.

    Such values are no tail of the rest, like targets that are never found, and may lie anywhere.
    """
    seen, expected = means(chance[bound], group[bound], len(n))
    excess = (seen >= 3) & (seen >= (expected + _MISFIT_SHARE) * n)
    p = special.bdtrc(seen - 1, n, np.nan_to_num(expected))
    return np.asarray(excess & (p < _MISFIT_LEVEL / max(int((seen > 0).sum()), 1)))
