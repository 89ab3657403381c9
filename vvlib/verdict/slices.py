"""An average can hide a slice: the results at a pooled factor's level, or at some predictions.

A cheap screen finds the slices whose error clearly differs from that of their conditions. Only
those are judged, with the kind's own estimates, as conditions of a finer program.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.memo import recalled
from vvlib._base.phrases import count, listing, number
from vvlib._base.states import Verdict
from vvlib.emulation.stand_ins import stand_ins
from vvlib.methods._groups import codes, count_distinct, means, moments
from vvlib.reading.curves import Curve, Curves
from vvlib.reading.evidence import Account, Evidence, Side
from vvlib.reading.model import Program
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import band_of
from vvlib.spec.wording import setting_words
from vvlib.verdict.boxes import Box, of_levels
from vvlib.verdict.estimators.contrasts import standing_out
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.kind import Errors
from vvlib.verdict.matched.criteria import screening_level
from vvlib.verdict.results import (
    ConditionVerdict,
    Ground,
    Limitation,
    Measure,
    Part,
    ResponseVerdicts,
)
from vvlib.verdict.statements.sizes import how_far, parts_of, too_high

_SLICE = " slice"
"""The name of the factor that the finer program has beside the analyst's."""
_NARROWER = 3
"""The parts into which each band of a pooled factor is cut again."""
_FEWEST_RANGES, _MOST_RANGES = 3, 10
_MOST_NOISE = 0.5
"""Of the variance of the predictions. Beyond it, their order is mostly that of chance."""


@dataclass(frozen=True, eq=False)
class _Slicing:
    factors: tuple[str, ...]
    """Empty where it is by the predicted value."""
    size: int
    locate: Callable[[Floats, Ints], Ints]
    """From some rows' factors and the numbers of their points: each one's slice, or else `size`."""
    box: Callable[[int], Box]
    words: Callable[[int], str]


def hidden_slices(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Limitation]:
    """Results that one limitation covers take no part in the search for the next."""
    sets = [one for one in kind_of(program, name).errors(program, name) if len(one.condition)]
    if not sets:
        return
    tasks: list[tuple[_Slicing, Sequence[Errors | None]]] = [
        (slicing, sets) for slicing in _by_factors(program.spec, sets[-1].at)
    ]
    for one in sets:
        if by_value := _by_prediction(program, name, one):
            tasks.append((by_value[0], [by_value[1] if other is one else None for other in sets]))
    left = [np.array(result.whole_verdicts)[one.condition] != Verdict.OUTSIDE for one in sets]
    for slicing, screened in tasks:
        level = screening_level(program.spec) / len(tasks) / len(sets)
        labels = [slicing.locate(one.at, one.point) for one in sets]
        shape = len(program.conditions), slicing.size
        suspect = np.zeros(shape, dtype=bool)
        for errors, label, kept in zip(screened, labels, left, strict=True):
            if errors is not None:
                rows = kept & (label < slicing.size)
                suspect |= _screen(errors, label, rows, shape, level)
        for at, held in _judged(program, name, result, slicing, suspect) if suspect.any() else ():
            yield held
            for one, label, kept in zip(sets, labels, left, strict=True):
                kept &= ~((label == at) & np.isin(one.condition, held.conditions))


def _by_factors(spec: Spec, at: Floats) -> Iterator[_Slicing]:
    """Each pooled factor that the results vary, each pair, all together; and then narrow bands."""
    values = dict(zip(spec.factors, at.T, strict=True))
    varied = {
        name: factor
        for name, factor in spec.operational.items()
        if name not in spec.judged and np.unique(values[name][~np.isnan(values[name])]).size > 1
    }
    for order in sorted({1, 2, len(varied)} - {0}):
        for names in combinations(varied, order):
            yield _crossed(spec, at, {name: varied[name] for name in names})
    for name, factor in varied.items():
        if factor.numeric and not factor.integer:
            steps = [np.linspace(*band, _NARROWER + 1)[1:-1] for band in pairwise(factor.edges)]
            digits = 2 - int(np.floor(np.log10(np.diff(factor.edges).min())))
            inner = np.round(np.concatenate(steps), digits).tolist()
            bands = tuple(sorted({*factor.edges, *inner}))
            yield _crossed(spec, at, {name: factor.model_copy(update={"bands": bands})})


def _crossed(spec: Spec, at: Floats, factors: Mapping[str, Factor]) -> _Slicing:
    """The combinations of these factors' levels and bands that have a result."""
    columns = [list(spec.factors).index(name) for name in factors]

    def bands(points: Floats) -> Ints:
        each = zip(factors.values(), columns, strict=True)
        return np.column_stack([band_of(factor, points[:, j]) for factor, j in each])

    known = bands(at[~np.isnan(at[:, columns]).any(axis=1)])
    seen = known[np.unique(codes(*known.T), return_index=True)[1]]

    def locate(points: Floats, _: Ints) -> Ints:
        code = codes(*(np.vstack([seen, bands(points)]).T + 1))
        lookup = np.full(code.max(initial=0) + 1, len(seen))
        lookup[code[: len(seen)]] = np.arange(len(seen))
        return lookup[code[len(seen) :]]

    def box(i: int) -> Box:
        return {n: of_levels(factors[n], [k]) for n, k in zip(factors, seen[i], strict=True)}

    def words(i: int) -> str:
        return setting_words(
            spec, {n: factors[n].labels[k] for n, k in zip(factors, seen[i], strict=True)}
        )

    return _Slicing(tuple(factors), len(seen), locate, box, words)


def _by_prediction(program: Program, name: str, errors: Errors) -> tuple[_Slicing, Errors] | None:
    """Ranges that hold equally many predictions; and the errors, as they are to be screened.

    A mean of random runs that is high by chance is also too high. That regression to the mean is
    taken out. Results that share a prediction share its error, and count once.
    """
    if (predicted := errors.predicted) is None:
        return None
    _, middle, squares = moments(predicted, errors.condition)
    distinct = np.unique(predicted)
    size = int(np.clip(round(np.sqrt(len(distinct)) / 4), _FEWEST_RANGES, _MOST_RANGES))
    if len(distinct) < 2 * size or not errors.run_variance.sum() < _MOST_NOISE * squares.sum():
        return None
    starts = distinct[np.arange(size) * len(distinct) // size]
    of_point = np.full(errors.point.max() + 2, size)
    of_point[errors.point] = np.searchsorted(starts, predicted, "right") - 1
    response, edges = program.spec.responses[name], np.r_[starts, distinct[-1]]
    edges = np.exp(edges) if response.log else edges
    digits = next((d for d in range(3, 15) if len({f"{e:.{d}g}" for e in edges}) > size), 15)
    spans = list(pairwise(edges))

    def words(i: int) -> str:
        low, high = spans[i]
        ends = f"{number(low, digits=digits)} to {number(high, response.unit, digits=digits)}"
        return f"where {errors.prediction} is {ends}"

    def locate(_: Floats, point: Ints) -> Ints:
        return np.asarray(of_point[np.minimum(point, len(of_point) - 1)])

    chance = errors.run_variance.sum() / squares.sum() * (predicted - middle[errors.condition])
    shared = np.searchsorted(distinct, predicted)
    unit = shared if len(distinct) < count_distinct(errors.cluster) else errors.cluster
    screened = replace(errors, values=errors.values - chance[:, None], cluster=unit)
    return _Slicing((), size, locate, lambda _: {}, words), screened


def _screen(errors: Errors, label: Ints, rows: Mask, shape: tuple[int, int], level: float) -> Mask:
    """By condition and slice, where the errors stand out from those of their condition."""
    suspect = np.zeros(shape, dtype=bool)
    columns = [*errors.values.T, *([] if errors.sizes is None else [errors.sizes])]
    for values in columns:
        signed = values is not errors.sizes
        at = np.flatnonzero(rows & np.isfinite(values))
        cell = errors.condition[at] * shape[1] + label[at]
        scale: Floats | float = 1.0
        if signed and errors.magnitude is not None:
            # A percent is of each slice's own size.
            scale = np.maximum(means(errors.magnitude[at], cell)[1][cell], 1e-100)
        sharing = np.bincount(errors.point[at])[errors.point[at]] - 1
        suspect |= standing_out(
            values[at] / scale,
            cell,
            errors.cluster[at],
            sharing * errors.run_variance[at] / scale**2 if signed else np.zeros(len(at)),
            shape,
            level / len(columns),
            long_tailed=errors.counted or not signed,
        )
    return suspect


def _judged(
    program: Program, name: str, result: ResponseVerdicts, slicing: _Slicing, suspect: Mask
) -> Iterator[tuple[int, Limitation]]:
    """A slice that is outside is a prohibition. One that is estimated so stops a permission.

    Scatter alone makes the highest predictions too high, so their ranges stop none until one of
    them is outside.
    """
    finer, size = _refined(program, name, slicing), slicing.size
    alike: dict[tuple[bool, int, str, bool], tuple[Part, list[ConditionVerdict]]] = {}
    for part, rows in parts_of(finer, name, kind_of(finer, name).judge(finer, name)):
        for row in rows:
            c, at = divmod(row.index, size)
            unsettled = row.verdict != Verdict.OUTSIDE
            permitted = result.whole_verdicts[c] == Verdict.WITHIN
            doubtful = permitted and row.seems_outside and row.wants_trials
            # Where most slices are off, it is the sound one that stands out.
            if (doubtful and suspect[c, at]) or (not unsettled and suspect[c].any()):
                key = unsettled, at, part.label, too_high(row)
                alike.setdefault(key, (part, []))[1].append(replace(row, index=c))
    if not slicing.factors and all(unsettled for unsettled, *_ in alike):
        return
    said: dict[int, set[int]] = defaultdict(set)
    for key in sorted(alike):
        at, (part, rows) = key[1], alike[key]
        if rows := [row for row in rows if row.index not in said[at]]:
            said[at] |= {row.index for row in rows}
            yield at, _limitation(program.spec, slicing, at, part, rows, result.time_unit)


def _limitation(
    spec: Spec,
    slicing: _Slicing,
    at: int,
    part: Part,
    rows: Sequence[ConditionVerdict],
    time_unit: str | None,
) -> Limitation:
    place, shown = slicing.words(at), rows[0].verdict == Verdict.OUTSIDE
    error = f"{part.subject} {how_far(part.keys, part.measure, rows, time_unit)}"
    if not any(row.regions for row in rows) and part.measure is not Measure.SHARE:
        error += ", which is beyond the tolerance"
    results = count(sum(row.n_live for row in rows), "live result")
    if shown:
        text = f"{error}. The average hides this"
        remedy = f"Mend the simulation of {part.subject} {place}, or keep that out of the use."
    else:
        text = f"on {results}, {error}. The average hides this"
        remedy = f"Make more live trials {place}, to settle the error in {part.subject} there."
    pooled = listing(map(spec.label, slicing.factors)) or "the predicted value"
    accepted = part.keys.tolerance_words
    return Limitation(
        ground=Ground.SLICE,
        verdict=rows[0].verdict,
        conditions=tuple(dict.fromkeys(row.index for row in rows)),
        part=place,
        box=slicing.box(at),
        lead="Do not use it" if shown else "Do not rely on it",
        text=text,
        evidence=f"The error clearly changes with {pooled}. {results} there"
        + (f"; tolerance {accepted}." if accepted else "."),
        remedy=remedy,
    )


def _refined(program: Program, name: str, slicing: _Slicing) -> Program:
    """The program whose condition c × size + i is slice i of this one's condition c.

    A live result that lies in no slice is left out. The matching of results to runs stays.
    """
    spec, size = program.spec, slicing.size
    factor = Factor.model_construct(levels=tuple(map(str, range(size))))
    keys = {"factors": {**spec.factors, _SLICE: factor}, "judge_by": (*spec.judged, _SLICE)}

    def side(rows: Side) -> Side:
        label = slicing.locate(rows.points, rows.point)
        known = (label < size) & (rows.condition >= 0)
        points = np.column_stack([rows.points, np.where(known, label, np.nan)])
        condition = np.where(known, rows.condition * size + label, -1)
        return replace(rows, points=points, condition=condition)

    def curves(each: Sequence[Curve], rows: Side) -> Iterator[Curve]:
        rows = side(rows)
        for curve, points, condition in zip(each, rows.points, rows.condition, strict=True):
            yield replace(curve, factors=points, condition=int(condition))

    def scalar(evidence: Evidence) -> Evidence:
        live, unmatched = side(evidence.live), side(evidence.unmatched)
        live, unmatched = (one.take(one.condition >= 0) for one in (live, unmatched))
        at = np.r_[live.condition, unmatched.condition]
        return replace(
            evidence,
            live=live,
            unmatched=unmatched,
            sim=side(evidence.sim),
            failed=side(evidence.failed),
            taken=np.bincount(at, minlength=len(program.conditions) * size),
            account=Account(evidence.account.read),
            occurrence=evidence.occurrence and scalar(evidence.occurrence),
        )

    given, cache = program.evidence[name], {}
    finer: Evidence | Curves
    if isinstance(given, Curves):
        live = tuple(curve for curve in curves(given.live, given.all_live) if curve.condition >= 0)
        sim, account = tuple(curves(given.sim, given.all_runs)), Account(given.account.read)
        finer = replace(given, live=live, sim=sim, account=account, n_factors=given.n_factors + 1)
    else:
        finer = scalar(given)
        if len(finer.unmatched) == len(given.unmatched):
            cache = recalled(program, stand_ins, name)
    return replace(program, spec=spec.model_copy(update=keys), evidence={name: finer}, cache=cache)
