"""The plan's points, with values drawn for the factors that a trial only records."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.emulation.inputs import values_at
from vvlib.methods._groups import codes, members
from vvlib.reading.model import Program
from vvlib.spec.region import band_of


def left_to_chance(program: Program) -> list[str]:
    """The judged factors that the plan leaves blank."""
    spec, plan = program.spec, program.records.plan
    if plan is None:
        return []
    blank = zip(spec.factors, np.any(np.isnan(plan), axis=0), strict=True)
    return [name for name, some in blank if some and name in spec.judged]


def _filled(program: Program, points: Floats, chances: Floats) -> Floats:
    points, names = points.copy(), list(program.spec.factors)
    for name, column in zip(left_to_chance(program), chances, strict=True):
        values = points[:, names.index(name)]
        np.copyto(values, values_at(program, name, column), where=np.isnan(values))
    return points


def evenly_fallen(program: Program) -> Floats:
    """The plan, if each recorded factor follows its distribution exactly at every setting."""
    spec, plan, names = program.spec, program.records.plan, left_to_chance(program)
    assert plan is not None
    if not names:
        return plan
    set_ = [(j, f) for j, (n, f) in enumerate(spec.factors.items()) if n in spec.judged]
    setting = codes(*(band_of(factor, plan[:, j]) for j, factor in set_))
    chances = np.empty((len(names), len(plan)))
    for rows in members(setting):
        place = (np.arange(len(rows)) + 0.5) / len(rows)
        for k, name in enumerate(names):
            # Each further factor runs through its range within every band of those before it.
            chances[k, rows] = np.clip(place, 1e-6, 1 - 1e-6)
            place = place * len(spec.factors[name].labels) % 1
    return _filled(program, plan, chances)


def counts_by_luck(program: Program, draws: int, rng: np.random.Generator) -> Floats:
    """The planned trials in each condition: a row for each way that recorded factors may fall."""
    plan, size = program.records.plan, len(program.conditions) + 1
    assert plan is not None
    chances = rng.random((len(left_to_chance(program)), draws * len(plan)))
    at = program.conditions.locate(_filled(program, np.tile(plan, (draws, 1)), chances)) + 1
    counts = np.bincount(at + size * np.repeat(np.arange(draws), len(plan)), minlength=size * draws)
    return counts.reshape(draws, size)[:, 1:].astype(float)
