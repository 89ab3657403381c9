"""The posterior of a model's parameters, beside a discrepancy that takes up what they cannot.

Parameters are held as chances under their priors, so that the prior is uniform on the unit cube.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import emcee
import numpy as np
from scipy import linalg, special

from vvlib._base.arrays import Floats
from vvlib.methods._discrepancy import CLUSTER_SIZES, LENGTHS, SIZES, Units, correlation

LogLikelihood = Callable[[Floats], Floats]
"""Of each row of chances."""
_CELLS = {1: 301, 2: 41}
"""Along each axis of a first grid, by the number of parameters. More are sampled."""
_HEAVY, _REFINEMENTS = 0.01, 6
_STEPS, _MOST_ROUNDS, _DRAWS = 400, 10, 2000
ENOUGH_DRAWS, MOST_R_HAT = 400, 1.1


@dataclass(frozen=True, kw_only=True)
class Convergence:
    effective_draws: float
    r_hat: float
    """The largest over the parameters, between the two halves of each walker's chain."""
    converged: bool


@dataclass(frozen=True, eq=False)
class Posterior:
    chances: Floats
    weight: Floats
    log_likelihood: Floats
    convergence: Convergence | None = None
    """None for a grid, which has no chain to converge."""

    def under(self, log_likelihood: Floats) -> Posterior:
        """The same points, weighted for another likelihood."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.weight) + log_likelihood - self.log_likelihood
        return Posterior(self.chances, special.softmax(logs), log_likelihood, self.convergence)

    def quantile(self, share: float) -> Floats:
        return np.quantile(self.chances, share, axis=0, weights=self.weight, method="inverted_cdf")

    def tuned(self, log_likelihood: LogLikelihood) -> Floats:
        """The medians; or the likeliest point, where those fall off a ridge that bends."""
        medians = self.quantile(0.5)
        poor = np.quantile(self.log_likelihood, 0.25, weights=self.weight, method="inverted_cdf")
        fits = log_likelihood(medians[None])[0] >= poor - 0.5
        return medians if fits else self.chances[self.log_likelihood.argmax()]

    def draws(self, size: int) -> Floats:
        """Points of equal weight, spread along the direction in which the posterior is widest."""
        covariance = np.atleast_2d(np.cov(self.chances.T, aweights=self.weight, ddof=0))
        order = np.argsort(self.chances @ np.linalg.eigh(covariance)[1][:, -1])
        at = np.searchsorted(np.cumsum(self.weight[order]), (np.arange(size) + 0.5) / size)
        return self.chances[order[at]]


def misfit(units: Units, emulator_error: Floats, shapes: Floats) -> Callable[[Floats], Floats]:
    """The log-likelihood of rows of predictions, with δ and the noise integrated out.

    `emulator_error` is a covariance over the variance of the noise. Each row of `shapes` is a
    relative size that δ and the noise may have at each unit, and the likelihood is their average.
    """
    clustered = (0.0,) if units.cluster is None else CLUSTER_SIZES
    floor, spectra = (1e-9 * np.abs(units.mean).max()) ** 2 + 1e-300, []
    for sd, length, cluster_size in product(shapes, LENGTHS[1:4], clustered):
        scaling = np.outer(sd, sd)
        rest = scaling * (np.diag(1 / units.n) + cluster_size * units.together) + emulator_error
        smooth = scaling * (1 + correlation(units.levels, length, units.x, units.x))
        sizes, axes = linalg.eigh(smooth, rest)
        variances = 1 + np.outer(np.maximum(sizes, 0), SIZES)
        determinant = np.linalg.slogdet(rest)[1] + 2 * (units.n - 1) @ np.log(sd)
        within = units.squares @ sd**-2.0 + floor
        spectra.append((axes, variances, determinant + np.log(variances).sum(axis=0), within))

    def log_likelihood(predicted: Floats) -> Floats:
        residual = units.mean - predicted
        deviances = [
            determinant + units.n.sum() * np.log((residual @ axes) ** 2 @ (1 / variances) + within)
            for axes, variances, determinant, within in spectra
        ]
        return np.asarray(np.logaddexp.reduce(-np.hstack(deviances) / 2, axis=1))

    return log_likelihood


def posterior(log_likelihood: LogLikelihood, size: int, rng: np.random.Generator) -> Posterior:
    return _on_grid(log_likelihood, size) if size in _CELLS else _sampled(log_likelihood, size, rng)


def _on_grid(log_likelihood: LogLikelihood, size: int) -> Posterior:
    """Cells that hold much of the posterior are cut in three along each axis, repeatedly."""
    axis = (np.arange(_CELLS[size]) + 0.5) / _CELLS[size]
    centres, thirds = (
        np.array(list(product(axis, repeat=size))),
        np.array(list(product((-1, 0, 1), repeat=size))),
    )
    widths, logs = np.full(len(centres), 1 / _CELLS[size]), log_likelihood(centres)
    for _ in range(_REFINEMENTS):
        heavy = special.softmax(logs + size * np.log(widths)) > _HEAVY
        if not heavy.any():
            break
        finer = (centres[heavy, None] + thirds * widths[heavy, None, None] / 3).reshape(-1, size)
        centres, logs = (
            np.vstack([centres[~heavy], finer]),
            np.r_[logs[~heavy], log_likelihood(finer)],
        )
        widths = np.r_[widths[~heavy], np.repeat(widths[heavy] / 3, len(thirds))]
    return Posterior(centres, special.softmax(logs + size * np.log(widths)), logs)


def _sampled(log_likelihood: LogLikelihood, size: int, rng: np.random.Generator) -> Posterior:
    """emcee's differential evolution, until it converges or has had its rounds."""

    def log_posterior(chances: Floats) -> Floats:
        inside = ((chances > 0) & (chances < 1)).all(axis=1)
        logs = np.full(len(chances), -np.inf)
        if inside.any():
            logs[inside] = log_likelihood(np.clip(chances[inside], 1e-9, 1 - 1e-9))
        return logs

    walkers, tried = max(48, 8 * size), rng.random((2000, size))
    start = tried[np.argsort(-log_likelihood(tried))[:walkers]]
    moves = [(emcee.moves.DEMove(), 0.6), (emcee.moves.DEMove(gamma0=0.15), 0.4)]
    sampler = emcee.EnsembleSampler(walkers, size, log_posterior, vectorize=True, moves=moves)
    stream = np.random.RandomState(rng.integers(2**32))
    state = emcee.State(start, random_state=stream.get_state())
    for _ in range(_MOST_ROUNDS):
        state = sampler.run_mcmc(state, _STEPS, skip_initial_state_check=True)
        burnt = sampler.iteration // 4
        convergence = _convergence(chain := sampler.get_chain(discard=burnt))
        if convergence.converged:
            break
    logs = sampler.get_log_prob(discard=burnt, flat=True)
    kept = rng.choice(len(logs), _DRAWS, replace=False)
    return Posterior(
        chain.reshape(-1, size)[kept], np.full(_DRAWS, 1 / _DRAWS), logs[kept], convergence
    )


def _convergence(chain: Floats) -> Convergence:
    steps, walkers, _ = chain.shape
    halves = np.concatenate(np.split(chain[: steps // 2 * 2], 2), axis=1)
    within = np.maximum(halves.var(axis=0, ddof=1).mean(axis=0), 1e-300)
    r_hat = float(np.sqrt(1 + halves.mean(axis=0).var(axis=0, ddof=1) / within).max())
    with np.errstate(all="ignore"):
        effective = float(
            np.nan_to_num(steps * walkers / emcee.autocorr.integrated_time(chain, tol=0).max())
        )
    converged = effective >= ENOUGH_DRAWS and r_hat <= MOST_R_HAT
    return Convergence(effective_draws=effective, r_hat=r_hat, converged=converged)
