"""The skill scores that modellers expect beside paired predictions and curves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.blocks import Blocks, Finding, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, number, percent, sentence, span
from vvlib._base.plain import plain
from vvlib.analyses.plots.intervals import plot_scores
from vvlib.analyses.section import AppliesTo, ResponseSection
from vvlib.methods.skill import Score, SkillScores, skill_scores
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.matched.curves import gridded

_TITLES = {
    "bias": "Bias (sim − live)",
    "rmse": "RMSE",
    "mae": "MAE",
    "nse": "Nash–Sutcliffe",
    "kge": "Kling–Gupta",
}
_IN_UNITS = ("bias", "rmse", "mae")
_FEW_BLOCKS = 5


@dataclass(frozen=True, kw_only=True)
class Skill(SkillScores):
    unit: str
    """What `units` counts."""
    left_out: int
    """Live values that are in no pair."""


@dataclass(frozen=True, eq=False)
class _Pairs:
    sim: Floats
    live: Floats
    cluster: Ints
    unit: str
    left_out: int


def _of_numbers(program: Program, name: str) -> _Pairs:
    whole = program.scalars[name]
    evidence = whole.exact
    live, trials = evidence.live, whole.occurrence or whole
    shared = len(np.unique(live.point)) < len(live)
    if shared and (evidence.varies or np.ptp(live.point) == 0):
        raise NotComputable("the data are not paired: several live results share the same runs")
    cluster, unit = live.point, "point" if shared else "pair"
    if program.spec.data.cluster:
        cluster, unit = live.cluster, "cluster"
    left_out = int(trials.taken.sum()) - len(live)
    return _Pairs(evidence.mean[live.point], live.values, cluster, unit, left_out)


def _of_curves(program: Program, name: str) -> _Pairs:
    evidence, grid = program.series[name], gridded(program, name)
    low, high = evidence.response.window or (-np.inf, np.inf)
    own = [c.times[(c.times >= low) & (c.times <= high)] for c in evidence.live]
    sampled = np.array([np.isin(grid.times, times) for times in own], dtype=bool)
    sampled = sampled.reshape(grid.live.shape)
    if sampled.sum() < sum(len(np.unique(times)) for times in own):
        # The common times are only some of the curves' own, so every curve is read at them all.
        sampled = np.isfinite(grid.live)
    at = sampled & np.isfinite(grid.differences)
    curve, live = np.nonzero(at)[0], grid.live[at]
    cluster, unit = curve, "curve"
    if len(np.unique(curve)) == 1:
        cluster, unit = np.arange(len(curve)), "sample"
    elif program.spec.data.cluster:
        cluster, unit = grid.cluster[curve], "cluster"
    live = np.exp(live) if evidence.response.log else live
    return _Pairs(grid.predicted[at], live, cluster, unit, int(sampled.sum() - at.sum()))


def skill_of(program: Program, name: str) -> Skill:
    pairs = (_of_curves if name in program.series else _of_numbers)(program, name)
    if len(pairs.live) < 2:
        raise NotComputable("it needs two live values that each have a run at their own point")
    scores = skill_scores(
        np.exp(pairs.sim) if program.spec.responses[name].log else pairs.sim,
        pairs.live,
        clusters=pairs.cluster,
        confidence=program.spec.confidence,
        rng=program.rng("skill", name),
    )
    return Skill(**vars(scores), unit=pairs.unit, left_out=pairs.left_out)


def _scores(skill: Skill) -> dict[str, Score]:
    return {key: getattr(skill, key) for key in _TITLES}


def _basis(skill: Skill) -> str:
    """What the intervals rest on."""
    if skill.bias.low is None:
        return ""
    text = f"The intervals treat {count(skill.units, skill.unit)} as independent."
    if skill.blocks < skill.units:
        text = (
            f"The intervals group {count(skill.units, skill.unit)} into {skill.blocks} blocks of "
            "neighbours, to allow for serial correlation."
        )
    if skill.blocks < _FEW_BLOCKS:
        text += " With so few, they may be too narrow."
    if skill.unit == "sample":
        text += " One live curve cannot show how the scores vary from trial to trial."
    return text


def _show(program: Program, name: str, skill: Skill) -> Blocks:
    unit, scores = program.spec.responses[name].unit, _scores(skill)
    drawn = {
        key: (_TITLES[key], score.low, score.estimate, score.high)
        for key, score in scores.items()
        if score.estimate is not None
    }
    errors = [drawn.pop(key) for key in _IN_UNITS]
    label = program.spec.label(name)
    title = f"error in {label}{f' ({unit})' if unit else ''}"
    panels = {"errors": partial(plot_scores, errors, title=title, perfect=0)}
    if drawn:
        panels["efficiencies"] = partial(
            plot_scores, list(drawn.values()), title="efficiency", perfect=1
        )
    text = (
        f"Over {count(skill.n, 'pair')} of values, the RMSE is {number(skill.rmse.estimate, unit)} "
        f"and the bias {number(skill.bias.estimate, unit)}."
    )
    nse = skill.nse
    if nse.low is not None and nse.high is not None:
        beats = "better" if nse.low > 0 else "worse" if nse.high < 0 else "not clearly better"
        text += (
            f" As a guess at each live value, the simulation is {beats} than the live average "
            f"(Nash–Sutcliffe {number(nse.estimate)})."
        )
    if skill.left_out:
        text += (
            f" The scores leave out {count(skill.left_out, 'live value')} with no exact pair, "
            "which may flatter them."
        )
    text += " Every pair counts alike and all conditions are pooled, so no score is a criterion."
    rows = [
        [
            _TITLES[key],
            number(score.estimate, unit if key in _IN_UNITS else None),
            sentence(score.reason) if score.reason else span(score.low, score.high),
        ]
        for key, score in scores.items()
    ]
    level = percent(program.spec.confidence)
    caption = f"Skill scores of {label}, with {level} intervals. The dashed line is perfect."
    return Blocks(
        Chart(panels, caption, (7.5, 1.7)),
        Finding(text),
        Table(
            ["Score", "Estimate", f"{level} interval"],
            rows,
            f"Skill scores of {label}. {_basis(skill)}".strip(),
        ),
    )


def _tabulate(_: Program, __: str, skill: Skill) -> pd.DataFrame:
    return records({"score": key, **plain(score)} for key, score in _scores(skill).items())


SKILL = ResponseSection(
    title="Skill scores",
    key="skill",
    reported=True,
    applies_to=AppliesTo(
        lambda program: [
            name
            for name in program.spec.responses
            if name in program.continuous or name in program.series
        ],
        "a continuous or series response",
    ),
    analyse=skill_of,
    show=_show,
    tabulate=_tabulate,
)
