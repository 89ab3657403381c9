"""Carry the inputs' uncertainty through the emulator, and widen it by what else is unknown."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Note, Table
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Recommendation
from vvlib.analyses.prediction.corrected import Correction, correction_of
from vvlib.analyses.propagation.rare_misses import ChanceOfMissing, chance_of_missing, show_missing
from vvlib.analyses.section import NUMBERS, Censoring, Section
from vvlib.analyses.titles import axis_title, row_names
from vvlib.analyses.verification import Verification, verification_of
from vvlib.emulation.calibration import tuned_points
from vvlib.emulation.emulator import Emulator, trusted_emulator
from vvlib.emulation.inputs import Setting, corners_of, explore, fixed_by, outside_use, points_at
from vvlib.emulation.simulated import points_in_use, simulated_at
from vvlib.methods._scatter import relative_sd
from vvlib.methods._student import t_quantile
from vvlib.methods.uq.propagation import LEVELS, AreaMetric, PBox, area_metric, p_box
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.matched.differences import differences

_SHADES = {
    "inputs": "#3b6ea5",
    "emulator": "#7ea3cd",
    "model form": "#c3d5ea",
    "numerical": "#e8c9a8",
}

_INNER, _MOST_PANELS = 1000, 9
_SOURCES = {"emulator": "the emulator", "numerical": "numerical error"}
_PUSHED = (0.0025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.9975)
"""The chances at which the unknowns are pushed together to their extremes."""


@dataclass(frozen=True, kw_only=True, eq=False)
class BoxAtPoint:
    """The box where a case of `predict_at` holds its factors."""

    quantiles: dict[str, tuple[float, float]]
    chance_of_meeting: tuple[float, float] | None
    stages: dict[str, PBox] = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Propagation:
    quantiles: dict[str, tuple[float, float]]
    """Bounds on the 5th, 50th and 95th percentiles, with every source included."""
    shares: dict[str, float]
    """Each source's part of the width from the 5th to the 95th percentile."""
    model_form: AreaMetric | Skipped
    chance_of_meeting: tuple[float, float] | None = None
    """The complement of the bounds in `chance_of_missing`, where it has them."""
    chance_of_missing: ChanceOfMissing | Skipped | None = None
    """None without a requirement."""
    beyond_runs: float
    """The share of draws that lay beyond the simulated range."""
    at_points: Mapping[str, BoxAtPoint | Skipped] = field(default_factory=dict)
    stages: dict[str, PBox] = field(metadata=FOR_VIEWS)
    shifts: dict[str, tuple[float, float]] = field(metadata=FOR_VIEWS)
    """How far model form and numerical error move the sides down and up."""

    @property
    def final(self) -> PBox:
        return list(self.stages.values())[-1]


def _nested(
    program: Program, emulator: Emulator, name: str, fixed: Mapping[str, float]
) -> tuple[Floats, float, float]:
    """Outputs for each setting of the unknowns, the emulator's error, the share extrapolated."""
    rng, factors = program.rng("propagation", name), program.spec.factors
    if idle := [
        n
        for n, f in factors.items()
        if (f.interval or f.distribution) and n not in emulator.space.names
    ]:
        raise NotComputable(
            f"the runs do not vary {program.spec.label(idle[0])}, so its uncertainty cannot be "
            "carried"
        )
    corners = corners_of(program, rng)
    chances = np.column_stack([(rng.permutation(_INNER) + 0.5) / _INNER for _ in factors])
    noise = special.ndtri((rng.permutation(_INNER) + 0.5) / _INNER)
    outputs, shares_beyond = [], []

    def drawn(setting: Setting) -> tuple[Floats, Floats]:
        points = points_at(program, chances, setting, fixed)
        kept = np.flatnonzero(~outside_use(program.spec, points))
        kept = np.resize(kept, _INNER if len(kept) else 0)
        return emulator.coded(points[kept]), noise[kept]

    def quantiles(setting: Setting) -> Floats | None:
        x, scatter = drawn(setting)
        if not len(x):
            return None
        numeric = x[:, [seen is None for seen in emulator.seen]]
        shares_beyond.append(float((np.abs(numeric) > 1.1).any(axis=1).mean()))
        outputs.append(emulator.fitted.mean(x) + scatter * np.sqrt(emulator.fitted.noise(x)))
        return np.asarray(np.quantile(outputs[-1], _PUSHED))

    last = explore(program, corners, quantiles)[-1][0]
    if (beyond := max(shares_beyond)) > 0.05:
        raise NotComputable(
            f"{beyond:.0%} of the inputs' draws lie beyond the simulated range; simulate there"
        )
    _, low, high = emulator.fitted.interval(drawn(last)[0], program.spec.confidence)
    return np.array(outputs), float((high - low).mean() / 2), beyond


def _model_form(program: Program, emulator: Emulator, name: str) -> AreaMetric:
    """Pooled over conditions: both sides are measured from the simulation's mean at their point."""
    matched, rng = differences(program, name), program.rng("area", name)
    if len(matched.values) < 2:
        raise NotComputable("it needs two live results with a prediction")
    sim = (
        emulator.fitted.model.noise**0.5 * special.ndtri(LEVELS)
        if emulator.program.scalars[name].randomness != "none"
        else np.zeros(1)
    )
    evidence = program.scalars[name].exact
    if evidence.varies:
        at = rng.choice(np.flatnonzero(evidence.runs[evidence.sim.point] > 1), 2000)
        m = evidence.runs[evidence.sim.point[at]]
        sim = (evidence.x[at] - evidence.mean[evidence.sim.point[at]]) * np.sqrt(m / (m - 1))
    clusters = len(np.unique(matched.live.cluster))
    return area_metric(
        sim,
        -matched.values[:5000],
        confidence=program.spec.confidence,
        rng=rng,
        independent=clusters,
    )


def _carried_to(correction: Correction, points: Floats, shift: Floats) -> Floats:
    """The mismatch grows as the scatter does, and with the distance beyond the live results."""
    program, model = correction.program, correction.model
    sim = simulated_at(program, correction.name, tuned_points(program, points))[0]
    there = relative_sd(correction.shapes[0], correction.covariates.at(points, sim))
    tested = relative_sd(correction.shapes[0], correction.covariates.of_units)
    growth = max(np.mean(there**2) / np.average(tested**2, weights=model.units.n), 1) ** 0.5
    drift = t_quantile(np.inf, program.spec.confidence) * correction.drift(points, sim).mean()
    return np.asarray(growth * shift + drift)


@memo
def box_of(program: Program, name: str, case: str | None = None) -> Propagation:
    """Over the whole use, or in one case of `predict_at`."""
    fixed = {} if case is None else fixed_by(program, case)
    emulator, response = trusted_emulator(program, name), program.spec.responses[name]
    outputs, error, beyond = _nested(program, emulator, name, fixed)
    box, shifts = p_box(outputs), {}
    form = attempt(_model_form, program, emulator, name)
    if isinstance(form, AreaMetric):
        shifts["model form"] = form.d_minus, form.d_plus
        if fixed:
            correction, points = correction_of(program, name), points_in_use(program, 100, fixed)
            down, up = _carried_to(correction, points, np.array(shifts["model form"])).tolist()
            shifts["model form"] = down, up
    checked = attempt(verification_of, program, name)
    if isinstance(checked, Verification) and checked.numerical_error:
        shifts["numerical"] = checked.numerical_error, checked.numerical_error
    stages = {"inputs": box}
    for stage, shift in {"emulator": (error, error), **shifts}.items():
        stages[stage] = box = box.widened(*shift)

    first = stages["inputs"]
    middle = np.interp([0.05, 0.95], LEVELS, (first.low + first.high) / 2)
    added = np.diff([0, *(stage.width for stage in stages.values())])
    parts = {
        "chance": float(np.ptp(middle)),
        **dict(zip(["unknown inputs", *list(stages)[1:]], added.tolist(), strict=True)),
    }
    if response.log:
        stages = {key: PBox(np.exp(stage.low), np.exp(stage.high)) for key, stage in stages.items()}
    box = list(stages.values())[-1]
    return Propagation(
        quantiles={
            str(p): (float(np.interp(p, LEVELS, box.low)), float(np.interp(p, LEVELS, box.high)))
            for p in (0.05, 0.5, 0.95)
        },
        shares={source: part / (sum(parts.values()) or 1) for source, part in parts.items()},
        model_form=form,
        beyond_runs=beyond,
        stages=stages,
        shifts=shifts,
    )


def propagation_of(program: Program, name: str) -> Propagation:
    spec = program.spec
    if not (spec.correlations or any(f.distribution or f.interval for f in spec.factors.values())):
        raise NotComputable("no factor has a `distribution` or an `interval`")
    at_points = {case: attempt(_at_point, program, name, case) for case in spec.predict_at}
    box = replace(box_of(program, name), at_points=at_points)
    if not spec.responses[name].requirement:
        return box
    missing = attempt(_missing, program, name, box)
    if isinstance(missing, Skipped):
        return replace(
            box, chance_of_meeting=_read_off(program, name, box), chance_of_missing=missing
        )
    meeting = 1 - missing.high, 1 - missing.low
    return replace(box, chance_of_meeting=meeting, chance_of_missing=missing)


def _at_point(program: Program, name: str, case: str) -> BoxAtPoint:
    box = box_of(program, name, case)
    chance = _read_off(program, name, box)
    return BoxAtPoint(quantiles=box.quantiles, chance_of_meeting=chance, stages=box.stages)


def _hides_misses(program: Program, name: str) -> bool:
    return bool(program.scalars[name].has_censored or len(program.scalars[name].failed))


def _read_off(program: Program, name: str, propagation: Propagation) -> tuple[float, float] | None:
    """The bounds of the box itself, which has no tails beyond half a percent."""
    box, wanted = propagation.final, program.spec.responses[name].requirement
    if wanted is None or _hides_misses(program, name):
        return None
    if wanted.at_least is None:
        return box.chance_at_most(wanted.limit)
    return PBox(-box.high, -box.low).chance_at_most(-wanted.limit)


def _missing(program: Program, name: str, box: Propagation) -> ChanceOfMissing:
    judged = judge_response(program, name)
    if program.scalars[name].varies or trusted_emulator(program, name).fitted.model.noise:
        raise NotComputable("the runs scatter, and the tail of their scatter is not known")
    if _hides_misses(program, name):
        raise NotComputable("some results are censored or failed, and may be the very misses")
    if judged.n_live and judged.recommendation != Recommendation.USABLE:
        raise NotComputable("the live results leave the simulation short of usable")
    return chance_of_missing(program, name, box.shifts)


def output_bounds(program: Program, name: str) -> tuple[Floats, Floats]:
    box = box_of(program, name).final
    return box.low, box.high


def _show(program: Program, name: str, box: Propagation) -> Blocks:
    response = program.spec.responses[name]

    panels = {
        "box": partial(plot_p_box, program, name, box.stages),
        "shares": partial(plot_shares, box.shares),
    }
    ends = box.quantiles["0.05"][0], box.quantiles["0.95"][1]
    largest = max(box.shares, key=box.shares.__getitem__)
    text = (
        f"Nine outcomes in ten lie from {number(ends[0])} to {number(ends[1], response.unit)}. "
        f"The largest part of that width, {percent(box.shares[largest])}, comes from "
        f"{_SOURCES.get(largest, largest)}."
    )
    form, missing = box.model_form, box.chance_of_missing
    unit = "in logs" if response.log else response.unit
    label = program.spec.label(name)
    return Blocks(
        Chart(
            panels,
            f"The probability box of {label}, widened by each source in turn, and their shares.",
        ),
        Finding(text),
        Finding(f"It is left out, so the box is too narrow: {form.reason}.", "open", "Model form.")
        if isinstance(form, Skipped)
        else Finding(
            f"The area metric is {number(form.area, unit)}, where a perfect simulation would score "
            f"{number(form.floor, unit)}. Allowing for the few live results, reality may lie "
            f"{number(form.d_plus, unit)} above the simulation or "
            f"{number(form.d_minus, unit)} below.",
            lead="Model form.",
        ),
        Note(f"No chance of missing the requirement is given: {missing.reason}.")
        if isinstance(missing, Skipped)
        else None,
        show_missing(program, name, missing) if isinstance(missing, ChanceOfMissing) else None,
        _show_points(program, name, box.at_points),
    )


def _show_points(program: Program, name: str, cases: Mapping[str, BoxAtPoint | Skipped]) -> Blocks:
    boxes = {case: box for case, box in cases.items() if isinstance(box, BoxAtPoint)}
    notes = (
        Note(f"There is no box at “{case}”: {box.reason}.")
        for case, box in cases.items()
        if isinstance(box, Skipped)
    )
    if not boxes:
        return Blocks(notes)
    unit = program.spec.responses[name].unit

    def panel(case: str, ax: Axes) -> Axes:
        ax.set_title(row_names([case])[0])
        return plot_p_box(program, name, boxes[case].stages, ax)

    columns = ["Point of use", "Nine outcomes in ten" + (f" ({unit})" if unit else "")]
    rows = [
        [case, span(box.quantiles["0.05"][0], box.quantiles["0.95"][1])]
        for case, box in boxes.items()
    ]
    for row, box in zip(rows, boxes.values(), strict=True):
        row += [" to ".join(map(percent, box.chance_of_meeting))] if box.chance_of_meeting else []
    if len(rows[0]) > len(columns):
        columns.append("Meet the requirement")
    panels = {case: partial(panel, case) for case in list(boxes)[:_MOST_PANELS]}
    size = 7.5 if len(panels) > 1 else 5, 0.6 + 2.2 * math.ceil(len(panels) / 3)
    caption = "What those boxes allow. A point's status comes from the corrected prediction."
    return Blocks(
        Chart(panels, f"The box of {program.spec.label(name)} at each point of use.", size),
        Table(columns, rows, caption),
        notes,
    )


def _tabulate(_: Program, __: str, box: Propagation) -> pd.DataFrame:
    return pd.DataFrame({"chance": LEVELS, "low": box.final.low, "high": box.final.high})


def plot_p_box(program: Program, name: str, stages: Mapping[str, PBox], ax: Axes) -> Axes:
    entries: list[tuple[Any, str]] = []
    for stage, box in reversed(list(stages.items())):
        chances = np.linspace(0, 1, len(box.low))
        area = ax.fill_betweenx(chances, box.low, box.high, color=_SHADES[stage], lw=1)
        entries.insert(0, (area, stage if stage == "inputs" else f"+ {stage}"))
    if wanted := program.spec.responses[name].requirement:
        entries.append((ax.axvline(wanted.limit, color=style.LIVE, ls="--"), "requirement"))
    ax.set(xlabel=axis_title(program, name), ylabel="chance of at most this")
    style.legend(ax, entries)
    return ax


def plot_shares(shares: Mapping[str, float], ax: Axes) -> Axes:
    ax.barh(list(shares), list(shares.values()), 0.6)
    ax.set_xlabel("share of the whole width")
    ax.invert_yaxis()
    return ax


PROPAGATION = Section(
    title="Probability box",
    key="propagation",
    reported=True,
    applies_to=NUMBERS,
    analyse=propagation_of,
    show=_show,
    tabulate=_tabulate,
    censoring=Censoring.LEFT_OUT,
)
