"""Probability boxes, regression bounds and numerical error."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.memo import Skipped
from vvlib.assessment.propagation import Propagation
from vvlib.assessment.variation import RegressionBounds
from vvlib.assessment.verification import Verification
from vvlib.phrases import count, listing, number, percent, sentence, shorten, signed
from vvlib.program.loading import Program
from vvlib.views import plots
from vvlib.views.blocks import Blocks, Chart, Finding, Note, Table
from vvlib.views.common import axis_title, per_response, span
from vvlib.views.variation import limit_of, requirement

_SHADES = {
    "inputs": "#3b6ea5",
    "emulator": "#7ea3cd",
    "model form": "#c3d5ea",
    "numerical": "#e8c9a8",
}


def p_boxes(program: Program, found: Mapping[str, Propagation | Skipped]) -> Blocks:
    return per_response(program, found, _p_box)


def _p_box(program: Program, name: str, found: Propagation) -> Blocks:
    response = program.spec.responses[name]

    def draw(figure: Figure) -> None:
        ax, bars = figure.subplots(1, 2, width_ratios=(2, 1))
        entries: list[tuple[object, str]] = []
        for stage, box in reversed(found.stages.items()):
            chances = np.linspace(0, 1, len(box.low))
            area = ax.fill_betweenx(chances, box.low, box.high, color=_SHADES[stage], lw=1)
            entries.insert(0, (area, stage if stage == "inputs" else f"+ {stage}"))
        if response.requirement:
            entries.append(
                (ax.axvline(limit_of(response), color=plots.LIVE, ls="--"), "requirement")
            )
        ax.set(xlabel=axis_title(program, name), ylabel="chance of at most this")
        bars.barh(list(found.shares), list(found.shares.values()), 0.6)
        bars.set_xlabel("share of the whole width")
        bars.invert_yaxis()
        plots.legend(figure, entries, columns=5)

    ends = found.quantiles["0.05"][0], found.quantiles["0.95"][1]
    largest = max(found.shares, key=found.shares.__getitem__)
    text = (
        f"Nine outcomes in ten lie from {number(ends[0])} to {number(ends[1], response.unit)}. The "
        f"largest part of that width, {percent(found.shares[largest])}, comes from {largest}."
    )
    met, form = None, found.model_form
    if found.chance_of_meeting and response.requirement:
        least, most = found.chance_of_meeting
        shown = least >= response.requirement.share
        met = Finding(
            f"The chance that {name} is {requirement(response)} lies from {percent(least)} to "
            f"{percent(most)}, to the nearest half percent; {percent(response.requirement.share)} "
            "is required.",
            "good" if shown else "bad" if most < response.requirement.share else "open",
        )
    unit = "in logs" if response.log else response.unit
    return Blocks(
        Chart(
            draw,
            f"The probability box of {name}, widened by each source in turn, and their shares.",
        ),
        Finding(text),
        met,
        Finding(f"It is left out, so the box is too narrow: {form.reason}.", "open", "Model form.")
        if isinstance(form, Skipped)
        else Finding(
            f"The area metric is {number(form.area, unit)}, where a perfect simulation would score "
            f"{number(form.floor, unit)}. Allowing for the few live results, reality may lie "
            f"{number(form.d_plus, unit)} above the simulation or "
            f"{number(form.d_minus, unit)} below.",
            lead="Model form.",
        ),
    )


def regression_bounds(program: Program, found: Mapping[str, RegressionBounds | Skipped]) -> Blocks:
    def show(program: Program, name: str, one: RegressionBounds) -> Blocks:
        response, worst = program.spec.responses[name], one.worst
        assert response.requirement

        def draw(figure: Figure) -> None:
            ax = figure.subplots()
            plots.cloud(ax, np.arange(one.points) + 1, one.bounds)
            ax.axhline(limit_of(response), color=plots.LIVE, ls="--")
            ax.set(xlabel="sim points, in order of their bound", ylabel=axis_title(program, name))

        at = listing(
            f"{k} {v if isinstance(v, str) else number(v)}" for k, v in worst["factors"].items()
        )
        text = (
            f"By the simulation, {percent(response.requirement.share)} of outcomes are shown to be "
            f"{requirement(response)} at {one.points - one.failing:,} of "
            f"{count(one.points, 'point')}. "
            f"At the worst{f' ({at})' * bool(at)}, at least {percent(worst['meeting_at_least'])} "
            "are; the bounds there are "
            f"{number(worst['confidence'])} for the mean, {number(worst['prediction'])} for the "
            "next run "
            f"and {number(worst['tolerance'])} for that share of runs."
        )
        caption = (
            f"One-sided tolerance bounds of {name} from a regression ({one.model}), against the "
            "requirement."
        )
        return Blocks(
            Chart(draw, caption, size=(6, 2.4)), Finding(text, "open" if one.failing else "good")
        )

    return per_response(program, found, show)


def verification(program: Program, found: Mapping[str, Verification | Skipped]) -> Blocks:
    return per_response(program, found, _verification)


def _verification(program: Program, name: str, found: Verification) -> Blocks:
    response, rows, failed = program.spec.responses[name], [], []

    def draw(figure: Figure) -> None:
        ax, entries = figure.subplots(), []
        finest = min(h.min() for h, _ in found.sequences.values())
        for (key, (h, y)), marker in zip(found.sequences.items(), "osD^vPX*", strict=False):
            entries.append(
                (
                    ax.plot(np.sort(h) / finest, y[np.argsort(h)], marker=marker, ms=4)[0],
                    shorten(key),
                )
            )
        ax.set(xlabel="grid spacing / finest", ylabel=axis_title(program, name))
        plots.log_axis(ax, "x")
        if len(entries) > 1:
            plots.legend(figure, entries)

    for key, grid in found.grids.items():
        if isinstance(grid, Skipped) or grid.order is None:
            failed.append(Finding(sentence(str(grid.reason)), "open", f"Sequence {key}."))
        else:
            gci = number(grid.gci and 100 * grid.gci, "%", digits=2)
            rows.append(
                [
                    key,
                    number(grid.order),
                    number(grid.extrapolated, digits=6),
                    gci,
                    number(grid.error, response.unit, digits=2),
                ]
            )
    budget, unit = found.budget, "in logs" if response.log else response.unit
    if isinstance(budget, Skipped):
        summary: Finding | Note = Note(f"There is no V&V 20 budget: {budget.reason}.")
    else:
        missing = f" No {listing(found.not_stated, 'or')} uncertainty is stated." * bool(
            found.not_stated
        )
        summary = Finding(
            f"The mean difference is {signed(budget.error, unit)}. With standard uncertainties of "
            f"{number(budget.u_numerical, digits=2)} (numerical), "
            f"{number(budget.u_input, digits=2)} (inputs) and "
            f"{number(budget.u_data, digits=2)} (data), the model's own error lies from "
            f"{span(budget.low, budget.high, 'difference')}. That this may hold zero is no "
            f"pass.{missing}",
            lead="V&V 20 budget.",
        )
    columns = ["Sequence", "Order", "Extrapolated", "GCI", "Numerical error"]
    return Blocks(
        Chart(draw, f"{name} on ever finer grids.", size=(6, 2.6)) if found.sequences else None,
        Table(columns, rows, "Sequences that converge, from their three finest grids.")
        if rows
        else None,
        failed,
        summary,
    )
