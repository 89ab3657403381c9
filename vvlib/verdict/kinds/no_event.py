"""A number that exists only where an event happens, such as the range of a detection."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import clause, count
from vvlib._base.states import HAPPENS, VALUE, Verdict
from vvlib.methods._groups import means
from vvlib.reading.events import LIVE_ONLY
from vvlib.reading.evidence import NO_LOGARITHM, Evidence, Side
from vvlib.reading.model import Program
from vvlib.spec.keys.program import Spec
from vvlib.verdict.estimators.parts import EventPopulation
from vvlib.verdict.frames import own_column, response_column
from vvlib.verdict.kinds.binary import Binary
from vvlib.verdict.kinds.continuous import Continuous
from vvlib.verdict.kinds.derived import with_evidence
from vvlib.verdict.kinds.kind import Errors, Inventory, RowAccount, View
from vvlib.verdict.population import Population, filled
from vvlib.verdict.results import Measure, Part, ResponseVerdicts, measure_of
from vvlib.verdict.rows import Estimated

ONE_SIDED = "it happened on one side only, so there are no values to compare"
_NEVER = "It never happened on either side, so the rate alone is judged."
_OUTCOME = Binary()


def _occurrence(program: Program, name: str) -> Evidence:
    occurrence = program.scalars[name].occurrence
    assert occurrence is not None
    return occurrence


@memo
def _outcomes(program: Program, name: str) -> Program:
    """The program in which the response is whether the event happened."""
    return with_evidence(program, _occurrence(program, name))


def _never(program: Program, name: str) -> Mask:
    """The conditions in which it happens in no live trial, and in none of the runs."""
    trials, size = _occurrence(program, name), len(program.conditions)
    live, sim = trials.all_live, trials.sim
    events = np.zeros(size)
    events += np.bincount(live.condition, live.values, size)
    events += np.bincount(trials.live.condition, trials.mean[trials.live.point], size)
    events += np.bincount(sim.condition + 1, sim.values, size + 1)[1:]
    known = (trials.taken > 0) | (np.bincount(sim.condition + 1, minlength=size + 1)[1:] > 0)
    return np.asarray(known & (events == 0))


class NoEvent(Continuous):
    values_note = "Only trials and runs with the event count here."

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        assert response.no_event is not None
        words = response.as_outcome(response.no_event.tolerance).tolerance_words
        first, *rest = super().criteria(spec, name)
        return [
            f"The simulated chance that it happens is within {words} of the live one. A blank "
            "means that it did not.",
            f"Where it happens, {clause(first)}.",
            *rest,
        ]

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        outcomes, never = _outcomes(program, name), _never(program, name)
        [rate], [value] = _OUTCOME.estimated(outcomes, name), super().estimated(program, name)
        rate_cells, value_cells = list(rate.cells), list(value.cells)
        for c, (trials, values) in enumerate(zip(rate.cells, value.cells, strict=True)):
            if never[c] and trials.n_live:
                rate_cells[c] = replace(trials, note=_NEVER)
            if never[c] or not values.tested:
                value_cells[c] = replace(
                    values, tested=trials.tested and not never[c], cause=ONE_SIDED
                )
        compared = np.array([cell.tested for cell in value.cells]) & ~never
        happens, of_value = self._parts(program, name)
        return [
            Estimated(rate_cells, rate.estimates, happens, has_own_tolerance=True),
            Estimated(value_cells, [one.only(compared) for one in value.estimates], of_value),
        ]

    def _parts(self, program: Program, name: str) -> tuple[Part, Part]:
        outcomes, response = _outcomes(program, name), program.spec.responses[name]
        measure = _OUTCOME.further(outcomes, name).get("measure", Measure.DIFFERENCE)
        chance = "the chance that" if measure is Measure.DIFFERENCE else "whether"
        label = program.spec.label(name)
        plain = Part(VALUE, f"the value of {label}", measure_of(response), response)
        return (
            Part(HAPPENS, f"{chance} {label} has a value", measure, outcomes.spec.responses[name]),
            replace(super().further(program, name).get("whole", plain), label=VALUE),
        )

    def further(self, program: Program, name: str) -> dict[str, Any]:
        return super().further(program, name) | {"n_sim": len(_occurrence(program, name).sim)}

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        happens = result.parts[0].subject
        within = [row for row in result.conditions if row.verdict == Verdict.WITHIN]
        if within and not any(VALUE in row.parts for row in within):
            return f"{happens} (it never had one, so its value is untested)"
        everywhere = all(VALUE in row.parts for row in within)
        value = super().claim(program, name, result)
        seen = "" if everywhere else " where it was seen"
        return f"{value}{seen}, and how often there is one"

    def errors(self, program: Program, name: str) -> list[Errors]:
        [happens] = _OUTCOME.errors(_outcomes(program, name), name)
        return [*super().errors(program, name), happens]

    def views(self, program: Program, name: str) -> list[View]:
        label = program.spec.label(name)
        return [
            View("", f"{label}, where it has a value,", program),
            View(HAPPENS, f"the chance that {label} has a value", _outcomes(program, name)),
        ]

    def inventory(self, program: Program, name: str) -> Inventory:
        """Trials cover the use whether or not the event happened in them."""
        values = super().inventory(program, name)
        trials = _OUTCOME.inventory(_outcomes(program, name), name)
        return replace(trials, live_values=values.live_values, sim_values=values.sim_values)

    def account(self, program: Program, name: str) -> RowAccount:
        return _OUTCOME.account(_outcomes(program, name), name)

    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        frame = _OUTCOME.frame(_outcomes(program, name), name, side)
        trials = _occurrence(program, name)
        rows = trials.all_live if side == "live" else trials.sim.joined(trials.failed)
        values = self._values(program, name, side, rows)
        return frame.assign(**{response_column(name): values})

    def _values(self, program: Program, name: str, side: str, rows: Side) -> Floats:
        """As the file has them, in its order; NaN where the event did not happen."""
        if rows.table is None:
            return rows.values
        response, at = program.spec.responses[name], np.unique(rows.row)
        columns = rows.table.matching(getattr(response, side) or name, name)
        read = (self.readers[side](rows.table, column, name, response)[0] for column in columns)
        return np.asarray(np.column_stack(list(read))[at].ravel())

    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
        """Every trial. `sim` is the mean of the runs in which it happened."""
        trials, runs = _occurrence(program, name), program.scalars[name].sim
        frame = _OUTCOME.pairs(_outcomes(program, name), name, verdicts)
        point: Ints = trials.all_live.point[np.argsort(trials.all_live.row, kind="stable")]
        size = max(point.max(initial=0), runs.point.max(initial=0)) + 1
        live = self._values(program, name, "live", trials.all_live)
        sim = means(runs.values, runs.point, int(size))[1][point]
        chance = {own_column(program.spec, "sim_chance"): frame["sim"]}
        return frame.assign(**chance).assign(live=live, sim=sim, difference=sim - live)

    def warnings(self, program: Program, name: str) -> Iterator[str]:
        yield from _OUTCOME.value_warnings(_outcomes(program, name), name)
        label = program.spec.label(name)
        for tally in program.scalars[name].account.aside:
            if tally.reason in (LIVE_ONLY, NO_LOGARITHM):
                rows = count(tally.count, f"{tally.side} row")
                yield f"{label}: {rows} counted for the rate alone, as {tally.reason}."
        yield from super().warnings(program, name)

    def population(self, program: Program, name: str) -> Population:
        outcomes, never = _outcomes(program, name), _never(program, name)
        rate = _OUTCOME.population(outcomes, name)
        if never.all():
            return rate
        value, runs = super().population(program, name), outcomes.scalars[name].sim
        simulated = means(runs.values, runs.condition + 1, len(never) + 1)[1][1:]
        expected = program.spec.responses[name].rate or simulated
        share = np.where(value.n > 0, value.n / np.maximum(rate.n, 1), expected)
        if np.isnan(share).all():
            raise NotComputable("how often it happens is not known yet. State `rate`")
        share = np.clip(filled(share), 0, 1)
        sizes = {"assumed_trials": rate.assumed_trials, "round_size": rate.round_size}
        return EventPopulation.led_by(
            (rate, value), 1, share=share, never=never, interpolates=False, **sizes
        )
