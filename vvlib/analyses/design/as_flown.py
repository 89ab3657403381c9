"""The simulation's runs at the conditions really flown: step 7 of the handbook's hybrid design."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib._base.phrases import count, listing
from vvlib.analyses.uq.corrected import tuned_points
from vvlib.reading.model import Program
from vvlib.reading.selection import NOT_SELECTED, Selector
from vvlib.verdict.kinds import kind_of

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
    if not len(flown):
        raise InputError("There is no live result yet, so there is no point to simulate.")
    points = flown.iloc[:, : len(spec.factors)].to_numpy(dtype=float)
    return tuned_points(program, points), flown.iloc[:, len(spec.factors) :]


def flown_notes(program: Program, points: Floats, replicates: int) -> list[str]:
    spec = program.spec
    notes = [f"The live results are at {count(len(points), 'point')}."]
    aside = [tally for e in program.evidence.values() for tally in e.account.aside]
    reasons = (t.reason for t in aside if t.side == "live" and t.reason != NOT_SELECTED)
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
