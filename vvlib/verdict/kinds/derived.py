"""Judge a response through another that is computed from it, such as a yes/no of its values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib.reading.evidence import Evidence, Side
from vvlib.reading.model import Program


def derived(
    program: Program,
    name: str,
    keys: Mapping[str, Any],
    live: Floats,
    sim: Floats,
    *,
    censored: tuple[Mask, Mask] | None = None,
) -> Program:
    """The program in which `name` has other keys and values, on the same rows.

    `live` has a value for each of `all_live`, and `sim` for each run. A NaN leaves its row out.
    `censored` replaces the flags of both sides.
    """
    evidence = program.scalars[name]
    response = evidence.response.model_copy(update=keys)
    live_flags, sim_flags = censored or (evidence.all_live.censored, evidence.sim.censored)
    results, runs = (
        _with_values(side, values, flags & bool(response.censored))
        for side, values, flags in (
            (evidence.all_live, live, live_flags),
            (evidence.sim, sim, sim_flags),
        )
    )
    matched = np.isin(results.point, runs.point)
    left_out = evidence.all_live.condition[np.isnan(live)]
    changed = replace(
        evidence,
        response=response,
        live=results.take(matched),
        unmatched=results.take(~matched),
        sim=runs,
        taken=evidence.taken - np.bincount(left_out, minlength=len(evidence.taken)),
    )
    return with_evidence(program, changed)


def _with_values(side: Side, values: Floats, censored: Mask) -> Side:
    ends = np.where(censored, np.where(side.censored, side.other_end, values), np.nan)
    return replace(side, values=values, other_end=ends, original=side.values).take(
        ~np.isnan(values)
    )


def with_evidence(program: Program, evidence: Evidence) -> Program:
    """The program in which one response has this evidence, and the keys that go with it."""
    every = {**program.evidence, evidence.name: evidence}
    label = program.spec.responses[evidence.name].label
    keys = evidence.response.model_copy(update={"label": label})
    return replace(program.with_keys(evidence.name, keys), evidence=every)
