"""A response that is judged in several parts, of which each condition takes the worst."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from vvlib._base.arrays import Floats, Mask
from vvlib._base.phrases import clause, listing
from vvlib._base.states import Verdict
from vvlib.verdict.kinds.rates.risk import RateRisk
from vvlib.verdict.kinds.risk_model import RiskModel
from vvlib.verdict.results import ConditionVerdict, Part
from vvlib.verdict.rule import worst


def worst_of(
    shown: ConditionVerdict, parts: Sequence[Part], rows: Mapping[str, ConditionVerdict]
) -> ConditionVerdict:
    """The figures of `shown`, with the worst verdict in `rows`, which are by the parts' labels."""
    verdict = worst(row.verdict for row in rows.values())
    deciding = [p for p in parts if p.label in rows and rows[p.label].verdict == verdict]
    first = max((rows[part.label] for part in deciding), key=lambda row: not row.wants_trials)
    alike = (part.subject for part in deciding if rows[part.label].reason == first.reason)
    reason = f"For {listing(alike, most=4)}, {clause(first.reason)}."
    return replace(
        shown,
        verdict=verdict,
        cause=first.cause,
        reason=first.reason if verdict == Verdict.UNTESTED else reason,
        parts=rows,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class PartsRisk(RiskModel):
    """Its entries are those of the `lead` part, which is the one that a fault is put into."""

    parts: tuple[RiskModel, ...]
    lead: int

    @classmethod
    def led_by(cls, parts: Sequence[RiskModel], lead: int, **more: Any) -> Self:
        entries = {field.name: getattr(parts[lead], field.name) for field in fields(RiskModel)}
        entries["n"] = parts[0].n
        return cls(**entries | more, parts=tuple(parts), lead=lead)

    @property
    def trials(self) -> int:
        return max(40, min(part.trials for part in self.parts) // len(self.parts))

    @property
    def fault_signs(self) -> Floats:
        return self.parts[self.lead].fault_signs

    def can_be_off_by(self, truth: Floats) -> Mask:
        """Where the lead has room for this error: a chance must stay from 0 to 1."""
        lead = self.parts[self.lead]
        if isinstance(lead, RateRisk) and not lead.paired:
            return np.abs(lead.sim_rate - truth - 0.5) <= 0.5 + 1e-9
        return np.ones(np.shape(truth), dtype=bool)

    def rivals(self) -> Iterator[RiskModel]:
        """The fault lies in another part, or the noise of one is otherwise."""
        for i, part in enumerate(self.parts):
            for other in (*([part] if i != self.lead else []), *part.rivals()):
                parts = (*self.parts[:i], other, *self.parts[i + 1 :])
                entries = {key: getattr(other, key) for key in ("mean", "sd", "low", "high")}
                yield replace(self, parts=parts, lead=i, **entries)
