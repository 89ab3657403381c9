"""Carry the inputs' uncertainty through the emulator, and widen it by what else is unknown."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from vvlib.blocks import Blocks, Finding
from vvlib.blocks.chart import Chart
from vvlib.emulation.emulator import Emulator, trusted_emulator
from vvlib.emulation.inputs import values_at
from vvlib.errors import NotComputable
from vvlib.matched.differences import differences
from vvlib.methods._checks import Floats
from vvlib.methods.uq.propagation import LEVELS, AreaMetric, PBox, area_metric, p_box
from vvlib.phrases import number, percent
from vvlib.plots.uncertainty import plot_p_box, plot_shares
from vvlib.program.model import Program
from vvlib.program.region import excluded
from vvlib.results.memo import Skipped, attempt, memo
from vvlib.results.plain import FOR_VIEWS
from vvlib.states import Recommendation
from vvlib.steps.judgement import judge_response
from vvlib.steps.requirement import requirement_words
from vvlib.steps.section import NUMBERS, Censoring, ResponseSection
from vvlib.steps.uq.verification import Verification, verification_of

_INNER = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Propagation:
    quantiles: dict[str, tuple[float, float]]
    """Bounds on the 5th, 50th and 95th percentiles, with every source included."""
    shares: dict[str, float]
    """Each source's part of the width from the 5th to the 95th percentile."""
    model_form: AreaMetric | Skipped
    chance_of_meeting: tuple[float, float] | None
    """None for a random simulation, and for one that the live results leave short of usable."""
    beyond_runs: float
    """The share of draws that lay beyond the simulated range."""
    stages: dict[str, PBox] = field(metadata=FOR_VIEWS)

    @property
    def final(self) -> PBox:
        return list(self.stages.values())[-1]


def _nested(program: Program, emulator: Emulator, name: str) -> tuple[Floats, float, float]:
    """Outputs for each setting of the unknowns, the emulator's error, the share extrapolated."""
    rng, factors = program.rng("propagation", name), program.spec.factors
    unknown = [n for n in emulator.space.names if factors[n].interval or n in program.upstream]
    if idle := [
        n
        for n, f in factors.items()
        if (f.interval or f.distribution) and n not in emulator.space.names
    ]:
        raise NotComputable(f"the runs do not vary {idle[0]}, so its uncertainty cannot be carried")
    corners = (
        list(product((0.0, 1.0), repeat=len(unknown)))
        if len(unknown) <= 5
        else rng.integers(2, size=(32, len(unknown)))
    )
    settings = np.vstack([corners, rng.random((16 * bool(unknown), len(unknown)))])
    chances = {n: (rng.permutation(_INNER) + 0.5) / _INNER for n in factors}
    noise = emulator.fitted.model.noise**0.5 * special.ndtri(
        (rng.permutation(_INNER) + 0.5) / _INNER
    )
    outputs, beyond = [], 0.0
    for setting in settings:
        chosen = dict(zip(unknown, setting, strict=True))
        columns = [
            values_at(
                program,
                n,
                np.full(_INNER, chosen[n]) if f.interval else chances[n],
                chosen.get(n, 0.5),
            )
            for n, f in factors.items()
        ]
        points = np.column_stack(columns)
        kept = np.flatnonzero(~excluded(program.spec, points))
        if not len(kept):
            continue
        kept = np.resize(kept, _INNER)
        x = emulator.coded(points[kept])
        numeric = x[:, [seen is None for seen in emulator.seen]]
        beyond = max(beyond, float((np.abs(numeric) > 1.1).any(axis=1).mean()))
        outputs.append(emulator.fitted.mean(x) + noise[kept])
    if not outputs:
        raise NotComputable("every draw of the inputs is excluded")
    if beyond > 0.05:
        raise NotComputable(
            f"{beyond:.0%} of the inputs' draws lie beyond the simulated range; simulate there"
        )
    _, low, high = emulator.fitted.interval(x, program.spec.confidence)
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


@memo
def box_of(program: Program, name: str) -> Propagation:
    emulator, response = trusted_emulator(program, name), program.spec.responses[name]
    outputs, error, beyond = _nested(program, emulator, name)
    box = p_box(outputs)
    stages = {"inputs": box, "emulator": (box := box.widened(error, error))}
    form = attempt(_model_form, program, emulator, name)
    if isinstance(form, AreaMetric):
        stages["model form"] = box = box.widened(form.d_minus, form.d_plus)
    checked = attempt(verification_of, program, name)
    if isinstance(checked, Verification) and checked.numerical_error:
        stages["numerical"] = box = box.widened(checked.numerical_error, checked.numerical_error)

    first = stages["inputs"]
    middle = np.interp([0.05, 0.95], LEVELS, (first.low + first.high) / 2)
    added = np.diff([0, *(stage.width for stage in stages.values())])
    parts = {
        "chance": float(np.ptp(middle)),
        **dict(zip(["unknown inputs", *list(stages)[1:]], added.tolist(), strict=True)),
    }
    if response.log:
        stages = {key: PBox(np.exp(stage.low), np.exp(stage.high)) for key, stage in stages.items()}
    box, chance, wanted = list(stages.values())[-1], None, response.requirement
    if wanted and wanted.at_most is not None:
        chance = box.chance_at_most(wanted.at_most)
    elif wanted and wanted.at_least is not None:
        chance = PBox(-box.high, -box.low).chance_at_most(-wanted.at_least)
    return Propagation(
        quantiles={
            str(p): (float(np.interp(p, LEVELS, box.low)), float(np.interp(p, LEVELS, box.high)))
            for p in (0.05, 0.5, 0.95)
        },
        shares={source: part / (sum(parts.values()) or 1) for source, part in parts.items()},
        model_form=form,
        chance_of_meeting=chance,
        beyond_runs=beyond,
        stages=stages,
    )


def propagation_of(program: Program, name: str) -> Propagation:
    if not any(f.distribution or f.interval for f in program.spec.factors.values()):
        raise NotComputable("no factor has a `distribution` or an `interval`")
    box, judged = box_of(program, name), judge_response(program, name)
    # A random simulation's scatter is drawn as normal, and its true tail may be another.
    if program.scalars[name].varies or (judged.n_live and not _usable(program, name)):
        return replace(box, chance_of_meeting=None)
    return box


def _usable(program: Program, name: str) -> bool:
    return judge_response(program, name).recommendation == Recommendation.USABLE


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
        f"Nine outcomes in ten lie from {number(ends[0])} to {number(ends[1], response.unit)}. The "
        f"largest part of that width, {percent(box.shares[largest])}, comes from {largest}."
    )
    met, form = None, box.model_form
    if box.chance_of_meeting and _usable(program, name):
        least, most = box.chance_of_meeting
        met = Finding(
            f"Over the stated distributions of the inputs, the chance that {name} is "
            f"{requirement_words(response)} lies from {percent(least)} to {percent(most)}, to the "
            "nearest half percent. The requirement's status is counted apart, in each condition."
        )
    unit = "in logs" if response.log else response.unit
    return Blocks(
        Chart(
            panels,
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


def _tabulate(_: Program, __: str, box: Propagation) -> pd.DataFrame:
    return pd.DataFrame({"chance": LEVELS, "low": box.final.low, "high": box.final.high})


PROPAGATION = ResponseSection(
    title="Probability box",
    key="propagation",
    reported=True,
    applies_to=NUMBERS,
    analyse=propagation_of,
    show=_show,
    tabulate=_tabulate,
    censoring=Censoring.LEFT_OUT,
)
