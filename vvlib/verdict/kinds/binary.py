"""A response that is a yes or a no on both sides."""

from __future__ import annotations

from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.memo import memo
from vvlib.reading.chains import gather_chain
from vvlib.reading.evidence import Evidence
from vvlib.reading.model import Program
from vvlib.reading.selection import Selector
from vvlib.reading.values import read_outcomes
from vvlib.spec.region import Conditions
from vvlib.verdict.kinds.kind import Output
from vvlib.verdict.kinds.rates import RateKind
from vvlib.verdict.kinds.rates.counts import Counts, count_outcomes
from vvlib.verdict.results import Measure, ResponseVerdicts


def by_disagreement(evidence: Evidence) -> bool:
    """Whether each outcome has a prediction of its own, which is not a random draw."""
    paired = evidence.randomness not in ("low", "high")
    paired &= evidence.randomness == "none" or not evidence.unaccounted(evidence.unmatched)
    return evidence.one_to_one and paired and not evidence.response.ratio


@memo
def _counts(program: Program, name: str) -> Counts:
    paired = by_disagreement(program.scalars[name])
    return count_outcomes(program, name, paired=paired, split=False)


class Binary(RateKind):
    id = "binary"
    noun = "yes or no"
    keys = RateKind.keys | {"requirement"}
    output = Output.OUTCOME
    takes_ratios = True
    readers = MappingProxyType({"live": read_outcomes, "sim": read_outcomes})

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence:
        if selector.spec.responses[name].all_of:
            return gather_chain(name, selector, conditions, self.readers)
        return super().read(name, selector, conditions)

    def counts(self, program: Program, name: str) -> Counts:
        return _counts(program, name)

    def further(self, program: Program, name: str) -> dict[str, Any]:
        paired = _counts(program, name).disagreement is not None
        return {"measure": Measure.DISAGREEMENT} if paired else {}

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        if result.measure is Measure.DISAGREEMENT:
            return f"predicting {program.spec.label(name)} case by case"
        return super().claim(program, name, result)

    def value_warnings(self, program: Program, name: str) -> Iterator[str]:
        yield from super().value_warnings(program, name)
        evidence, counts = program.scalars[name], _counts(program, name)
        if evidence.randomness is not None:
            return
        label = program.spec.label(name)
        if counts.disagreement is not None:
            if (apart := counts.disagreement > counts.margin.high).any():
                yield doubt(
                    Suspicion.RANDOMNESS,
                    f"each run of {label} was taken as a prediction of its own trial, which is "
                    "unfair to a random simulation",
                    "If the runs are random draws, state `randomness: high`, and the two rates "
                    "are compared. If not, state `randomness: none`.",
                    counts.condition[apart],
                )
        elif (evidence.runs > 1).any() and not evidence.varies:
            yield (
                f"{label}: the runs at each point agree, which random yes/no runs often do. If "
                "the simulation is deterministic, state `randomness: none`."
            )
