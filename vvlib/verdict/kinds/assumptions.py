"""Warnings that any scalar response can earn: failed, emulated and unsteady runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.phrases import count, listing
from vvlib.methods._groups import moments
from vvlib.reading.evidence import Side
from vvlib.reading.model import Program
from vvlib.verdict.kinds.runs import emulator_notes, swept, unsteady
from vvlib.verdict.matched.differences import differences


def scalar_warnings(program: Program, name: str, of_values: Iterable[str]) -> Iterator[str]:
    evidence = program.scalars[name]
    yield from _emulated(program, name)
    yield from _of_runs(program, name)
    label = program.spec.label(name)
    if len(evidence.failed):
        where = failed_runs(evidence.failed)[1]
        text = f"{label}: the simulation failed, or gave a blank, in {where}."
        if "*" in (evidence.response.sim or "") and not evidence.response.absent_members:
            text += " If these members were never run, state `absent_members: true`."
        yield text
    yield from of_values


def failed_runs(failed: Side) -> tuple[list[dict[str, str]], str]:
    """The first failed runs with their errors; and a few in words, by name or else by row."""
    if failed.table is None:
        return [], ""
    first = failed.table.take(failed.row[:50])
    named, explained = first.find("run"), first.find("error")
    names = list(map(str, first.text(named) if named else first.rows))
    errors = first.text(explained) if explained else [""] * len(names)
    runs = [
        {"run": run if named else f"in row {run}", "error": str(error)}
        for run, error in zip(names, errors, strict=True)
    ]
    return runs, f"{'run' if named else 'row'} {listing(names, most=5)}"


def _emulated(program: Program, name: str) -> Iterator[str]:
    matched = differences(program, name)
    label = program.spec.label(name)
    if matched.compared_at is not None:
        yield (
            f"{label}: the runs are too few for an emulator, so the live results were "
            "interpolated to them. The verdicts are for the runs' own points."
        )
    elif matched.n_emulated and not program.spec.calibrate:
        yield (
            f"{label}: {count(matched.n_emulated, 'live result')} had no sim run at the same "
            "point. The emulator stood in, and its error is in the intervals."
        )
    tuned = bool(matched.n_emulated and program.spec.calibrate)
    yield from emulator_notes(label, matched.why_left if len(matched.left) else "", tuned=tuned)


def _of_runs(program: Program, name: str) -> Iterator[str]:
    evidence = program.scalars[name]
    live, sim = evidence.live, evidence.sim
    if len(program.spec.operational) < len(program.spec.factors):
        yield from swept(program, name, sim.points, np.isin(sim.point, live.point))
    if evidence.randomness == "none" and evidence.varies:
        seen = evidence.variance[live.point], evidence.differences, live.condition
        yield from unsteady(program, name, sim.points, sim.point, *seen)


def within_groups(values: Floats, group: Ints) -> Floats:
    n, mean, _ = moments(values, group)
    return (values - mean[group])[n[group] > 1]
