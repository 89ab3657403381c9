"""A response that is a number of events, each counted over some exposure."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from vvlib._base.arrays import Ints
from vvlib._base.phrases import number
from vvlib.methods._rates import Bounded, garwood
from vvlib.reading.evidence import Evidence, gather
from vvlib.reading.model import Program
from vvlib.reading.selection import Selector
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions
from vvlib.verdict.causes import Cause
from vvlib.verdict.estimators.counts import ENOUGH_TO_CLUMP, clumping
from vvlib.verdict.frames import own_column, response_column
from vvlib.verdict.kinds.cells import estimated
from vvlib.verdict.kinds.count.population import count_population
from vvlib.verdict.kinds.count.reading import exposures_of, read_rates
from vvlib.verdict.kinds.count.totals import runs_of, totals_of
from vvlib.verdict.kinds.scalar import ScalarKind
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.matched.sampling import sampling_of
from vvlib.verdict.population import Population
from vvlib.verdict.results import ResponseVerdicts
from vvlib.verdict.rows import Estimated

_MORE_CLUMPED, _CLEARLY = 2.0, 0.01
_ONE_COUNT = (
    "a single count cannot show how much the events clump; record several periods, each in a row"
)
_NO_EVENTS = (
    "neither side has an event, so there is no ratio; state the tolerance as a difference of rates"
)


class Count(ScalarKind):
    id = "count"
    noun = "a count of events"
    columns = (
        ("events", "Live events"),
        ("exposure", "Exposure"),
        ("live_rate", "Live rate"),
        ("sim_rate", "Sim rate"),
        ("dispersion", "Dispersion"),
    )

    keys = frozenset({"exposure", "requirement"})

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        tolerance = spec.responses[name].tolerance
        if tolerance and len({limits.percent for limits in tolerance.limits.values()}) > 1:
            yield "write every tolerance of a count as a percent, or none."
        if "spread" in spec.responses[name].model_fields_set:
            yield "a count is judged by its rate alone; remove `spread`."

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        words = response.tolerance_words
        return [f"The simulated rate of events is within {words} of the live rate."]

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence:
        random = selector.spec.simulation.randomness != "none"
        readers = {
            "live": partial(read_rates, side="live", whole=True),
            "sim": partial(read_rates, side="sim", whole=random),
        }
        return gather(name, selector, conditions, readers)

    def estimated(self, program: Program, name: str) -> list[Estimated]:
        totals, live = totals_of(program, name), differences(program, name).live
        events, counted = totals.events, totals.counted
        n_live = np.bincount(live.condition, minlength=len(program.conditions))
        each = exposures_of(live, program.spec.responses[name], "live")
        seen, exposure = (
            np.bincount(live.condition, x, len(n_live))
            for x in (np.round(live.values * each), each)
        )

        def details(c: int) -> dict[str, Any]:
            at = 0, c
            cause = _ONE_COUNT if counted.unscattered[at] else Cause.TOO_LITTLE
            if totals.margin.ratio and events.live[at] == events.expected[at] == 0:
                cause = _NO_EVENTS
            figures = {
                "sim_rate": events.sim_rate[at],
                "live_rate": events.live[at] / events.exposure[at] if n_live[c] else None,
                "events": int(seen[c]),
                "exposure": exposure[c],
                "dispersion": counted.dispersion[at],
            }
            return {
                "cause": cause,
                "too_few": "One side has no event, so the interval for the ratio is open.",
                "extra": figures if n_live[c] else dict.fromkeys(figures),
            }

        sizes = np.round(sampling_of(program, name).sizes)
        return [
            estimated(
                program,
                name,
                counted.estimates,
                bars=totals.causes,
                details=details,
                n_live=n_live,
                n_independent=sizes,
            )
        ]

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        return f"the rate of {program.spec.label(name)}"

    def subject(self, name: str, result: ResponseVerdicts) -> str:
        return f"the rate of {name}"

    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        """The response's column holds rates, so the events and the exposure get their own."""
        evidence, frame = program.scalars[name], super().frame(program, name, side)
        rows = evidence.all_live if side == "live" else evidence.sim.joined(evidence.failed)
        exposure = exposures_of(rows, evidence.response, side)[np.argsort(rows.row, kind="stable")]
        events = (frame[response_column(name)] * exposure).round(9)
        read = {f"{name}_events": events, f"{name}_exposure": exposure}
        return frame.assign(**{own_column(program.spec, key): v for key, v in read.items()})

    def simulated_rate(self, program: Program, name: str, runs: Ints) -> Bounded:
        points, every = np.unique(program.scalars[name].sim.point[runs]), runs_of(program, name)
        share = every.exposure[points] / every.exposure[points].sum()
        size = 1 / (share**2 / every.size[points]).sum()
        a = (1 - program.spec.confidence) / 2
        rate, low, high = garwood(share @ every.rate[points], size, a)
        return float(rate), float(low), float(high)

    def runs_like_trials(self, program: Program, name: str) -> bool:
        evidence = program.scalars[name]
        sides = {"live": evidence.all_live, "sim": evidence.sim}
        every = [exposures_of(rows, evidence.response, side) for side, rows in sides.items()]
        return len(np.unique(np.concatenate(every))) <= 1

    def value_warnings(self, program: Program, name: str) -> Iterator[str]:
        events = totals_of(program, name).events
        live, sim, p = clumping(events)
        label = program.spec.label(name)
        if live > _MORE_CLUMPED * sim and p < _CLEARLY and not runs_of(program, name).exact:
            yield (
                f"{label}: live events clump more than simulated ones (dispersion {number(live)} "
                f"against {number(sim)}). The verdict is on the rate and allows for that, but the "
                "simulation will understate the busiest periods."
            )
        total = int(events.live.sum())
        if events.n.any() and total < ENOUGH_TO_CLUMP:
            assumed = "are independent"
            if not runs_of(program, name).exact:
                assumed = "clump no more than the runs' events"
            yield (
                f"{label}: too few live events ({number(total)}) to show how much they clump. The "
                f"intervals take it that they {assumed}, unless they were seen to clump more; "
                "rare bursts would make them too narrow."
            )

    def population(self, program: Program, name: str) -> Population:
        return count_population(program, name)
