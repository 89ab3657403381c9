"""A response that is a number of events, each counted over some exposure."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from vvlib.phrases import number
from vvlib.program.evidence import Evidence, gather
from vvlib.program.keys.program import Spec
from vvlib.program.model import Program
from vvlib.program.region import Conditions
from vvlib.program.selection import Selector
from vvlib.responses.count.reading import read_rates
from vvlib.responses.count.risk import count_risk
from vvlib.responses.count.rule import ENOUGH_TO_CLUMP
from vvlib.responses.count.totals import runs_of, totals_of
from vvlib.responses.count.verdicts import count_verdicts
from vvlib.responses.kind import ratio_range
from vvlib.responses.risk_model import RiskModel
from vvlib.responses.scalar import ScalarKind
from vvlib.results.verdicts import ResponseVerdicts


class Count(ScalarKind):
    id = "count"
    noun = "a count of events"
    keys = frozenset({"exposure"})

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        tolerance = spec.responses[name].tolerance
        if tolerance and len({limits.percent for limits in tolerance.limits.values()}) > 1:
            yield "write every tolerance of a count as a percent, or none."

    def criteria(self, spec: Spec, name: str) -> list[str]:
        response = spec.responses[name]
        return [
            f"The simulated rate of events is within {response.tolerance_words} of the live "
            f"rate{ratio_range(response)}."
        ]

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence:
        random = selector.spec.simulation.randomness != "none"
        readers = {
            "live": partial(read_rates, side="live", whole=True),
            "sim": partial(read_rates, side="sim", whole=random),
        }
        return gather(name, selector, conditions, readers)

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        return self.verdicts(program, name, count_verdicts(program, name))

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        return f"the rate of {name}"

    def value_warnings(self, program: Program, name: str) -> Iterator[str]:
        events = totals_of(program, name).events
        total = int(events.live.sum())
        if events.n.any() and total < ENOUGH_TO_CLUMP:
            clumping = "are independent"
            if not runs_of(program, name).exact:
                clumping = "clump no more than the runs' events"
            yield (
                f"{name}: too few live events ({number(total)}) to show how much they clump. The "
                f"intervals take it that they {clumping}, unless they were seen to clump more; "
                "rare bursts would make them too narrow."
            )

    def operating_characteristics(self, program: Program, name: str) -> RiskModel:
        return count_risk(program, name)
