"""Set the live results and the runs against the system's requirement, by counting."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.phrases import number, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.methods._groups import means, members
from vvlib.methods._rates import limits_of_product
from vvlib.methods.proportions import clopper_pearson, effective_size
from vvlib.reading.model import Program
from vvlib.spec.chains import with_premises
from vvlib.spec.keys.responses import Requirement, Response
from vvlib.spec.keys.statistic import Threshold
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.kinds.rates.links import (
    by_links,
    counted_links,
    link_programs,
    pooling_errors,
    shared_clusters,
)
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.outcomes import Outcomes, outcomes_of
from vvlib.verdict.matched.run_errors import run_errors
from vvlib.verdict.matched.sampling import live_independence
from vvlib.verdict.matched.weights import kish_share, use_weights
from vvlib.verdict.results import ConditionVerdict, Ground, Limitation, Measure, ResponseVerdicts

_BY_RUNS = "the runs show it, and the simulation is within there; the live results alone do not"
_BY_REGRESSION = "a regression of the live results shows that it fails at a point there"
_UNTRIED = 0.0, 1.0, 0.0, 1.0
"""A link with no result may have any chance."""


class Status(StrEnum):
    MET = "met"
    """The live results show it."""
    MET_BY_SIMULATION = "met_by_simulation"
    """It rests on the runs somewhere, and a few live results cannot check their tail."""
    NOT_MET = "not_met"
    UNKNOWN = "unknown"

    __repr__ = str.__repr__

    @property
    def holds(self) -> bool:
        """Whether it is met, on either ground."""
        return self in (Status.MET, Status.MET_BY_SIMULATION)


@dataclass(frozen=True, kw_only=True)
class Share:
    """The outcomes that meet the requirement. The bounds take the undetermined both ways."""

    n: int
    meeting: int | None
    """None for a chain that was tested link by link: `n` then counts the trials of its links."""
    undetermined: int
    share: float
    low: float
    high: float
    status: Status

    @property
    def at_best(self) -> float:
        """The share, were all the undetermined to meet it."""
        if self.meeting is None:
            return min(self.share + self.undetermined / self.n, 1.0)
        return (self.meeting + self.undetermined) / self.n

    @property
    def words(self) -> str:
        if self.meeting is None:
            return f"a product of {percent(self.share)} over the links"
        return f"{self.meeting:,} of {self.n:,}"


def _status(low: float, high: float, required: float) -> Status:
    if low >= required:
        return Status.MET
    return Status.NOT_MET if high < required else Status.UNKNOWN


@dataclass(frozen=True, kw_only=True)
class ConditionStatus:
    factors: Mapping[str, str]
    status: Status
    basis: str | None
    """What settled it: the count of `live` results or of `sim` runs, or a `regression`."""
    live: Share | None
    sim: Share | None
    """None where the simulation is not within."""
    sim_speaks: bool
    sim_at_worst: float | None
    """The runs' lower bound, were the simulation as far off as its verdict's interval allows."""
    reason: str
    index: int = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, kw_only=True)
class RequirementStatus:
    status: Status
    requirement: str
    share: float
    live: Share | None
    """Over all conditions."""
    sim: Share | None
    """Over the conditions where the simulation is within."""
    conditions: tuple[ConditionStatus, ...]


def requirement_words(response: Response) -> str:
    wanted = response.wanted
    if response.yes_no:
        return "no" if wanted.at_least is None else "yes"
    side = "most" if wanted.at_least is None else "least"
    return f"at {side} {number(wanted.limit, response.unit, digits=6)}"


def quantity_words(program: Program, name: str) -> str:
    response = program.spec.responses[name]
    wanted = response.wanted
    label = with_premises(program.spec, name, program.spec.label(name))
    if name not in program.fields:
        return f"a trial's rate of {label}" if response.exposure else label
    return f"the {'final value' if wanted.of == 'final' else wanted.of or 'peak'} of {label}"


class _Counter:
    """Counts one response's outcomes.

    `met` needs every condition, so each lower bound keeps the level `a`. One condition is enough
    for `not_met`, so the upper bounds share it: half for all together, and half among them.
    """

    def __init__(self, program: Program, name: str) -> None:
        response, size = program.spec.responses[name], len(program.conditions)
        self.wanted, self.clustered = response.wanted, bool(program.spec.data.cluster)
        self.live, self.sim = outcomes_of(program, name)
        self.a = one_sided_alpha(program.spec)
        self.live_weights, self.sim_weights = (
            use_weights(program, side.points, side.condition) for side in (self.live, self.sim)
        )
        self.independence = live_independence(program, name)
        self.together, self.each = (self.a / 2, self.a / 2 / size) if size > 1 else (self.a,) * 2
        self.trials = members(self.live.condition + 1, size + 1)[1:]
        # Runs that do not record a factor lie in no condition, and serve through their points.
        loose = np.flatnonzero((self.sim.condition < 0) & (self.sim.point >= 0))
        self.runs = [
            np.r_[own, loose[np.isin(self.sim.point[loose], self.live.point[at])]]
            for own, at in zip(
                members(self.sim.condition + 1, size + 1)[1:], self.trials, strict=True
            )
        ]
        self.alike = kind_of(program, name).runs_like_trials(program, name)
        self.untuned = bool(program.spec.calibrate)
        evidence = program.scalars.get(name)
        self.deterministic = (
            evidence.deterministic if evidence else program.spec.simulation.randomness == "none"
        )

    def count(
        self, side: Outcomes, at: Ints, above: float, below: float | None = None
    ) -> Share | None:
        """`above` and `below` are the levels of the upper and the lower bound."""
        if not len(at):
            return None
        sure, maybe = side.meets(self.wanted, at), side.may_meet(self.wanted, at)
        below, sizes = below or self.a, [float(len(at))] * 2
        if self.clustered and side is self.live:
            pairs = ((sure, below), (maybe, above))
            sizes = [effective_size(yes, side.cluster[at], a=a) for yes, a in pairs]
        weights = (self.live_weights if side is self.live else self.sim_weights)[at]
        effective = kish_share(weights)
        if side is self.live:
            effective *= self.independence[side.condition[at]].mean()
        least, most = (float(np.average(yes, weights=weights)) for yes in (sure, maybe))
        low = float(clopper_pearson(least, sizes[0] * effective, a=below)[0])
        high = float(clopper_pearson(most, sizes[1] * effective, a=above)[1])
        return Share(
            n=len(at),
            meeting=int(sure.sum()),
            undetermined=int((maybe & ~sure).sum()),
            share=least,
            low=low,
            high=high,
            status=_status(low, high, self.wanted.share),
        )

    def runs_limits(self, yes: Mask, at: Ints, a: float) -> tuple[float, float]:
        """Of the share of some runs that are a `yes`, weighted as in the use."""
        weights = self.sim_weights[at]
        low, high = clopper_pearson(
            np.average(yes, weights=weights), len(at) * kish_share(weights), a=a
        )
        return float(low), float(high)

    def predicted(self, conditions: Sequence[int], a: float) -> tuple[float, float, float] | None:
        """The runs' share and its bounds, in the same mix of points as the live results."""
        runs = np.unique(np.concatenate([self.runs[c] for c in conditions]))
        trials = np.concatenate([self.trials[c] for c in conditions])
        if not (len(runs) and len(trials) and self.alike) or self.untuned:
            return None
        by_point = np.isin(self.live.point[trials], self.sim.point[runs]).all()
        ours, theirs = (
            (side.point if by_point else side.condition)[at] + 1
            for side, at in ((self.sim, runs), (self.live, trials))
        )
        n, sure = means(self.sim.meets(self.wanted, runs).astype(float), ours, theirs.max() + 1)
        maybe = means(self.sim.may_meet(self.wanted, runs).astype(float), ours, len(n))[1]
        uses = np.bincount(theirs, self.live_weights[trials], len(n))
        if not (used := (uses > 0) & (n > 0)).any():
            return None
        weight = uses[used] / uses[used].sum()
        size = np.inf if self.deterministic else 1 / (weight**2 / n[used]).sum()
        least, most = float(weight @ sure[used]), float(weight @ maybe[used])
        low, high = clopper_pearson(least, size, a=a)[0], clopper_pearson(most, size, a=a)[1]
        return least, float(low), float(high)

    def together_in(self, side: Outcomes, conditions: Sequence[int]) -> Share | None:
        groups = self.trials if side is self.live else self.runs
        at = np.concatenate([np.empty(0, dtype=np.intp), *(groups[c] for c in conditions)])
        return self.count(side, np.unique(at), self.together)


class _ChainCounter(_Counter):
    """Multiplies the shares of links that were tested apart. What it counts `at` are conditions.

    Pooled over conditions, links would not multiply, so several conditions give their mean.
    """

    def __init__(self, program: Program, name: str) -> None:
        self.links = [_Counter(one, name) for one in link_programs(program, name).values()]
        vars(self).update(vars(self.links[0]))
        shared = shared_clusters(program, name)
        for link in self.links:
            link.wanted = Requirement(at_least=1)
            link.independence = link.independence * shared.independence
        by_cluster = shared.excess * counted_links(program, name).live_rate.prod(axis=1)
        errors = np.array([by_cluster, *pooling_errors(program, name).values()])
        self.pooling = np.maximum([-errors, errors], 0).sum(axis=1)
        self.trials, self.runs = (
            [np.full(int(any(map(len, rows))), c) for c, rows in enumerate(zip(*each, strict=True))]
            for each in ([one.trials for one in self.links], [one.runs for one in self.links])
        )

    def _multiplied(self, at: Sequence[int] | Ints, links: Floats) -> tuple[float, float, float]:
        """`links` has for each condition and link its share, at worst and at best, and bounds."""
        least, most, low, high = np.moveaxis(links, -1, 0)
        (least, low, _), (most, _, high) = (limits_of_product(x, low, high) for x in (least, most))
        below, above = self.pooling[:, at].mean(axis=1)
        low = max(least.mean() - np.linalg.norm(least - low) / len(at) - below, 0.0)
        high = min(most.mean() + np.linalg.norm(high - most) / len(at) + above, 1.0)
        if self.wanted.at_most is None:
            return float(least.mean()), float(low), float(high)
        return float(1 - most.mean()), float(1 - high), float(1 - low)

    def count(
        self, side: Outcomes, at: Ints, above: float, below: float | None = None
    ) -> Share | None:
        if not len(at):
            return None
        levels = (above, below or self.a)[:: 1 if self.wanted.at_most is None else -1]
        shares = [
            link.count(link.live, link.trials[c], *levels)
            if side is self.live
            else link.count(link.sim, link.runs[c], *levels)
            for c in at
            for link in self.links
        ]
        each = [(s.share, _best_of(s), s.low, s.high) if s else _UNTRIED for s in shares]
        share, low, high = self._multiplied(at, np.reshape(each, (len(at), -1, 4)))
        return Share(
            n=sum(s.n for s in shares if s),
            meeting=None,
            undetermined=sum(s.undetermined for s in shares if s),
            share=share,
            low=low,
            high=high,
            status=_status(low, high, self.wanted.share),
        )

    def predicted(self, conditions: Sequence[int], a: float) -> tuple[float, float, float] | None:
        shares = [link.predicted([c], a) for c in conditions for link in self.links]
        each = [(one[0], *one) if one else _UNTRIED for one in shares]
        return self._multiplied(conditions, np.reshape(each, (len(conditions), -1, 4)))


def _best_of(link: Share) -> float:
    """Of a weighted share, which its upper bound holds."""
    return min(link.share + link.undetermined / link.n, link.high)


def _counter(program: Program, name: str) -> _Counter:
    return (_ChainCounter if by_links(program, name) else _Counter)(program, name)


def reversals(program: Program, name: str, result: ResponseVerdicts) -> Iterator[Limitation]:
    """Where the simulation is within, but decides the requirement against the live results."""
    response = program.spec.responses[name]
    within = _within(result)
    if not (response.requirement and within):
        return
    counter, required = _counter(program, name), response.wanted.share

    def reverses(conditions: Sequence[int], live: Share | None, a: float) -> bool:
        sim = counter.predicted(conditions, a) if live and live.status != Status.UNKNOWN else None
        if not (live and sim):
            return False
        if live.status == Status.MET:
            return sim[0] < required and sim[2] < live.low
        return sim[0] >= required and sim[1] > live.high

    counted = [counter.count(counter.live, at, counter.each) for at in counter.trials]
    if not all(live and live.status == Status.MET for live in counted):
        # One condition's `met` is then no decision, and the most favourable of many.
        strict = (counter.each, counter.each)
        counted = [counter.count(counter.live, at, *strict) for at in counter.trials]
    groups = {
        status: [
            c
            for c in within
            if (live := counted[c]) and live.status == status and reverses([c], live, counter.a)
        ]
        for status in (Status.NOT_MET, Status.MET)
    }
    whole = counter.together_in(counter.live, within)
    failing = not groups[Status.NOT_MET] and whole and whole.status == Status.NOT_MET
    if failing and reverses(within, whole, counter.a):
        groups[Status.NOT_MET] = within
    for status, conditions in groups.items():
        if conditions:
            live = counter.together_in(counter.live, conditions)
            sim = counter.predicted(conditions, counter.a)
            assert live and sim
            yield Limitation(
                ground=Ground.REVERSED_DECISION,
                lead="Not for deciding the requirement",
                text=f"the simulation would reverse the decision. By its runs, "
                f"{quantity_words(program, name)} is {requirement_words(response)} in "
                f"{percent(sim[0])} of outcomes, where {percent(required)} are required, but the "
                f"live results show that this is {status.replace('_', ' ')}, with "
                f"{live.words}",
                remedy=f"Decide the requirement on {program.spec.label(name)} from the live "
                "results, and mend the simulation's tail.",
                evidence="Both sides were counted against the requirement, with exact bounds.",
                conditions=tuple(conditions),
            )


def _within(result: ResponseVerdicts) -> list[int]:
    others = {row.index for row in result.conditions if row.verdict != Verdict.WITHIN}
    return sorted({row.index for row in result.conditions} - others)


def _silence(counter: _Counter, result: ResponseVerdicts, row: ConditionVerdict) -> str | None:
    """Why the simulation does not speak for a condition, if it does not."""
    if row.verdict != Verdict.WITHIN:
        return "the simulation is not shown to be within"
    if counter.deterministic:
        return "the simulation is deterministic, so its runs are no sample of outcomes"
    if counter.untuned:
        return "the verdicts are on the tuned simulation, and its runs are not tuned"
    if not counter.alike:
        return "the trials and the runs differ in exposure"
    if result.spread.in_doubt:
        return "the simulation's scatter is in doubt"
    if any(row.index in held.conditions for held in result.limitations):
        return "a limitation holds the simulation back"
    return None if len(counter.runs[row.index]) else "no run lies there"


def _share_less_error(
    share: float, measure: Measure, row: ConditionVerdict, *, of_noes: bool = False
) -> float | None:
    """A simulated share, less the largest error that the verdict on a chance allows."""
    error = row.low if of_noes else row.high
    if error is None or measure is Measure.DISAGREEMENT:
        return None
    if measure is not Measure.RATIO:
        real = share + error if of_noes else share - error
    elif error > 0:
        real = 1 - (1 - share) / error if of_noes else share / error
    else:
        return None
    return max(0.0, min(share, real))


def _at_worst(
    program: Program, name: str, counter: _Counter, result: ResponseVerdicts, row: ConditionVerdict
) -> float | None:
    """The runs' lower bound, once they are moved by the largest error that the verdict allows."""
    response, wanted, at = program.spec.responses[name], counter.wanted, counter.runs[row.index]
    upper = wanted.at_most is not None

    def bound(limit: float | Floats) -> float:
        return counter.runs_limits(counter.sim.meets(wanted, at, limit), at, counter.a)[0]

    if response.yes_no:
        runs = counter.count(counter.sim, at, counter.each)
        return _share_less_error(runs.low, result.measure, row, of_noes=upper) if runs else None
    if not isinstance(response.statistic, Threshold):
        errors = run_errors(program, name, result, row)
        limits = errors.at_worst(counter.sim.point[at]) if errors else None
        low = None if limits is None else bound(limits)
    elif response.statistic == Threshold("at_most" if upper else "at_least", wanted.limit):
        low = _share_less_error(bound(wanted.limit), result.measure, row)
    else:
        # A verdict on the share within one limit says nothing of the share within another.
        return None
    if response.no_event and low is not None:
        happens = result.parts[0]
        return _share_less_error(low, happens.measure, row.parts[happens.label])
    return low


def _fails_as_corrected(
    program: Program, name: str, counter: _Counter, result: ResponseVerdicts, row: ConditionVerdict
) -> bool:
    """Whether the runs still fail it without their estimated error.

    Of a chance or a share, that is the live share itself, which `_borne_out` tries.
    """
    errors, at = run_errors(program, name, result, row), counter.runs[row.index]
    if errors is None or isinstance(errors.response.statistic, Threshold):
        return True
    if (limits := errors.as_estimated(counter.sim.point[at])) is None:
        return False
    meeting = counter.sim.may_meet(counter.wanted, at, limits)
    return counter.runs_limits(meeting, at, counter.each)[1] < counter.wanted.share


def _in_condition(
    program: Program, name: str, counter: _Counter, result: ResponseVerdicts, row: ConditionVerdict
) -> ConditionStatus:
    c, silence = row.index, _silence(counter, result, row)
    live = counter.count(counter.live, counter.trials[c], counter.each)
    within = row.verdict == Verdict.WITHIN and counter.alike
    sim = counter.count(counter.sim, counter.runs[c], counter.each) if within else None
    worst = None if silence else _at_worst(program, name, counter, result, row)
    status, basis = Status.UNKNOWN, None
    if live and live.status != Status.UNKNOWN:
        status, basis, reason = live.status, "live", "the live results show it"
    elif silence or not sim or sim.status == Status.UNKNOWN:
        reason = f"the live results do not settle it, and {silence or 'nor do the runs'}"
    elif sim.status == Status.MET and worst is None:
        reason = "the runs meet it, but the verdict does not bound their error in this share"
    elif sim.status == Status.MET and (worst or 0.0) < counter.wanted.share:
        reason = "the runs meet it, but not by more than the simulation's own error"
    elif sim.status == Status.NOT_MET and not _fails_as_corrected(
        program, name, counter, result, row
    ):
        reason = "the runs fail it, but the simulation's own error could be why"
    elif live and (live.high < sim.low or live.low > sim.high):
        reason = "the live results do not settle it, and they contradict the runs' share"
    else:
        status = Status.MET_BY_SIMULATION if sim.status == Status.MET else sim.status
        basis, reason = "sim", _BY_RUNS
    if status.holds and row.untested:
        status, basis, reason = Status.UNKNOWN, None, "it holds only in the part that was tested"
    return ConditionStatus(
        factors=program.conditions.labels[c],
        status=status,
        basis=basis,
        live=live,
        sim=sim,
        sim_speaks=not silence,
        sim_at_worst=worst,
        reason=reason,
        index=c,
    )


def _borne_out(
    counter: _Counter, rows: list[ConditionStatus], said: Status
) -> list[ConditionStatus]:
    """Withdraw what the runs `said` if the live results there, together, lie on the other side."""
    resting = [row.index for row in rows if (row.status, row.basis) == (said, "sim")]
    live = counter.together_in(counter.live, resting)
    if not live:
        return rows
    if said.holds and live.at_best < counter.wanted.share:
        reason = "the runs meet it, but too few of the live results do"
    elif said == Status.NOT_MET and live.share >= counter.wanted.share:
        reason = "the runs fail it, but the live results lean the other way"
    else:
        return rows
    return [
        replace(row, status=Status.UNKNOWN, basis=None, reason=reason)
        if row.index in resting
        else row
        for row in rows
    ]


def requirement_status(
    program: Program, name: str, result: ResponseVerdicts, failing: Collection[int]
) -> RequirementStatus:
    """`failing` has the conditions in which a regression of the live results fails at a point."""
    counter = _counter(program, name)
    worst_last = sorted(result.conditions, key=lambda row: row.verdict != Verdict.WITHIN)
    judged = {row.index: row for row in worst_last}
    rows = [_in_condition(program, name, counter, result, judged[c]) for c in sorted(judged)]
    for said in (Status.MET_BY_SIMULATION, Status.NOT_MET):
        rows = _borne_out(counter, rows, said)
    rows = [
        replace(row, status=Status.NOT_MET, basis="regression", reason=_BY_REGRESSION)
        if row.index in failing and (row.status, row.basis) != (Status.NOT_MET, "live")
        else row
        for row in rows
    ]
    live = counter.together_in(counter.live, range(len(program.conditions)))
    statuses = {row.status for row in rows}
    status = Status.MET if statuses == {Status.MET} else Status.MET_BY_SIMULATION
    if Status.UNKNOWN in statuses:
        status = Status.UNKNOWN
    if Status.NOT_MET in statuses or (live and live.status == Status.NOT_MET):
        status = Status.NOT_MET
    words = requirement_words(program.spec.responses[name])
    return RequirementStatus(
        status=status,
        requirement=f"{quantity_words(program, name)} is {words}",
        share=counter.wanted.share,
        live=live,
        sim=counter.together_in(counter.sim, [row.index for row in rows if row.sim]),
        conditions=tuple(rows),
    )
