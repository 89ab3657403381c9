"""A response's numerical error, and its V&V 20 budget."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Note, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import listing, number, sentence, signed, span
from vvlib._base.plain import FOR_VIEWS, plain
from vvlib.analyses.section import NUMBERS, Section
from vvlib.analyses.titles import axis_title
from vvlib.methods._groups import codes, means
from vvlib.methods.uq.verification import Budget, Convergence, grid_convergence, vv20_budget
from vvlib.reading.model import Program
from vvlib.verdict.frames import records
from vvlib.verdict.kinds.continuous.completion import completed
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sensor import on_scale


@dataclass(frozen=True, kw_only=True, eq=False)
class Verification:
    grids: dict[str, Convergence | Skipped]
    numerical_error: float | None
    """The largest GCI of the sequences that converge, on the scale of the analysis."""
    budget: Budget | Skipped
    not_stated: tuple[str, ...]
    """The parts of the budget that stand at zero because nothing is known of them."""
    sequences: dict[str, tuple[Floats, Floats]] = field(metadata=FOR_VIEWS)


@memo
def verification_of(program: Program, name: str) -> Verification:
    response = program.spec.responses[name]
    if not (response.grid_study or response.input_sd):
        raise NotComputable("the response has no `grid_study` or `input_sd`")
    study = response.grid_study
    power, formal_order = (-1 / study.dimensions, study.formal_order) if study else (0, 0)
    converge = partial(grid_convergence, formal_order=formal_order)
    sequences = {
        k: (sizes**power, y) for k, (sizes, y) in program.records.grids.get(name, {}).items()
    }
    grids = {key or "all": attempt(converge, *sequence) for key, sequence in sequences.items()}
    errors = [
        (g.gci if response.log else g.error) for g in grids.values() if isinstance(g, Convergence)
    ]
    numerical = max(filter(None, errors), default=None)
    stated = {
        "numerical": numerical,
        "input": response.input_sd,
        "measurement": response.measurement_sd,
    }
    return Verification(
        grids=grids,
        numerical_error=numerical,
        budget=attempt(_budget, program, name, numerical),
        not_stated=tuple(part for part, value in stated.items() if value is None),
        sequences={key or "all": sequence for key, sequence in sequences.items()},
    )


def _budget(program: Program, name: str, numerical: float | None) -> Budget:
    whole = completed(program, name)
    if np.any(whole.scalars[name].censored_pairs):
        raise NotComputable("some values are only bounds, and leaving them out would bias it")
    response, matched = program.spec.responses[name], differences(whole, name)
    units = means(matched.values, codes(matched.live.cluster))[1]
    if len(units) < 2:
        raise NotComputable("it needs two live results with a prediction")
    if response.grid_study and numerical is None:
        raise NotComputable("no grid sequence converges, so the numerical error is unknown")
    sensor, inputs = (
        float(on_scale(amount, matched.live.values, log=response.log).mean())
        for amount in (response.measurement_sd, response.input_sd)
    )
    u_data = float(np.hypot(sensor, units.std(ddof=1) / len(units) ** 0.5))
    # A GCI is a bound, not a standard uncertainty; 1.15 is the more cautious divisor in use.
    return vv20_budget(
        float(units.mean()), u_numerical=(numerical or 0) / 1.15, u_input=inputs, u_data=u_data
    )


def _show(program: Program, name: str, checked: Verification) -> Blocks:
    response, rows, doubts = program.spec.responses[name], [], []

    panels = {"grids": partial(plot_convergence, checked.sequences, axis_title(program, name))}
    for key, grid in checked.grids.items():
        if isinstance(grid, Skipped) or grid.order is None:
            doubts.append(Finding(sentence(str(grid.reason)), "open", f"Sequence {key}."))
        else:
            if grid.warning:
                doubts.append(Finding(sentence(grid.warning), "open", f"Sequence {key}."))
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
    budget, unit = checked.budget, "in logs" if response.log else response.unit
    if isinstance(budget, Skipped):
        summary: Blocks | Note = Note(f"There is no V&V 20 budget: {budget.reason}.")
    else:
        missing = (
            f" No {listing(checked.not_stated, 'or')} uncertainty is stated."
            if checked.not_stated
            else ""
        )
        text = (
            f"The model's own error lies from {span(budget.low, budget.high, 'difference')}"
            f"{f' {unit}' if unit else ''}. Even if that includes zero, it is no pass.{missing}"
        )
        parts = {"Numerical": budget.u_numerical, "Inputs": budget.u_input, "Data": budget.u_data}
        row = [signed(budget.error, unit), *(number(u, unit, digits=2) for u in parts.values())]
        summary = Blocks(
            Finding(text, lead="V&V 20 budget."),
            Table(["Mean difference", *parts], [row], "With each standard uncertainty."),
        )
    columns = ["Sequence", "Order", "Extrapolated", "GCI", "Numerical error"]
    label = program.spec.label(name)
    return Blocks(
        Chart(panels, f"Simulated {label} on ever finer grids.", size=(6, 2.6))
        if checked.sequences
        else None,
        Table(columns, rows, "Sequences that converge, from their three finest grids.")
        if rows
        else None,
        doubts,
        summary,
    )


def _tabulate(_: Program, __: str, checked: Verification) -> pd.DataFrame:
    grids = [{"sequence": key, **plain(grid)} for key, grid in checked.grids.items()]
    return records({**grid, "budget": checked.budget} for grid in grids or [{}])


def plot_convergence(sequences: Mapping[str, tuple[Floats, Floats]], title: str, ax: Axes) -> Axes:
    finest = min(h.min() for h, _ in sequences.values())
    entries = [
        (ax.plot(np.sort(h) / finest, y[np.argsort(h)], marker=marker, ms=4)[0], key)
        for (key, (h, y)), marker in zip(sequences.items(), style.SHAPES, strict=False)
    ]
    ax.set(xlabel="grid spacing / finest", ylabel=title)
    style.log_axis(ax, "x")
    if len(entries) > 1:
        style.legend(ax, entries)
    return ax


VERIFICATION = Section(
    title="Grid convergence and the V&V 20 budget",
    key="verification",
    reported=True,
    applies_to=NUMBERS,
    analyse=verification_of,
    show=_show,
    tabulate=_tabulate,
)
