"""The scores that are usual for a field, in each condition."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vvlib._base.blocks import Blocks, Note, folded
from vvlib._base.phrases import number, percent, with_unit
from vvlib.analyses.titles import condition_title
from vvlib.reading.fields import point_words
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.kinds.field.bands import bands, curve_margin
from vvlib.verdict.matched.curves import gridded


@dataclass(frozen=True, kw_only=True)
class PointScores:
    factors: Mapping[str, str]
    n: int
    """The readings that have a prediction. Bias, RMSE and `factor_of_two` are of these."""
    points: int
    """The points that were measured. `worst` and `hit_rate` are of their mean differences."""
    bias: float
    rmse: float
    worst: float
    """On the log scale, a ratio."""
    worst_at: Mapping[str, float]
    hit_rate: float
    """A point that the simulation does not reach is a miss."""
    factor_of_two: float | None
    """None unless every reading is positive."""


def point_scores(program: Program, name: str) -> tuple[PointScores, ...]:
    evidence, grid = program.fields[name], gridded(program, name)
    back = np.exp if evidence.response.log else np.asarray
    margin, names, each = curve_margin(program, name), [axis.name for axis in evidence.axes], []
    for c, band in bands(program, name).items():
        own = (grid.condition == c)[:, None]
        if not (paired := own & np.isfinite(grid.differences)).any():
            continue
        live, sim = back(grid.live[paired]), back(grid.predicted[paired])
        mean = np.where(paired.any(axis=0), band.mean.value, np.nan)
        worst, points = np.nanargmax(np.abs(mean)), (own & np.isfinite(grid.live)).any(axis=0).sum()
        at = evidence.coordinates_of(grid.positions[[worst]])[0]
        near = (sim >= live / 2) & (sim <= 2 * live)
        each.append(
            PointScores(
                factors=program.conditions.labels[c],
                n=len(live),
                points=int(points),
                bias=float(np.mean(sim - live)),
                rmse=float(np.sqrt(np.mean((sim - live) ** 2))),
                worst=float(back(mean[worst])),
                worst_at=dict(zip(names, at.tolist(), strict=True)),
                hit_rate=float(((mean >= margin.low[c]) & (mean <= margin.high[c])).sum() / points),
                factor_of_two=float(near.mean()) if (live > 0).all() else None,
            )
        )
    return tuple(each)


def scores_table(program: Program, name: str, scores: Sequence[PointScores]) -> Blocks:
    response, axes = program.spec.responses[name], program.fields[name].axes
    unit = response.shown_unit
    worst = "Worst point (sim / live)" if response.log else with_unit("Worst point", unit)
    columns = {
        condition_title(program): [condition_words(program.spec, one.factors) for one in scores],
        "Readings": [f"{one.n:,}" for one in scores],
        with_unit("Bias", unit): [number(one.bias) for one in scores],
        with_unit("RMSE", unit): [number(one.rmse) for one in scores],
        worst: [number(one.worst) for one in scores],
        "At": [point_words(axes, list(one.worst_at.values())) for one in scores],
        "Hit rate": [percent(one.hit_rate) for one in scores],
    }
    columns.pop("", None)
    note = (
        "Differences are sim − live. The hit rate is the share of measured points whose mean "
        "difference is inside the tolerance. It ignores their uncertainty, so it is no verdict."
    )
    shares = [one.factor_of_two for one in scores]
    if any(share is not None for share in shares):
        columns["Within a factor of two"] = ["n/a" if s is None else percent(s) for s in shares]
    if None in shares:
        note += " The share within a factor of two needs readings that are all positive."
    if any(one.n > one.points for one in scores):
        note += " The worst point is also of the mean; the other scores count every reading."
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Blocks(folded(list(columns), rows, f"Scores of {program.spec.label(name)}."), Note(note))
