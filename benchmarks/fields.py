"""How often a field of 100 points is within or outside, under `points: 90%`: synthetic studies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator

import vvlib
from benchmarks.figures import Figure

X, Z = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, 10), np.linspace(0, 3, 10)))
FIFTH = X > 0.85


def plate(
    rng: Generator,
    experiments: int,
    tolerance: float,
    off: np.ndarray | float = 0.0,
    *,
    shared: float = 0.0,
    jitter: float = 0.0,
    **keys: object,
) -> vvlib.Study:
    """The noise has unit variance, of which an experiment's points have the share `shared`."""
    noise = np.sqrt(shared) * rng.standard_normal((experiments, 1))
    noise = noise + np.sqrt(1 - shared) * rng.standard_normal((experiments, len(X)))
    x = X + jitter * (0.5 - X) * rng.random(noise.shape)
    columns = {"run": np.arange(experiments)[:, None], "x": x, "z": Z, "T": 300 + 40 * x + noise}
    live = pd.DataFrame({k: np.broadcast_to(v, noise.shape).ravel() for k, v in columns.items()})
    sim = pd.DataFrame({"x": X, "z": Z, "T": 300 + 40 * X + off})
    field = {"kind": "field", "coordinates": ["x", "z"], "tolerance": tolerance, "points": "90%"}
    spec = {
        "simulation": {"randomness": "none"},
        "responses": {"T": field | {"measurement_sd": 1} | keys},
        "data": {"run": "run"},
    }
    return vvlib.load(spec, live=live, sim=sim)


def rate(verdict: str, studies: int, *layout: object, **options: object) -> float:
    rng = np.random.default_rng(26)
    each = (plate(rng, *layout, **options).judge()["T"].conditions[0] for _ in range(studies))
    return float(np.mean([row.verdict == verdict for row in each]))


def figures(studies: int = 300) -> Iterator[Figure]:
    for (n, size, least), shared in (
        (a, b) for a in ((1, 4, 0.95), (4, 2, 0.9)) for b in (0, 0.5, 1)
    ):
        name = f"{n} at {size}σ, {shared:.0%} shared"
        passes = rate("within", studies, n, size, size * FIFTH, shared=shared)
        yield Figure(f"{name}, a fifth off: within", passes, 0.13)
        yield Figure(
            "… perfect: within", rate("within", studies, n, size, shared=shared), None, least
        )
        fails = rate("outside", studies, n, size, 2 * size * FIFTH, shared=shared)
        yield Figure("… a fifth off by twice: outside", fails, at_least=0.9)
        fails = rate("outside", studies, n, size, 0.9 * size, shared=shared)
        yield Figure("… all at 0.9 of the tolerance: outside", fails)
    for shared in (0, 1):
        moved = {"shared": shared, "jitter": 0.01, "measurement_sd": None}
        name = f"4 at 5σ, each at its own points, {shared:.0%} shared"
        yield Figure(
            f"{name}, a fifth off: within", rate("within", studies, 4, 5, 5 * FIFTH, **moved), 0.13
        )
        yield Figure("… perfect: within", rate("within", studies, 4, 5, **moved))
