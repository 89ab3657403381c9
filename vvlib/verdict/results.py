"""The verdicts, as they are returned and stored."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from functools import cached_property
from itertools import groupby
from typing import Any, Literal

from vvlib._base.doubts import Suspicion
from vvlib._base.phrases import nearest_gap
from vvlib._base.plain import FOR_VIEWS, plain, plain_fields
from vvlib._base.states import Recommendation, Verdict
from vvlib.reading.curves import Axis
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.verdict.boxes import Box, Extent, intersection
from vvlib.verdict.causes import Cause
from vvlib.verdict.equivalence import recommend, worst
from vvlib.verdict.matched.dependence import Dependence

FORMAT = 1


class Measure(StrEnum):
    """What a condition's `difference` is."""

    DIFFERENCE = "difference"
    RATIO = "ratio"
    DISAGREEMENT = "disagreement"
    RATING = "rating"
    SHARE = "share"
    """Of a field's points, inside the tolerance."""

    __repr__ = str.__repr__


def measure_of(response: Response) -> Measure:
    """How a response's means are set against each other."""
    return Measure.RATIO if response.ratio else Measure.DIFFERENCE


def shown(value: float, *, ratio: bool) -> float | None:
    """A difference as it is, or a log ratio as a ratio. An open end is None."""
    if not math.isfinite(value):
        return None
    return math.exp(min(value, 700)) if ratio else float(value)


@dataclass(frozen=True, kw_only=True)
class Region:
    """The points of a field that are beyond the tolerance on one side."""

    too_high: bool
    points: int
    low: tuple[float, ...]
    high: tuple[float, ...]
    """The ends of each coordinate."""
    worst: float
    worst_at: tuple[float, ...]
    axes: tuple[Axis, ...] = field(metadata=FOR_VIEWS)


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
    """The interval that decides. None is an open end."""
    level: float | None = None
    """Its one-sided level."""
    limits: tuple[float, float] | None = None
    basis: str | None = None
    verdict: Verdict
    reason: str
    n_independent: int = 0
    untested: tuple[str, ...] = ()
    """The parts of it that no live result covers, and of which its verdict says nothing."""
    failing: tuple[tuple[float, float], ...] = field(default=(), metadata=FOR_VIEWS)
    regions: tuple[Region, ...] = field(default=(), metadata=FOR_VIEWS)
    spans: tuple[Mapping[str, str], ...] = field(default=(), metadata=FOR_VIEWS)
    """The cells of the map that it fills, where the kind splits a condition."""
    index: int = field(metadata=FOR_VIEWS)
    """Its place among the program's conditions."""
    cause: str = field(default="", metadata=FOR_VIEWS)
    """Why it is inconclusive, in words that several conditions can share."""
    extra: Mapping[str, Any] = field(default_factory=dict, metadata=FOR_VIEWS)
    parts: Mapping[str, ConditionVerdict] = field(default_factory=dict, metadata=FOR_VIEWS)
    """By label, the verdicts of which this is the worst."""
    part: str | None = field(default=None, metadata=FOR_VIEWS)
    """The label of that one, whose figures these are."""
    position: int | None = field(default=None, metadata=FOR_VIEWS)
    """For a curve, the index of the position whose figures these are."""
    band_mean: tuple[float | None, ...] | None = field(default=None, metadata=FOR_VIEWS)
    """Where the figures are those of a band's edge, the estimate and two ends for its mean."""
    badness: float = field(default=0.0, metadata=FOR_VIEWS)
    """Ranks rows by their verdicts, and then by how far their intervals reach."""

    @property
    def only_end(self) -> float | None:
        """Of an interval that is open on one side."""
        return self.high if self.low is None else self.low if self.high is None else None

    @property
    def gap(self) -> float:
        """From its interval's ends to the nearest limit. Its figures must show this much."""
        return nearest_gap((self.low, self.high), self.limits)

    @property
    def seems_outside(self) -> bool:
        """Whether its estimate lies beyond a limit, whatever its interval shows."""
        if self.difference is None or self.limits is None:
            return False
        return not self.limits[0] <= self.difference <= self.limits[1]

    @property
    def wants_trials(self) -> bool:
        """Whether nothing stands in its way but, at most, too few live results."""
        return self.cause in ("", Cause.TOO_LITTLE)

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = plain_fields(self) | plain(self.extra)
        parts = {label: row.to_dict() for label, row in self.parts.items()}
        for part in parts.values():
            del part["factors"], part["untested"]
        return stored | ({"part": self.part, "parts": parts} if parts else {})


@dataclass(frozen=True)
class Part:
    """One of the things that are judged of a response, such as one level's share."""

    label: str
    subject: str
    """What a sentence calls it."""
    measure: Measure
    keys: Response
    """Those that it is judged under, which give its unit and tolerance."""


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Sim scatter over live scatter."""

    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    limits: tuple[float, float]
    verdict: Verdict | None = None
    reason: str
    beyond_runs: float | None = None
    """The share of live results that lie beyond all their runs."""
    beyond_runs_expected: float | None = None
    could_be_chance: bool = field(default=False, metadata=FOR_VIEWS)
    """Whether the curves are so few that a sound simulation could well give this ratio."""

    @property
    def in_doubt(self) -> bool:
        """Whether the estimate itself lies beyond the limits."""
        if self.ratio is None or (self.could_be_chance and self.verdict != Verdict.OUTSIDE):
            return False
        return not self.limits[0] <= self.ratio <= self.limits[1]


@dataclass(frozen=True, kw_only=True)
class Cases:
    """How far one prediction lies from its live result."""

    scatter: float | None = None
    """The standard deviation of the differences, or of their logarithms."""
    low: float | None = None
    high: float | None = None
    """The prediction interval for the next difference."""
    good_for_one_case: bool
    share: float | None = None
    share_low: float | None = None
    share_high: float | None = None
    verdict: Verdict | None = None
    """On the `individual` criterion, where there is one."""
    reason: str


class Lack(Enum):
    """What is missing in a gap."""

    RESULTS = auto()
    """Live results at some values of a factor."""
    RECORD = auto()
    """Any record of a factor in the live results."""
    TIMES = auto()
    """Live curves at some times."""
    RUNS = auto()
    """Runs, except at a few points."""


@dataclass(frozen=True)
class Gap:
    """A part of some tested conditions that no comparison covers. `places.gap_words` words it."""

    lack: Lack
    conditions: tuple[int, ...]
    throughout: bool = False
    """Whether the part is uncovered under all conditions, so that these need not be named."""
    factor: str = ""
    extent: Extent = ()
    """That factor's levels or ranges; or else the times, as pairs."""
    time_unit: str | None = None
    compared_at: tuple[Box, ...] = ()
    """The few points that have runs."""


class Ground(StrEnum):
    """What a limitation rests on."""

    ONE_CURVE = auto()
    RUNS_END_EARLY = auto()
    NOT_LOG_NORMAL = auto()
    CENSORED_TAIL = auto()
    REFERENTS_CONFLICT = auto()
    BLANK_RESULTS = auto()
    REVERSED_DECISION = auto()
    SLICE = auto()
    SPREAD = auto()
    PILE_AT_LIMIT = auto()
    TIME_OUTS = auto()
    FAILED_EMULATOR = auto()
    CONTOUR = auto()
    JUMP = auto()
    NEW_VERSION = auto()
    POOLED_LINKS = auto()

    __repr__ = str.__repr__


@dataclass(frozen=True, kw_only=True)
class Limitation:
    """What keeps a response from being usable outright, though its conditions may be within."""

    ground: Ground | Suspicion
    verdict: Verdict = Verdict.INCONCLUSIVE
    """`outside` where a fault is shown, so that this is a prohibition."""
    conditions: tuple[int, ...]
    part: str | None = None
    """Where in those conditions, if not everywhere: such as "where wind is 8 to 12"."""
    box: Box = field(default_factory=dict, metadata=FOR_VIEWS)
    """The levels and ranges of pooled factors that `part` names."""
    lead: str = field(metadata=FOR_VIEWS)
    text: str
    """A clause. The statement puts the place before it."""
    evidence: str
    remedy: str
    """What would lift it, as a sentence."""


@dataclass(frozen=True, kw_only=True)
class ResponseVerdicts:
    kind: str
    measure: Measure
    n_live: int
    n_sim: int
    conditions: tuple[ConditionVerdict, ...]
    shown_within: float | None
    """The smallest tolerance at which every tested condition passes; a percent is a fraction."""
    dependence: Dependence | None = None
    """That which the live results show, and the intervals allow for."""
    individual: Cases | None
    spread: Spread
    split: Mapping[str, tuple[str, ...]] = field(default_factory=dict, metadata=FOR_VIEWS)
    """Any further axis along which the kind divides a condition, with its labels."""
    time_unit: str | None = field(default=None, metadata=FOR_VIEWS)
    at_worst: str = field(default="", metadata=FOR_VIEWS)
    """A time or a point, if each figure is that of the worst one."""
    gaps: tuple[Gap, ...] = field(default=(), metadata=FOR_VIEWS)
    limitations: tuple[Limitation, ...] = ()
    parts: tuple[Part, ...] = field(default=(), metadata=FOR_VIEWS)
    whole: Part | None = field(default=None, metadata=FOR_VIEWS)
    """What is judged, where there are no parts and the response's name does not say it."""
    no_point_tested: bool = field(default=False, metadata=FOR_VIEWS)
    """Whether the program names points of use, and all of them are untested."""

    def by_part(self, whole: Part) -> list[tuple[Part, list[ConditionVerdict]]]:
        """Each part with its rows; or `whole` with the conditions, where there are no parts."""
        return [
            (part, [row.parts[part.label] for row in self.conditions if part.label in row.parts])
            for part in self.parts
        ] or [(self.whole or whole, list(self.conditions))]

    @property
    def scatter_in_doubt(self) -> bool:
        """Whether its spread is in doubt, or a criterion on single cases is not shown to hold."""
        cases = self.individual and self.individual.verdict
        somewhere = any(held.ground == Ground.SPREAD for held in self.limitations)
        return somewhere or self.spread.in_doubt or cases not in (None, Verdict.WITHIN)

    @property
    def averages_only(self) -> bool:
        return self.scatter_in_doubt and self.whole is None

    @property
    def poor_for_one_case(self) -> bool:
        """With no criterion on single cases, whether one is likely to miss the tolerance."""
        cases = self.individual
        return cases is not None and cases.verdict is None and not cases.good_for_one_case

    @property
    def limited(self) -> bool:
        """Whether anything but the conditions' verdicts restricts its use."""
        return self.scatter_in_doubt or bool(self.gaps or self.limitations)

    def restricts(self, spec: Spec, condition: int, box: Box) -> bool:
        """Whether the use of a condition is limited for its error, somewhere in a box."""
        return self.whole_verdicts[condition] != Verdict.WITHIN or any(
            held.ground in (Ground.SLICE, Ground.NEW_VERSION)
            and condition in held.conditions
            and intersection(spec, held.box, box) is not None
            for held in self.limitations
        )

    @cached_property
    def whole_verdicts(self) -> tuple[Verdict, ...]:
        """For each of the program's conditions: the worst of its pieces, where it is split."""
        pieces = groupby(self.conditions, lambda row: row.index)
        return tuple(worst(row.verdict for row in rows) for _, rows in pieces)

    @property
    def recommendation(self) -> Recommendation:
        usual = recommend(self.whole_verdicts, limited=self.limited)
        unproven = self.no_point_tested and usual == Recommendation.WITH_LIMITATIONS
        return Recommendation.INSUFFICIENT_EVIDENCE if unproven else usual

    def to_dict(self) -> dict[str, Any]:
        return {"recommendation": str(self.recommendation), **plain_fields(self)}

    @property
    def counts(self) -> Counter[str]:
        """Of the program's conditions."""
        return Counter(self.whole_verdicts)

    @property
    def obstacles(self) -> Counter[str]:
        """What keeps conditions inconclusive, other than too few live results."""
        open_ = (row for row in self.conditions if row.verdict == Verdict.INCONCLUSIVE)
        held = dict.fromkeys((row.index, row.cause) for row in open_ if not row.wants_trials)
        return Counter(cause for _, cause in held)


@dataclass(frozen=True, kw_only=True)
class Statement:
    """One sentence of the decision, with the evidence for it."""

    verdict: Verdict | Literal["caution"]
    lead: str
    text: str
    evidence: str = ""
    response: str | None = None
    conditions: tuple[int, ...] = ()
    """Those whose verdict it gives, as positions in the response's list, or else the program's."""
    region: tuple[int, ...] = ()
    """The program's conditions that it bears on, if it is not about all of them."""
    ground: Ground | Suspicion | None = field(default=None, metadata=FOR_VIEWS)
    """That of the limitation which it states, if any."""
    where: tuple[Box, ...] = ()
    """The place that a verdict or a gap is about. That of a permission is only what is covered."""
    apart_from: tuple[Box, ...] = ()
    """What it leaves out of that place."""
    unanswered: bool = field(default=False, metadata=FOR_VIEWS)
    """Whether the simulation gives no value there, which rules it out whatever the verdict."""

    @property
    def forbids(self) -> bool:
        return self.unanswered or self.verdict == Verdict.OUTSIDE

    def __str__(self) -> str:
        return f"{self.lead} {self.text}"

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = plain_fields(self) | {"text": str(self)}
        del stored["lead"]
        return stored


@dataclass(frozen=True, kw_only=True)
class Overall:
    factors: Mapping[str, str]
    verdict: Verdict
    partly_untested: bool = False


@dataclass(frozen=True, kw_only=True, repr=False)
class Judgement:
    program: str
    recommendation: Recommendation
    statements: tuple[Statement, ...]
    warnings: tuple[str, ...]
    conditions: tuple[Overall, ...]
    """Each condition's verdict over all the responses."""
    responses: Mapping[str, ResponseVerdicts]
    exploratory: bool = False
    untested_points: tuple[str, ...] = ()
    """The points of use that no live result covers."""
    limited_inputs: tuple[str, ...] = ()
    """The factors that come from a program which is not usable outright."""

    def __repr__(self) -> str:
        return f"<Judgement of {self.program!r}: {self.recommendation}>"

    @property
    def limitations(self) -> list[str]:
        return [
            str(statement) for statement in self.statements if statement.verdict != Verdict.WITHIN
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "program": self.program,
            **({"exploratory": True} if self.exploratory else {}),
            "recommendation": str(self.recommendation),
            "uses": [
                str(s) for s in self.statements if s.verdict == Verdict.WITHIN and not s.response
            ],
            "limitations": self.limitations,
            "statements": plain(self.statements),
            "warnings": list(self.warnings),
            "conditions": plain(self.conditions),
            "responses": plain(self.responses),
        }
