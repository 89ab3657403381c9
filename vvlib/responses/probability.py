"""A predicted chance, against the yes or no that followed. Each fifth of the chances is judged."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from vvlib.comparisons.sample import Sample
from vvlib.methods._checks import Floats, Ints
from vvlib.phrases import listing
from vvlib.program.keys.program import Spec
from vvlib.program.model import Program
from vvlib.program.values import read_chances, read_outcomes
from vvlib.responses.rates import RateKind
from vvlib.responses.rates.counts import FIFTHS, Counts, count_outcomes, fifth_of
from vvlib.responses.rates.verdicts import rate_verdicts
from vvlib.results.memo import memo
from vvlib.results.verdicts import ConditionVerdict, ResponseVerdicts


@memo
def _counts(program: Program, name: str) -> Counts:
    return count_outcomes(program, name, paired=False, split=True)


class Probability(RateKind):
    id = "probability"
    noun = "a predicted chance"
    readers = MappingProxyType({"live": read_outcomes, "sim": read_chances})

    def faults(self, spec: Spec, name: str) -> Iterator[str]:
        yield from super().faults(spec, name)
        if "predicted" in spec.judged:
            yield "its conditions are split by `predicted`, so rename the factor of that name."

    def counts(self, program: Program, name: str) -> Counts:
        return _counts(program, name)

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        rows = rate_verdicts(program, name, _counts(program, name))
        return self.verdicts(program, name, rows, split={"predicted": FIFTHS})

    def narrow(self, place: str | None, rows: Sequence[ConditionVerdict]) -> str:
        fifths = listing(sorted({row.factors["predicted"] for row in rows}), "or")
        return f"for predicted chances of {fifths}" + (f", {place}" if place else "")

    def verdict_at(self, verdicts: ResponseVerdicts, condition: Ints, sim: Floats) -> np.ndarray:
        table = np.full((verdicts.conditions[-1].index + 1, len(FIFTHS)), None, dtype=object)
        for row in verdicts.conditions:
            fifth = row.factors.get("predicted")
            table[row.index, FIFTHS.index(fifth) if fifth else slice(None)] = str(row.verdict)
        return table[condition, fifth_of(sim)]

    def sample(self, program: Program, name: str) -> Sample:
        return replace(super().sample(program, name), chances=True)
