"""Whether an emulator can stand in for the simulation, its profile, and the runs that failed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.spatial import KDTree

from vvlib._base import figures as style
from vvlib._base.arrays import Floats, Mask
from vvlib._base.blocks import Blocks, Finding, Parts, Tone, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import count, listing, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.quoting import WITHHELD
from vvlib.analyses.charts import grid_chart, points_chart
from vvlib.analyses.result import Result
from vvlib.analyses.section import AVERAGED, SCALARS, Censoring, Section
from vvlib.analyses.titles import axis_title, level_names, named_levels
from vvlib.emulation.emulator import Emulator, emulator_of, trusted_emulator
from vvlib.emulation.space import Space, mixtures_of
from vvlib.methods.design.filling import embedded
from vvlib.methods.uq.emulators import Fitted
from vvlib.reading.model import Program
from vvlib.reading.points import read_points
from vvlib.reading.tables import from_frame
from vvlib.spec.wording import setting_words, value_words
from vvlib.verdict.frames import factor_column, factor_frame, records
from vvlib.verdict.kinds.assumptions import failed_runs
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.places import where


def left_out(emulator: Emulator) -> Finding | None:
    """The factors and levels of which an emulator knows nothing."""
    spec, held, blank = emulator.program.spec, [], []
    for values, (name, factor) in zip(emulator.simulated.T, spec.factors.items(), strict=True):
        seen = np.unique(values)
        if np.isnan(seen).any():
            blank.append(spec.label(name))
        elif len(seen) < (len(factor.levels) if factor.levels else 2):
            each = [factor.labels[int(v)] for v in seen] if factor.levels else seen.tolist()
            shown = listing((value_words(spec, name, value) for value in each), most=8)
            held.append(f"{spec.label(name)}: {shown}")
    sentences = (
        [
            f"The runs behind it have only some values ({'; '.join(held)}), so it says nothing of "
            "the others, which may matter more."
        ]
        if held
        else []
    )
    if blank:
        sentences.append(f"It leaves out {listing(blank)}, which not every run records.")
    return Finding(" ".join(sentences), "open") if sentences else None


def _show_emulator(program: Program, name: str, emulator: Emulator) -> Blocks:
    fitted = emulator.fitted
    label = program.spec.label(name)
    title = f"log of {label}" if emulator.response.log else axis_title(program, name)
    panels = {"validation": partial(plot_validation, fitted, title)}
    beyond = " beyond the noise" if fitted.model.noise else ""
    text = (
        f"({fitted.kind}). By {fitted.validation} on {count(len(fitted.observed), 'sim point')}, "
    )
    covered = f"its 80% intervals hold {percent(fitted.coverage)}."
    if fitted.holds:
        text += (
            f"its error{beyond} is {percent(fitted.error)} of the output's spread, and {covered}"
        )
    else:
        text += (
            f"{covered} It fails because {fitted.reason}. No profile, sensitivity or probability "
            "box is drawn from it."
        )
        matched = differences(program, name)
        if matched.n_emulated and matched.compared_at is None:
            text += (
                f" It still stands in for the runs at {count(matched.n_emulated, 'live result')}, "
                "and its error widens the verdicts' intervals."
            )
    return Blocks(
        Chart(panels, f"The emulator of {label} at points that it had not seen.", size=(4.6, 3)),
        Finding(
            text,
            "good" if fitted.holds else "bad",
            f"The emulator {'holds' if fitted.holds else 'fails'}",
        ),
        left_out(emulator),
    )


def _tabulate_emulator(_: Program, __: str, emulator: Emulator) -> pd.DataFrame:
    stored = emulator.to_dict()
    return records([{key: stored[key] for key in stored if key != "candidates"}])


EMULATOR = Section(
    title="Emulator",
    key="emulator",
    reported=True,
    applies_to=AVERAGED,
    analyse=emulator_of,
    show=_show_emulator,
    tabulate=_tabulate_emulator,
    stored_if_skipped=lambda reason: {"holds": False, "reason": reason},
    censoring=Censoring.LEFT_OUT,
)


def emulation_of(program: Program, name: str) -> Result[Emulator]:
    emulator = emulator_of(program, name)

    def draw(size: int, rng: np.random.Generator) -> pd.DataFrame:
        points = emulator.in_use(rng.random((size, len(emulator.space.names))))
        return factor_frame(program.spec, points).rename(
            columns={factor_column(factor): factor for factor in program.spec.factors}
        )

    own = {"holds": emulator.holds, "fitted": emulator.fitted, "predict": emulator.predict}
    own["draw"] = draw
    return Result(program, EMULATOR, {name: emulator}, _attributes=own, _stored=emulator.to_dict)


@dataclass(frozen=True, eq=False)
class Profile:
    """The prediction at one point, and along each factor through it."""

    here: tuple[float, float, float]
    reached: bool
    point: Mapping[str, float]
    lines: Mapping[str, tuple[Floats, ...]]


def profile_of(program: Program, name: str, at: Mapping[str, Any] | None = None) -> Profile:
    """Through `at`, or else through the sim point nearest the middle."""
    emulator = trusted_emulator(program, name)
    if at is None:
        point = emulator.simulated[[(emulator.coded(emulator.simulated) ** 2).sum(axis=1).argmin()]]
    else:
        point = read_points(program.spec, from_frame(pd.DataFrame([at]), "the point"))
    if _censored_at(program, name, point)[0]:
        raise NotComputable("the runs nearest that point are censored, so there is no prediction")
    lines = {}
    for factor, j, seen in zip(
        emulator.space.names, emulator.space.columns, emulator.seen, strict=True
    ):
        known = emulator.simulated[:, j]
        values = np.linspace(known.min(), known.max(), 41) if seen is None else seen
        values = np.unique(np.round(values)) if program.spec.factors[factor].integer else values
        along = np.repeat(point, len(values), axis=0)
        along[:, j] = values
        unknown = np.zeros(len(along), dtype=bool)
        for mixture in mixtures_of(program.spec, list(program.spec.factors)):
            if j in mixture.places:
                along = mixture.rebalanced(along, [j])
                unknown = ~mixture.holds(along)
        unknown |= _censored_at(program, name, along)
        lines[factor] = (values, *(np.where(unknown, np.nan, v) for v in emulator.at(along)))
    mean, low, high = (float(v[0]) for v in emulator.at(point))
    where = dict(zip(program.spec.factors, point[0].tolist(), strict=True))
    return Profile((mean, low, high), bool(emulator.reaches(point)[0]), where, lines)


def _censored_at(program: Program, name: str, points: Floats) -> Mask:
    """Whether the nearest run is censored. The emulator never saw those, so it knows nothing."""
    runs = program.scalars[name].sim
    if not runs.censored.any():
        return np.zeros(len(points), dtype=bool)
    space = Space.of(program.spec, calibration=True)
    set_ = np.flatnonzero(np.isfinite(np.vstack([runs.points, points])).all(axis=0))
    levels = [space.levels[j] for j in set_]
    theirs, ours = (embedded(levels, space.coded(at)[:, set_]) for at in (runs.points, points))
    flagged = np.isin(runs.point, runs.point[runs.censored])
    return np.asarray(flagged[KDTree(theirs).query(ours)[1]])


def _show_profile(program: Program, name: str, profile: Profile) -> Blocks:
    plot, shown = partial(plot_profile, program, name), min(len(profile.lines), 9)
    panels = {
        factor: partial(plot, factor, line, (profile.point[factor], profile.here[0]))
        for factor, line in profile.lines.items()
    }
    unit = program.spec.responses[name].unit
    setting = named_levels(
        program.spec, {f: x for f, x in profile.point.items() if not math.isnan(x)}
    )
    mean, low, high = (number(value, digits=4) for value in profile.here)
    interval = "" if low == mean == high else f" ({span(*profile.here[1:])})"
    text = (
        f"At the cross, {setting_words(program.spec, setting)}, the emulator predicts "
        f"{number(profile.here[0], unit, digits=4)}{interval}."
    )
    text += "" if profile.reached else " That point is beyond the simulated range."
    label = program.spec.label(name)
    caption = f"Emulated {label} along each factor, with the others held at the cross."
    if program.spec.mixtures:
        caption += " The other parts of a mixture make up its sum."
    return Blocks(
        Chart(panels, caption, (7.5, 2.1 * math.ceil(shown / 3)), sharey=True, most=shown),
        Finding(text, "plain" if profile.reached else "open"),
    )


def _tabulate_profile(program: Program, _: str, profile: Profile) -> pd.DataFrame:
    rows = [
        (name, levels[int(x)] if (levels := program.spec.factors[name].levels) else x, *interval)
        for name, line in profile.lines.items()
        for x, *interval in zip(*line, strict=True)
    ]
    return pd.DataFrame(rows, columns=["factor", "value", "mean", "low", "high"])


PROFILE = Section(
    title="Emulated profile",
    applies_to=AVERAGED,
    analyse=profile_of,
    show=_show_profile,
    tabulate=_tabulate_profile,
    censoring=Censoring.LEFT_OUT,
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Failures:
    count: int
    runs: list[dict[str, str]]
    """The first of them, each with its `run` and `error` where the table has those columns."""
    by_condition: list[int] = field(metadata=FOR_VIEWS)
    points: Floats = field(metadata=FOR_VIEWS)


def failures_of(program: Program, name: str) -> Failures:
    failed = program.scalars[name].failed
    by_condition = np.bincount(failed.condition + 1, minlength=len(program.conditions) + 1)[1:]
    runs = failed_runs(failed)[0]
    if "errors" in program.withheld:
        runs = [run | {"error": WITHHELD} for run in runs]
    return Failures(
        count=len(failed),
        runs=runs,
        by_condition=by_condition.tolist(),
        points=failed.points,
    )


def _show_failures(program: Program, name: str, failed: Failures) -> Parts:
    if not failed.count:
        raise NotComputable("no run in use has a blank output")
    each = zip(program.conditions.labels, failed.by_condition, strict=True)
    cells = [(labels, "outside" if n else "untested", f"{n:,} failed") for labels, n in each]
    numeric = any(factor.numeric for factor in program.spec.factors.values())
    layers = {"runs": program.scalars[name].sim.points[:5000], "failed": failed.points}
    label = program.spec.label(name)
    shares = program.scalars[name].account.failed
    effect = "The intervals allow for what they could have been."
    tone: Tone = "open"
    if shares and len(shares.barred):
        place = where(program.conditions, shares.barred.tolist())
        effect, tone = f"That is too many to allow for {place}, so nothing there is within.", "bad"
    return Blocks(
        grid_chart(program, cells, f"Runs with no {label}, by condition."),
        points_chart(program, layers, "Failed runs (crosses) among the others.")
        if numeric
        else None,
        Finding(f"{count(failed.count, 'run')} gave no {label}. {effect}", tone),
        folded(
            ["Run", "Error"],
            [[run["run"], run["error"] or "–"] for run in failed.runs],
            "The first failed runs.",
        ),
    )


def plot_validation(fitted: Fitted, title: str, ax: Axes) -> Axes:
    ax.plot(*[[fitted.observed.min(), fitted.observed.max()]] * 2, color=style.GREY, lw=1)
    style.cloud(ax, fitted.observed, fitted.predicted)
    ax.set(xlabel=f"simulated {title}", ylabel=f"emulated {title}, unseen")
    return ax


def plot_profile(
    program: Program,
    name: str,
    factor: str,
    line: Sequence[Floats],
    cross: tuple[float, float],
    ax: Axes,
) -> Axes:
    x, mean, low, high = line
    if levels := program.spec.factors[factor].levels:
        ax.errorbar(x, mean, [mean - low, high - mean], fmt="o", ms=4)
        ax.set_xticks(x, level_names(program, factor, (levels[int(i)] for i in x), 30))
        ax.margins(x=0.25)
    else:
        ax.fill_between(x, low, high, alpha=0.25, lw=0)
        ax.plot(x, mean)
    ax.plot(*cross, "x", color=style.LIVE, mew=2)
    ax.set(xlabel=axis_title(program, factor), ylabel=axis_title(program, name))
    return ax


FAILURES = Section(
    title="Failed runs",
    key="failed_runs",
    reported=True,
    applies_to=SCALARS,
    analyse=failures_of,
    show=_show_failures,
    tabulate=lambda _, __, failed: pd.DataFrame(list(failed.runs), columns=["run", "error"]),
)
