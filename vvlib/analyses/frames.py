"""The data as DataFrames: each side, the matched table, and its model matrix."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from itertools import combinations, product

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError, NotComputable, unknown
from vvlib._base.terms import ORDERS, Terms, read_terms
from vvlib.analyses.comparisons.applied import method_ids, sample_for
from vvlib.analyses.comparisons.regression import independent_differences
from vvlib.methods._linear import sum_contrasts
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.frames import factor_column, factor_frame, own_column, response_column
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds import kind_of


def side_frame(program: Program, side: str) -> pd.DataFrame:
    """Responses that were read from one row share a row here too."""
    spec = program.spec
    parts = [kind_of(program, name).frame(program, name, side) for name in spec.responses]
    frame = parts[0]
    if len(parts) > 1:
        place = [key for key in (own_column(spec, "file"), "row") if key in frame]
        # An ensemble in columns gives several runs from one row.
        numbered = [p.set_index([*place, p.groupby(place).cumcount()]) for p in parts if len(p)]
        if numbered:
            frame = pd.concat(numbered).groupby(level=[*range(len(place) + 1)]).first()
            frame = frame.droplevel(-1).reset_index()
    first = [*filter(frame.__contains__, map(factor_column, spec.factors))]
    first += map(response_column, spec.responses)
    return frame.reindex(columns=list(dict.fromkeys([*first, *frame.columns])))


def pairs_frame(program: Program, name: str) -> pd.DataFrame:
    return kind_of(program, name).pairs(program, name, judge_response(program, name))


def independent_frame(program: Program, name: str) -> pd.DataFrame:
    """The units that the program's regression is fitted to; none where it does not apply."""
    spec = program.spec
    if name in program.continuous:
        # Each method draws its own result from a cluster, so follow the one that is reported.
        matched = "matched_regression" in method_ids(program, name)
        method = "matched_regression" if matched else "regression"
        with suppress(NotComputable):
            sample = independent_differences(sample_for(program, name, method))
            predicted, live, rows = sample.units
            return factor_frame(spec, sample.live_at[rows]).assign(difference=predicted - live)
    return factor_frame(spec, np.empty((0, len(spec.factors)))).assign(difference=np.empty(0))


def points_of(spec: Spec, frame: pd.DataFrame) -> Floats:
    """The inverse of `factor_frame`. What the frame does not set is NaN."""
    points = np.full((len(frame), len(spec.factors)), np.nan)
    for j, (name, factor) in enumerate(spec.factors.items()):
        if (column := factor_column(name)) not in frame:
            continue
        if factor.levels:
            codes = pd.Index(factor.levels).get_indexer(frame[column])
            points[:, j] = np.where(codes < 0, np.nan, codes)
        else:
            points[:, j] = frame[column]
    return points


def conditions_of(program: Program, frame: pd.DataFrame) -> pd.Series:
    places = np.fmax(program.conditions.locate(points_of(program.spec, frame)), -1)
    each = pd.Categorical.from_codes(places, pd.RangeIndex(len(program.conditions)))
    return pd.Series(each, frame.index, name="condition")


def model_matrix(
    spec: Spec, frame: pd.DataFrame, factors: Iterable[str] | None, model: Terms
) -> pd.DataFrame:
    """Of the factors that the frame varies: sum contrasts for levels, and numbers from −1 to 1."""
    known = {factor_column(name): factor for name, factor in spec.factors.items()}
    names = [factors] if isinstance(factors, str) else list(known if factors is None else factors)
    terms: dict[str, dict[str, Floats]] = {}
    squares: dict[str, Floats] = {}
    for name in names:
        if name not in known:
            raise InputError(unknown(name, known, "factor"))
        if name not in frame or frame[name].isna().any() or frame[name].nunique() < 2:
            continue
        if levels := known[name].levels:
            seen = [level for level in levels if (frame[name] == level).any()]
            if (codes := pd.Index(seen).get_indexer(frame[name])).min() < 0:
                raise InputError(unknown(str(frame[name].iloc[codes.argmin()]), levels, "level"))
            columns = sum_contrasts(codes, len(seen)).T
            terms[name] = {f"{name}[{level}]": x for level, x in zip(seen, columns, strict=False)}
        else:
            x = frame[name].to_numpy(dtype=float)
            terms[name] = {name: (x := (2 * x - x.min() - x.max()) / np.ptp(x))}
            squares |= {f"{name}²": x**2} if frame[name].nunique() > 2 else {}
    matrix: dict[str, Floats] = {"Intercept": np.ones(len(frame))}
    if not (isinstance(model, str) and model in ORDERS):
        sizes = [len(known[name].levels or ()) for name in names]
        for places in read_terms(model, sizes, names):
            first, *second = (names[j] for j in places)
            if second == [first]:
                matrix |= {label: x for label, x in squares.items() if label == f"{first}²"}
            elif second:
                matrix |= _products(terms.get(first, {}), terms.get(second[0], {}))
            else:
                matrix |= terms.get(first, {})
        return pd.DataFrame(matrix, index=frame.index)
    matrix |= {label: x for term in terms.values() for label, x in term.items()}
    for one, other in combinations(terms.values(), 2) if model != "main" else ():
        matrix |= _products(one, other)
    return pd.DataFrame(matrix | (squares if model == "quadratic" else {}), index=frame.index)


def _products(one: dict[str, Floats], other: dict[str, Floats]) -> dict[str, Floats]:
    return {f"{a}:{b}": one[a] * other[b] for a, b in product(one, other)}
