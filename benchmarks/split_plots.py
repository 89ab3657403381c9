"""Split-plot designs against known optima, and their power and risks against the truth."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import linalg, stats

import vvlib
from benchmarks.figures import Figure
from vvlib.analyses.loading import load_program
from vvlib.analyses.risks.risk import risk_of
from vvlib.verdict.judgement import judge_response

ORTHOGONAL = (
    # Hard factors, easy factors, model, plots, runs
    (1, 2, "interactions", 4, 16),
    (2, 2, "interactions", 8, 32),
    (2, 3, "interactions", 8, 32),
    (1, 4, "interactions", 4, 32),
    (3, 3, "interactions", 8, 64),
    (2, 5, "main", 8, 16),
    (3, 8, "main", 4, 16),
    (2, 5, "main", 12, 24),
    (4, 8, "main", 8, 32),
)
RANGE = {
    "factors": {
        "site": {"levels": ["north", "south"], "hard_to_change": True},
        "mode": {"levels": ["a", "b", "c"]},
    },
    "responses": {"y": {"tolerance": 2, "scatter": 1}},
    "simulation": {"randomness": "none"},
}


def two_level_study(hard: int, easy: int) -> vvlib.Study:
    factors = {f"x{j}": {"range": [-1, 1], "hard_to_change": j < hard} for j in range(hard + easy)}
    return vvlib.load({"factors": factors, "judge_by": [], "responses": {"y": {"tolerance": 1}}})


def d_efficiency(hard: int, easy: int, order: str, plots: int, runs: int, seed: int) -> float:
    """Against a diagonal information matrix with the largest entries that two levels allow."""
    sheet = two_level_study(hard, easy).design(runs=runs, whole_plots=plots, model=order, seed=seed)
    main, size, between = sheet.filter(like="x").to_numpy(), runs // plots, 1 + hard
    x = np.column_stack([np.ones(runs), main])
    if order == "interactions":
        i, j = np.triu_indices(hard + easy, 1)
        x, between = np.column_stack([x, main[:, i] * main[:, j]]), between + (j < hard).sum()
    covariance = linalg.block_diag(*[np.eye(size) + 1] * plots)
    best = x.shape[1] * np.log(runs) - between * np.log(1 + size)
    found = np.linalg.slogdet(x.T @ np.linalg.solve(covariance, x))[1]
    return float(np.exp((found - best) / x.shape[1]))


def power_gap(plots: int, size: int, ratio: float) -> float:
    """From the noncentral F of the balanced split-plot analysis of variance."""
    study, runs = two_level_study(1, 2), plots * size
    sheet = study.design("factorial", runs, whole_plots=plots)
    found = study.design_power(sheet, snr=1, alpha=0.05, whole_plot_ratio=ratio)["power"]
    strata = [(plots - 2, runs / 4 / (1 + size * ratio)), *[(runs - plots - 2, runs / 4)] * 2]
    exact = [stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, shift) for df, shift in strata]
    return float(np.abs(found - exact).max())


def pass_rate(sheet: pd.DataFrame, off: float, trials: int, *, plots: bool = True) -> float:
    """Fill the sheet in and judge it. The simulation is `off` at one site."""
    rng, passed = np.random.default_rng(1), 0
    sim = sheet[["site", "mode"]].drop_duplicates()
    sim = sim.assign(y=off * (sim.site == "north"))
    for _ in range(trials):
        shared = rng.standard_normal(sheet.whole_plot.max() + 1)[sheet.whole_plot]
        live = sheet.assign(y=(shared + rng.standard_normal(len(sheet))) / np.sqrt(2))
        live = live if plots else live.drop(columns="whole_plot")
        rows = judge_response(load_program(RANGE, live=live, sim=sim), "y").conditions
        passed += all(row.verdict == "within" for row in rows)
    return passed / trials


def figures() -> Iterator[Figure]:
    for hard, easy, order, plots, runs in ORTHOGONAL:
        least = min(d_efficiency(hard, easy, order, plots, runs, seed) for seed in range(3))
        what = f"D-efficiency: {hard} hard and {easy} easy, {order}, {runs} runs in {plots} plots"
        yield Figure(what, least, at_least=0.99)
    gaps = [power_gap(*sizes, ratio) for sizes in ((4, 4), (6, 4), (8, 8)) for ratio in (0.2, 1, 5)]
    yield Figure("Power: largest gap from the closed form", max(gaps), at_most=1e-9)

    sheet = vvlib.load(RANGE).design(runs=48, whole_plots=8)
    with TemporaryDirectory() as folder:
        sheet.to_csv(plan := f"{folder}/plan.csv", index=False)
        risk = risk_of(load_program({**RANGE, "plan": plan}), "y")
    yield Figure(
        "A perfect simulation passes: planned less judged",
        risk.usable_if_perfect - (judged := pass_rate(sheet, 0, 600)),
        at_least=-0.06,
        at_most=0.06,
        baseline=f"{risk.usable_if_perfect:.3f} against {judged:.3f}",
    )
    yield Figure(
        "One that is off by its tolerance at one site passes",
        pass_rate(sheet, 2, 600),
        at_most=0.13,
        baseline=f"planned {risk.usable_if_off:.3f}; {pass_rate(sheet, 2, 600, plots=False):.3f} "
        "without the column",
    )
