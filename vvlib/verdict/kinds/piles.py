"""Values that pile up at their highest or lowest, as they do at the limit of a sensor or a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy import special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.phrases import count
from vvlib.methods._groups import means, rounding_step
from vvlib.reading.curves import Curve
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Percentile, Threshold
from vvlib.verdict.results import Ground, Limitation

_LEVEL = 0.002
"""How unlikely the ties at an end must be, were they twice as common as at the values beside it."""
_FEWEST, _NEIGHBOURS = 4, 10
_FEWEST_STEPS = 5
"""Readings that span fewer steps, such as marks from 1 to 5, tie at their ends anyway."""
_LEAST_SHARE = 0.05
_CORNER = 2.5
"""In steps of the readings: a curve that settles reaches its last value by one step."""
_SIDES, _ENDS = ("live", "sim"), {1: "highest", -1: "lowest"}


def _piled(values: Floats) -> bool:
    """Whether the largest value has many more ties than rounding gives its neighbours."""
    if np.count_nonzero(values == values.max(initial=-np.inf)) < _FEWEST:
        return False
    distinct, times = np.unique(values, return_counts=True)
    if len(distinct) < 3 or np.ptp(distinct) < _FEWEST_STEPS * rounding_step(values):
        return False
    ties = times[-2::-1][:_NEIGHBOURS] - 1
    usual = max((ties.sum() + 1) / len(ties), ties[0])
    return bool(special.pdtrc(times[-1] - 2, 2 * usual) < _LEVEL)


def _natural(response: Response, side: str, end: int, own: Floats, other: Floats) -> bool:
    """Whether the pile is at none or all of the quantity, and no run shows that it can go on."""
    limit, whole = end * (end * own).max(), {None: 1, "%": 100}.get(response.unit or None)
    if not (limit == 0 or (end > 0 and limit == whole and own.min() >= 0)):
        return False
    beyond = end * (other - limit) > 0.01 * np.ptp(own)
    return side == "sim" or beyond.sum() <= _LEAST_SHARE * len(other)


def _limitation(label: str, what: str, end: int, cure: str, conditions: Ints) -> Limitation:
    return Limitation(
        ground=Ground.PILE_AT_LIMIT,
        lead="A doubt remains",
        text=f"{what} of {label} stop at the same {_ENDS[end]} value, as at the limit of a sensor "
        "or a run, so what lies beyond it is not seen",
        remedy=f"Find why {label} stops at its {_ENDS[end]} value. If that is a limit, {cure}. If "
        "it marks no reading, list it under `missing`. If the quantity itself can go no further, "
        "measure from that bound, so that it is zero.",
        evidence="Far more values tie there than rounding explains.",
        conditions=tuple(np.unique(conditions).tolist()),
    )


def _matters(response: Response, end: int, limit: float, share: Floats) -> Mask:
    """Whether piles of these shares can move what is judged."""
    statistic = response.statistic
    if isinstance(statistic, Percentile):
        return share >= (1 - statistic.share if end > 0 else statistic.share) / 2
    if isinstance(statistic, Threshold) and end * (limit - statistic.limit) > 0:
        return np.zeros(len(share), dtype=bool)
    return share >= _LEAST_SHARE


def piled_numbers(program: Program, name: str) -> Iterator[Limitation]:
    """A deterministic simulation is left out: its ties are only its own plateaus."""
    evidence, size = program.scalars[name], len(program.conditions)
    response, live, sim = evidence.response, evidence.all_live, evidence.sim
    random = evidence.varies or evidence.randomness in ("low", "high")
    for side, end in product(_SIDES if random else _SIDES[:1], _ENDS):
        own, other = (live, sim) if side == "live" else (sim, live)
        exact = own.values[~own.censored] if own.censored.any() else own.values
        limit = exact.max(initial=-np.inf) if end > 0 else exact.min(initial=np.inf)
        if np.count_nonzero(exact == limit) < _FEWEST or not _piled(end * exact):
            continue
        if _natural(response, side, end, exact, other.values):
            continue
        piled = at = (own.values == limit) & ~own.censored
        condition = own.condition
        if side == "sim":
            at = means(1.0 * piled, sim.point)[1][evidence.live.point]
            condition = evidence.live.condition
        share = np.nan_to_num(means(1.0 * at, condition, size)[1])
        if (where := _matters(response, end, limit, share)).any():
            what = count(int(piled.sum()), "live result" if side == "live" else "run")
            cure = "flag those values with `censored`"
            yield _limitation(program.spec.label(name), what, end, cure, np.flatnonzero(where))


def piled_curves(program: Program, name: str) -> Iterator[Limitation]:
    """A curve may rest where it starts, or settle. One that is cut off has a corner."""
    evidence = program.fields[name]
    response = evidence.response
    low, high = response.window or (-np.inf, np.inf)

    def samples(curves: Sequence[Curve]) -> list[Floats]:
        return [c.values[(c.positions >= low) & (c.positions <= high)] for c in curves]

    compared = {curve.point for curve in evidence.live}
    runs = [curve for curve in evidence.sim if curve.point in compared]
    random = evidence.randomness in ("low", "high") or (
        evidence.randomness is None and len(runs) > len(compared)
    )
    for side, end in product(_SIDES if random else _SIDES[:1], _ENDS):
        own, other = (evidence.live, runs) if side == "live" else (runs, evidence.live)
        each = [end * values for values in samples(own)]
        every = np.concatenate([[], *each])
        if not _piled(every):
            continue
        if _natural(response, side, end, end * every, np.concatenate([[], *samples(other)])):
            continue
        top, corner = every.max(), max(_CORNER * rounding_step(every), 1e-4 * np.ptp(every))
        arrivals = [np.diff(v)[(v[1:] == top) & (v[:-1] < top)] for v in each]
        steps = np.concatenate(arrivals)
        if len(steps) and np.median(steps) > corner:
            cut = [curve for curve, values in zip(own, each, strict=True) if (values == top).any()]
            points = {curve.point for curve in cut}
            results = cut if side == "live" else [c for c in evidence.live if c.point in points]
            what = (
                f"the samples of {count(len(cut), evidence.noun if side == 'live' else 'sim run')}"
            )
            cure = "record with a wider range"
            if not response.coordinates:
                cure += ", or state a `window` that leaves those times out"
            conditions = np.array([curve.condition for curve in results])
            yield _limitation(program.spec.label(name), what, end, cure, conditions)
