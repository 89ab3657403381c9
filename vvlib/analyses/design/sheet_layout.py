"""Put runs in the order of a run sheet, with its columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.analyses.design.blocking import balanced
from vvlib.reading.whole_plots import WHOLE_PLOT
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import to_frame


@dataclass(frozen=True, eq=False)
class Runs:
    points: Floats
    plot: Ints | None = None
    """Each run's whole plot, from 0."""
    plots_before: int = 0
    """The sheet's plots are numbered on from this."""
    runs_before: int = 0
    """And its runs from this."""
    matching: pd.DataFrame | None = None
    """Each run's values in further columns, by which it is matched with a live result."""


def laid_out(
    spec: Spec,
    sides: dict[str, Runs],
    rng: np.random.Generator,
    *,
    replicates: int,
    blocks: int,
    shuffle: bool,
) -> pd.DataFrame:
    """`run`, the factors, and empty responses. Plots are shuffled in blocks, and runs in plots."""
    copies = [runs for runs in sides.values() for _ in range(replicates)]
    points = np.vstack([runs.points for runs in copies])
    source = np.repeat(list(sides), [replicates * len(runs.points) for runs in sides.values()])
    unit, in_plot = _units(copies)
    if blocks > (units := unit.max() + 1):
        needed = "whole plots" if in_plot.any() else "runs"
        raise InputError(f"{blocks} blocks need at least {blocks} {needed}.")
    block = balanced(spec, points, blocks, rng, unit if in_plot.any() else None)
    turn = rng.permutation(len(points)) if shuffle else np.arange(len(points))
    unit_turn = rng.permutation(units)[unit] if shuffle and in_plot.any() else unit * in_plot.any()
    order = np.lexsort((turn, unit_turn, block, source))
    frame = _factor_columns(spec, points[order])
    if (matching := copies[0].matching) is not None:
        frame = frame.assign(**{n: np.tile(matching[n], replicates)[order] for n in matching})
    extra: dict[str, object] = {}
    if in_plot.any():
        numbers = pd.Series(pd.factorize(unit[order])[0] + 1 + copies[0].plots_before)
        extra[WHOLE_PLOT] = (
            numbers if in_plot.all() else numbers.astype(object).where(in_plot[order])
        )
    extra |= {"block": block[order] + 1} if blocks > 1 else {}
    extra |= {"source": source[order]} if len(sides) > 1 else {}
    outputs = [
        c for n, r in spec.responses.items() for c in (r.live or n, r.sim or n) if "*" not in c
    ]
    if clash := {"run", *extra} & {*frame.columns, *outputs}:
        raise InputError(f"A run sheet has its own column `{clash.pop()}`. Rename yours.")
    frame.insert(0, "run", copies[0].runs_before + 1 + np.arange(len(frame)))
    return frame.assign(**extra, **dict.fromkeys(outputs, np.nan))


def _factor_columns(spec: Spec, points: Floats) -> pd.DataFrame:
    """A recorded factor has its column even where that is blank."""
    frame = to_frame(spec, points)
    frame = frame.reindex(columns=[n for n in spec.factors if n in (*frame, *spec.recorded)])
    whole = [n for n in frame if spec.factors[n].integer and frame[n].notna().all()]
    return frame.astype(dict.fromkeys(whole, int))


def _units(copies: list[Runs]) -> tuple[Ints, np.ndarray]:
    """What moves as one: a whole plot, or else a run. And whether each run is in a plot."""
    own = [np.arange(len(runs.points)) if runs.plot is None else runs.plot for runs in copies]
    starts = np.cumsum([0, *(unit.max() + 1 for unit in own[:-1])])
    in_plot = np.repeat([runs.plot is not None for runs in copies], list(map(len, own)))
    return np.concatenate([unit + start for unit, start in zip(own, starts, strict=True)]), in_plot
