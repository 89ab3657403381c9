"""Noise for the risk simulation."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.verdict.estimators.pooling import Sums

MOST_DRAWS = 400_000
"""In one array of replicates. Results beyond that are stood for by fewer."""


def skewed(normal: Floats, skewness: Floats) -> Floats:
    """Standard normal draws made log-normal, with a mean of 0 and a standard deviation of 1."""
    relative = 2 * np.sinh(np.arcsinh(np.maximum(np.abs(skewness), 1e-6) / 2) / 3)
    log_sd = np.sqrt(np.log1p(relative**2))
    signed = np.where(skewness < 0, -relative, relative)
    return np.asarray(np.expm1(log_sd * normal - log_sd**2 / 2) / signed)


def longer_tail(one: Floats, other: Floats) -> Floats:
    return np.where(np.abs(one) > np.abs(other), one, other)


def drawn_sums(noise: Floats, n: Floats, sd: Floats, skewness: Floats) -> Sums:
    """Of the first `n` along the first axis of standard `noise`, scaled to `sd`.

    Where `n` is more than there are, their moments are made to stray as little as those of `n`.
    """
    held = np.minimum(n, len(noise))
    present = np.arange(len(noise)).reshape(-1, *[1] * n.ndim) < held
    mean = (noise * present).sum(axis=0) / np.maximum(held, 1)
    about = (noise - mean) * present
    squared = about * about
    squares, cubes = squared.sum(axis=0), (squared * about).sum(axis=0)
    if (more := n > held).any():
        calm = np.sqrt(held / np.maximum(n, 1))
        mean = mean * calm
        squares = np.where(more, (n - 1) * (1 + (squares / (len(noise) - 1) - 1) * calm), squares)
        cubes = np.where(
            more, n * skewness + (cubes - held * skewness) / np.fmax(calm, 1e-9), cubes
        )
    return Sums(np.broadcast_to(n, mean.shape), mean * sd, squares * sd**2, cubes * sd**3)


def normal_noise(
    n: Floats, replicates: int, size: int, rng: np.random.Generator, least: int = 30
) -> Floats:
    """Results × replicates × `size`: enough for `n` results, or as many as stand for them."""
    held = min(n.max(), max(MOST_DRAWS // (replicates * size), least))
    return rng.standard_normal((max(int(held), 1), replicates, size))
