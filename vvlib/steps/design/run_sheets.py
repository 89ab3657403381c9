"""From what an analyst asks for to a run sheet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, ValidationError

from vvlib import design_kinds
from vvlib.emulation.space import Space
from vvlib.errors import InputError, unknown
from vvlib.matched.corrected import tuned_points
from vvlib.methods._checks import Floats
from vvlib.methods.design.model import Model
from vvlib.program.keys.program import Spec
from vvlib.program.model import Program
from vvlib.program.region import to_frame
from vvlib.program.run_sheets import read_sheet
from vvlib.responses import kind_of
from vvlib.steps.design.advice import recommend_design
from vvlib.steps.design.designs import Request, hybrid, make_design
from vvlib.steps.design.next_trials import next_trials, places


class SheetOptions(BaseModel):
    """The options of `vv design` and of `Study.design`."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    kind: str | None = None
    goal: str = "compare"
    runs: PositiveInt | None = None
    model: Literal["main", "interactions", "quadratic"] = "main"
    resolution: int | None = None
    centre_points: NonNegativeInt = 0
    rotatable: bool = False
    sim_runs: PositiveInt | None = None
    side: Literal["live", "sim"] | None = None
    augment: pd.DataFrame | Path | None = None
    at: pd.DataFrame | Path | None = None
    more: PositiveInt | None = None
    as_flown: bool = False
    replicates: PositiveInt = 1
    blocks: PositiveInt = 1
    standard_order: bool = False
    seed: NonNegativeInt | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> SheetOptions:
        if stray := given.keys() - cls.model_fields.keys():
            raise InputError(*(unknown(key, cls.model_fields, "option") for key in sorted(stray)))
        try:
            options = cls(**given)
        except ValidationError as error:
            raise InputError(*(f"{e['loc'][0]}: {e['msg']}." for e in error.errors())) from None
        if options.kind not in (None, *design_kinds.ALL):
            raise InputError(unknown(str(options.kind), design_kinds.ALL, "kind of design"))
        if options.goal not in design_kinds.GOALS:
            raise InputError(unknown(options.goal, design_kinds.GOALS, "goal"))
        if options.more and (options.kind or options.runs):
            raise InputError("--next chooses its own runs. Leave out --kind and --runs.")
        if options.as_flown and (options.kind or options.runs or options.more):
            raise InputError(
                "--as-flown takes the live points. Leave out --kind, --runs and --next."
            )
        return options


def run_sheet(
    spec: Spec, options: SheetOptions, program: Callable[[], Program]
) -> tuple[pd.DataFrame, list[str]]:
    """The sheet, and notes on it. Only `more` and `as_flown` need the data, and call `program`."""
    rng = np.random.default_rng(spec.seed if options.seed is None else options.seed)
    if options.as_flown:
        sides, notes = _as_flown(program())
    else:
        sides, notes = (
            _next(program(), options.more) if options.more else _points(spec, options, rng)
        )
    layout = {"replicates": options.replicates, "blocks": options.blocks}
    return _laid_out(spec, sides, rng, shuffle=not options.standard_order, **layout), notes


def _as_flown(program: Program) -> tuple[dict[str, Floats], list[str]]:
    """The simulation's runs at each distinct live point, with any calibrated factors as tuned."""
    each = [kind_of(program, n).inventory(program, n).live_at for n in program.spec.responses]
    points = pd.DataFrame(np.vstack(each)).drop_duplicates().to_numpy()
    if not len(points):
        raise InputError("There is no live result yet, so there is no point to simulate.")
    notes = ["The calibrated factors are at their tuned values."] * bool(program.spec.calibrate)
    return {"sim": tuned_points(program, points)}, notes


def _next(program: Program, trials: int) -> tuple[dict[str, Floats], list[str]]:
    chosen = next_trials(program, trials)
    note = (
        f"Expected to settle {chosen.expected_settled:.1f} of {chosen.open_conditions} open "
        f"conditions; random trials would settle {chosen.expected_at_random:.1f}."
    )
    return {"live": places(program, chosen.counts)}, [note]


def _points(
    spec: Spec, options: SheetOptions, rng: np.random.Generator
) -> tuple[dict[str, Floats], list[str]]:
    kind, notes = options.kind, []
    if kind is None:
        kind, why = recommend_design(spec, options.goal)
        if kind in design_kinds.CLASSICAL and (options.runs or options.augment is not None):
            kind, why = "d_optimal", f"{why} An optimal design fits any number of runs."
        notes.append(f"Recommended: {kind}. {why}")
    needed = list(spec.factors if kind in design_kinds.FILLING else spec.operational)
    existing, at = (
        None if table is None else read_sheet(spec, table, needed)[1]
        for table in (options.augment, options.at)
    )
    passed_on = {"runs", "model", "resolution", "centre_points", "rotatable", "sim_runs"}
    request = Request(
        kind=kind, existing=existing, at=at, notes=notes, **options.model_dump(include=passed_on)
    )
    if kind != "hybrid":
        return {"": make_design(spec, request, rng)}, notes
    sides = zip(("live", "sim"), hybrid(spec, request, rng), strict=True)
    return {side: points for side, points in sides if options.side in (None, side)}, notes


def _laid_out(
    spec: Spec,
    sides: dict[str, Floats],
    rng: np.random.Generator,
    *,
    replicates: int,
    blocks: int,
    shuffle: bool,
) -> pd.DataFrame:
    """`run`, the factors, and an empty column for each response, shuffled within blocks."""
    points = np.vstack([np.tile(part, (replicates, 1)) for part in sides.values()])
    source = np.repeat(list(sides), [replicates * len(part) for part in sides.values()])
    if blocks > len(points):
        raise InputError(f"{blocks} blocks need at least {blocks} runs.")
    block = _blocks(spec, points, blocks, rng)
    order = np.lexsort(
        (rng.permutation(len(points)) if shuffle else np.arange(len(points)), block, source)
    )
    frame = to_frame(spec, points[order])
    extra = {"block": block[order] + 1} if blocks > 1 else {}
    extra |= {"source": source[order]} if len(sides) > 1 else {}
    outputs = [
        c for n, r in spec.responses.items() for c in (r.live or n, r.sim or n) if "*" not in c
    ]
    if clash := {"run", *extra} & {*frame.columns, *outputs}:
        raise InputError(f"A run sheet has its own column `{clash.pop()}`. Rename yours.")
    frame.insert(0, "run", range(1, len(frame) + 1))
    return frame.assign(**extra, **dict.fromkeys(outputs, np.nan))


def _blocks(spec: Spec, points: Floats, blocks: int, rng: np.random.Generator) -> np.ndarray:
    """Equal blocks, with runs swapped until each is as balanced in the factors as can be."""
    block = np.arange(len(points)) * blocks // len(points)
    if blocks == 1:
        return block
    space = Space.of(spec)
    model = Model(space.levels, "interactions")
    x = model.matrix(space.coded(points))[:, 1:]
    x = (x - x.mean(axis=0)) * np.where(model.columns[1:, 1] == 0, 10, 1)
    sums = np.array([x[block == b].sum(axis=0) for b in range(blocks)])
    for i, j in rng.integers(len(x), size=(min(400 * len(x), 50_000), 2)):
        step, a, b = x[j] - x[i], block[i], block[j]
        if a != b and step @ (sums[a] - sums[b] + step) <= 1e-9:
            sums[a], sums[b], block[i], block[j] = sums[a] + step, sums[b] - step, b, a
    return block
