"""Score validation methods on a program's own runs. Each sim point is a scenario."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Blocks, Details, Finding, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import percent
from vvlib._base.plain import plain
from vvlib.analyses.section import Section
from vvlib.methods import centre, shape, tails
from vvlib.methods._groups import members
from vvlib.methods.series.evaluation import Method, Score, as_score, evaluate, score
from vvlib.reading.model import Program
from vvlib.reading.resampling import common_positions, on_positions
from vvlib.verdict.frames import records
from vvlib.verdict.matched.curves import same_runs

_LEAST_RUNS, _MOST_SCENARIOS = 10, 12


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    format: int = 1
    alpha: float
    joint: dict[str, Score]
    """For series: each method over all channels at once."""
    responses: dict[str, dict[str, Score]]


def evaluate_methods(
    program: Program,
    methods: Mapping[str, Method] | None = None,
    *,
    alpha: float | None = None,
    size: int = 5,
) -> Evaluation:
    """`methods` adds functions of `sim` and `live`. For a scalar, `size` runs play live."""
    methods = methods or {}
    alpha = alpha or round(1 - program.spec.confidence, 12)
    joint: dict[str, Score] = {}
    responses: dict[str, dict[str, Score]] = {}
    for name in program.series:
        if (
            name not in responses
            and len(scenarios := _curves(program, channels := same_runs(program, name))) > 1
        ):
            scored = evaluate(scenarios, alpha=alpha, methods=methods)
            joint = joint or {method: scores[""] for method, scores in scored.items()}
            responses |= {c: {m: s.get(c, s[""]) for m, s in scored.items()} for c in channels}
    for name in program.continuous:
        with suppress(NotComputable):
            responses[name] = _scalar(program, name, methods, alpha, size)
    if not responses:
        raise NotComputable(
            f"scoring methods needs at least {_LEAST_RUNS} differing sim runs in each of two "
            "scenarios, told apart by the factors or by `match`"
        )
    return Evaluation(alpha=alpha, joint=joint, responses=responses)


def _curves(program: Program, channels: list[str]) -> list[dict[str, np.ndarray]]:
    points = np.array([curve.point for curve in program.series[channels[0]].sim], dtype=np.intp)
    groups = [at for at in members(points) if len(at) >= _LEAST_RUNS][:_MOST_SCENARIOS]
    scenarios: list[dict[str, np.ndarray]] = [{} for _ in groups]
    for name in channels if groups else ():
        evidence = program.series[name]
        curves = on_positions(
            evidence.sim,
            common_positions(evidence.sim[:1], evidence.response, 5000)[0],
            evidence.response,
        )
        curves = curves[:, np.isfinite(curves[np.concatenate(groups)]).all(axis=0)]
        for scenario, at in zip(scenarios, groups, strict=True):
            scenario[name] = curves[at]
    return scenarios


def _scalar(
    program: Program, name: str, own: Mapping[str, Method], alpha: float, size: int
) -> dict[str, Score]:
    evidence, rng = program.scalars[name].exact, program.rng("evaluate", name)
    groups = [
        evidence.x[at[:1000]]
        for at in members(evidence.sim.point)
        if len(at) >= max(_LEAST_RUNS, 2 * size)
    ]
    groups = [runs for runs in groups if np.ptp(runs)][:_MOST_SCENARIOS]
    if len(groups) < 2:
        raise NotComputable("too few scenarios")
    methods: dict[str, Method] = {
        "t": lambda x, y: (centre.t(x, y) if size > 1 else centre.single_value(x, y[0])).p_value,
        "permutation": lambda x, y: centre.permutation(x, y, rng=rng, resamples=199).p_value,
        "anderson_darling": lambda x, y: (
            shape.anderson_darling(x, y, rng=rng, resamples=199).p_value
        ),
        "fisher_combined": lambda x, y: tails.fisher_combined(x, y, rng=rng, resamples=199).p_value,
        **own,
    }
    within, between = [], []
    for k, runs in enumerate(groups):
        for start in range(0, min(len(runs) - size + 1, size * max(20, 200 // len(groups))), size):
            left_out = np.arange(start, start + size)
            within.append((np.delete(runs, left_out), runs[left_out]))
            between.append((groups[(k + 1) % len(groups)], runs[left_out]))

    def scores(id_: str, cases: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        return np.array(
            [as_score(methods[id_](sim.copy(), live.copy()), id_) for sim, live in cases]
        )

    return {
        id_: score(scores(id_, within), scores(id_, between), 1 - alpha, alpha) for id_ in methods
    }


def _scores(title: str, scores: Mapping[str, Score], alpha: float) -> Blocks:
    rows = [
        [
            method,
            f"{s.true_positive} / {s.false_negative}",
            f"{s.true_negative} / {s.false_positive}",
            *map(percent, (s.sensitivity, s.specificity, s.accuracy, s.specificity_when_tuned)),
        ]
        for method, s in scores.items()
    ]
    columns = [
        "Method",
        "Own: accepted / not",
        "Other: rejected / not",
        "Sensitivity",
        "Specificity",
        "Accuracy",
        "Specificity, tuned",
    ]
    best = max(scores, key=lambda method: scores[method].specificity_when_tuned)
    return Blocks(
        Chart(
            {title: partial(plot_operating_curves, scores)},
            f"{title}: each method as its threshold is swept; the mark is its usual one.",
            size=(6.5, 3.2),
        ),
        Finding(
            f"Tuned to {percent(alpha)} false alarms, {best} rejects the most runs of another "
            f"scenario: {percent(scores[best].specificity_when_tuned)}."
        ),
        Table(columns, rows, f"{title}: the contingency matrix of each method."),
    )


def evaluation_view(evaluation: Evaluation) -> Blocks:
    each = [
        _scores(name, scores, evaluation.alpha) for name, scores in evaluation.responses.items()
    ]
    if not evaluation.joint or len(each) == 1:
        return Blocks(each)
    return Blocks(
        _scores("All channels", evaluation.joint, evaluation.alpha),
        Details("Each channel", Blocks(each).blocks),
    )


def _tabulate(_: Program, evaluation: Evaluation) -> pd.DataFrame:
    return records(
        {"response": name, "method": method, **plain(score)}
        for name, scores in evaluation.responses.items()
        for method, score in scores.items()
    ).drop(columns="sweep")


def plot_operating_curves(scores: Mapping[str, Score], ax: Axes) -> Axes:
    entries = []
    for (method, one), marker in zip(scores.items(), style.SHAPES, strict=False):
        _, kept, caught = np.array(one.sweep).T
        along: dict[str, Any] = {"marker": marker, "markevery": 0.15, "ms": 3, "mfc": "none"}
        colour = ax.plot(1 - kept, caught, lw=1, **along)[0].get_color()
        usual = ax.plot(1 - one.sensitivity, one.specificity, marker, color=colour)
        entries.append((usual[0], method))
    ax.set(xlabel="false alarms", ylabel="other scenario rejected")
    ax.set(xlim=(-0.02, 1.02), ylim=(0, 1.03))
    style.legend(ax, entries)
    return ax


EVALUATION = Section(
    title="Scores of the methods",
    analyse=evaluate_methods,
    show=lambda _, evaluation: evaluation_view(evaluation),
    tabulate=_tabulate,
)
