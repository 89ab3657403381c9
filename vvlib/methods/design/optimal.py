"""Optimal designs for a stated model, by annealed coordinate exchange."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.methods.design._annealing import compiled, exchange
from vvlib.methods.design.mixture import Mixture
from vvlib.methods.design.model import Model, uniform

__all__ = ["Region", "greedy", "optimal"]
_FINE = np.linspace(-1, 1, 21)
_SWEEPS = 12


class PointExchange:
    """Exchange whole runs (Fedorov, 1972), for a region in which no factor can move alone.

    `candidates` are the points that a run may take, and `fixed` the runs already made.
    """

    def __init__(self, model: Model, candidates: Floats, fixed: Floats) -> None:
        self.model, self.candidates, self.fixed = model, candidates, fixed
        self.f = model.matrix(candidates)

    def inverse(self, design: Floats) -> Floats:
        x = self.model.matrix(np.vstack([self.fixed, design]))
        return np.asarray(np.linalg.inv(x.T @ x + 1e-7 * np.eye(self.model.size)), float)

    def cost(self, design: Floats, moments: Floats | None) -> float:
        v = self.inverse(design)
        return float(np.linalg.slogdet(v)[1] if moments is None else (v * moments).sum())

    def _gains(self, design: Floats, i: int, moments: Floats | None) -> Floats:
        """What each candidate would add to the design without its run `i`."""
        v = self.inverse(np.delete(design, i, axis=0))
        fv = self.f @ v
        variance = (fv * self.f).sum(axis=1)
        return np.asarray(
            variance if moments is None else ((fv @ moments) * fv).sum(axis=1) / (1 + variance)
        )

    def _descended(self, design: Floats, moments: Floats | None) -> tuple[float, Floats]:
        design, least = design.copy(), np.inf
        for _ in range(_SWEEPS):
            for i in range(len(design)):
                design[i] = self.candidates[self._gains(design, i, moments).argmax()]
            before, least = least, self.cost(design, moments)
            if before - least <= 1e-6 * abs(least):
                break
        return least, design

    def anneal(
        self, design: Floats, moments: Floats | None, heat: Floats, rng: np.random.Generator
    ) -> Floats:
        """Descend, and again after each of a few shakes: one for every twenty steps of `heat`."""
        least, best = self.cost(design, moments), design
        affordable = int(2e8 / (len(design) * self.f.size * (self.model.size + 10)))
        for shake in range(1 + min(int(np.count_nonzero(heat)) // 20, affordable)):
            drawn = self.candidates[rng.integers(len(self.candidates), size=len(design))]
            shaken = np.where(rng.random((len(design), 1)) < 0.5 * bool(shake), drawn, best)
            cost, settled = self._descended(shaken, moments)
            if cost < least:
                least, best = cost, settled
        return best


@dataclass(frozen=True)
class Region:
    """Where runs may go, in coded units.

    Args:
        boxes: Parts to exclude. Each maps factors' places to tests of their values, and excludes
            a run that meets all its tests.
        sums: Linear constraints: coefficients, and the most that their sum over a run may be.
        edges: Further values worth trying, by factor's place, such as those beside a box.
        counts: For each factor that takes only evenly spaced values, by its place: how many.
        mixtures: Groups of factors whose sum is fixed.

    >>> Region(boxes=[{0: lambda x: x > 0.5}]).allows(np.array([[0.0], [1.0]])).tolist()
    [True, False]
    """

    boxes: Sequence[Mapping[int, Callable[[Floats], np.ndarray]]] = ()
    sums: Sequence[tuple[Floats, float]] = ()
    edges: Mapping[int, Sequence[float]] | None = None
    counts: Mapping[int, int] = field(default_factory=dict)
    mixtures: Sequence[Mixture] = ()

    def __bool__(self) -> bool:
        return bool(self.boxes or self.sums or self.mixtures)

    def snapped(self, points: Floats) -> Floats:
        """The points, with each factor of `counts` at a value; each takes an equal stretch."""
        points = points.copy()
        for j, n in self.counts.items():
            points[:, j] = 2 * np.clip(np.floor((points[:, j] + 1) / 2 * n), 0, n - 1) / (n - 1) - 1
        return points

    def allows(self, points: Floats) -> np.ndarray:
        """Whether each row of `points` lies in the region."""
        allowed = np.ones(len(points), dtype=bool)
        for box in self.boxes:
            allowed &= ~np.all([test(points[:, j]) for j, test in box.items()], axis=0)
        for weights, most in self.sums:
            allowed &= points @ weights <= most
        for mixture in self.mixtures:
            allowed &= mixture.holds(points)
        return allowed

    def _drawn(self, levels: Sequence[int], n: int, rng: np.random.Generator, grid: int) -> Floats:
        points = self.snapped(uniform(levels, n, rng, grid=grid))
        for mixture in self.mixtures:
            # Just inside each limit, so that rounding cannot put a corner beyond it.
            own = [(w, most) for w, most in self.sums if not np.delete(w, mixture.places).any()]
            limits = [(w[mixture.places], most - 1e-10 * np.abs(w).sum()) for w, most in own]
            if grid and len(candidates := mixture.candidates(limits, rng)):
                points = mixture.picked(points, candidates, rng)
            else:
                points = mixture.spread(points, rng.random((n, len(mixture.places))))
        return points

    def sample(
        self, levels: Sequence[int], n: int, rng: np.random.Generator, grid: int = 0
    ) -> Floats:
        """Draw `n` points of the region by rejection, or fewer if it is very thin.

        Args:
            levels: Each factor's number of levels, with 0 for a numeric one.
            n: The number of points wanted.
            rng: Draws the points.
            grid: The number of evenly spaced values that a numeric factor takes; 0 for any value.
                With any other number, a mixture takes its corners and the centres between them.
        """
        allowed = np.empty((0, len(levels)))
        for attempt in range(40):
            points = self._drawn(levels, max(n, 50_000 * bool(attempt)), rng, grid)
            if len(allowed := np.vstack([allowed, points[self.allows(points)]])) >= n:
                break
        if not len(allowed):
            raise InputError(
                "The region is empty: no point meets `exclude` and `constraints` together. "
                "Loosen at least one."
            )
        return allowed[:n]


def greedy(
    model: Model,
    runs: int,
    *,
    rng: np.random.Generator,
    region: Region | None = None,
    existing: Floats | None = None,
) -> Floats:
    """Add, each time, the candidate that the runs so far predict worst (Dykstra, 1971).

    It is nearly D-optimal, needs no compiler, and every leading part of it is a design too.

    Args:
        model: The model to be fitted.
        runs: The number of new runs.
        rng: Draws the candidates.
        region: Where runs may go; by default anywhere.
        existing: Runs already made, in coded units. They are not returned.

    >>> greedy(Model((0,), "quadratic"), 3, rng=np.random.default_rng(0)).tolist()
    [[-1.0], [1.0], [0.0]]
    """
    region = Region() if region is None else region
    candidates = np.unique(region.sample(model.levels, 2000, rng, 21 if region else 3), axis=0)
    f = model.matrix(candidates)
    x = model.matrix(existing) if existing is not None else f[:0]
    gains = f @ np.linalg.inv(x.T @ x + 1e-5 * np.eye(model.size))
    chosen = []
    for _ in range(runs):
        variance = (gains * f).sum(axis=1)
        chosen.append(at := int(np.argmax(variance >= variance.max() * (1 - 1e-7))))
        gains -= np.outer(gains @ f[at], gains[at]) / (1 + variance[at])
    return candidates[chosen]


class _Search:
    def __init__(self, model: Model, region: Region, fixed: Floats, grid: Floats) -> None:
        self.model, self.fixed = model, fixed
        edges = region.edges or {}
        self.values = [
            np.arange(float(n)) if n else np.union1d(grid, edges.get(j, ()))
            for j, n in enumerate(model.levels)
        ]
        for j in region.counts:
            along = np.outer(self.values[j], np.arange(len(model.levels)) == j)
            self.values[j] = np.unique(region.snapped(along)[:, j])
        sizes = np.array([len(values) for values in self.values])
        padded = np.array([np.resize(values, sizes.max()) for values in self.values])
        table = np.vstack(
            [np.ones(sizes.max()), *(model.atoms(j, v).T for j, v in enumerate(padded))]
        )
        first, second = model.columns[:, 0].copy(), model.columns[:, 1].copy()
        touched = np.zeros((len(sizes), model.size + 1), dtype=np.uint64)
        for j in range(len(sizes)):
            at = np.flatnonzero((model.owner[first] == j) | (model.owner[second] == j))
            touched[j, : len(at) + 1] = len(at), *at
        boxes = np.ones((len(region.boxes), *padded.shape), dtype=bool)
        for b, box in enumerate(region.boxes):
            for j, test in box.items():
                boxes[b, j] = test(padded[j])
        sums = np.array([w[:, None] * padded for w, _ in region.sums]).reshape(-1, *padded.shape)
        bounds = np.array([most for _, most in region.sums], dtype=float)
        starts = np.searchsorted(model.owner, np.arange(len(sizes) + 1))
        self.table, self.padded = np.ascontiguousarray(table), padded
        self.space = (sizes, self.table, starts, first, second, touched, boxes, sums, bounds)

    def inverse(self, design: Floats) -> Floats:
        x = self.model.matrix(np.vstack([self.fixed, design]))
        return np.asarray(np.linalg.inv(x.T @ x + 1e-9 * np.eye(self.model.size)), float)

    def cost(self, design: Floats, moments: Floats | None) -> float:
        v = self.inverse(design)
        return float(np.linalg.slogdet(v)[1] if moments is None else (v * moments).sum())

    def anneal(
        self, design: Floats, moments: Floats | None, heat: Floats, rng: np.random.Generator
    ) -> Floats:
        runs: Ints = np.abs(design[:, :, None] - self.padded).argmin(axis=2)
        factor, best, least = np.arange(runs.shape[1]), design, self.cost(design, moments)
        # In stretches, each from a fresh inverse, so that rounding errors cannot build up.
        for temperatures in np.array_split(heat, 1 + len(heat) // 100):
            v = self.inverse(design)
            w, trace = (
                (v, 0.0) if moments is None else (v @ moments @ v, float((v * moments).sum()))
            )
            atoms = self.table[np.arange(len(self.table)), runs[:, self.model.owner]]
            x, seed = np.ascontiguousarray(self.model.matrix(design)), int(rng.integers(1 << 31))
            compiled(exchange)(
                runs, np.ascontiguousarray(atoms), x, v, w, trace, self.space, temperatures, seed
            )
            design = self.padded[factor, runs]
            if (cost := self.cost(design, moments)) < least:
                best, least = design, cost
        return best


def _search(
    model: Model, region: Region, fixed: Floats, grid: Floats, rng: np.random.Generator
) -> _Search | PointExchange:
    if not region.mixtures:
        return _Search(model, region, fixed, grid)
    drawn = [region.sample(model.levels, n, rng, grid) for n, grid in ((6000, 3), (200, 0))]
    return PointExchange(model, np.unique(np.round(np.vstack(drawn), 13), axis=0), fixed)


def optimal(
    model: Model,
    runs: int,
    *,
    rng: np.random.Generator,
    criterion: str = "d",
    region: Region | None = None,
    existing: Floats | None = None,
    at: Floats | None = None,
) -> Floats:
    """Search for an optimal design by annealed coordinate exchange (Meyer and Nachtsheim, 1995).

    Args:
        model: The model to be fitted.
        runs: The number of new runs.
        rng: The source of the search's random moves.
        criterion: What to lower. Of the coefficients' covariance: "d" its determinant, "a" its
            trace, "e" its largest eigenvalue. Of the prediction variance: "i" its mean over the
            region, "g" its maximum, "v" its mean at the points `at`.
        region: Where runs may go; by default anywhere.
        existing: Runs already made, in coded units. They count, but are not returned.
        at: For "v" alone, the points to predict, a point a row.

    >>> sorted(optimal(Model((0,)), 4, rng=np.random.default_rng(0))[:, 0].tolist())
    [-1.0, -1.0, 1.0, 1.0]
    """
    if criterion not in "diagev" or len(criterion) != 1 or (criterion == "v") != (at is not None):
        raise InputError("criterion must be d, i, a, g or e; or v, with the points `at`")
    region = Region() if region is None else region
    fixed = np.empty((0, len(model.levels))) if existing is None else existing
    least = model.size - (np.linalg.matrix_rank(model.matrix(fixed)) if len(fixed) else 0)
    if runs < max(least, 1):
        raise InputError(
            f"The {model.title} model has {model.size} coefficients, so it needs at least "
            f"{max(least, 1)} {'more runs' if len(fixed) else 'runs'}, not {runs}."
        )
    start = greedy(model, runs, rng=rng, region=region, existing=fixed)
    if np.linalg.matrix_rank(model.matrix(np.vstack([fixed, start]))) < model.size:
        raise InputError(
            f"No design can fit the {model.title} model in this region, since `exclude` removes a "
            "combination that it needs. Use `--model main`, or exclude less."
        )
    moments = moments_of(model, criterion, region, at, rng)
    coarse = np.linspace(-1, 1, 3 if model.curved or criterion == "v" else 2)
    search = _search(model, region, fixed, _FINE if region else coarse, rng)
    sweeps = int(np.clip(1e9 / (runs * model.size**2), 30, 15 * runs * len(model.levels)) / 3)
    start = start if region or len(coarse) == 3 else _at_ends(model, start, region)
    heat = np.r_[np.geomspace(0.045, 0.01, sweeps), np.zeros(10)]
    tries = [search.anneal(start, moments, heat, rng) for _ in range(3)]
    best = min(tries, key=lambda design: search.cost(design, moments))
    if criterion == "d":
        return best
    search = _search(model, region, fixed, _FINE, rng)
    best = search.anneal(best, moments, np.zeros(200), rng)
    return _minimax(search, best, criterion, region, rng) if criterion in "ge" else best


def moments_of(
    model: Model, criterion: str, region: Region, at: Floats | None, rng: np.random.Generator
) -> Floats | None:
    """The matrix M of a criterion that lowers trace(VM), for the coefficients' covariance V."""
    if criterion in "ae":
        return np.eye(model.size)
    if criterion not in "iv":
        return None
    if criterion == "i" and not region:
        return model.moments()
    f = model.matrix(region.sample(model.levels, 20_000, rng) if at is None else at)
    return np.asarray(f.T @ f / len(f))


def _at_ends(model: Model, design: Floats, region: Region) -> Floats:
    """Without squares, the middle of a range is never the best place."""
    numeric = np.array(model.levels) == 0
    middle = region.snapped(np.zeros((1, len(numeric))))
    return np.where(numeric & (design == middle), 1.0, design)


def _minimax(
    search: _Search | PointExchange,
    design: Floats,
    criterion: str,
    region: Region,
    rng: np.random.Generator,
) -> Floats:
    """Lower the worst case, by weighting a linear criterion ever more toward it."""
    model = search.model
    f = model.matrix(np.unique(region.sample(model.levels, 4000, rng, 21 if region else 3), axis=0))
    best, least, moments = design, np.inf, np.zeros((model.size, model.size))
    for _ in range(30):
        v = search.inverse(design)
        directions = f if criterion == "g" else np.linalg.eigh(v)[1].T
        variances = ((directions @ v) * directions).sum(axis=1)
        if variances.max() < least:
            best, least = design, variances.max()
        weights = (variances / variances.max()) ** 8
        moments = 0.8 * moments + (directions.T * weights) @ directions / weights.sum()
        design = search.anneal(
            design, moments, np.r_[np.geomspace(0.03, 0.003, 40), np.zeros(20)], rng
        )
    return best
