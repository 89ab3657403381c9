"""Optimal split-plot designs, by coordinate exchange (Jones and Goos, 2007) in a tabu search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.methods.design.model import Model
from vvlib.methods.design.optimal import Region, moments_of
from vvlib.methods.design.whole_plots import WholePlots

__all__ = ["split_plot"]
MOST_RUNS = 500
_RIDGE = 1e-6
"""Added to the information, so that the search can climb out of a singular design."""
_SPARE_PLOTS, _SPARE_RUNS = 2, 4
"""The degrees of freedom that default sizes leave for the two errors."""


def whole_plot_size(model: Model, hard: Sequence[int]) -> int:
    """The coefficients that only whole plots can estimate, with the intercept."""
    between = [t for t, term in enumerate(model.terms) if set(term) <= set(hard)]
    return int(np.isin(model.columns[:, 2], [-1, *between]).sum())


def usual_sizes(
    model: Model, hard: Sequence[int], runs: int | None = None, plots: int | None = None
) -> tuple[int, int]:
    """Runs and plots, where either is not given: few plots, but equal, balanced and testable.

    >>> usual_sizes(Model((0, 0, 0)), [0]), usual_sizes(Model((3, 0)), [0], runs=24)
    ((16, 4), (24, 6))
    """
    between = whole_plot_size(model, hard)
    if plots is None:
        least, cycle = between + _SPARE_PLOTS, math.lcm(*(model.levels[j] or 2 for j in hard))
        most = 2 * least if runs is None else min(2 * least, runs // 2)
        plots = min(
            range(least, most + 1),
            key=lambda n: (bool((runs or 0) % n), bool(n % cycle), n),
            default=max(between + 1, most),
        )
        plots = min(plots, runs or plots)
    pairs = math.ceil((plots + model.size - between + _SPARE_RUNS) / (2 * plots))
    return runs or 2 * pairs * plots, plots


@dataclass(frozen=True, eq=False)
class _Moves:
    """Each move gives some factors new values. Those on one dial replace each other."""

    values: Floats
    sets: np.ndarray
    dial: Ints

    @classmethod
    def of(cls, dials: Sequence[Sequence[int]], pool: Floats) -> _Moves:
        values, sets, dial = [], [], []
        for d, columns in enumerate(dials):
            turned = np.isin(np.arange(pool.shape[1]), columns)
            for row in np.unique(pool * turned, axis=0):
                values.append(row)
                sets.append(turned)
                dial.append(d)
        shape = len(dial), pool.shape[1]
        return cls(
            np.reshape(values, shape), np.reshape(sets, shape).astype(bool), np.array(dial, int)
        )


class _Search:
    """A design, with the effect of each move on its information kept up to date."""

    def __init__(
        self,
        model: Model,
        region: Region,
        plots: WholePlots,
        moves: tuple[_Moves, _Moves],
        known: Floats,
        moments: Floats | None,
    ) -> None:
        self.model, self.region, self.moments = model, region, moments
        self.plot, (self.hard, self.easy) = plots.labels, moves
        self.known = known + _RIDGE * np.eye(model.size)
        self.first = np.r_[0, np.cumsum(plots.sizes)]
        self.shrink = plots.ratio / (1 + plots.ratio * plots.sizes)
        n, size, p = len(self.plot), len(plots.sizes), model.size
        self.design: Floats = np.zeros((n, len(model.levels)))
        self.information, self.u = np.zeros((size, p, p)), np.zeros((n, p))
        self.run_step = np.zeros((n, len(self.easy.dial), p))
        self.plot_step = np.zeros((size, len(self.hard.dial), p, p))
        self.run_open = np.zeros(self.run_step.shape[:2], dtype=bool)
        self.plot_open = np.zeros(self.plot_step.shape[:2], dtype=bool)
        both = [
            np.concatenate([getattr(part, key) for part in moves]) for key in ("values", "sets")
        ]
        # The first entry moves nothing, and so gives the plot as it stands.
        self.values, self.sets = (np.vstack([np.zeros_like(x[:1]), x])[:, None] for x in both)

    def _refresh(self, b: int) -> None:
        at, h = slice(self.first[b], self.first[b + 1]), 1 + len(self.hard.dial)
        moved = np.where(self.sets, self.values, self.design[at])
        flat, shape = moved.reshape(-1, moved.shape[2]), moved.shape[:2]
        f = self.model.matrix(flat).reshape(*shape, -1)
        allowed, changed = self.region.allows(flat).reshape(shape), (moved != moved[0]).any(axis=2)
        u = f[:h] - self.shrink[b] * f[:h].sum(axis=1, keepdims=True)
        information = f[:h].transpose(0, 2, 1) @ u
        self.information[b], self.u[at] = information[0], u[0]
        self.plot_step[b] = information[1:] - information[0]
        self.plot_open[b] = allowed[1:h].all(axis=1) & changed[1:h].any(axis=1)
        self.run_step[at] = (f[h:] - f[0]).transpose(1, 0, 2)
        self.run_open[at] = (allowed[h:] & changed[h:]).T

    def _cost(self, information: Floats) -> Floats:
        """The log of the criterion, for one matrix or a stack of them."""
        if self.moments is None:
            return np.asarray(-np.linalg.slogdet(information)[1] / self.model.size)
        trace = (np.linalg.inv(information) * self.moments).sum(axis=(-2, -1))
        return np.asarray(np.log(np.abs(trace)))

    def _run_costs(self, information: Floats, cost: float) -> Floats:
        """After each move of one run, which changes the information by rank two."""
        v, own = np.asarray(np.linalg.inv(information), float), 1 - self.shrink[self.plot, None]

        def forms(matrix: Floats) -> tuple[Floats, Floats, Floats]:
            d, u = self.run_step, self.u[:, None]
            dm = (d.reshape(-1, len(matrix)) @ matrix).reshape(d.shape)
            uu = ((self.u @ matrix) * self.u).sum(axis=1, keepdims=True)
            return np.einsum("imp,imp->im", dm, d), np.einsum("imp,imp->im", dm, u), uu

        dd, du, uu = forms(v)
        ratio = np.maximum((1 + du) ** 2 + dd * (own - uu), 1e-12)
        if self.moments is None:
            return np.asarray(cost - np.log(ratio) / len(v))
        wdd, wdu, wuu = forms(v @ self.moments @ v)
        trace = np.exp(cost) + ((uu - own) * wdd - 2 * (1 + du) * wdu + dd * wuu) / ratio
        return np.log(np.where((ratio > 1e-4) & (trace > 0), trace, np.inf))

    def improve(
        self, start: Floats, patience: int, rng: np.random.Generator
    ) -> tuple[float, Floats]:
        """Make the best move that undoes no recent one, until `patience` of them gain nothing."""
        self.design = start.copy()
        for b in range(len(self.shrink)):
            self._refresh(b)
        run_rests, plot_rests = np.zeros(self.run_open.shape), np.zeros(self.plot_open.shape)
        least, best, step, last_gain = np.inf, start, 0, 0
        while step - last_gain <= patience:
            information = self.known + self.information.sum(axis=0)
            if (cost := float(self._cost(information))) < least - 1e-7:
                least, best, last_gain = cost, self.design.copy(), step
            by_plot = np.full(self.plot_open.shape, np.inf)
            by_plot[self.plot_open] = self._cost(information + self.plot_step[self.plot_open])
            by_run = np.where(self.run_open, self._run_costs(information, cost), np.inf)
            costs = np.concatenate([by_run.ravel(), by_plot.ravel()])
            resting = np.concatenate([run_rests.ravel(), plot_rests.ravel()]) > step
            costs[resting & (costs > least - 1e-7)] = np.inf
            if not np.isfinite(costs).any():
                break
            ties = np.flatnonzero(costs <= costs.min() + 1e-9)
            chosen, step = ties[rng.integers(len(ties))], step + 1
            if chosen < by_run.size:
                i, m = divmod(chosen, self.run_open.shape[1])
                moves, rests, b, at = self.easy, run_rests[i], self.plot[i], slice(i, i + 1)
            else:
                b, m = divmod(chosen - by_run.size, len(self.hard.dial))
                moves, rests, at = self.hard, plot_rests[b], slice(*self.first[b : b + 2])
            self.design[at, moves.sets[m]] = moves.values[m, moves.sets[m]]
            rests[moves.dial == moves.dial[m]] = step + rng.integers(2, 10)
            self._refresh(b)
        return least, best


def _dials(side: np.ndarray, region: Region) -> list[list[int]]:
    """The factors of one side that move as one: each alone, but the parts of a mixture together."""
    mixed = [[j for j in mixture.places if side[j]] for mixture in region.mixtures]
    alone = [[j] for j in np.flatnonzero(side).tolist() if not any(j in parts for parts in mixed)]
    return [*alone, *filter(None, mixed)]


def _start(
    pool: Floats, hard: np.ndarray, plot: Ints, region: Region, rng: np.random.Generator
) -> Floats:
    """Random runs, each at its plot's setting; where that is not allowed, the plot's own point."""
    own = pool[rng.integers(len(pool), size=plot[-1] + 1)][plot]
    mixed = np.where(hard, own, pool[rng.integers(len(pool), size=len(plot))])
    return np.where(region.allows(mixed)[:, None], mixed, own)


def split_plot(
    model: Model,
    runs: int,
    *,
    hard: Sequence[int],
    plots: int,
    rng: np.random.Generator,
    ratio: float = 1.0,
    criterion: str = "d",
    region: Region | None = None,
    existing: tuple[Floats, Ints] | None = None,
    at: Floats | None = None,
    effort: float = 1.0,
) -> tuple[Floats, Ints]:
    """Search for an optimal split-plot design. It returns the runs, and the plot of each.

    Args:
        model: The model to be fitted, by generalised least squares.
        runs: The number of new runs. Plots differ in size by at most one.
        hard: The places of the factors that stay fixed within a plot.
        plots: The number of new whole plots.
        rng: The source of the search's starts.
        ratio: The variance between plots, over that of the runs within one.
        criterion: "d", "i", "a" or "v", as in `optimal`.
        region: Where runs may go; by default anywhere.
        existing: Runs already made, and their plots. They count, but are not returned.
        at: For "v" alone, the points to predict, a point a row.
        effort: Scales the length of the search.

    >>> rng = np.random.default_rng(0)
    >>> design, plot = split_plot(Model((0, 0)), 8, hard=[0], plots=4, rng=rng, effort=0.1)
    >>> plot.tolist(), (design.T @ design).tolist()
    ([0, 0, 1, 1, 2, 2, 3, 3], [[8.0, 0.0], [0.0, 8.0]])
    """
    if criterion not in ("d", "i", "a", "v") or (criterion == "v") != (at is not None):
        raise InputError("A split-plot design is d_optimal, i_optimal, a_optimal or v_optimal.")
    if not 0 < plots <= runs <= MOST_RUNS:
        raise InputError(
            f"A split-plot design needs a run in each plot, and has at most {MOST_RUNS} runs; "
            f"{runs} runs in {plots} plots will not do. Use --replicates for more."
        )
    region, k = Region() if region is None else region, len(model.levels)
    made: Floats = np.empty((0, model.size))
    if existing is not None:
        made = WholePlots(existing[1], ratio).whitened(model.matrix(existing[0]))
    elif plots < (between := whole_plot_size(model, hard)) or runs < model.size:
        raise InputError(
            f"The {model.title} model needs at least {between} whole plots and {model.size} runs, "
            f"not {plots} and {runs}. One plot more lets the hard-to-change factors be tested."
        )
    grid = 21 if region else 5 if criterion != "d" else 3 if model.curved else 2
    pool = region.sample(model.levels, 4000, rng, grid)
    is_hard = np.isin(np.arange(k), hard)
    moves = [_Moves.of(_dials(side, region), pool) for side in (is_hard, ~is_hard)]
    layout = WholePlots(np.arange(runs) * plots // runs, ratio)
    moments = moments_of(model, criterion, region, at, rng)
    search = _Search(model, region, layout, (moves[0], moves[1]), made.T @ made, moments)

    work = (search.run_step.size + search.plot_step.size / 3) * model.size
    starts = math.ceil(effort * np.clip(2e7 / work, 2, 24))
    tries = [
        search.improve(_start(pool, is_hard, layout.labels, region, rng), int(120 * effort), rng)
        for _ in range(starts)
    ]
    best = min(tries, key=lambda tried: tried[0])[1]
    if np.linalg.matrix_rank(np.vstack([made, model.matrix(best)])) < model.size:
        raise InputError(
            f"No design of {runs} runs in {plots} whole plots was found that can fit the "
            f"{model.title} model in this region. Add plots or runs, or ask for fewer terms."
        )
    return best, layout.labels
