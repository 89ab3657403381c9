"""From what an analyst asks for to a run sheet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt, ValidationError

from vvlib._base import design_kinds
from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError, unknown
from vvlib._base.memo import Skipped
from vvlib._base.phrases import count, listing
from vvlib._base.terms import Terms
from vvlib.analyses.design.advice import recommend_design
from vvlib.analyses.design.designs import Request, hybrid, make_design
from vvlib.analyses.design.split_plots import balanced, in_turns, plot_note, split_design
from vvlib.analyses.propagation.outcomes import PROPAGATION
from vvlib.analyses.propagation.rare_misses import ChanceOfMissing, near_misses
from vvlib.analyses.risks.next_trials import next_trials, places
from vvlib.analyses.risks.outlook import outlook_warnings
from vvlib.emulation.calibration import tuned_points
from vvlib.emulation.space import Space
from vvlib.reading.model import Program
from vvlib.reading.run_sheets import last_run, of_side, read_sheet
from vvlib.reading.selection import NATURAL, Selector
from vvlib.reading.tables import Table
from vvlib.reading.whole_plots import WHOLE_PLOT, last_plot, read_plots
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import to_frame
from vvlib.verdict.kinds import kind_of

_NEAR_MISSES = 60


class SheetOptions(BaseModel):
    """The options of `vv design` and of `Study.design`."""

    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    kind: str | None = None
    goal: str = "compare"
    runs: PositiveInt | None = None
    model: Terms | None = None
    resolution: int | None = None
    centre_points: NonNegativeInt = 0
    rotatable: bool = False
    sim_runs: PositiveInt | None = None
    side: Literal["live", "sim"] | None = None
    augment: pd.DataFrame | Path | None = None
    at: pd.DataFrame | Path | None = None
    more: PositiveInt | None = None
    as_flown: bool = False
    near_misses: bool = False
    replicates: PositiveInt = 1
    blocks: PositiveInt = 1
    whole_plots: PositiveInt | None = None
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
        chosen = options.kind or options.more or options.as_flown or options.whole_plots
        if options.near_misses and chosen:
            raise InputError(
                "--near-misses chooses its own runs. Leave out --kind, --next, --as-flown and "
                "--whole-plots."
            )
        if options.whole_plots and (options.more or options.as_flown):
            raise InputError("--whole-plots goes with neither --next nor --as-flown. Leave it out.")
        return options


def run_sheet(
    spec: Spec, options: SheetOptions, program: Callable[[], Program]
) -> tuple[pd.DataFrame, list[str]]:
    """The sheet, and notes on it. Only `more`, `as_flown` and `near_misses` need `program`."""
    rng = np.random.default_rng(spec.seed if options.seed is None else options.seed)
    if options.as_flown:
        points, matching = flown_points(loaded := program())
        sides = {"sim": Runs(points, matching=matching)}
        notes = flown_notes(loaded, points, options.replicates)
    elif options.near_misses:
        sides, notes = _near_misses(program(), options.runs or _NEAR_MISSES)
    else:
        sides, notes = (
            _next(program(), options.more) if options.more else _points(spec, options, rng)
        )
    notes += [
        plot_note(spec, r.plot, options.replicates) for r in sides.values() if r.plot is not None
    ]
    layout = {"replicates": options.replicates, "blocks": options.blocks}
    shuffle = not (options.standard_order or options.as_flown)
    sheet = laid_out(spec, sides, rng, shuffle=shuffle, **layout)
    if "live" in sides and spec.recorded:
        notes.append(f"Record {listing(spec.recorded)} in each trial.")
    if "live" in sides and not options.more and options.augment is None:
        notes += _outlook(program, sheet)
    return sheet, notes


def _outlook(program: Callable[[], Program], sheet: pd.DataFrame) -> list[str]:
    try:
        loaded = program()
    except InputError:
        return ["The data cannot be read, so the chance of passing is not known. Run `vv check`."]
    table, points = read_sheet(loaded.spec, sheet, (), "live")
    plots = read_plots(loaded.spec, table, points)
    records = replace(loaded.records, plan=points, plan_plots=plots, plan_table=table)
    return outlook_warnings(replace(loaded, records=records, cache={}))


def _next(program: Program, trials: int) -> tuple[dict[str, Runs], list[str]]:
    chosen = next_trials(program, trials)
    note = (
        f"Expected to settle {chosen.expected_settled:.1f} of {chosen.open_conditions} open "
        f"conditions; random trials would settle {chosen.expected_at_random:.1f}."
    )
    spec, points, plan = program.spec, places(program, chosen.counts), program.records.plan_table
    notes, at = [note, *_awaited(program, chosen.counts)], program.conditions.locate(points)
    points[:, np.isin(list(spec.factors), spec.recorded)] = np.nan
    made = program.tables.get("live", program.tables.get("table"))
    runs = Runs(points, runs_before=last_run([made and of_side(spec, made, "live"), plan]))
    if spec.hard_to_change:
        used = last_plot(spec, [*program.tables.values(), plan])
        runs = replace(runs, plot=in_turns(spec, points, at), plots_before=used)
    return {"live": runs}, notes


def _near_misses(program: Program, runs: int) -> tuple[dict[str, Runs], list[str]]:
    names = [name for name in program.continuous if program.spec.responses[name].requirement]
    boxes = {name: PROPAGATION.compute(program, name) for name in names}
    chances = {n: b if isinstance(b, Skipped) else b.chance_of_missing for n, b in boxes.items()}
    if not (able := [n for n in names if isinstance(chances[n], ChanceOfMissing)]):
        why = [one.reason for one in chances.values() if isinstance(one, Skipped)]
        reason = why[0] if why else "no continuous response has a `requirement`"
        raise InputError(f"--near-misses needs a chance of a miss, and there is none: {reason}.")
    points = np.vstack([near_misses(program, name, -(-runs // len(able))) for name in able])[:runs]
    last = last_run([program.tables.get("sim")])
    note = "Simulate these, and add them to `data.sim`. They lie where a miss is most in doubt."
    return {"sim": Runs(np.unique(points, axis=0), runs_before=last)}, [note]


def _awaited(program: Program, counts: Ints) -> list[str]:
    """A sheet cannot set a recorded factor, so its notes say which values to wait for."""
    if not set(program.spec.recorded) & set(program.spec.judged):
        return []
    return [
        f"Make {count(n, 'trial')} when {listing(f'{k} is {v}' for k, v in labels.items())}."
        for labels, n in zip(program.conditions.labels, counts.tolist(), strict=True)
        if n
    ]


def _points(
    spec: Spec, options: SheetOptions, rng: np.random.Generator
) -> tuple[dict[str, Runs], list[str]]:
    kind, notes = options.kind or ("d_optimal" if options.whole_plots else None), []
    if kind is None:
        kind, why = recommend_design(spec, options.goal)
        if kind in design_kinds.CLASSICAL and (options.runs or options.augment is not None):
            kind, why = "d_optimal", f"{why} An optimal design fits any number of runs."
        notes.append(f"Recommended: {kind}. {why}")
    needed = Space.of(spec, calibration=kind in design_kinds.FILLING).names
    made, existing = None, None
    if options.augment is not None:
        side = None if kind in design_kinds.FILLING or not spec.hard_to_change else "live"
        made, existing = read_sheet(spec, options.augment, needed, side)
    passed_on = {"runs", "resolution", "centre_points", "rotatable", "sim_runs", "whole_plots"}
    request = Request(
        kind=kind,
        model=spec.design_terms if options.model is None else options.model,
        existing=existing,
        at=None if options.at is None else read_sheet(spec, options.at, needed)[1],
        notes=notes,
        **options.model_dump(include=passed_on),
    )
    live = _runs(
        spec, replace(request, kind="d_optimal") if kind == "hybrid" else request, made, rng
    )
    live = replace(live, runs_before=last_run([made]))
    if kind != "hybrid":
        return {"sim" if kind in design_kinds.FILLING else "live": live}, notes
    sides = {"live": live, "sim": Runs(hybrid(spec, request, live.points, rng))}
    return {side: runs for side, runs in sides.items() if options.side in (None, side)}, notes


def _runs(spec: Spec, request: Request, made: Table | None, rng: np.random.Generator) -> Runs:
    """Live runs come in whole plots if a factor is hard to change. Sim runs never do."""
    if spec.hard_to_change and request.kind not in design_kinds.FILLING:
        if made is not None and request.existing is not None:
            request = replace(request, existing_plots=read_plots(spec, made, request.existing))
        return Runs(*split_design(spec, request, rng), last_plot(spec, [made]))
    if request.whole_plots and spec.hard_to_change:
        raise InputError(
            f"{request.kind} is for sim runs, which have no whole plots. Use d_optimal."
        )
    if request.whole_plots:
        raise InputError("--whole-plots needs a factor with `hard_to_change: true`.")
    return Runs(make_design(spec, request, rng))


@dataclass(frozen=True, eq=False)
class Runs:
    points: Floats
    plot: Ints | None = None
    """Each run's whole plot, from 0."""
    plots_before: int = 0
    """The sheet's plots are numbered on from this."""
    runs_before: int = 0
    """And its runs from this."""
    matching: pd.DataFrame | None = None
    """Each run's values in further columns, by which it is matched with a live result."""


def laid_out(
    spec: Spec,
    sides: dict[str, Runs],
    rng: np.random.Generator,
    *,
    replicates: int,
    blocks: int,
    shuffle: bool,
) -> pd.DataFrame:
    """`run`, the factors, and empty responses. Plots are shuffled in blocks, and runs in plots."""
    copies = [runs for runs in sides.values() for _ in range(replicates)]
    points = np.vstack([runs.points for runs in copies])
    source = np.repeat(list(sides), [replicates * len(runs.points) for runs in sides.values()])
    unit, in_plot = _units(copies)
    if blocks > (units := unit.max() + 1):
        needed = "whole plots" if in_plot.any() else "runs"
        raise InputError(f"{blocks} blocks need at least {blocks} {needed}.")
    block = balanced(spec, points, blocks, rng, unit if in_plot.any() else None)
    turn = rng.permutation(len(points)) if shuffle else np.arange(len(points))
    unit_turn = rng.permutation(units)[unit] if shuffle and in_plot.any() else unit * in_plot.any()
    order = np.lexsort((turn, unit_turn, block, source))
    frame = _factor_columns(spec, points[order])
    if (matching := copies[0].matching) is not None:
        frame = frame.assign(**{n: np.tile(matching[n], replicates)[order] for n in matching})
    extra: dict[str, object] = {}
    if in_plot.any():
        numbers = pd.Series(pd.factorize(unit[order])[0] + 1 + copies[0].plots_before)
        extra[WHOLE_PLOT] = (
            numbers if in_plot.all() else numbers.astype(object).where(in_plot[order])
        )
    extra |= {"block": block[order] + 1} if blocks > 1 else {}
    extra |= {"source": source[order]} if len(sides) > 1 else {}
    outputs = [
        c
        for n, r in spec.responses.items()
        for c in (r.live or n, r.sim or n)
        if "*" not in c and not r.all_of
    ]
    if clash := {"run", *extra} & {*frame.columns, *outputs}:
        raise InputError(f"A run sheet has its own column `{clash.pop()}`. Rename yours.")
    frame.insert(0, "run", copies[0].runs_before + 1 + np.arange(len(frame)))
    return frame.assign(**extra, **dict.fromkeys(outputs, np.nan))


def _factor_columns(spec: Spec, points: Floats) -> pd.DataFrame:
    """A recorded factor has its column even where that is blank."""
    frame = to_frame(spec, points)
    frame = frame.reindex(columns=[n for n in spec.factors if n in (*frame, *spec.recorded)])
    whole = [n for n in frame if spec.factors[n].integer and frame[n].notna().all()]
    return frame.astype(dict.fromkeys(whole, int))


def _units(copies: list[Runs]) -> tuple[Ints, np.ndarray]:
    """What moves as one: a whole plot, or else a run. And whether each run is in a plot."""
    own = [np.arange(len(runs.points)) if runs.plot is None else runs.plot for runs in copies]
    starts = np.cumsum([0, *(unit.max() + 1 for unit in own[:-1])])
    in_plot = np.repeat([runs.plot is not None for runs in copies], list(map(len, own)))
    return np.concatenate([unit + start for unit, start in zip(own, starts, strict=True)]), in_plot


REPLICATES = 30


def flown_points(program: Program) -> tuple[Floats, pd.DataFrame]:
    """Each distinct live point, as tuned; and its values in the other columns of `data.match`."""
    spec = program.spec
    carried = [name for name in spec.data.match or () if name not in spec.factors]
    selector, parts = Selector(spec, program.tables, program.records.plan_table), []
    for name, response in spec.responses.items():
        rows = selector.rows("live", response.where) if carried else None
        if rows and (held := rows.holds(carried)):
            labels = {n: rows.table.text(rows.table.require(n, "data.match")) for n in held}
            parts.append(pd.DataFrame(rows.points).assign(**labels))
        else:
            parts.append(pd.DataFrame(kind_of(program, name).inventory(program, name).live_at))
    flown = pd.concat(parts).drop_duplicates()
    # With no factor, all the results are at one point, but pandas sees no duplicates.
    flown = flown if flown.shape[1] else flown.head(1)
    if not len(flown):
        raise InputError("There is no live result yet, so there is no point to simulate.")
    points = flown.iloc[:, : len(spec.factors)].to_numpy(dtype=float)
    return tuned_points(program, points), flown.iloc[:, len(spec.factors) :]


def flown_notes(program: Program, points: Floats, replicates: int) -> list[str]:
    spec = program.spec
    notes = [f"The live results are at {count(len(points), 'point')}."]
    aside = [tally for e in program.evidence.values() for tally in e.account.aside]
    reasons = (t.reason for t in aside if t.side == "live" and t.reason not in NATURAL)
    if left_out := listing(dict.fromkeys(reasons)):
        notes.append(f"Live rows that are set aside may have no run here: {left_out}.")
    blank = zip(spec.factors, np.any(np.isnan(points), axis=0), strict=True)
    if unknown := [name for name, some in blank if some and name in spec.operational]:
        notes.append(f"Not every trial recorded {listing(unknown)}. Fill it in before simulating.")
    if spec.calibrate:
        notes.append("The calibrated factors are at their tuned values.")
    if replicates == 1 and spec.simulation.randomness in ("low", "high"):
        notes.append(f"The simulation is random, so simulate with --replicates {REPLICATES}.")
    return notes
