"""Choose an emulator as the guidebook does (4.4.5), and judge it on points it has not seen."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import NotComputable
from vvlib.methods._checks import read_only
from vvlib.methods._student import t_quantile
from vvlib.methods.uq import gaussian_process as gp
from vvlib.methods.uq import surfaces
from vvlib.methods.uq._likelihood import Warp

__all__ = ["Fitted", "choose"]
LARGEST_ERROR = 0.25
_MOST_POINTS = 1200
_FEW_POINTS = 150
_DEVIANCE_FOR_LOGS, _DEVIANCE_FOR_WARP = 12, 8
"""How far a transformation must lower the deviance to be used."""
_LEAST_WEIGHT = 0.1
_KERNELS = {"matern": "Matérn 5/2", "gaussian": "Gaussian", "anova": "ANOVA"}
_FORMS = {"main": "linear", "interactions": "linear with interactions", "quadratic": "quadratic"}


@dataclass(frozen=True, eq=False)
class Blend:
    """A mixture of processes of a noiseless output, whose errors include their disagreement."""

    members: tuple[gp.GaussianProcess, ...]
    weights: Floats
    noise: float = 0.0

    @property
    def df(self) -> float:
        return self.members[0].df

    def _means(self, x: Floats) -> Floats:
        return np.column_stack([member.mean(x) for member in self.members])

    def _disagreement(self, x: Floats) -> Floats:
        means = self._means(x)
        return np.asarray((means - (means @ self.weights)[:, None]) * np.sqrt(self.weights))

    def mean(self, x: Floats) -> Floats:
        return self._means(x) @ self.weights

    def sd(self, x: Floats) -> Floats:
        within = self.weights @ np.array([member.sd(x) ** 2 for member in self.members])
        return np.asarray(np.sqrt(within + (self._disagreement(x) ** 2).sum(axis=1)))

    def errors(self, x: Floats) -> Floats:
        own = (w**0.5 * one.errors(x) for w, one in zip(self.weights, self.members, strict=True))
        return np.hstack([*own, self._disagreement(x)])


def _crossed(model: Any, x: Floats, columns: Sequence[int]) -> Callable[[Floats], Floats]:
    if isinstance(model, gp.GaussianProcess):
        return model.crossed(x, columns)
    if isinstance(model, Blend):
        members = [member.crossed(x, columns) for member in model.members]
        return lambda settings: np.dstack([means(settings) for means in members]) @ model.weights
    varied = np.isin(np.arange(x.shape[1]), columns)

    def means(settings: Floats) -> Floats:
        every = np.where(varied, settings[:, None], x)
        return np.reshape(model.mean(every.reshape(-1, x.shape[1])), every.shape[:2])

    return means


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitted:
    """The emulator that `choose` returns, and how it did on points that it had not seen.

    Attributes:
        model: The fitted Gaussian process, regression or classifier.
        kind: Its name, in words.
        logs: Whether the model is of the logarithm of what it was given.
        widen: The factor on its errors that makes its intervals cover out of sample.
        validation: How the unseen points were had, in words.
        error: Out-of-sample RMS error, beyond the runs' own noise, over the sd of the runs.
        coverage: Of its 80% intervals, before they are widened.
        holds: Whether it predicts well enough to stand in for the simulation.
        reason: Why, or why not.
        observed: The simulation's output at each unseen point.
        predicted: The prediction there.
        candidates: The RMS error of every model tried, over the sd of the runs, by name.
        floor: The least that the output can be. No prediction or interval goes below it.
        scatter: The relative standard deviation of one run at given points, if it changes.

    >>> x = np.linspace(-1, 1, 8)[:, None]
    >>> choose(x, 3 * x[:, 0], [0], rng=np.random.default_rng(0)).validation
    'cross-validation'
    """

    model: Any
    kind: str
    logs: bool
    widen: float
    validation: str
    error: float
    coverage: float
    holds: bool
    reason: str
    observed: Floats
    predicted: Floats
    candidates: dict[str, float]
    floor: float = -np.inf
    scatter: Callable[[Floats], Floats] | None = None

    def noise(self, x: Floats) -> Floats:
        """The variance of one run about the prediction, at each row of `x`."""
        shape = self.scatter(x) if self.scatter else np.ones(len(x))
        return np.asarray(self.model.noise * shape**2)

    def mean(self, x: Floats) -> Floats:
        """The prediction at each row of `x`, in the output's own unit."""
        mean = self.model.mean(x)
        return np.asarray(np.exp(mean) if self.logs else np.maximum(mean, self.floor))

    def crossed(self, x: Floats, columns: Sequence[int]) -> Callable[[Floats], Floats]:
        """`mean` at every row of `x`, for each row of settings of the factors in `columns`."""
        means = _crossed(self.model, x, columns)
        back = np.exp if self.logs else partial(np.maximum, self.floor)
        return lambda settings: back(means(settings))

    def sd(self, x: Floats) -> Floats:
        """The standard error of the prediction at each row of `x`."""
        return np.asarray(self.widen * self.model.sd(x) * (self.mean(x) if self.logs else 1))

    def errors(self, x: Floats) -> Floats:
        """Loadings, a row for each row of `x`, whose products give the errors' covariance."""
        return np.asarray(
            self.widen * self.model.errors(x) * (self.mean(x)[:, None] if self.logs else 1)
        )

    def interval(
        self, x: Floats, confidence: float, *, single: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """The predictions, and the low and high ends of their intervals.

        Args:
            x: Points × factors, in coded units.
            confidence: The level of each interval.
            single: Cover one further run, not the mean of many.
        """
        middle = self.model.mean(x) if self.logs else self.mean(x)
        half = np.sqrt((self.widen * self.model.sd(x)) ** 2 + (self.noise(x) if single else 0))
        half *= (
            1
            if isinstance(self.model, surfaces.Classifier)
            else t_quantile(self.model.df, confidence)
        )
        back = np.exp if self.logs else np.asarray
        return back(middle), np.maximum(back(middle - half), self.floor), back(middle + half)


@dataclass(frozen=True, eq=False)
class _Data:
    x: Floats
    y: Floats
    runs: Floats
    within: tuple[float, float]
    levels: tuple[int, ...]
    warp: Warp | None


Fit = Callable[[np.ndarray, Any], Any]
"""Fits the points selected, starting from an earlier fit if there is one."""


@dataclass(frozen=True)
class _Candidate:
    fit: Fit
    logs: bool = False
    """Whether it models the logarithm of the output."""

    def on_output_scale(self, predicted: Floats) -> Floats:
        # A wild extrapolation must lose the comparison, not overflow.
        return np.exp(np.minimum(predicted, 300)) if self.logs else predicted


def _process(
    data: _Data, kernel: str, noisy: bool, logs: bool, at: np.ndarray, earlier: Any
) -> Any:
    y = np.log(data.y[at]) if logs else data.y[at]
    options = {"kernel": kernel, "noisy": noisy, "runs": data.runs[at], "within": data.within}
    fit = partial(gp.fit, data.x[at], y, data.levels, **options)
    if earlier:
        return fit(start=earlier.parameters, warp=earlier.warp)
    warped = fit(warp=data.warp)
    if noisy or not data.warp or len(y) > _FEW_POINTS:
        return warped
    # A few points can favour a transformation by chance, so it must fit clearly better.
    plain = fit(start=warped.parameters)
    return plain if plain.deviance < warped.deviance + _DEVIANCE_FOR_WARP else warped


def _surface(data: _Data, form: str, logistic: bool, at: np.ndarray, earlier: Any) -> Any:
    columns = surfaces.basis(form, data.levels)
    if columns(data.x[:1]).shape[1] > 200:
        raise NotComputable("the model has too many terms")
    return surfaces.regression(
        data.x[at], data.y[at], data.runs[at], data.within, columns, logistic=logistic
    )


def _classes(data: _Data, tree: bool, at: np.ndarray, earlier: Any) -> Any:
    return surfaces.classifier(data.x[at], data.y[at], data.levels, tree=tree)


def _candidates(data: _Data, *, random: bool, yes_no: bool, noisy: bool) -> dict[str, _Candidate]:
    if yes_no and not random:
        return {
            "nearest neighbour": _Candidate(partial(_classes, data, False)),
            "tree": _Candidate(partial(_classes, data, True)),
        }
    candidates: dict[str, _Candidate] = {}
    if random or np.ptp(data.y) == 0:
        for form, name in {**_FORMS, "additive": "additive"}.items():
            if 0 in data.levels or form in ("main", "interactions"):
                candidates[f"logistic, {name}" if yes_no else name] = _Candidate(
                    partial(_surface, data, form, yes_no)
                )
    if yes_no or (random and 0 not in data.levels):
        return candidates
    # The mean of a random output is not the exponential of the mean of its logarithm.
    scales = (
        [False, True]
        if not (random or noisy) and data.y.min() > 0 and data.y.max() > 1.5 * data.y.min()
        else [False]
    )
    additive = not noisy and len(data.levels) > 1 and len(data.y) <= _FEW_POINTS
    for logs in scales:
        for kernel, label in list(_KERNELS.items())[: 2 + additive]:
            name = f"Gaussian process, {label} kernel"
            if noisy:
                name += ", with a nugget"
            if logs:
                name += ", on logs"
            candidates[name] = _Candidate(partial(_process, data, kernel, noisy, logs), logs)
    return candidates


def _unseen(model: Any, data: _Data, at: np.ndarray) -> Floats:
    sd = np.sqrt(model.sd(data.x[at]) ** 2 + model.noise / data.runs[at])
    mean = model.mean(data.x[at])
    if getattr(model, "logistic", False):
        sd = np.sqrt(sd**2 + mean * (1 - mean) / data.runs[at])
    return np.array([mean, sd])


def _cross_validated(fit: Fit, whole: Any, data: _Data, train: np.ndarray) -> Floats:
    folds = np.arange(len(train)) % min(len(train), 12 if len(train) < 40 else 8)
    predictions = np.empty((2, len(train)))
    for k in range(folds.max() + 1):
        predictions[:, folds == k] = _unseen(fit(train[folds != k], whole), data, train[folds == k])
    return predictions


def _logs_fit(models: dict[str, Any], name: str) -> bool:
    """Logs magnify any dip toward zero that the runs missed, so they must fit clearly better."""
    on_logs, plain = models[name], next(iter(models.values()))
    jacobian = 2 * (len(on_logs.y) - 1) * on_logs.y.mean()
    others = (m.deviance for m in models.values() if np.array_equal(m.y, plain.y))
    return bool(on_logs is plain or on_logs.deviance + jacobian < min(others) - _DEVIANCE_FOR_LOGS)


def _blended(fits: Sequence[Fit], weights: Floats, at: np.ndarray, earlier: Blend) -> Blend:
    pairs = zip(fits, earlier.members, strict=True)
    return Blend(tuple(fit(at, member) for fit, member in pairs), weights)


def _blend(
    errors: dict[str, float], candidates: dict[str, _Candidate], models: dict[str, Any]
) -> tuple[_Candidate, Blend] | None:
    """The processes that did nearly as well as the best, weighted by a power of their errors.

    The rougher the best is, the more its lead is luck, and so the more even the weights.
    """
    least = max(min(errors.values()), 1e-300)
    power = np.clip(-2 * np.log10(least), 1, 4)
    shares = {name: (least / max(error, least)) ** power for name, error in errors.items()}
    names = [name for name in shares if shares[name] > _LEAST_WEIGHT * sum(shares.values())]
    if len(names) < 2:
        return None
    weights = np.array([shares[name] for name in names]) / sum(shares[name] for name in names)
    fit = partial(_blended, [candidates[name].fit for name in names], weights)
    blend = Blend(tuple(models[name] for name in names), weights)
    return _Candidate(fit, candidates[names[0]].logs), blend


def _first_warp(x: Floats, levels: Sequence[int], ranges: Floats | None) -> Warp | None:
    """No change yet, for each numeric input that has enough values to show a bend."""
    columns = np.array([j for j, n in enumerate(levels) if not n and len(np.unique(x[:, j])) > 3])
    if not len(columns):
        return None
    low, high = (np.zeros((len(levels), 2)) if ranges is None else ranges)[columns].T
    decades = np.log(np.divide(high, low, out=np.ones(len(low)), where=low > 0))
    return Warp(columns, decades, decades)


def choose(
    x: Floats,
    y: Floats,
    levels: Sequence[int],
    *,
    rng: np.random.Generator,
    runs: Floats | None = None,
    squares: float = 0.0,
    random: bool | None = False,
    yes_no: bool = False,
    ranges: Floats | None = None,
    scatter: Callable[[Floats], Floats] | None = None,
) -> Fitted:
    """Fit the emulators that suit the output (guidebook 4.4.5), and keep the best out of sample.

    Args:
        x: Distinct points × factors: numeric ones from −1 to 1, and others by level's index.
        y: The mean output at each point.
        levels: Each factor's number of levels, with 0 for a numeric one.
        rng: Divides the points into folds.
        runs: The number of runs at each point; by default one.
        squares: The sum of squares of all runs about their own points' means.
        random: Whether runs at one point would differ; None where that is not known.
        yes_no: Whether `y` holds shares of yeses.
        ranges: Each factor's values at −1 and 1, in rows. With them, a power is learned for each
            positive one.
        scatter: The relative standard deviation of one run at given points, if it changes.
            `squares` is then of the runs' deviations over it.

    >>> x = np.linspace(-1, 1, 8)[:, None]
    >>> emulator = choose(x, 3 * x[:, 0], [0], rng=np.random.default_rng(0))
    >>> emulator.holds, emulator.mean(np.array([[0.5]])).round(2).tolist()
    (True, [1.5])
    """
    runs = np.ones(len(y)) if runs is None else runs
    within = squares, float((runs - 1).sum()) * (squares > 0)
    scale = float(np.sqrt(np.cov(y, aweights=runs, ddof=0) + squares / runs.sum())) or 1.0
    if scatter:
        runs = runs / scatter(x) ** 2
    data = _Data(x, y, runs, within, tuple(levels), _first_warp(x, levels, ranges))
    if len(y) < max(6, len(levels) + 3):
        raise NotComputable(
            f"{len(y)} sim points are too few to check an emulator; it needs "
            f"{max(6, len(levels) + 3)}"
        )
    order = rng.permutation(len(y))
    train, spare = order[:_MOST_POINTS], order[_MOST_POINTS : 4 * _MOST_POINTS]
    candidates = _candidates(
        data, random=bool(random), yes_no=yes_no, noisy=random is not False or squares > 0
    )
    noise = squares / max(data.within[1], 1)

    def error(name: str, at: np.ndarray, unseen: Floats) -> float:
        predicted = candidates[name].on_output_scale(unseen[0])
        return float(np.sqrt(np.mean((predicted - y[at]) ** 2))) / scale

    models, screened = {}, {}
    for name, candidate in candidates.items():
        with suppress(NotComputable):
            model = candidate.fit(train, None)
            quick = isinstance(model, gp.GaussianProcess)
            screened[name] = (
                np.array(model.left_out())
                if quick
                else _cross_validated(candidate.fit, model, data, train)
            )
            models[name] = model
    if not models:
        raise NotComputable("the sim points are too few, or too alike, for any model")
    scores = {name: error(name, train, screened[name]) for name in models}
    # Among near equals the simpler model, which comes first, is the safer.
    fair = {n: s for n, s in scores.items() if not candidates[n].logs or _logs_fit(models, n)}
    kind = next(name for name in fair if fair[name] <= 1.002 * min(fair.values()) + 1e-12)
    model, at, unseen, validation = models[kind], train, screened[kind], "cross-validation"
    process = isinstance(model, gp.GaussianProcess)
    exact = process and random is False and not squares
    same_scale = {n: s for n, s in scores.items() if candidates[n].logs == candidates[kind].logs}
    if exact and len(train) <= _FEW_POINTS and (blend := _blend(same_scale, candidates, models)):
        scale_name = ", on logs" if candidates[kind].logs else ""
        kind = f"Gaussian process, a blend of kernels{scale_name}"
        candidates[kind], model = blend
    if len(spare) >= 100:
        at, unseen, validation = spare, _unseen(model, data, spare), "an evaluation set"
    elif process and len(train) <= _FEW_POINTS:
        # With few points, length scales that have seen a point flatter its prediction.
        unseen = _cross_validated(candidates[kind].fit, model, data, train)
    elif process:
        validation = "leave-one-out"

    logs, classes = candidates[kind].logs, isinstance(model, surfaces.Classifier)
    gaps = np.abs(unseen[0] - (np.log(y[at]) if logs else y[at]))
    z = np.where(gaps <= 1e-12 * scale, 0, gaps / np.maximum(unseen[1], 1e-300))
    reach = 1.0 if classes else t_quantile(model.df, 0.8)
    total = error(kind, at, unseen)
    beyond = float(np.sqrt(max(total**2 - np.mean(noise / runs[at]) / scale**2, 0)))
    if classes:
        holds, why = total <= 0.75, f"it misjudges {np.mean(gaps > 0.5):.0%} of unseen runs"
    elif random and not squares:
        # With no replicates, what it cannot explain counts as noise, which its errors include.
        holds, why = total <= 1.1, "it predicts unseen runs worse than their mean does"
    else:
        holds = beyond <= LARGEST_ERROR
        why = (
            f"its error on unseen points is {beyond:.0%} of the output's spread, and "
            f"{LARGEST_ERROR:.0%} is the limit"
        )
        if random is None:
            why += "; state `randomness` if the runs are random"
    widen = float(
        np.clip(np.quantile(z, 0.8) / reach, 0.75 if exact and total < LARGEST_ERROR else 1, 1e3)
    )
    return Fitted(
        model=model,
        kind=kind,
        logs=logs,
        widen=1.0 if yes_no else widen,
        validation=validation,
        error=beyond,
        coverage=float(np.mean(z <= reach)),
        holds=bool(holds),
        reason="it predicts unseen points well enough" if holds else why,
        observed=read_only(y[at]),
        predicted=read_only(candidates[kind].on_output_scale(unseen[0])),
        candidates=scores,
        scatter=scatter,
    )
