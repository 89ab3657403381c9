"""Put live runs into blocks, or into whole plots in which hard-to-change factors stay fixed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base import design_kinds
from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib._base.phrases import count, listing, number
from vvlib.analyses.design.designs import Request, centres, make_design, of_interest
from vvlib.emulation.space import Space
from vvlib.methods._groups import codes, means, members
from vvlib.methods.design.model import Model
from vvlib.methods.design.split_plot import split_plot, usual_sizes
from vvlib.methods.design.whole_plots import WholePlots
from vvlib.spec.keys.program import Spec


def balanced(
    spec: Spec, points: Floats, groups: int, rng: np.random.Generator, plot: Ints | None = None
) -> Ints:
    """Equal groups, with runs, or else whole plots, swapped until each is as balanced as can be."""
    if groups == 1:
        return np.zeros(len(points), dtype=np.intp)
    space = Space.of(spec)
    model = Model(space.levels, "interactions")
    x = model.matrix(space.coded(points))[:, 1:]
    x = (x - x.mean(axis=0)) * np.where(model.columns[1:, 1] == 0, 10, 1)
    if plot is not None:
        x = np.column_stack([means(column, plot)[1] for column in x.T])
    group = np.arange(len(x)) * groups // len(x)
    sums = np.array([x[group == g].sum(axis=0) for g in range(groups)])
    for i, j in rng.integers(len(x), size=(min(400 * len(x), 50_000), 2)):
        step, a, b = x[j] - x[i], group[i], group[j]
        if a != b and step @ (sums[a] - sums[b] + step) <= 1e-9:
            sums[a], sums[b], group[i], group[j] = sums[a] + step, sums[b] - step, b, a
    return group if plot is None else group[plot]


def hard_places(space: Space) -> list[int]:
    return [j for j, factor in enumerate(space.factors) if factor.hard_to_change]


def split_design(spec: Spec, request: Request, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The points, in the factors' own units, and the plot of each."""
    space = Space.of(spec)
    model = space.model(request.model)
    if request.kind in design_kinds.OPTIMAL:
        points, plot = _optimal(space, model, request, rng)
    else:
        points = make_design(spec, request, rng)
        plot = _grouped(spec, points, request.whole_plots, rng)
    between, _ = WholePlots(plot).error_df(model.matrix(space.coded(points)))
    if not between and request.existing is None:
        request.notes.append(
            f"Without replicates, these plots are too few to tell the effect of "
            f"{listing(spec.hard_to_change)} from their own errors. Raise --whole-plots."
        )
    return points, plot


def _optimal(
    space: Space, model: Model, request: Request, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    spec, hard = space.spec, hard_places(space)
    runs, plots = usual_sizes(model, hard, request.runs, request.whole_plots)
    existing = None
    if request.existing is not None:
        made = request.existing_plots
        each_alone = np.arange(len(request.existing))
        existing = space.coded(request.existing), each_alone if made is None else made
    coded, plot = split_plot(
        model,
        runs,
        hard=hard,
        plots=plots,
        rng=rng,
        ratio=spec.whole_plot_ratio,
        criterion=request.kind[0],
        region=space.region,
        existing=existing,
        at=of_interest(space, request, rng) if request.kind == "v_optimal" else None,
    )
    request.notes.append(
        f"The design is for a `whole_plot_ratio` of {number(spec.whole_plot_ratio)}: the variance "
        "between plots, over that within one."
    )
    if request.centre_points:
        middles = centres(space, request.centre_points)
        if not space.region.allows(middles).all():
            raise InputError("The centre breaks `exclude` or `constraints`. Add no centre points.")
        coded, plot = np.vstack([coded, middles]), np.r_[plot, plots + codes(*middles.T[hard])]
        request.notes.append("The centre points have whole plots of their own.")
    return space.points(coded), plot


def _grouped(spec: Spec, points: Floats, plots: int | None, rng: np.random.Generator) -> Ints:
    """Plots for runs that are already chosen. By default a setting has two, to show their error."""
    space = Space.of(spec)
    settings = members(codes(*space.coded(points).T[hard_places(space)]))
    sizes = np.array([len(rows) for rows in settings])
    plots = plots or int(np.minimum(sizes, 2).sum())
    if not len(sizes) <= plots <= len(points):
        raise InputError(
            f"These runs have {count(len(sizes), 'setting')} of {listing(spec.hard_to_change)}, so "
            f"they need {len(sizes)} to {len(points)} whole plots, not {plots}."
        )
    each = np.ones(len(sizes), dtype=np.intp)
    for _ in range(plots - len(sizes)):
        each[np.where(each < sizes, sizes / each + len(points) * (each == 1), 0).argmax()] += 1
    plot = np.empty(len(points), dtype=np.intp)
    for rows, n, first in zip(settings, each, np.cumsum(each) - each, strict=True):
        plot[rows] = first + balanced(spec, points[rows], int(n), rng)
    return plot


def in_turns(spec: Spec, points: Floats, condition: Ints) -> Ints:
    """Plots that try no condition twice, since two such trials would count as one."""
    space = Space.of(spec)
    setting = codes(*space.coded(points).T[hard_places(space)])
    turn = np.empty(len(points), dtype=np.intp)
    for rows in members(codes(setting, condition)):
        turn[rows] = np.arange(len(rows))
    return codes(setting, turn)


def plot_note(spec: Spec, plot: Ints, replicates: int) -> str:
    sizes = WholePlots(plot).sizes
    each = " to ".join(map(str, dict.fromkeys([sizes.min(), sizes.max()])))
    runs = "run" if sizes.max() == 1 else "runs"
    return (
        f"{count(replicates * len(sizes), 'whole plot')} of {each} {runs}. Set "
        f"{listing(spec.hard_to_change)} afresh for each plot, even to the same value."
    )


@dataclass(frozen=True, kw_only=True)
class PlotFacts:
    plots: int
    ratio: float
    """As assumed: the variance between plots, over that within one."""
    between_df: int
    within_df: int


def plot_facts(design: Floats, model: Model, plots: WholePlots) -> PlotFacts:
    between, within = plots.error_df(model.matrix(design))
    return PlotFacts(
        plots=len(plots.sizes), ratio=plots.ratio, between_df=between, within_df=within
    )
