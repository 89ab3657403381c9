"""Error rates of the series methods, the flight example's table, and speed against baselines."""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

import vvlib
from benchmarks.figures import Figure, cpu
from vvlib._base import shipped
from vvlib.methods import series


def noise(rng: np.random.Generator, *shape: int, rough: bool = False) -> np.ndarray:
    """Curves of unit variance at every time."""
    if rough:
        return rng.standard_normal(shape)
    angles = np.outer([1, 2, 3], np.linspace(0, np.pi, shape[-1]))
    return (
        rng.standard_normal((*shape[:-1], 6)) @ np.vstack([np.sin(angles), np.cos(angles)]) / 3**0.5
    )


def envelope_p(runs: int, channels: int, rough: bool, sensor: float, trials: int) -> np.ndarray:
    rng, found = np.random.default_rng([runs, channels, rough]), []
    for _ in range(trials):
        curves = noise(rng, runs + 1, channels, 50, rough=rough)
        live = curves[0] + sensor * rng.standard_normal(curves[0].shape)
        found.append(series.envelope(curves[1:], live, rng=rng, measurement_sd=sensor).p_value)
    return np.array(found)


def usable(off: float, trials: int) -> float:
    """Ten live runs, 50 sim runs and ±3σ; the fault lasts a twentieth of the time."""
    rng, times, passed = np.random.default_rng(1), np.arange(100.0), 0
    keys = {
        "responses": {"y": {"kind": "series", "tolerance": 3}},
        "data": {"run": "run", "time": "t"},
    }

    def table(curves: np.ndarray) -> pd.DataFrame:
        run = np.repeat(np.arange(len(curves)), 100)
        return pd.DataFrame({"run": run, "t": np.tile(times, len(curves)), "y": curves.ravel()})

    for _ in range(trials):
        sim = noise(rng, 50, 100) + off * ((times >= 40) & (times < 45))
        program = vvlib.load(keys, live=table(noise(rng, 10, 100)), sim=table(sim))
        passed += program.judge().recommendation == "usable"
    return passed / trials


def varied_pairs(count: int, samples: int = 300) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    rng = np.random.default_rng(1)
    for k in range(count):
        t = np.linspace(0, 1, int(rng.integers(samples // 3, 2 * samples)))
        shape = [
            lambda t: np.sin(14 * t) * np.exp(-2 * t),
            lambda t: np.exp(-(((t - 0.4) / 0.1) ** 2)),
            lambda t: 20 + 100 * special.expit(12 * (t - 0.5)),
            lambda t: t * np.sin(30 * t**2),
        ][k % 4]
        sim = rng.uniform(0.6, 1.4) * shape(t + rng.uniform(-0.15, 0.15)) + rng.normal(0, 0.05)
        sd = rng.choice([0.002, 0.02, 0.1]) * np.ptp(shape(t))
        yield sim, shape(t) + sd * rng.standard_normal(len(t))


def oracle(sim: np.ndarray, live: np.ndarray) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from objective_rating_metrics.rating import ISO18571

        times = np.arange(len(sim)) * 1e-4
        return ISO18571(
            np.column_stack([times, live]), np.column_stack([times, sim])
        ).overall_rating(-1)


def _by_a_loop(scenarios: list[dict[str, np.ndarray]], step: int) -> None:
    """The same five tests, with each envelope made anew, for every `step`-th run."""
    for own, other in (scenarios, scenarios[::-1]):
        for channel, runs in own.items():
            for k in range(0, len(runs), step):
                for rest, curve in ((np.delete(runs, k, 0), runs[k]), (runs, other[channel][k])):
                    mean, sd = rest.mean(axis=0), rest.std(axis=0, ddof=1)
                    z = np.abs(np.vstack([curve, rest]) - mean) / sd
                    _ = z.max(axis=1).argsort(), (z**2).mean(axis=1).argsort(), (z[0] > 2.5).mean()
                    _ = (np.maximum(z - 2.5, 0) * sd).mean(axis=1)
                    for part in (rest, *np.array_split(rest, 10)):
                        _ = ((curve < part.min(axis=0)) | (curve > part.max(axis=0))).sum()


def _speed() -> Iterator[Figure]:
    import tracemalloc

    rng = np.random.default_rng(1)
    scenarios = [{c: noise(rng, 300, 1000) + 0.3 * s for c in "abcd"} for s in range(2)]
    ours, theirs = cpu(lambda: series.evaluate(scenarios)), cpu(lambda: _by_a_loop(scenarios, 1), 1)
    what = "Evaluation of 2 × 300 × 4 × 1,000"
    yield Figure(
        f"{what}: times faster than a loop",
        theirs / ours,
        at_least=20,
        baseline=f"{ours:.2f} s against {theirs:.1f} s",
    )
    tracemalloc.start()
    series.evaluate(scenarios)
    yield Figure(
        "… peak memory of its arrays, MB", tracemalloc.get_traced_memory()[1] / 2**20, 1024
    )
    tracemalloc.stop()
    pairs = list(varied_pairs(50))
    gap = max(abs(series.iso18571(*pair).rating - oracle(*pair)) for pair in pairs)
    yield Figure("`iso18571`: largest gap to objective-rating-metrics, 50 pairs", gap, 0.005)
    ours, theirs = (
        cpu(lambda f=f: [f(*pair) for pair in pairs]) for f in (series.iso18571, oracle)
    )
    yield Figure(
        "… its time over that package's",
        ours / theirs,
        1,
        baseline=f"{ours:.2f} s against {theirs:.2f} s",
    )


def figures(trials: int = 2000) -> Iterator[Figure]:
    yield from _speed()
    cases = list(product((20, 50, 200), (1, 4), (False, True), (0, 1)))
    found = [envelope_p(*case, trials) for case in cases]
    at_20, at_5 = ([np.mean(p <= alpha + 1e-12) for p in found] for alpha in (0.2, 0.05))
    yield Figure(f"`envelope` at 0.20: least of {len(cases)} cases", min(at_20), at_least=0.17)
    yield Figure("… greatest", max(at_20), 0.23)
    yield Figure("… at 0.05: greatest", max(at_5), 0.07)
    yield Figure("Ten live runs, 3σ, perfect: usable", usable(0, trials // 2), at_least=0.8)
    yield Figure("… off for a twentieth of the time: usable", usable(3, trials // 2), 0.13)
    for alpha in (0.05, 0.2):
        scores = vvlib.load(shipped.EXAMPLES / "flight").evaluate_methods(alpha=alpha).value.joint
        best = max(s.specificity_when_tuned for method, s in scores.items() if method != "envelope")
        for method, s in scores.items():
            usual = (
                f"at its own threshold: {1 - s.sensitivity:.3f} false alarms, "
                f"{s.specificity:.3f} found"
            )
            least = round(best, 4) if method == "envelope" else None
            yield Figure(
                f"Flight, `{method}` tuned to {alpha}: other scenario found",
                s.specificity_when_tuned,
                at_least=least,
                baseline=usual,
            )
