"""Figures for looking at the data."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.exploration import ByFactor, FourPlot, Pairs, Placed, RowAccount
from vvlib.assessment.memo import Skipped
from vvlib.phrases import count, number, percent, shorten, with_unit
from vvlib.program.loading import Program
from vvlib.views import plots
from vvlib.views.blocks import Blocks, Chart, Finding, Note, Table
from vvlib.views.common import axis_title, condition_name, condition_title, folded, per_response


def files(program: Program) -> Table:
    rows = [
        [role, table.label, f"{len(table):,}", ", ".join(table.notes) or "given in memory"]
        for role, table in program.tables.items()
    ]
    return Table(["Role", "File", "Rows", "Read as"], rows, "The files, and how each was read.")


def account(program: Program, found: Mapping[str, RowAccount]) -> Blocks:
    if not program.tables:
        return Blocks(Note("The program has no data yet."))
    rows, lost = [], 0
    for name, one in found.items():
        rows += [[name, side, "used", f"{n:,}", "–"] for side, n in one.used.items()]
        rows += [
            [name, t.side, f"set aside: {t.reason}", f"{t.count:,}", t.first] for t in one.aside
        ]
        lost += len(one.aside)
    text = (
        "Some rows have no part in the verdicts; the table says why."
        if lost
        else "Every row is used."
    )
    return Blocks(
        files(program),
        folded(["Response", "Side", "Fate", "Rows", "First at"], rows, "The account of rows."),
        Finding(text, "open" if lost else "good"),
    )


def four_plots(program: Program, found: Mapping[str, FourPlot | Skipped]) -> Blocks:
    return per_response(program, found, _four_plot)


def _four_plot(program: Program, name: str, found: FourPlot) -> Blocks:
    response, values = program.spec.responses[name], found.values
    what = "sim − live" if found.of == "differences" else "sim runs"
    title = f"{what}, in logs" if response.log else with_unit(what, response.unit)

    def draw(figure: Figure) -> None:
        order, lag, histogram, normal = plots.panels(figure, 4, columns=2)
        plots.cloud(order, np.arange(len(values)) + 1, values)
        order.set(title="Run sequence", xlabel="order in the file", ylabel=title)
        plots.cloud(lag, values[:-1], values[1:])
        lag.set(title="Lag", xlabel=f"previous {title}", ylabel=title)
        bins = int(np.clip(len(values) ** 0.5, 5, 40))
        histogram.hist(values, bins, histtype="stepfilled", color=plots.SIM)
        histogram.set(title="Histogram", xlabel=title, ylabel="count")
        plots.cloud(normal, found.scores, found.ordered)
        normal.axline((0, found.line[0]), slope=found.line[1], color=plots.GREY, lw=1)
        normal.set(title="Normal probability", xlabel="normal score", ylabel=title)

    linked = found.lag > max(0.2, 2.6 / len(values) ** 0.5)
    bent = found.straightness < (0.93 if len(values) < 30 else 0.97)
    text = (
        f"Neighbouring rows {'resemble each other' if linked else 'show no clear link'} "
        f"(correlation {number(found.lag, digits=2)}), and the shape is "
        f"{'not' if bent else 'close to'} normal (skewness {number(found.skewness, digits=2)})."
    )
    caption = f"Four-plot of {name}: {count(len(values), 'value')} of {what}."
    return Blocks(
        Chart(draw, caption, size=(7.5, 4.6)), Finding(text, "open" if linked or bent else "plain")
    )


def by_factor(program: Program, found: Mapping[str, list[ByFactor] | Skipped]) -> Blocks:
    return per_response(program, found, _by_factor, "a response that is not a series")


def _by_factor(program: Program, name: str, found: list[ByFactor]) -> Blocks:
    response, shown = program.spec.responses[name], found[:6]

    def draw(figure: Figure) -> None:
        axes = plots.panels(figure, len(shown), sharey=True)
        for ax, one in zip(axes, shown, strict=True):
            labels = program.spec.factors[one.factor].labels
            at = np.arange(len(labels))
            ax.vlines(at - 0.15, one.sim[:, 0], one.sim[:, 4], color=plots.SIM, lw=1)
            ax.vlines(at - 0.15, one.sim[:, 1], one.sim[:, 3], color=plots.SIM, lw=7, alpha=0.45)
            ax.plot(at - 0.15, one.sim[:, 2], "o", color=plots.SIM, ms=4)
            known = np.isfinite(one.live)
            x, y = one.live_level[known] + 0.15, one.live[known]
            plots.cloud(ax, x, y, colour=plots.LIVE, marker="x", mew=1.2)
            every = -(-len(labels) // 12)
            crowded = sum(map(len, labels[::every])) > 70 / min(len(shown), 3)
            texts = [shorten(label, 16) for label in labels[::every]]
            ax.set_xticks(
                at[::every], texts, rotation=35 * crowded, ha="right" if crowded else "center"
            )
            ax.set(xlabel=axis_title(program, one.factor), xlim=(-0.6, len(labels) - 0.4))
        for ax in axes[::3]:
            ax.set_ylabel(
                f"chance of {shorten(name)}" if response.yes_no else axis_title(program, name)
            )
        if response.log:
            plots.log_axis(axes[0], "y")

    marks = "rates" if response.yes_no else "median, middle half and middle 80%"
    caption = f"{name} by factor. Dots: the simulation's {marks}. Crosses: live."
    swing = number(found[0].swing, response.unit)
    return Blocks(
        Chart(draw, caption, size=(7.5, 2.7 * -(-len(shown) // 3))),
        Finding(
            f"{name} changes most with {found[0].factor}: its mean moves by {swing} across it."
        ),
    )


def among_runs(program: Program, found: Mapping[str, Placed | Skipped]) -> Blocks:
    return per_response(program, found, _among_runs)


def _among_runs(program: Program, name: str, found: Placed) -> Blocks:
    def draw(figure: Figure) -> None:
        ax, at = figure.subplots(), np.arange(len(found.live))
        ax.hlines(at, found.runs[:, 0], found.runs[:, 4], color=plots.SIM, lw=0.8)
        ax.hlines(at, found.runs[:, 1], found.runs[:, 3], color=plots.SIM, lw=5, alpha=0.4)
        ax.plot(found.runs[:, 2], at, "|", color=plots.SIM)
        ax.plot(found.live, at, "x", color=plots.LIVE, mew=1.5, ms=5)
        starts = [i for i in at if not i or found.condition[i] != found.condition[i - 1]]
        starts = starts[:: -(-len(starts) // 30)]
        labels = program.conditions.labels
        ax.set_yticks(starts, [condition_name(labels[found.condition[i]]) for i in starts])
        ax.set(xlabel=axis_title(program, name), ylabel=condition_title(program))
        ax.invert_yaxis()
        if program.spec.responses[name].log:
            plots.log_axis(ax, "x")

    some = (
        f" An even sample of {len(found.live)} is drawn." if found.total > len(found.live) else ""
    )
    caption = f"Each live result (cross) over the range, middle 80% and median of its runs.{some}"
    share = (found.above + found.below) / found.total
    text = (
        f"Of {count(found.total, 'live result')}, {found.above:,} lie above the middle 80% "
        "of their "
        f"runs and {found.below:,} below: {percent(share)}, where about 20% is expected."
    )
    height = float(np.clip(0.9 + 0.19 * len(found.live), 1.8, 6))
    return Blocks(
        Chart(draw, caption, size=(7.5, height)), Finding(text, "open" if share > 0.4 else "plain")
    )


def predicted_against_measured(program: Program, found: Mapping[str, Pairs | Skipped]) -> Blocks:
    return per_response(program, found, _pairs)


def _pairs(program: Program, name: str, found: Pairs) -> Blocks:
    def draw(figure: Figure) -> None:
        ax, bound = figure.subplots(), found.censored
        both = np.concatenate([found.measured, found.predicted])
        ax.plot(*[[both.min(), both.max()]] * 2, color=plots.GREY, lw=1)
        if program.spec.responses[name].log:
            plots.log_axis(ax, "x")
            plots.log_axis(ax, "y")
        plots.cloud(ax, found.measured[~bound], found.predicted[~bound])
        plots.cloud(
            ax, found.measured[bound], found.predicted[bound], colour=plots.LIVE, marker="^"
        )
        title = axis_title(program, name)
        ax.set(xlabel=f"live {title}", ylabel=f"simulated {title}")

    caption = f"Predicted against measured {name}; on the line they agree."
    caption += " Triangles are censored: only lower bounds." if found.censored.any() else ""
    text = (
        f"The simulation is the higher in {found.higher:,} of {count(len(found.measured), 'case')}."
    )
    return Blocks(Chart(draw, caption, size=(4.8, 3.7)), Finding(text))
