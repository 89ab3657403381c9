"""A response's differences, as the independent units that the rule is given."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from vvlib.assessment.memo import memo
from vvlib.errors import NotComputable
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import codes, means, resolution
from vvlib.methods.sequential import pocock_level
from vvlib.program.evidence import Evidence, Side
from vvlib.program.keys.program import Spec
from vvlib.program.loading import Program
from vvlib.verdict import Layout

_LEAST_DF = 9


def level(spec: Spec) -> float:
    """The one-sided level of every verdict; stricter where the program looks several times."""
    return pocock_level((1 - spec.confidence) / 2, spec.stages)


@dataclass(frozen=True, kw_only=True, eq=False)
class Differences:
    """Uncensored live results with a prediction, from their own runs or from the emulator."""

    live: Side
    values: Floats
    predicted: Floats
    emulated: Floats
    """Each result's loadings on the emulator's errors."""
    emulated_df: float
    n_emulated: int
    left: Side
    """Live results that have no prediction."""
    why_left: str
    unit: Ints
    """Results of one cluster in one condition form one unit."""
    unit_values: Floats
    unit_condition: Ints


@memo
def differences(program: Program, name: str) -> Differences:
    evidence = program.scalars[name]
    exact = evidence.exact
    live, predicted = exact.live, exact.mean[exact.live.point]
    left, why = evidence.unmatched, ""
    loadings, df, n_emulated = np.zeros((len(live), 0)), np.inf, 0
    if len(left) and len(evidence.sim):
        from vvlib.assessment.emulation import bridge

        try:
            reached, mean, errors, df = bridge(program, name)
        except NotComputable as error:
            why = str(error)
        else:
            n_emulated = int(reached.sum())
            live, left = _joined(live, left.take(reached)), left.take(~reached)
            loadings = np.vstack([np.zeros((len(predicted), errors.shape[1])), errors])
            predicted = np.concatenate([predicted, mean])
            why = "they lie beyond the simulated range, or are censored"
    values = predicted - evidence.scaled(live.values)
    unit = codes(live.condition, live.cluster)
    unit_condition = np.zeros(unit.max(initial=-1) + 1, dtype=np.intp)
    unit_condition[unit] = live.condition
    return Differences(
        live=live,
        values=values,
        predicted=predicted,
        emulated=loadings,
        emulated_df=df,
        n_emulated=n_emulated,
        left=left,
        why_left=why,
        unit=unit,
        unit_values=means(values, unit)[1],
        unit_condition=unit_condition,
    )


def _joined(one: Side, other: Side) -> Side:
    names = (f.name for f in fields(one) if f.name != "table")
    joined: dict[str, Any] = {
        n: np.concatenate([getattr(one, n), getattr(other, n)]) for n in names
    }
    return replace(one, **joined)


def step(evidence: Evidence) -> float:
    stated = evidence.response.resolution
    return stated or resolution(np.concatenate([evidence.live.values, evidence.unmatched.values]))


@memo
def layout(program: Program, name: str) -> tuple[Layout, Ints]:
    """The layout, and the conditions whose live results share one run of a random simulation."""
    evidence, found = program.scalars[name].exact, differences(program, name)
    size, live = len(program.conditions), found.live
    n = np.bincount(found.unit_condition, minlength=size)
    share = 1 / (np.bincount(found.unit)[found.unit] * n[live.condition])
    own = slice(len(live) - found.n_emulated)
    point, condition = live.point[own], live.condition[own]
    runs, variance = evidence.runs, evidence.variance

    # A sim mean that only one unit uses is already in the scatter between units.
    one_row = np.unique(codes(point, found.unit[own]), return_index=True)[1]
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
    emulated = np.zeros((size, found.emulated.shape[1]))
    np.add.at(emulated, live.condition, found.emulated * share[:, None])
    from_emulator = (emulated**2).sum(axis=1)
    total = np.bincount(c, loading**2, size) + from_emulator
    spread = np.bincount(c, loading**4 / np.maximum(runs[p] - 1, 1), size)
    spread = spread + from_emulator**2 / found.emulated_df

    floor = np.full(size, step(evidence) / np.sqrt(12))
    if evidence.response.log and len(live):
        typical = means(live.values, live.condition, size)[1]
        floor /= np.where(n > 0, typical, live.values.mean())
    response = evidence.response
    barred = np.zeros(size, dtype=bool)
    barred[lone] = True
    interpolate = program.spec.interpolate if response.interpolate is None else response.interpolate
    return Layout(
        main_effects=program.conditions.main_effects,
        weight=_weights(evidence, point, condition, n),
        floor=floor,
        shared=np.bincount(c[~spans], loading[~spans] ** 2, size).astype(float),
        across=np.hstack([across, emulated]),
        shared_df=np.divide(total**2, spread, out=np.full(size, np.inf), where=spread > 0),
        barred=barred,
        interpolate=interpolate,
    ), lone


def _weights(evidence: Evidence, point: Ints, condition: Ints, n: Ints) -> Floats:
    """From the sim's variance; equal where any is zero, or rests on too few runs to be known."""
    size = len(n)
    first = np.unique(codes(point, condition), return_index=True)[1]
    df = np.bincount(condition[first], evidence.runs[point[first]] - 1, size)
    variance = means(evidence.variance[point], condition, size)[1]
    tested = n > 0
    if not tested.any() or not ((df >= _LEAST_DF) & (variance > 0))[tested].all():
        return np.ones(size)
    typical = variance[tested].mean()
    return typical / np.where(tested, variance, typical)


def limits(program: Program, name: str, size: Floats) -> tuple[Floats, Floats]:
    """Each condition's limits on the scale of the analysis; a percent is taken of its `size`."""
    response = program.spec.responses[name]
    assert response.tolerance is not None
    pairs = []
    for labels, base in zip(program.conditions.labels, size, strict=True):
        stated = response.tolerance.at(labels)
        times = base if stated.percent and not response.yes_no else 1.0
        pairs.append(
            stated.on_logs() if response.log else (stated.low * times, stated.high * times)
        )
    low, high = np.array(pairs).T
    return low, high


def run_counts(program: Program, evidence: Evidence) -> Ints:
    """The runs that each condition's live results are set against, or else those that lie in it."""
    size, live, sim = len(program.conditions), evidence.live, evidence.sim
    first = np.unique(codes(live.point, live.condition), return_index=True)[1]
    used = np.bincount(live.condition[first], evidence.runs[live.point[first]], size)
    if not used.all():
        used = np.where(used > 0, used, np.bincount(sim.condition + 1, minlength=size + 1)[1:])
    return used.astype(np.intp)
