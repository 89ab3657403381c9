"""A smooth model of the difference over numeric factors. It guides the eye, and is no verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy.spatial import Delaunay, QhullError

from vvlib._base import figures as style
from vvlib._base.arrays import Floats, Ints
from vvlib._base.blocks import Blocks, Finding
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import MARKS, listing, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.charts import of_rows
from vvlib.analyses.section import NUMBERS, Censoring, Section
from vvlib.analyses.titles import axis_title, difference_title
from vvlib.emulation.space import Space
from vvlib.methods._groups import codes, means
from vvlib.methods._student import t_quantile
from vvlib.methods.uq import gaussian_process as gp
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.spec.region import band_of, excluded
from vvlib.spec.wording import setting_words
from vvlib.verdict.boxes import intersection, point_box
from vvlib.verdict.equivalence import is_outside, is_within
from vvlib.verdict.frames import flat
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds.continuous.completion import completed
from vvlib.verdict.kinds.continuous.means import condition_means
from vvlib.verdict.matched.differences import Differences, differences
from vvlib.verdict.results import Lack


@dataclass(frozen=True, kw_only=True, eq=False)
class Discrepancy:
    over: tuple[str, ...]
    held: dict[str, float | str]
    """The other factors, at the values that the picture is drawn for."""
    shares: dict[str, float]
    """Of the picture; `untested` is extrapolation, beyond the live points."""
    grid: Floats = field(metadata=FOR_VIEWS)
    band: Floats = field(metadata=FOR_VIEWS)
    """The mean, its two limits, and the tolerance's two, at each grid point."""
    state: np.ndarray = field(metadata=FOR_VIEWS)
    live_at: Floats = field(metadata=FOR_VIEWS)
    live: Floats = field(metadata=FOR_VIEWS)
    """The differences from the recorded results; NaN where one is censored."""


@memo
def discrepancy_of(program: Program, name: str) -> Discrepancy:
    if judged := program.spec.responses[name].statistic_words:
        raise NotComputable(f"it models the average error, and the tolerance is for the {judged}")
    whole, spec = completed(program, name), program.spec
    matched = differences(whole, name)
    at = np.column_stack(
        [
            np.zeros(len(matched.unit_values)),
            *(means(v, matched.unit)[1] for v in matched.live.points.T),
        ]
    )[:, 1:]
    varied = [
        n
        for n, v in zip(spec.factors, at.T, strict=True)
        if len(v) and np.isfinite(v).all() and np.ptp(v) > 0
    ]
    space = Space(spec, tuple(n for n in varied if spec.factors[n].numeric or n in spec.judged))
    if 0 not in space.levels or len(at) < 8 + len(space.names):
        raise NotComputable("it needs about ten live results that vary a numeric factor")
    rows = np.arange(0, len(at), 1 + len(at) // 1000)
    at, d = at[rows], matched.unit_values[rows]
    model = gp.fit(space.coded(at), d, space.levels, noisy=True)
    numeric = sorted(
        (j for j, n in enumerate(space.levels) if not n), key=lambda j: model.parameters[j]
    )[:2]
    columns = [space.columns[j] for j in numeric]
    axes = [np.linspace(*space.factors[j].span, 81 if len(numeric) == 1 else 41) for j in numeric]
    middle, shown = _held(program, at, [j for j in space.columns if j not in columns])
    grid = np.tile(middle, (int(np.prod([len(a) for a in axes])), 1))
    grid[:, columns] = np.column_stack([part.ravel() for part in np.meshgrid(*axes)])

    own, x = condition_means(whole, name), space.coded(grid)
    mean, condition = model.mean(x), program.conditions.locate(grid)
    shared = own.layout.shared_error(own.summary.cluster_variance)[0][condition]
    half = t_quantile(model.df, spec.confidence) * np.sqrt(model.sd(x) ** 2 + shared)
    low, high = own.low[condition], own.high[condition]
    ends = mean - half, mean + half
    inside, beyond = is_within(*ends, low, high), is_outside(*ends, low, high)
    unseen = ~_among(space.coded(at[shown])[:, numeric], x[:, numeric])
    unseen |= excluded(spec, grid) | (condition < 0)
    unseen[~unseen] = _untested(program, name, grid[~unseen], condition[~unseen])
    # The picture may not find a fault that the decision does not hold.
    beyond &= ~unseen
    beyond[beyond] = _restricted(program, name, grid[beyond], condition[beyond])
    state = np.select(
        [unseen, beyond, inside & ~np.isin(condition, list(own.bars))],
        [Verdict.UNTESTED, Verdict.OUTSIDE, Verdict.WITHIN],
        Verdict.INCONCLUSIVE,
    )
    held = {
        n: float(grid[0, j]) if f.numeric else f.labels[int(grid[0, j])]
        for n, f, j in zip(space.names, space.factors, space.columns, strict=True)
        if j not in columns
    }
    back = np.exp if spec.responses[name].log else np.asarray
    return Discrepancy(
        over=tuple(space.names[j] for j in numeric),
        held=held,
        shares={verdict: float(np.mean(state == verdict)) for verdict in MARKS},
        grid=grid[:, columns],
        band=back(np.array([mean, mean - half, mean + half, low, high])),
        state=state,
        live_at=at[shown][:, columns],
        live=back(_as_recorded(program.scalars[name], matched)[rows][shown]),
    )


def _held(program: Program, at: Floats, columns: list[int]) -> tuple[Floats, np.ndarray]:
    """A middle point, and the live points that share its levels and bands in those columns."""
    factors = list(program.spec.factors.values())
    cell = codes(np.zeros(len(at)), *(band_of(factors[j], at[:, j]) for j in columns))
    shown = cell == np.bincount(cell).argmax()
    return np.sort(at[shown], axis=0)[shown.sum() // 2], shown


def _untested(program: Program, name: str, points: Floats, condition: Ints) -> list[bool]:
    """Where the decision says that no live result speaks."""
    verdicts, spec = judge_response(program, name), program.spec
    gaps = [gap for gap in verdicts.gaps if gap.lack is Lack.RESULTS]
    return [
        verdicts.whole_verdicts[c] == Verdict.UNTESTED
        or any(
            intersection(spec, {gap.factor: gap.extent}, point_box(spec, point)) is not None
            for gap in gaps
            if c in gap.conditions
        )
        for c, point in zip(condition.tolist(), points, strict=True)
    ]


def _restricted(program: Program, name: str, points: Floats, condition: Ints) -> list[bool]:
    verdicts, spec = judge_response(program, name), program.spec
    each = zip(condition.tolist(), points, strict=True)
    return [verdicts.restricts(spec, c, point_box(spec, point)) for c, point in each]


def _as_recorded(evidence: Evidence, matched: Differences) -> Floats:
    live = evidence.all_live
    by_row = np.full(live.row.max() + 1, np.nan)
    by_row[live.row] = np.where(live.censored, np.nan, evidence.scaled(live.values))
    return means(matched.predicted - by_row[matched.live.row], matched.unit)[1]


def _among(live: Floats, grid: Floats) -> np.ndarray:
    """Inside the convex hull of the live points."""
    if live.shape[1] == 1:
        return np.asarray((grid[:, 0] >= live.min()) & (grid[:, 0] <= live.max()))
    try:
        return np.asarray(Delaunay(live).find_simplex(grid, tol=1e-9) >= 0)
    except QhullError:
        return np.zeros(len(grid), dtype=bool)


def _show(program: Program, name: str, model: Discrepancy) -> Blocks:
    title, (xlabel, *other) = (
        difference_title(program, name),
        (axis_title(program, f) for f in model.over),
    )
    if other:
        plot = partial(plot_difference_surface, model.grid, model.state, model.live_at)
    else:
        live = model.live_at[:, 0], model.live
        plot = partial(plot_difference_curve, model.grid[:, 0], model.band, model.state, live)
    panel = partial(plot, xlabel=xlabel, ylabel=other[0] if other else title)
    held = setting_words(program.spec, model.held)
    caption = (
        f"A smooth model of {title} for {program.spec.label(name)}, over the live "
        f"results{(f', {held}' if held else '')}."
    )
    if not other and np.isnan(model.live).any():
        caption += " Censored results are in the model, but have no mark."
    words = {
        "within": "inside the tolerance",
        "outside": "beyond the tolerance",
        "untested": "extrapolation",
    }
    shares = [f"{percent(model.shares[v])} is {w}" for v, w in words.items() if model.shares[v]]
    text = f"Of this picture, {listing(shares) or 'all is in doubt'}. It is a guide, not a verdict."
    return Blocks(of_rows(program, Chart({"difference": panel}, caption, (7, 3.4))), Finding(text))


def _tabulate(_: Program, __: str, model: Discrepancy) -> pd.DataFrame:
    band = dict(zip(("difference", "low", "high"), model.band, strict=False))
    over = dict(zip(model.over, model.grid.T, strict=True))
    return pd.DataFrame(flat({"factors": over, **band, "state": model.state}))


def _shading(verdict: str) -> dict[str, Any]:
    colours = {"facecolor": style.FILLS[verdict], "edgecolor": style.COLOURS[verdict]}
    return {**colours, "hatch": style.HATCHES[verdict], "lw": 0}


def _region_legend(ax: Axes) -> None:
    names = ("inside the tolerance", "beyond it", "unsettled", "extrapolation")
    shaded = zip(style.HATCHES, names, strict=True)
    style.legend(ax, [(Patch(**_shading(verdict)), label) for verdict, label in shaded])


def plot_difference_curve(
    x: Floats, band: Floats, state: np.ndarray, live: tuple[Floats, Floats], ax: Axes, **labels: str
) -> Axes:
    """`band` has the mean, its limits and the tolerance's; `state` a verdict for each `x`."""
    mean, low, high, *limits = band
    ax.fill_between(x, low, high, color=style.SIM, alpha=0.25, lw=0)
    ax.plot(x, mean, color=style.SIM)
    ax.plot(x, np.transpose(limits), "--", color=style.COLOURS["within"], lw=1)
    style.cloud(ax, *live, **style.LIVE_MARK)
    edges, strip = np.repeat(x, 2)[1:-1], ax.get_xaxis_transform()
    for verdict in style.HATCHES:
        here = np.repeat(state[:-1] == verdict, 2).tolist()
        ax.fill_between(edges, 0, 0.06, where=here, transform=strip, **_shading(verdict))
    ax.margins(y=0.15)
    ax.set(**labels)
    _region_legend(ax)
    return ax


def plot_difference_surface(
    grid: Floats, state: np.ndarray, live_at: Floats, ax: Axes, **labels: str
) -> Axes:
    side = math.isqrt(len(grid))
    x, y, states = (values.reshape(side, side) for values in (*grid.T, state))
    for verdict, hatch in style.HATCHES.items():
        if (states == verdict).any():
            fill = ListedColormap([style.FILLS[verdict]])
            area = ax.contourf(x, y, states == verdict, [0.5, 1.5], cmap=fill)
            area.set(hatch=hatch, edgecolor=style.COLOURS[verdict], linewidth=0)
    style.cloud(ax, *live_at.T, colour=style.INK)
    ax.set(**labels)
    _region_legend(ax)
    return ax


DISCREPANCY = Section(
    title="The difference over numeric factors",
    key="difference_model",
    reported=True,
    applies_to=NUMBERS,
    analyse=discrepancy_of,
    show=_show,
    tabulate=_tabulate,
    censoring=Censoring.FITTED,
)
