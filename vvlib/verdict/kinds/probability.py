"""A predicted chance, against the yes or no that followed. It is judged along its scale."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.memo import memo
from vvlib._base.phrases import listing
from vvlib.reading.model import Program
from vvlib.reading.values import read_chances, read_outcomes
from vvlib.spec.keys.program import Spec
from vvlib.verdict.kinds.rates import RateKind
from vvlib.verdict.kinds.rates.bins import BINS, Bins, bin_of
from vvlib.verdict.kinds.rates.counts import Counts, count_outcomes
from vvlib.verdict.results import ConditionVerdict, ResponseVerdicts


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

    def criteria(self, spec: Spec, name: str) -> list[str]:
        bands = "This must hold in each band of predicted chance, and not only on average."
        return [f"{text} {bands}" for text in super().criteria(spec, name)]

    def counts(self, program: Program, name: str) -> Counts:
        return _counts(program, name)

    def further(self, program: Program, name: str) -> dict[str, Any]:
        return {"split": {"predicted": BINS}}

    def claim(self, program: Program, name: str, result: ResponseVerdicts) -> str:
        used = sorted({i for part in _counts(program, name).bins if part for i in range(*part)})
        if len(used) in (0, len(BINS)):
            return super().claim(program, name, result)
        stretches = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
        covered = listing((Bins(part[0], part[-1] + 1).label for part in stretches), "or")
        return f"the chance of {program.spec.label(name)} (where it predicts {covered})"

    def narrow(self, place: str | None, rows: Sequence[ConditionVerdict]) -> str:
        bins = listing(sorted({row.factors["predicted"] for row in rows}), "or")
        return f"for predicted chances of {bins}" + (f", {place}" if place else "")

    def verdict_at(self, verdicts: ResponseVerdicts, condition: Ints, sim: Floats) -> np.ndarray:
        table = np.full((verdicts.conditions[-1].index + 1, len(BINS)), None, dtype=object)
        for row in verdicts.conditions:
            part = Bins.labelled(row.factors.get("predicted", "0 to 1"))
            table[row.index, slice(*part)] = str(row.verdict)
        return table[condition, bin_of(sim)]
