"""For each condition, whether the evidence on the previous version carries over to this one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, number, signed
from vvlib._base.plain import FOR_VIEWS
from vvlib._base.states import Verdict
from vvlib.analyses.versions.changes import Changes, Compared, compare
from vvlib.analyses.versions.shared import Shared, quantities, takes_logs
from vvlib.analyses.versions.vouching import unseen
from vvlib.methods._groups import members
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.boxes import Box, Range, boxes_of, of_levels, united, whole
from vvlib.verdict.equivalence import is_outside, is_within
from vvlib.verdict.matched.criteria import one_sided_alpha, screening_level
from vvlib.verdict.places import box_words
from vvlib.verdict.results import Ground, Limitation, Measure, ResponseVerdicts, measure_of

_MOST_PLACES = 4


class Status(StrEnum):
    """The worst comes first."""

    CHANGED = auto()
    UNKNOWN = auto()
    UNCHANGED = auto()

    __repr__ = str.__repr__


@dataclass(frozen=True, kw_only=True)
class ConditionChange:
    """Figures are new − previous, or their ratio. A curve's are those of its worst time."""

    factors: dict[str, str]
    n_shared: int = 0
    """The settings at which both versions have a value."""
    difference: float | None = None
    low: float | None = None
    high: float | None = None
    largest: float | None = None
    """At any one setting."""
    limits: tuple[float | None, float | None] | None = None
    measure: Measure
    part: str | None = None
    """Whose figures these are, where a response has several parts."""
    status: Status = Status.UNKNOWN
    vouched: bool | None = None
    """Of a condition that changed: whether live results vouch for all of the change."""
    reason: str = "No run is shared."


@dataclass(frozen=True, eq=False)
class Unvouched:
    """The settings of one condition that changed with no live result to vouch for it."""

    condition: int
    points: Floats
    others: Floats
    """Its other shared settings."""
    badness: float
    size: str


@dataclass(frozen=True, kw_only=True)
class CarryOver:
    version: str | None
    """The previous one."""
    conditions: tuple[ConditionChange, ...]
    unvouched: tuple[Unvouched, ...] = field(metadata=FOR_VIEWS)


def previous_name(program: Program) -> str:
    stated = program.spec.previous
    return f"version {stated.version}" if stated and stated.version else "the previous version"


def _figure(keys: Response, change: float, old: float) -> float | None:
    if keys.ratio:
        change = np.exp(change) if takes_logs(keys) else 1 + change / old if change else 1.0
    return float(change) if np.isfinite(change) else None


def _largest(keys: Response, groups: Changes, at: Ints) -> float | None:
    """Of some settings. One that is beyond a limit comes before any that is not."""
    change, old = groups.change[at], groups.old[at]
    size = np.abs(np.log1p(change / old) if keys.ratio and not takes_logs(keys) else change)
    beyond = (change < groups.low[at]) | (change > groups.high[at])
    size = np.where(np.isnan(size) | (beyond.any() & ~beyond), -1, size)
    i, j = np.unravel_index(size.argmax(), size.shape)
    return _figure(keys, change[i, j], old[i, j])


def _size_words(keys: Response, largest: float | None) -> str:
    if largest is None:
        return "from zero"
    if keys.ratio:
        return f"to as {'much' if largest > 1 else 'little'} as {number(largest)} times its value"
    if keys.yes_no:
        return f"by up to {number(100 * abs(largest), digits=2)} percentage points"
    return f"by up to {signed(largest, keys.shown_unit)}"


def _tests(program: Program, shared: Shared, compared: Compared, within: Mask) -> list[Mask]:
    """Three masks of the settings.

    Those in a group that is shown to be beyond the limits; those in one that clearly differs, and
    seems to be; and those whose change is beyond the limits by more than live results vouch for.
    """
    groups, size = compared.groups, len(shared.points)
    limits = groups.low, groups.high
    level = screening_level(program.spec) / 2 / max(int((groups.error > 0).sum()), 1)
    strict = groups.interval(level)
    rest = unseen(program.spec, shared, groups.change[:size], within)
    shown = is_outside(*strict, *limits)
    suspect = is_outside(*strict, 0, 0) & is_outside(groups.change, groups.change, *limits)
    unvouched = shown & is_outside(*groups.interval(level, compared.averaged(rest)), *limits)
    masks = [compared.membership.T @ (1.0 * flags) > 0 for flags in (shown, suspect, unvouched)]
    masks[-1] &= is_outside(rest, rest, groups.low[:size], groups.high[:size])
    return [mask.any(axis=1) for mask in masks]


@np.errstate(all="ignore")
def _of_quantity(
    program: Program, shared: Shared, within: Mask
) -> tuple[list[ConditionChange], list[Unvouched]]:
    keys, labels, size = shared.keys, program.conditions.labels, len(shared.points)
    rows = [ConditionChange(factors=one, measure=measure_of(keys)) for one in labels]
    if not size:
        return rows, []
    compared = compare(program, shared)
    groups, limits = compared.groups, (compared.groups.low, compared.groups.high)
    changed, suspect, unvouched = _tests(program, shared, compared, within)
    low, high = groups.interval(one_sided_alpha(program.spec))
    settled = is_within(low, high, *limits) | np.isnan(groups.change)
    valued = np.asarray(np.isfinite(groups.change[:size]).any(axis=1))
    badness, unseen_changes = groups.badness, []
    for c, at in enumerate(members(shared.condition, len(labels))):
        if not valued[at].any():
            continue
        g = size + c
        j = np.lexsort((badness[g], ~settled[g]))[-1]
        status, reason = Status.UNKNOWN, "The runs are too few to tell a change from chance."
        if changed[at].any():
            status, reason = Status.CHANGED, "Live results vouch for the change."
        elif compared.partial[at].any():
            reason = "Some runs failed, end early, are censored, or are too few for the statistic."
        elif settled[g].all() and not suspect[at].any():
            status, reason = Status.UNCHANGED, "The earlier evidence carries over."
        if len(bad := at[unvouched[at]]):
            reason = "Live results do not vouch for the change."
            words = _size_words(keys, _largest(keys, groups, bad))
            points = shared.points[bad], shared.points[at[~unvouched[at]]]
            unseen_changes.append(Unvouched(c, *points, badness[bad].max(), words))
        mean, least, most, *ends = (
            _figure(keys, x[g, j], groups.old[g, j]) for x in (groups.change, low, high, *limits)
        )
        rows[c] = replace(
            rows[c],
            n_shared=int(valued[at].sum()),
            difference=mean,
            low=least,
            high=most,
            largest=_largest(keys, groups, at),
            limits=(ends[0], ends[1]),
            part=keys.levels[j] if keys.levels else shared.part,
            status=status,
            vouched=not len(bad) if status == Status.CHANGED else None,
            reason=reason,
        )
    return rows, unseen_changes


def worst(rows: Sequence[ConditionChange]) -> ConditionChange:
    return min(rows, key=lambda row: (list(Status).index(row.status), bool(row.vouched)))


@memo
def carry_over(program: Program, name: str, verdicts: tuple[Verdict, ...]) -> CarryOver:
    """`verdicts` are this version's, in each condition."""
    within = np.array([verdict == Verdict.WITHIN for verdict in verdicts])
    parts = [_of_quantity(program, shared, within) for shared in quantities(program, name)]
    # A part that has no values, such as that of an event which never happens, has no say.
    rows = tuple(
        worst([row for row in reversed(each) if row.n_shared] or each)
        for each in zip(*(rows for rows, _ in parts), strict=True)
    )
    assert program.spec.previous
    return CarryOver(
        version=program.spec.previous.version,
        conditions=rows,
        unvouched=tuple(one for _, changes in parts for one in changes),
    )


def _around(program: Program, changes: Sequence[Unvouched]) -> Box:
    """The changed settings, out to the nearest that are not. It names only what narrows them."""
    points, others = (np.vstack([getattr(one, k) for one in changes]) for k in ("points", "others"))
    homes = boxes_of(program.conditions, sorted({one.condition for one in changes}))
    box = {}
    for j, (name, factor) in enumerate(program.spec.factors.items()):
        own, rest = points[:, j], others[:, j]
        if name not in program.spec.operational or np.isnan(own).any():
            continue
        below, above = rest[rest < own.min()], rest[rest > own.max()]
        if factor.numeric and (len(below) or len(above)):
            home = united(factor, (x for one in homes for x in one.get(name) or whole(factor)))
            ends = float(below.max(initial=home[0].low)), float(above.min(initial=home[-1].high))
            has_high = not len(above) and home[-1].has_high
            box[name] = united(factor, [Range(*ends, not len(below), has_high)])
        elif not factor.numeric and not np.isin(rest, own).all():
            box[name] = of_levels(factor, np.unique(own).astype(int))
    return box


def unvouched_changes(
    program: Program, name: str, result: ResponseVerdicts
) -> Iterator[Limitation]:
    """Those beyond the tolerance, except in conditions that are ruled out anyway."""
    if name not in program.previous:
        return
    verdicts = result.whole_verdicts
    if isinstance(change := attempt(carry_over, program, name, verdicts), Skipped):
        return
    places: dict[str, list[Unvouched]] = {}
    for one in change.unvouched:
        if verdicts[one.condition] != Verdict.OUTSIDE:
            places.setdefault(repr(_around(program, [one])), []).append(one)
    groups = list(places.values())
    if len(groups) > _MOST_PLACES:
        groups = [[one for group in groups for one in group]]
    label, earlier = program.spec.label(name), previous_name(program)
    for changes in groups:
        box, largest = _around(program, changes), max(changes, key=lambda one: one.badness)
        conditions = tuple(sorted({one.condition for one in changes}))
        settings = count(sum(len(one.points) for one in changes), "setting")
        part = box_words(program.spec, box) or None
        yield Limitation(
            ground=Ground.NEW_VERSION,
            lead="A doubt remains",
            part=part,
            box=box,
            text=f"simulated {label} has changed since {earlier}, {largest.size}, and live results "
            "do not vouch for the change",
            remedy=f"Find why simulated {label} changed since {earlier}. If that was meant, test "
            f"it {part or 'where it changed'}.",
            evidence=f"The runs of both versions, at {settings} that changed beyond the tolerance.",
            conditions=conditions,
        )
