"""The verdicts, as they are returned and stored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from vvlib.assessment.plain import FOR_VIEWS, plain, plain_fields, to_json
from vvlib.assessment.reasons import TOO_LITTLE

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class ConditionVerdict:
    """Differences are sim − live; on the log scale they and their limits are ratios."""

    factors: Mapping[str, str]
    n_live: int
    n_sim: int
    observed: float | None = None
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    limits: tuple[float, float] | None = None
    basis: str | None = None
    verdict: str
    reason: str
    n_independent: int = 0
    failing: tuple[tuple[float, float], ...] = field(default=(), metadata=FOR_VIEWS)
    index: int = field(metadata=FOR_VIEWS)
    """Its place among the program's conditions."""
    cause: str = field(default="", metadata=FOR_VIEWS)
    """Why it is inconclusive, in words that several conditions can share."""
    extra: Mapping[str, Any] = field(default_factory=dict, metadata=FOR_VIEWS)

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = plain_fields(self) | plain(self.extra)
        return stored


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Sim scatter over live scatter."""

    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    limits: tuple[float, float]
    verdict: str | None = None
    reason: str
    beyond_runs: float | None = None
    """The share of live results that lie beyond all their runs."""
    beyond_runs_expected: float | None = None


@dataclass(frozen=True, kw_only=True)
class Cases:
    """How far one prediction lies from its live result."""

    scatter: float
    """The standard deviation of the differences, or of their logarithms."""
    low: float
    high: float
    """The prediction interval for the next difference."""
    good_for_one_case: bool
    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None
    verdict: str | None = None
    """On the `individual` criterion, where there is one."""
    reason: str


@dataclass(frozen=True, kw_only=True)
class ResponseVerdicts:
    recommendation: str
    kind: str
    measure: str
    """What `difference` is: a difference, a ratio, a share of disagreement, or a rating."""
    n_live: int
    n_sim: int
    conditions: tuple[ConditionVerdict, ...]
    individual: Cases | None
    spread: Spread

    @property
    def counts(self) -> Counter[str]:
        return Counter(condition.verdict for condition in self.conditions)

    @property
    def obstacles(self) -> Counter[str]:
        """What keeps conditions inconclusive, other than too few live results."""
        causes = (row.cause for row in self.conditions if row.verdict == "inconclusive")
        return Counter(cause for cause in causes if cause not in ("", TOO_LITTLE))


@dataclass(frozen=True, kw_only=True)
class Statement:
    """One sentence of the decision, with the evidence for it."""

    verdict: str
    lead: str
    text: str
    evidence: str = ""
    response: str | None = None

    def __str__(self) -> str:
        return f"{self.lead} {self.text}"


@dataclass(frozen=True, kw_only=True)
class Overall:
    factors: Mapping[str, str]
    verdict: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Judgement:
    program: str
    recommendation: str
    statements: tuple[Statement, ...]
    warnings: tuple[str, ...]
    conditions: tuple[Overall, ...]
    """Each condition's verdict over all the responses."""
    responses: Mapping[str, ResponseVerdicts]
    exploratory: bool = False

    def __repr__(self) -> str:
        return f"<Judgement of {self.program!r}: {self.recommendation}>"

    @property
    def limitations(self) -> list[str]:
        return [str(statement) for statement in self.statements if statement.verdict != "within"]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "program": self.program,
            **({"exploratory": True} if self.exploratory else {}),
            "recommendation": self.recommendation,
            "uses": [str(s) for s in self.statements if s.verdict == "within"],
            "limitations": self.limitations,
            "warnings": list(self.warnings),
            "conditions": plain(self.conditions),
            "responses": plain(self.responses),
        }


@dataclass(frozen=True, repr=False)
class Results:
    """The verdicts, with further results beside each response's and beside the program's."""

    judgement: Judgement
    responses: Mapping[str, Mapping[str, Any]]
    overall: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Results of {self.judgement.program!r}: {self.judgement.recommendation}>"

    def to_dict(self) -> dict[str, Any]:
        stored = self.judgement.to_dict()
        for name, more in self.responses.items():
            stored["responses"][name] |= plain(more)
        stored |= plain(self.overall)
        return stored

    def to_json(self) -> str:
        return to_json(self.to_dict())
