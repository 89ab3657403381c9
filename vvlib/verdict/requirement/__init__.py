"""Whether the system meets its requirement: by the live results, or else by the runs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from vvlib._base.arrays import Floats
from vvlib._base.phrases import number
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Status, Verdict
from vvlib.reading.model import Program
from vvlib.spec.chains import with_premises
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Threshold
from vvlib.verdict.matched.run_errors import run_errors
from vvlib.verdict.requirement.counting import Counter, Share, counter_of
from vvlib.verdict.results import ConditionVerdict, Measure, ResponseVerdicts

_BY_RUNS = "the runs show it, and the simulation is within there; the live results alone do not"
_BY_REGRESSION = "a regression of the live results shows that it fails at a point there"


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


def _silence(counter: Counter, result: ResponseVerdicts, row: ConditionVerdict) -> str | None:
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
    program: Program, name: str, counter: Counter, result: ResponseVerdicts, row: ConditionVerdict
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
    program: Program, name: str, counter: Counter, result: ResponseVerdicts, row: ConditionVerdict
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
    program: Program, name: str, counter: Counter, result: ResponseVerdicts, row: ConditionVerdict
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
    counter: Counter, rows: list[ConditionStatus], said: Status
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
    counter = counter_of(program, name)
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
