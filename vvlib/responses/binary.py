"""A response that is a yes or a no on both sides."""

from __future__ import annotations

from types import MappingProxyType

from vvlib.program.evidence import Evidence
from vvlib.program.model import Program
from vvlib.program.values import read_outcomes
from vvlib.responses.kind import Output
from vvlib.responses.rates import RateKind
from vvlib.responses.rates.counts import Counts, count_outcomes
from vvlib.responses.rates.verdicts import rate_verdicts
from vvlib.results.memo import memo
from vvlib.results.verdicts import Measure, ResponseVerdicts


def _by_disagreement(evidence: Evidence) -> bool:
    """Whether each outcome has a yes/no prediction of its own."""
    paired = evidence.matched_on is None or evidence.randomness not in ("low", "high")
    paired &= evidence.randomness == "none" or not len(evidence.unmatched)
    return evidence.one_to_one and paired


@memo
def _counts(program: Program, name: str) -> Counts:
    paired = _by_disagreement(program.scalars[name])
    return count_outcomes(program, name, paired=paired, split=False)


class Binary(RateKind):
    id = "binary"
    noun = "yes or no"
    output = Output.OUTCOME
    readers = MappingProxyType({"live": read_outcomes, "sim": read_outcomes})

    def counts(self, program: Program, name: str) -> Counts:
        return _counts(program, name)

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        counts = _counts(program, name)
        measure = Measure.DIFFERENCE if counts.disagreement is None else Measure.DISAGREEMENT
        return self.verdicts(program, name, rate_verdicts(program, name, counts), measure=measure)
