"""Coverage and error of the corrected prediction and of calibration, on synthetic studies."""

import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special
from scipy.stats import qmc

import vvlib
from benchmarks.figures import Figure

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]
SQUARE = {"u": {"range": [0, 1]}, "v": {"range": [0, 1]}}

TUNABLE = {
    "simulation": {"randomness": "none"},
    "factors": {"u": {"range": [0, 1]}, "t": {"range": [0, 1], "role": "calibration"}},
    "calibrate": ["t"],
    "responses": {"y": {"tolerance": 3}},
}

_SAMPLER = {
    "sampler": "metropolis_hastings",
    "nSamples": 1000,
    "nBurnSamples": 200,
    "theta0": None,
    "stepType": "normal",
    "stepParam": np.array([0.04]),
    "verbose": False,
}


def truth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return 20 + 8 * np.sin(5 * u) * (1 + v) + 6 * v**2


FAULTS: dict[str, Surface] = {
    "none": truth,
    "an offset": lambda u, v: truth(u, v) + 3,
    "a trend": lambda u, v: truth(u, v) + 5 * u - 1,
    "25% high": lambda u, v: 1.25 * truth(u, v),
    "a bump": lambda u, v: truth(u, v) + 6 * np.exp(-((u - 0.7) ** 2 + (v - 0.6) ** 2) / 0.08),
    "a step": lambda u, v: truth(u, v) + 4 * (v > 0.6),
    "unrelated": lambda u, v: 20 + 8 * np.cos(7 * v) * (1 + u),
}


def spread(rng: Generator, n: int, names: str = "uv") -> pd.DataFrame:
    return pd.DataFrame(qmc.LatinHypercube(len(names), rng=rng).random(n), columns=list(names))


def _predicted(
    live: pd.DataFrame, asked: pd.DataFrame, sim: Surface, **response: object
) -> pd.DataFrame:
    """From a paired table, so that the figures are of the correction and not of an emulator."""
    keys = {"factors": SQUARE, "responses": {"y": {"live": "y", "sim": "x", **response}}}
    study = vvlib.load(keys, table=live.assign(x=sim(live["u"], live["v"])))
    return study.predict(asked.assign(x=sim(asked["u"], asked["v"])))


def _covered(predicted: pd.DataFrame, real: np.ndarray) -> float:
    return float(((predicted["low"] <= real) & (real <= predicted["high"])).mean())


def corrected(fault: str, n: int, studies: int, reach: float = 1.0) -> tuple[float, float]:
    """Coverage, and the error over that of the live results alone. Beyond `reach`, if under 1."""
    rng, rows = np.random.default_rng(n), []
    for _ in range(studies):
        live, asked = spread(rng, n), spread(rng, 30)
        live["u"] *= reach
        asked["u"] = asked["u"] if reach == 1 else reach + (1 - reach) * asked["u"]
        live["y"], real = rng.normal(truth(live["u"], live["v"])), truth(asked["u"], asked["v"])
        both, alone = (
            _predicted(live, asked, sim, tolerance=3) for sim in (FAULTS[fault], lambda u, _: 0 * u)
        )
        rows.append(
            [_covered(both, real), *(((p["mean"] - real) ** 2).mean() for p in (both, alone))]
        )
    coverage, ours, theirs = np.mean(rows, axis=0)
    return coverage, (ours / theirs) ** 0.5


def chances(error: Surface, n: int, studies: int) -> float:
    """The coverage for a yes/no response, whose simulated logit is off by `error`."""
    rng, covered = np.random.default_rng(n), []

    def real(u: np.ndarray, v: np.ndarray, off: float = 0.0) -> np.ndarray:
        return special.expit(2.5 - 4 * u + v + off * error(u, v))

    for _ in range(studies):
        live, asked = spread(rng, n), spread(rng, 30)
        live["y"] = rng.random(n) < real(live["u"], live["v"])
        predicted = _predicted(
            live, asked, lambda u, v: real(u, v, 1), kind="probability", tolerance=0.1
        )
        covered.append(_covered(predicted, real(asked["u"], asked["v"])))
    return float(np.mean(covered))


def model(u: np.ndarray, theta: np.ndarray | float) -> np.ndarray:
    return 20 + 4 * u + 24 * theta * np.sin(3 * u)


def tunable(rng: Generator, error: Callable[[np.ndarray], np.ndarray], n: int = 36) -> tuple:
    """A study with unit noise and a tolerance of 3, and the parameter's true value."""
    theta, live = rng.uniform(0.25, 0.75), spread(rng, n, "u")
    runs = pd.DataFrame(
        [(u, t) for u in np.linspace(0, 1, 7) for t in (0, 0.5, 1)], columns=["u", "t"]
    )
    live["y"] = rng.normal(model(live["u"], theta) + error(live["u"]))
    return vvlib.load(TUNABLE, live=live, sim=runs.assign(y=model(runs["u"], runs["t"]))), theta


def parameter_covered(error: Callable[[np.ndarray], np.ndarray], studies: int) -> float:
    rng = np.random.default_rng(1)
    each = (tunable(rng, error) for _ in range(studies))
    return float(np.mean([_covered(study.calibrate().to_frame(), theta) for study, theta in each]))


def tuned_usable(error: Callable[[np.ndarray], np.ndarray], studies: int) -> float:
    rng = np.random.default_rng(2)
    each = (tunable(rng, error)[0].judge() for _ in range(studies))
    return float(np.mean([verdicts.recommendation == "usable" for verdicts in each]))


def beyond_tuning(u: np.ndarray) -> np.ndarray:
    """The tolerance in each outer band, with opposite signs, which no tuning can take out."""
    return 3.0 * (u > 2 / 3) - 3.0 * (u < 1 / 3)


def _beside_surmise(studies: int) -> Iterator[Figure]:
    from surmise import set_RNG
    from surmise.calibration import calibrator
    from surmise.emulation import emulator

    class Prior:
        @staticmethod
        def lpdf(theta: np.ndarray) -> np.ndarray:
            return np.where((theta > 0) & (theta < 1), 0.0, -np.inf).reshape(-1, 1)

        @staticmethod
        def rnd(n: int) -> np.ndarray:
            return rng.random((n, 1))

    rng, rows = np.random.default_rng(3), []
    set_RNG(rng)
    thetas, asked = np.linspace(0, 1, 12), np.linspace(0.03, 0.97, 8)
    for _ in range(studies):
        theta, u = rng.uniform(0.25, 0.75), (np.arange(12) + rng.random(12)) / 12
        y, every = rng.normal(model(u, theta) + 2 * u), np.r_[u, asked]
        runs, real = model(every[:, None], thetas), model(asked, theta) + 2 * asked
        start = time.process_time()
        sim = pd.DataFrame({"u": np.repeat(every, 12), "t": np.tile(thetas, 20), "y": runs.ravel()})
        ours = vvlib.load(TUNABLE, live=pd.DataFrame({"u": u, "y": y}), sim=sim).predict(
            pd.DataFrame({"u": asked})
        )
        middle = time.process_time()
        emulated = emulator(x=every[:, None], theta=thetas[:, None], f=runs, method="PCGPwM")
        options = {"method": "directbayeswoodbury", "thetaprior": Prior, "yvar": np.ones(12)}
        tuned = calibrator(emu=emulated, y=y, x=u[:, None], args=dict(_SAMPLER), **options)
        theirs = tuned.predict(asked[:, None]).mean()
        errors = (np.mean((np.ravel(mean) - real) ** 2) for mean in (ours["mean"], theirs))
        rows.append([*errors, middle - start, time.process_time() - middle])
    ours, theirs, our_time, their_time = np.mean(rows, axis=0)
    errors = f"{ours**0.5:.2f} against {theirs**0.5:.2f}"
    yield Figure("Error over surmise's", (ours / theirs) ** 0.5, 1, baseline=errors)
    times = f"{our_time:.2g} s against {their_time:.2g} s"
    yield Figure("… CPU time over surmise's", our_time / their_time, 1, baseline=times)


def figures(studies: int = 60) -> Iterator[Figure]:
    for (i, fault), n in ((fault, n) for fault in enumerate(FAULTS) for n in (12, 24)):
        coverage, error = corrected(fault, n, studies)
        least = 0.68 if fault == "a step" else 0.75
        yield Figure(f"Fault: {fault}, {n} results: coverage", coverage, 0.95, least)
        yield Figure("… error over live alone", error, 0.7 if i < 5 else 1.2 if i == 6 else None)
    for fault in ("an offset", "a trend", "a bump"):
        yield Figure(f"Extrapolation, {fault}: coverage", corrected(fault, 24, studies, 0.5)[0])
    for fault, error in (
        ("an offset", lambda u, _: 1 + 0 * u),
        ("a trend", lambda u, _: 3 * u - 1),
    ):
        for n in (40, 120):
            yield Figure(f"Yes/no, {fault}, {n} trials: coverage", chances(error, n, studies))
    for fault, error in (("an offset", lambda u: 1 + 0 * u), ("a trend", lambda u: 2 * u)):
        coverage = parameter_covered(error, 2 * studies)
        yield Figure(f"A parameter beside {fault}: coverage", coverage, at_least=0.65)
    yield Figure("Off at its best tuning: usable", tuned_usable(beyond_tuning, 2 * studies), 0.13)
    yield Figure(
        "Exact once tuned: usable", tuned_usable(np.zeros_like, 2 * studies), at_least=0.75
    )
    yield from _beside_surmise(10)
