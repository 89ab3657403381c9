"""Predictions against measurements, and the skill scores that modellers expect beside them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from vvlib._base import figures as style
from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.blocks import Blocks, Details, Finding, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, number, percent, sentence, span
from vvlib._base.plain import plain
from vvlib.analyses.charts import of_rows
from vvlib.analyses.fields.scores import PointScores, point_scores, scores_table
from vvlib.analyses.section import NUMBERS, AppliesTo, Section
from vvlib.analyses.titles import axis_title, row_names
from vvlib.methods.skill import Score, SkillScores, skill_scores
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.kinds.continuous.completion import completed
from vvlib.verdict.matched.curves import gridded
from vvlib.verdict.matched.differences import differences


@dataclass(frozen=True, kw_only=True, eq=False)
class Agreement:
    measured: Floats
    predicted: Floats
    censored: np.ndarray
    higher: int
    stand_ins: int


def _agreement(program: Program, name: str) -> Agreement:
    whole = completed(program, name)
    evidence, fitted, matched = program.scalars[name], whole.scalars[name], differences(whole, name)
    emulated = slice(len(matched.live) - matched.n_emulated, None)
    measured = np.r_[evidence.live.values, matched.live.values[emulated]]
    predicted = np.r_[fitted.mean[fitted.live.point], matched.predicted[emulated]]
    censored = np.r_[
        evidence.live.censored | fitted.censored_pairs[0], np.zeros(matched.n_emulated, bool)
    ]
    if not len(measured):
        raise NotComputable("no live result has a prediction")
    above = predicted > evidence.scaled(measured)
    higher = int(above[~censored].sum())
    return Agreement(
        measured=measured,
        predicted=np.exp(predicted) if evidence.response.log else predicted,
        censored=censored,
        higher=higher,
        stand_ins=matched.n_emulated,
    )


def _show_agreement(program: Program, name: str, both: Agreement) -> Blocks:
    panel = partial(plot_agreement, program, name, both.measured, both.predicted, both.censored)
    caption = f"Predicted against measured {program.spec.label(name)}; on the line they agree."
    if both.censored.any():
        marks = "Triangles" if program.scalars[name].open_side else "Diamonds"
        caption += f" {marks} are censored: only bounds."
    if both.stand_ins:
        caption += (
            f" In {count(both.stand_ins, 'case')} the prediction is estimated from nearby runs."
        )
    exact, censored = int((~both.censored).sum()), int(both.censored.sum())
    text = (
        f"The simulation is the higher in {both.higher:,} of {count(exact, 'case')}. "
        if exact
        else ""
    )
    if censored:
        text += f"In {count(censored, 'case')} one side is only a bound."
    return Blocks(
        of_rows(program, Chart({"agreement": panel}, caption, (4.8, 3.7))), Finding(text.strip())
    )


def _tabulate_agreement(_: Program, __: str, both: Agreement) -> pd.DataFrame:
    return pd.DataFrame({"live": both.measured, "sim": both.predicted, "censored": both.censored})


AGREEMENT = Section(
    title="Predicted against measured",
    applies_to=NUMBERS,
    analyse=_agreement,
    show=_show_agreement,
    summarise=lambda _, __, both: {
        "The simulation is the higher in": f"{both.higher:,} of {(~both.censored).sum():,}"
    },
    tabulate=_tabulate_agreement,
)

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


@dataclass(frozen=True, kw_only=True)
class FieldSkill(Skill):
    conditions: tuple[PointScores, ...]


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
    evidence, grid = program.fields[name], gridded(program, name)
    low, high = evidence.response.window or (-np.inf, np.inf)
    own = [c.positions[(c.positions >= low) & (c.positions <= high)] for c in evidence.live]
    sampled = np.array([np.isin(grid.positions, times) for times in own], dtype=bool)
    sampled = sampled.reshape(grid.live.shape)
    if sampled.sum() < sum(len(np.unique(times)) for times in own):
        # The common times are only some of the curves' own, so every curve is read at them all.
        sampled = np.isfinite(grid.live)
    at = sampled & np.isfinite(grid.differences)
    curve, live = np.nonzero(at)[0], grid.live[at]
    cluster, unit = curve, "curve" if name in program.series else "experiment"
    # Blocks of neighbours allow for a correlation in time, but not for one over a field.
    if len(np.unique(curve)) == 1 and name in program.series:
        cluster, unit = np.arange(len(curve)), "sample"
    elif program.spec.data.cluster:
        cluster, unit = grid.cluster[curve], "cluster"
    live = np.exp(live) if evidence.response.log else live
    return _Pairs(grid.predicted[at], live, cluster, unit, int(sampled.sum() - at.sum()))


def skill_of(program: Program, name: str) -> Skill:
    pairs = (_of_curves if name in program.fields else _of_numbers)(program, name)
    if len(pairs.live) < 2:
        raise NotComputable("it needs two live values that each have a run at their own point")
    scores = skill_scores(
        np.exp(pairs.sim) if program.spec.responses[name].log else pairs.sim,
        pairs.live,
        clusters=pairs.cluster,
        confidence=program.spec.confidence,
        rng=program.rng("skill", name),
    )
    skill = Skill(**vars(scores), unit=pairs.unit, left_out=pairs.left_out)
    if program.spec.responses[name].coordinates:
        return FieldSkill(**vars(skill), conditions=point_scores(program, name))
    return skill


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


def _show_skill(program: Program, name: str, skill: Skill) -> Blocks:
    if isinstance(skill, FieldSkill):
        return scores_table(program, name, skill.conditions)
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
    text += " All conditions are pooled, so no score is a criterion."
    rows = [
        [
            _TITLES[key],
            number(score.estimate, unit if key in _IN_UNITS else None),
            sentence(score.reason) if score.reason else span(score.low, score.high),
        ]
        for key, score in scores.items()
    ]
    level = percent(program.spec.confidence)
    about = f"Skill scores of {label}. {_basis(skill)}".strip()
    caption = f"Skill scores of {label}, with {level} intervals. The dashed line is perfect."
    return Blocks(
        Chart(panels, caption, (7.5, 1.7)),
        Finding(text),
        Details("The scores", [Table(["Score", "Estimate", f"{level} interval"], rows, about)]),
    )


def _tabulate_skill(_: Program, __: str, skill: Skill) -> pd.DataFrame:
    if isinstance(skill, FieldSkill):
        return records(skill.conditions)
    return records({"score": key, **plain(score)} for key, score in _scores(skill).items())


def plot_agreement(
    program: Program, name: str, measured: Floats, predicted: Floats, censored: Mask, ax: Axes
) -> Axes:
    both = np.concatenate([measured, predicted])
    ax.plot(*[[both.min(), both.max()]] * 2, color=style.GREY, lw=1)
    response, title = program.spec.responses[name], axis_title(program, name)
    ax.set(xlabel=f"live {title}", ylabel=f"simulated {title}")
    if response.log:
        style.log_axis(ax, "x")
        style.log_axis(ax, "y")
    style.cloud(ax, measured[~censored], predicted[~censored])
    if censored.any():
        evidence = program.scalars[name]
        in_runs, side = evidence.sim.censored.any(), evidence.open_side
        # A triangle points to where the true value lies, where only one side can be the bound.
        marker = ("v^" if in_runs else "<>")[side > 0] if side else "d"
        style.cloud(
            ax, measured[censored], predicted[censored], colour=style.LIVE, marker=marker, ms=6
        )
        sides = ("live", evidence.live), ("sim", evidence.sim)
        whose = " or ".join(label for label, rows in sides if rows.censored.any())
        lies = {1: "at least this", -1: "at most this", 0: "only a bound"}[side]
        mark = Line2D([], [], ls="", marker=marker, color=style.LIVE)
        style.legend(ax, [(mark, f"the {whose} value is {lies}")])
    return ax


def plot_scores(
    scores: Sequence[tuple[str, float | None, float | None, float | None]],
    ax: Axes,
    *,
    title: str,
    perfect: float,
) -> Axes:
    """Each score has its label, lower bound, estimate and upper bound."""
    at = np.arange(len(scores))
    low, estimate, high = np.array([score[1:] for score in scores], dtype=float).T
    ax.axvline(perfect, color=style.INK, ls="--", lw=1)
    ax.hlines(at, np.fmin(low, estimate), np.fmax(high, estimate), color=style.SIM, lw=1.8)
    ax.plot(estimate, at, "o", color=style.SIM, ms=5.5)
    ax.set_yticks(at, row_names(score[0] for score in scores))
    ax.set(xlabel=title, ylim=(len(at) - 0.5, -0.5))
    return ax


SKILL = Section(
    title="Skill scores",
    key="skill",
    reported=True,
    applies_to=AppliesTo(
        lambda program: [
            name
            for name in program.spec.responses
            if name in program.continuous or name in program.fields
        ],
        "a continuous response, a series or a field",
    ),
    analyse=skill_of,
    show=_show_skill,
    tabulate=_tabulate_skill,
)
