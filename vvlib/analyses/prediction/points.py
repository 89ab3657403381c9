"""What the real system will do, at any point; and how well that is predicted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import InputError, NotComputable
from vvlib._base.memo import Skipped, memo
from vvlib._base.phrases import count, listing, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.charts import REAL_SYSTEM_COLOUR, of_rows
from vvlib.analyses.prediction.corrected import correction_of, predictable, to_unit
from vvlib.analyses.prediction.curves import predict_curves
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import axis_title, level_names, named_levels
from vvlib.emulation.calibration import tuned_points
from vvlib.emulation.simulated import simulated_at
from vvlib.methods._discrepancy import Mixture, without_sim
from vvlib.methods._groups import codes
from vvlib.reading.model import Program
from vvlib.reading.points import read_points
from vvlib.reading.tables import from_frame
from vvlib.spec.keys.responses import Response
from vvlib.spec.wording import setting_words

PREDICTABLE = AppliesTo(predictable, "a number or a yes/no response")
HELPS = 0.9
"""The simulation adds something if it takes the error below this share of the live results' own."""


def interval_of(program: Program, name: str, mixture: Mixture) -> tuple[Floats, Floats, Floats]:
    """The centre and ends, in the response's unit."""
    response, a = program.spec.responses[name], (1 - program.spec.confidence) / 2
    ends = mixture.mean, mixture.quantile(a), mixture.quantile(1 - a)
    mean, low, high = (to_unit(response, end) for end in ends)
    return mean, low, high


def sim_in_unit(response: Response, scaled: Floats) -> Floats:
    return np.clip(scaled, 0, 1) if response.yes_no else to_unit(response, scaled)


def predict(program: Program, name: str, frame: pd.DataFrame, *, single: bool) -> pd.DataFrame:
    if name in program.fields:
        return predict_curves(program, name, frame, partial(predict, single=single))
    correction, spec = correction_of(program, name), program.spec
    response, table = correction.response, from_frame(frame, "the frame")
    if single and response.yes_no:
        raise InputError("One yes/no trial has no interval. Leave out `single`, for its chance.")
    points = read_points(spec, table, correction.space.names)
    points[:, [n not in spec.operational for n in spec.factors]] = np.nan
    columns = ["mean", "low", "high", "sim", "extrapolated"]
    if not len(points):
        return pd.DataFrame(columns=columns, index=frame.index)
    given, beyond = None, correction.beyond(points)
    if (
        column := response.sim
        and program.scalars[name].matched_on is None
        and table.find(response.sim)
    ):
        values = table.numbers(column, unit=None if response.yes_no else response.unit)
        if (unfit := ~(values > 0) if response.log else np.isnan(values)).any():
            raise table.fault(column, unfit, "is blank, or has no logarithm. Give a prediction")
        given = program.scalars[name].scaled(values)
        beyond |= (given < correction.sim.min()) | (given > correction.sim.max())
    sim = simulated_at(program, name, tuned_points(program, points))[0] if given is None else given
    interval = interval_of(program, name, correction.at(points, single=single, sim=given))
    values_by_column = zip(columns, (*interval, sim_in_unit(response, sim), beyond), strict=True)
    return pd.DataFrame(dict(values_by_column), index=frame.index)


@dataclass(frozen=True, kw_only=True, eq=False)
class Check:
    """Root mean squares at points left out, each weighted by its number of live results."""

    points: int
    error: float
    error_live_alone: float
    error_sim_alone: float
    coverage: float | None
    """Of the intervals, as widened. Single outcomes cannot show it."""
    widened: float
    """The factor by which the model's own intervals had to be widened to cover so many."""
    scatter_changes_with: tuple[str, ...]
    simulation_helps: bool
    sampled: bool = field(metadata=FOR_VIEWS)
    live: Floats = field(metadata=FOR_VIEWS)
    interval: tuple[Floats, Floats, Floats] = field(metadata=FOR_VIEWS)


@memo
def check_of(program: Program, name: str) -> Check:
    correction = correction_of(program, name)
    response, units = correction.response, correction.model.units
    if isinstance(correction.left_out, Skipped):
        raise NotComputable(correction.left_out.reason)
    left_out = correction.left_out.stretched(correction.widening)
    alone = without_sim(correction.model).left_out()

    def error(predicted: Floats) -> float:
        predicted = to_unit(response, predicted) if response.yes_no else predicted
        return float(np.sqrt(np.average((predicted - units.mean) ** 2, weights=units.n)))

    live = sim_in_unit(response, units.mean)
    _, low, high = interval = interval_of(program, name, left_out)
    helps = HELPS ** (0.2 if response.yes_no else 1)
    return Check(
        points=int(codes(*units.x.T, units.sim).max()) + 1,
        error=error(left_out.mean),
        error_live_alone=error(alone.mean),
        error_sim_alone=error(units.sim),
        coverage=None if response.yes_no else float(np.mean((low <= live) & (live <= high))),
        widened=correction.widening,
        scatter_changes_with=tuple(correction.covariates.words(correction.shapes[0])),
        simulation_helps=error(left_out.mean) < helps * error(alone.mean),
        sampled=bool(units.n.sum() < len(correction.live)),
        live=live,
        interval=interval,
    )


def _errors(program: Program, name: str, check: Check) -> dict[str, str]:
    response = program.spec.responses[name]
    errors = {
        "Error, corrected": check.error,
        "Live results alone": check.error_live_alone,
        "Simulation alone": check.error_sim_alone,
    }
    if response.log:
        return {title: percent(math.expm1(min(error, 50))) for title, error in errors.items()}
    return {title: number(error, response.unit, digits=2) for title, error in errors.items()}


def _show_check(program: Program, name: str, check: Check) -> Blocks:
    label, (own, live, sim) = program.spec.label(name), _errors(program, name, check).values()
    text = (
        f"At points left out, the corrected prediction errs by {own}, live results alone by "
        f"{live}, and the simulation alone by {sim}."
    )
    intervals = f"{percent(program.spec.confidence)} intervals"
    if check.widened > 1:
        text += (
            f" Its {intervals} covered too few, so all are made {number(check.widened, digits=2)} "
            f"times as wide. They then cover {percent(check.coverage)}."
        )
    elif check.coverage is not None:
        text += f" The {intervals} cover {percent(check.coverage)}."
    if check.scatter_changes_with:
        text += f" They allow for scatter that changes with {listing(check.scatter_changes_with)}."
    if check.error_sim_alone <= check.error:
        text += " The correction itself does not improve on the simulation here."
    lead = (
        "The simulation helps."
        if check.simulation_helps
        else "Among the live points, the simulation adds nothing."
    )
    panel = partial(plot_left_out, check.live, check.interval, axis_title(program, name))
    left = "its cluster" if program.spec.data.cluster else "it"
    each = count(check.points, "live point")
    if check.sampled:
        each = f"a random sample of {each}"
    caption = f"Each of {each} of {label}, predicted without {left}."
    return Blocks(
        of_rows(program, Chart({"left out": panel}, caption, (4.5, 3))),
        Finding(text, "good" if check.simulation_helps else "open", lead),
        Note("The tuning saw every point, so this check flatters it a little.")
        if program.spec.calibrate
        else None,
    )


@dataclass(frozen=True, eq=False)
class Corrected:
    """The prediction at one point, and along each factor through it."""

    here: tuple[float, float, float]
    sim: float
    extrapolated: bool
    point: Mapping[str, float]
    lines: Mapping[str, tuple[Floats, ...]]
    """The factor's values; then the simulation, and the corrected mean with its two ends."""
    live: Mapping[str, Floats]
    """Each live result's value of the factor, and its own value as moved to the line."""


def corrected_of(program: Program, name: str, at: Mapping[str, Any] | None = None) -> Corrected:
    """Through `at`, or else through the live point nearest the middle."""
    correction, spec = correction_of(program, name), program.spec
    space, response, points = correction.space, correction.response, correction.live.points
    if not space.names:
        raise NotComputable("the live results record no factor")
    if at is None:
        point = points[[((space.unit(points) - 0.5) ** 2).sum(axis=1).argmin()]]
    else:
        point = read_points(spec, from_frame(pd.DataFrame([at]), "the point"), space.names)
    shown = correction.live.take(np.arange(0, len(points), -(-len(points) // 300)))
    y, residual = shown.values, None
    if not response.yes_no:
        fitted = correction.at(shown.points, sim=correction.sim[:: -(-len(points) // 300)]).mean
        residual = program.scalars[name].scaled(y) - fitted
    lines, live = {}, {}
    for factor_name, j, factor in list(zip(space.names, space.columns, space.factors, strict=True))[
        :9
    ]:
        values = np.linspace(*factor.span, 31) if factor.numeric else np.unique(points[:, j])
        along = np.repeat(point, len(values), axis=0)
        along[:, j] = values
        mixture = correction.at(along)
        sim = sim_in_unit(response, simulated_at(program, name, tuned_points(program, along))[0])
        lines[factor_name] = (values, sim, *interval_of(program, name, mixture))
        if residual is not None:
            y = to_unit(response, residual + np.interp(shown.points[:, j], values, mixture.mean))
        live[factor_name] = np.array([shown.points[:, j], y])
    mean, low, high = (float(v[0]) for v in interval_of(program, name, correction.at(point)))
    sim_here = sim_in_unit(response, simulated_at(program, name, tuned_points(program, point))[0])
    where = dict(zip(space.names, point[0, space.columns].tolist(), strict=True))
    beyond = bool(correction.beyond(point)[0])
    return Corrected((mean, low, high), float(sim_here[0]), beyond, where, lines, live)


def statistic_words(program: Program, name: str) -> str:
    response = program.spec.responses[name]
    statistic = "chance" if response.yes_no else "typical value" if response.log else "mean"
    return f"{statistic} of {program.spec.label(name)}"


def _show_prediction(program: Program, name: str, corrected: Corrected) -> Blocks:
    spec, plot = program.spec, partial(plot_corrected, program, name)
    response = spec.responses[name]
    panels = {f: partial(plot, f, line, corrected.live[f]) for f, line in corrected.lines.items()}
    setting = named_levels(spec, corrected.point)
    text = (
        f"For example, {setting_words(spec, setting)}, the real "
        f"{statistic_words(program, name)} should be "
        f"{number(corrected.here[0], response.unit)} ({span(*corrected.here[1:])}). The "
        f"simulation alone says {number(corrected.sim, response.unit)}."
    ) + (" That point is beyond the live results." if corrected.extrapolated else "")
    caption = (
        f"The real {statistic_words(program, name)}, with its {percent(spec.confidence)} interval."
    )
    if len(corrected.point) > 1:
        caption += " The other factors are held at the point below"
        caption += (
            "." if response.yes_no else ", and the live results are moved there by the model."
        )
    size = 7.5 if len(panels) > 1 else 5.5, 0.5 + 2.2 * math.ceil(len(panels) / 3)
    return Blocks(
        of_rows(program, Chart(panels, caption, size, sharey=True)),
        Finding(text, "open" if corrected.extrapolated else "plain"),
    )


def _summary(program: Program, name: str, corrected: Corrected) -> dict[str, str]:
    unit = program.spec.responses[name].unit
    place = setting_words(program.spec, named_levels(program.spec, corrected.point))
    return {
        "For example": place + (", beyond the live results" if corrected.extrapolated else ""),
        "Real": number(corrected.here[0], unit),
        "Interval": span(*corrected.here[1:]),
        "Simulated": number(corrected.sim, unit),
    }


def _tabulate_prediction(program: Program, _: str, corrected: Corrected) -> pd.DataFrame:
    rows = [
        (name, levels[int(x)] if (levels := program.spec.factors[name].levels) else x, *rest)
        for name, line in corrected.lines.items()
        for x, *rest in zip(*line, strict=True)
    ]
    return pd.DataFrame(rows, columns=["factor", "value", "sim", "mean", "low", "high"])


CORRECTED = Section(
    title="Corrected prediction",
    applies_to=PREDICTABLE,
    analyse=corrected_of,
    show=_show_prediction,
    summarise=_summary,
    tabulate=_tabulate_prediction,
)
PREDICTION_CHECK = Section(
    title="Check of the corrected prediction",
    key="prediction_check",
    applies_to=PREDICTABLE,
    analyse=check_of,
    show=_show_check,
    summarise=_errors,
)


def plot_corrected(
    program: Program, name: str, factor: str, line: Sequence[Floats], live: Floats, ax: Axes
) -> Axes:
    """`line` has the factor's values, the simulation, and the corrected mean with its interval."""
    x, sim, mean, low, high = line
    band: Any
    if levels := program.spec.factors[factor].levels:
        band = ax.errorbar(
            x + 0.12, mean, [mean - low, high - mean], fmt="o", ms=3, color=REAL_SYSTEM_COLOUR
        )
        (simulated,) = ax.plot(x - 0.12, sim, "s", ms=4, color=style.SIM)
        ax.set_xticks(x, level_names(program, factor, (levels[int(i)] for i in x), 30))
        ax.margins(x=0.25)
    else:
        band = (
            ax.fill_between(x, low, high, alpha=0.25, lw=0, color=REAL_SYSTEM_COLOUR),
            *ax.plot(x, mean, color=REAL_SYSTEM_COLOUR),
        )
        (simulated,) = ax.plot(x, sim, ls="--", color=style.SIM)
    (dots,) = ax.plot(*live[:, : style.MOST_POINTS], "o", ms=3, mew=0, alpha=0.7, color=style.LIVE)
    ax.set(xlabel=axis_title(program, factor), ylabel=axis_title(program, name))
    style.legend(ax, [(simulated, "simulation"), (dots, "live"), (band, "corrected")])
    return ax


def plot_left_out(live: Floats, interval: Sequence[Floats], title: str, ax: Axes) -> Axes:
    mean, low, high = interval
    ax.plot(*[[live.min(), live.max()]] * 2, color=style.GREY, lw=1)
    ax.errorbar(
        live,
        mean,
        np.abs([mean - low, high - mean]),
        fmt="o",
        ms=3,
        lw=0.7,
        color=REAL_SYSTEM_COLOUR,
    )
    ax.set(xlabel=f"live {title}", ylabel=f"{title}, predicted without it")
    return ax
