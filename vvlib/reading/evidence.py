"""One response's live results, each beside what the simulation said for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.doubts import Suspicion, doubt
from vvlib._base.errors import InputError, Problems
from vvlib._base.phrases import listing
from vvlib.reading import matching
from vvlib.reading.censoring import bounds_listed_as_missing, read_censoring
from vvlib.reading.failures import FailedShares, Placed, failed_shares
from vvlib.reading.fill_values import fill_values, fill_warning
from vvlib.reading.links import all_yes, for_members
from vvlib.reading.selection import NOT_REACHED, OUTRANKED, Rows, Selector, Tally
from vvlib.reading.tables import Table
from vvlib.reading.tables.identifiers import identity
from vvlib.reading.values import ColumnReader
from vvlib.spec.chains import links_of, premises_of
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Censored, Response
from vvlib.spec.keys.statistic import Percentile, Threshold
from vvlib.spec.region import Conditions

BLANK_OUTPUT = "the simulation gave a blank output"
NO_LOGARITHM = "a value is zero or negative, and has no logarithm"
ABSENT = "an ensemble member is absent, as `absent_members` allows"
REACHED_LIVE_ONLY = "it was reached live, but in no run at that point"
UNMATCHED = "unmatched, with no sim run at the same point"


@dataclass(frozen=True, eq=False)
class Side:
    """Usable values of one side, in file order."""

    values: Floats
    point: Ints
    condition: Ints
    points: Floats
    other_end: Floats
    """A censored value's truth lies between it and this, which may be infinite. NaN if exact."""
    row: Ints
    cluster: Ints
    referent: Ints
    table: Table | None = None
    original: Floats | None = None
    """Where the values were computed from those that were read: the latter."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def _arrays(self) -> list[str]:
        return [f.name for f in fields(self) if isinstance(getattr(self, f.name), np.ndarray)]

    @cached_property
    def censored(self) -> Mask:
        return ~np.isnan(self.other_end)

    @property
    def least(self) -> Floats:
        return np.fmin(self.values, self.other_end)

    @property
    def most(self) -> Floats:
        return np.fmax(self.values, self.other_end)

    @property
    def bracketed(self) -> Mask:
        """The censored values that are bounded at both ends."""
        return np.isfinite(self.other_end)

    @property
    def middle(self) -> Floats:
        """The values, with each that is bounded at both ends put half way between them."""
        return np.where(self.bracketed, (self.values + self.other_end) / 2, self.values)

    @property
    def open_side(self) -> int:
        """1 if every censored value is a lower bound, −1 if every one is an upper, or else 0."""
        ends = self.other_end[self.censored]
        return 1 if (ends == np.inf).all() else -1 if (ends == -np.inf).all() else 0

    def take(self, which: Mask | Ints) -> Side:
        if which.dtype == bool and which.all():
            return self
        return replace(self, **{name: getattr(self, name)[which] for name in self._arrays})

    def place(self, i: int) -> str:
        return self.table.place(int(self.row[i])) if self.table else ""

    def joined(self, other: Side) -> Side:
        """These values, and then those of another part of the same table."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)])
            for name in self._arrays
        }
        return replace(self, **arrays)


@dataclass(frozen=True, eq=False)
class Account:
    """What became of every row, and which conditions that keeps from being within."""

    read: Mapping[str, int]
    aside: tuple[Tally, ...] = ()
    blocked: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    confounded: tuple[str, ...] = ()
    """Factors in which the live results and the runs have nothing in common."""
    blank: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The condition of each live result that has no value, or −1 where that is unknown."""
    has_fills: bool = False
    """Whether some values look like a logger's mark for no reading, such as −9999."""
    failed: FailedShares | None = None
    """None if no run failed."""


@dataclass(frozen=True, eq=False)
class Evidence:
    name: str
    response: Response
    live: Side
    """Live results that have sim runs at their point."""
    unmatched: Side
    sim: Side
    failed: Side
    """Sim runs with a blank output."""
    taken: Ints
    """For each condition, the live results that were taken there, usable or not."""
    account: Account
    matched_on: tuple[str, ...] | None
    """None where each row of one table holds both values."""
    randomness: str | None
    occurrence: Evidence | None = None
    """Under `no_event`: every trial and run, as whether the event happened."""
    links: dict[str, Evidence] = field(default_factory=dict)
    """Of a chain: each link, where none before it failed."""
    stacked: bool = False
    """Whether its rows are those of its links in turn, since none holds the whole chain."""
    whole: Evidence | None = None
    """If its runs go through the whole chain all the same: those, to compare between versions."""

    @cached_property
    def all_live(self) -> Side:
        """The matched live results, and then the unmatched."""
        return self.live.joined(self.unmatched) if len(self.unmatched) else self.live

    def unaccounted(self, unmatched: Side) -> list[int]:
        """The conditions of such live results, but for those that count among the failed runs."""
        failed = self.account.failed
        counted = np.isin(unmatched.point, failed.points if failed else ())
        return np.unique(unmatched.condition[~counted]).tolist()

    def scaled(self, values: Floats) -> Floats:
        return np.log(values) if self.response.log else values

    def scaled_ends(self, side: Side) -> tuple[Floats, Floats]:
        """The least and the most that each value can be, on the scale of the analysis."""
        with np.errstate(divide="ignore"):
            least = np.log(np.maximum(side.least, 0)) if self.response.log else side.least
        return least, self.scaled(side.most)

    @cached_property
    def open_side(self) -> int:
        """As for a side, but of both. With nothing censored, it is what `bound` says."""
        sides = {one.open_side for one in (self.all_live, self.sim) if one.censored.any()}
        if not sides:
            return (self.response.censored or Censored()).side
        return sides.pop() if len(sides) == 1 else 0

    @cached_property
    def x(self) -> Floats:
        """The sim runs on the scale of the analysis."""
        return self.scaled(self.sim.values)

    @cached_property
    def y(self) -> Floats:
        """The matched live results on the scale of the analysis."""
        return self.scaled(self.live.values)

    @cached_property
    def runs(self) -> Ints:
        """The number of sim runs at each point."""
        return np.bincount(self.sim.point)

    @cached_property
    def _centre(self) -> tuple[Floats, Floats]:
        # Measured from one of the point's own runs, so that equal runs have exactly no variance.
        anchor = np.zeros(len(self.runs))
        anchor[self.sim.point] = self.x
        offset = anchor.take(self.sim.point)
        np.subtract(self.x, offset, out=offset)
        shift = np.bincount(self.sim.point, offset) / np.maximum(self.runs, 1)
        offset -= shift.take(self.sim.point)
        squares = np.bincount(self.sim.point, np.square(offset, out=offset))
        return anchor + shift, squares / np.maximum(self.runs - 1, 1)

    @property
    def mean(self) -> Floats:
        return self._centre[0]

    @property
    def variance(self) -> Floats:
        """Of the runs at each point; zero where there is only one."""
        return self._centre[1]

    @cached_property
    def differences(self) -> Floats:
        return self.mean[self.live.point] - self.y

    @cached_property
    def censored_pairs(self) -> tuple[Mask, Mask]:
        """For each live result: is its sim value only a bound, and is it one itself?"""
        return np.isin(self.live.point, self.sim.point[self.sim.censored]), self.live.censored

    @property
    def n_censored(self) -> int:
        """Of the runs and the matched live results."""
        return int(np.count_nonzero(self.sim.censored) + np.count_nonzero(self.live.censored))

    @property
    def has_censored(self) -> bool:
        return self.n_censored > 0

    @cached_property
    def exact(self) -> Evidence:
        """This evidence without any pair that has a censored value."""
        if not self.has_censored:
            return self
        flagged = np.bincount(self.sim.point, self.sim.censored) > 0
        live = self.live.take(~np.logical_or(*self.censored_pairs))
        return replace(self, live=live, sim=self.sim.take(~flagged[self.sim.point]))

    @property
    def varies(self) -> bool:
        """Whether runs at one point are seen to differ."""
        return bool((self.variance > 0).any())

    @property
    def deterministic(self) -> bool:
        if self.varies:
            return False
        shown = not self.response.counted and bool((self.runs > 1).any())
        return self.randomness == "none" or (self.randomness is None and shown)

    @property
    def one_to_one(self) -> bool:
        """Whether each live result has one prediction of its own."""
        at = self.live.point
        return bool(len(at) and (self.runs[at] == 1).all() and np.bincount(at).max() == 1)


class Ledger:
    """Notes each kind of value that is set aside while evidence is put together."""

    def __init__(self, *sides: Rows | None) -> None:
        present = [rows for rows in sides if rows is not None]
        self.read = {rows.side: rows.read for rows in present}
        self.aside = [tally for rows in present for tally in rows.aside]
        self.blocked: dict[int, tuple[str, ...]] = {}
        self.warnings = [text for rows in present for text in rows.warnings]
        self.confounded: tuple[str, ...] = ()
        self.blank = np.empty(0, dtype=np.intp)
        self.fills: list[str] = []
        self.failed: FailedShares | None = None

    def without(self, label: str, side: Side, bad: Mask, reason: str) -> Side:
        if bad.any():
            self.aside.append(Tally(label, reason, int(bad.sum()), side.place(int(bad.argmax()))))
        return side.take(~bad)

    def block(self, conditions: Ints, reason: str) -> None:
        for c in np.unique(conditions[conditions >= 0]).tolist():
            self.blocked[c] = tuple(dict.fromkeys([*self.blocked.get(c, ()), reason]))

    def note_failures(self, failed: FailedShares) -> None:
        self.failed = failed
        self.block(failed.barred, BLANK_OUTPUT)

    def note_mismatches(self, spec: Spec, live: Rows, sim: Rows) -> None:
        confounded = matching.confounded(spec, live, sim)
        self.warnings += [*matching.not_simulated(spec, live, sim), *confounded.values()]
        self.confounded = tuple(confounded)

    def note_fills(self, name: str, side: str, table: Table, values: Floats) -> None:
        marks = table.source.missing
        has_none = isinstance(marks, dict) and marks.get(name) == ()
        if not has_none and (fills := fill_values(values)):
            self.fills.append(fill_warning(values, fills, name, side, table.label, used=True))

    def close(self) -> Account:
        aside, warnings = tuple(self.aside), (*self.fills, *self.warnings)
        doubts = self.confounded, self.blank, bool(self.fills), self.failed
        return Account(self.read, aside, self.blocked, warnings, *doubts)


def gather(
    name: str,
    selector: Selector,
    conditions: Conditions,
    readers: Mapping[str, ColumnReader],
    *,
    keys: Response | None = None,
    sift: Callable[[Ledger, Side, Side], tuple[Side, Side]] | None = None,
    after: Sequence[str] | None = None,
) -> Evidence:
    """`readers` has the reader of the `live` columns, and that of the `sim` ones.

    `keys` stand in for the response's own, and `sift` may set rows aside before blanks are. For a
    link of a chain, `after` has the responses that must be a yes before it.
    """
    spec, paired = selector.spec, selector.paired
    response = keys or spec.responses[name]
    if paired and not response.all_of and (response.live or name) == (response.sim or name):
        raise InputError(
            f"responses.{name}: with one table, name its two columns, as `live: measured, sim: "
            "predicted`; or, if rows are live or simulated, give data.source."
        )
    problems = Problems()
    rows: dict[str, Rows | None] = {"live": None, "sim": None}
    for side in ("live",) if paired else ("live", "sim"):
        with problems.gathering():
            rows[side] = selector.rows(side, response.where)
    if paired:
        rows["sim"] = rows["live"]
    values, reached, no_words = {}, {}, set[str]()
    for side, chosen in rows.items():
        with problems.gathering():
            read = partial(_values, name, response, side, readers[side], no_words)
            values[side], reached[side] = _where_reached(spec, name, side, chosen, read, after)
    problems.raise_any()
    _check_failures(name, response, no_words)

    ledger = Ledger(rows["live"], None if paired else rows["sim"])
    for side, chosen in rows.items():
        if chosen:
            ledger.note_fills(getattr(response, side) or name, side, chosen.table, values[side][0])
    live, sim, on = _sides(selector, conditions, rows["live"], rows["sim"], values, ledger)
    if tables := [one.table for one in (live, sim) if one.table and one.censored.any()]:
        response = response.model_copy(update={"censored": response.censored or Censored()})
        ledger.warnings += dict.fromkeys(w for t in tables for w in bounds_listed_as_missing(t))
    was_run = sim.point
    live = ledger.without("live", live, ~reached["live"], NOT_REACHED)
    sim = ledger.without("sim", sim, ~reached["sim"], NOT_REACHED)
    cut_short = np.setdiff1d(was_run, sim.point) if len(sim) < len(was_run) else was_run[:0]
    if response.absent_members:
        blank = np.isnan(values["sim"][0])
        absent = blank & ~np.all(blank, axis=1, keepdims=True)
        sim = ledger.without("sim", sim, absent.ravel()[reached["sim"]], ABSENT)
    outranked = selector.outranked(live.condition, live.referent)
    if paired and outranked.any():
        sim = ledger.without("sim", sim, np.isin(sim.row, live.row[outranked]), OUTRANKED)
    live = ledger.without("live", live, outranked, OUTRANKED)
    if sift:
        live, sim = sift(ledger, live, sim)
    ledger.blank = live.condition[np.isnan(live.values)]
    live = ledger.without("live", live, np.isnan(live.values), "the live value is blank")
    lost = live.point < 0
    if (live.condition < 0).any():
        lost |= (live.condition < 0) & np.isin(live.point, sim.point)
    live = ledger.without("live", live, lost, "a factor or matching column is blank")
    taken = np.bincount(live.condition[live.condition >= 0], minlength=len(conditions))
    if len(cut_short) and after is None:
        live = ledger.without("live", live, np.isin(live.point, cut_short), REACHED_LIVE_ONLY)

    blank = np.isnan(sim.values)
    failed = sim.take(np.flatnonzero(blank))
    if len(failed):
        counted = response.yes_no or response.kind == "category"
        counted |= isinstance(response.statistic, Percentile | Threshold)
        results, runs = (Placed(side.point, side.condition) for side in (live, sim))
        ledger.note_failures(
            failed_shares(conditions, results, runs, sim.points, blank, counted=counted)
        )
        sim = ledger.without("sim", sim, blank, BLANK_OUTPUT)
    if response.log and (bad := sim.values <= 0).any():
        partnered = np.isin(sim.point, live.point)
        ledger.block(live.condition[np.isin(live.point, sim.point[bad])], NO_LOGARITHM)
        ledger.block(conditions.touched(sim.points[bad & ~partnered]), NO_LOGARITHM)
        sim = ledger.without("sim", sim, bad, NO_LOGARITHM)
    sim = ledger.without("sim", sim, sim.point < 0, "a factor or matching column is blank")
    if response.log:
        ledger.block(live.condition[live.values <= 0], NO_LOGARITHM)
        live = ledger.without("live", live, live.values <= 0, NO_LOGARITHM)

    if spec.calibrate:
        sim = replace(sim, point=matching.at_own_settings(spec, live.point, sim.point, sim.points))
    size = int(max(live.point.max(initial=0), sim.point.max(initial=0))) + 1
    matched = (np.bincount(sim.point, minlength=size) > 0)[live.point]
    if (nowhere := ~matched & (live.condition < 0)).any():
        ledger.block(conditions.touched(live.points[nowhere]), f"a live result is {UNMATCHED}")
        live, matched = ledger.without("live", live, nowhere, UNMATCHED), matched[~nowhere]
    if response.yes_no and response.success and len(live) and not live.values.any():
        ledger.warnings.append(_no_success(name, response, sim))
    sides = live.take(matched), live.take(~matched), sim, failed
    return Evidence(name, response, *sides, taken, ledger.close(), on, spec.simulation.randomness)


def _no_success(name: str, response: Response, sim: Side) -> str:
    """A yes that is taken for a no on both sides leaves them as close, but moves their rate."""
    finding = f"live result of {name} is {response.success!r}"
    if sim.values.any() or response.failure or not response.requirement:
        return f"No {finding}. Check `success`."
    return doubt(
        Suspicion.MISTYPED_SUCCESS,
        f"no run and no {finding}, so its requirement may be judged on the wrong outcome",
        f"Check `success` of {name}. If it is right, state what counts as a no under `failure`.",
    )


def _sides(
    selector: Selector,
    conditions: Conditions,
    live: Rows | None,
    sim: Rows | None,
    values: Mapping[str, tuple[Floats, Floats]],
    ledger: Ledger,
) -> tuple[Side, Side, tuple[str, ...] | None]:
    spec = selector.spec
    nothing = np.empty(0, dtype=np.intp)
    nowhere = np.empty((0, len(spec.factors)))
    pairs = matching.Match(nothing, nothing, (), nowhere, nowhere)
    if selector.paired and live:
        for name in spec.judged:
            live.table.require(name, "a factor to judge by; add it, or change `judge_by`")
        each = np.arange(len(live.table))
        pairs = matching.Match(each, each, (), live.points, live.points)
    elif live or sim:
        pairs = matching.match(spec, live, sim)
        if live and sim:
            ledger.note_mismatches(spec, live, sim)

    def side(rows: Rows | None, point: Ints, points: Floats, label: str) -> Side:
        wide, other_end = values[label]
        n, width = wide.shape
        cluster = referent = np.broadcast_to(np.intp(-1), n)
        if rows and label == "live":
            cluster, referent = matching.clusters(spec, rows), matching.referents(spec, rows)
        if pairs.grid == tuple(spec.judged):
            condition = conditions.of_cells(point)
        else:
            condition = conditions.locate(points)
        parts: list[np.ndarray] = [point, condition, points, np.arange(n)]
        parts += [cluster, referent]
        if width != 1:
            parts = [np.repeat(part, width, axis=0) for part in parts]
        point, condition, points, row, cluster, referent = parts
        if width != 1 and label == "live" and not spec.data.cluster:
            cluster = np.arange(n * width)
        table = rows.table if rows else None
        ends = other_end.reshape(-1)
        return Side(wide.ravel(), point, condition, points, ends, row, cluster, referent, table)

    return (
        side(live, pairs.live, pairs.live_points, "live"),
        side(sim, pairs.sim, pairs.sim_points, "sim"),
        None if selector.paired else pairs.on,
    )


def _where_reached(
    spec: Spec,
    name: str,
    side: str,
    rows: Rows | None,
    read: Callable[[Table], tuple[Floats, Floats]],
    after: Sequence[str] | None,
) -> tuple[tuple[Floats, Floats], Mask]:
    """The values and their other ends; and for each value, that nothing before it is a no.

    Cells that were not reached may hold anything. One that may not have been is taken as blank.
    """
    if rows is None:
        return (np.empty((0, 1)), np.empty((0, 1))), np.empty(0, dtype=bool)
    table, premises = rows.table, premises_of(spec, name)
    before = premises if after is None else after
    if not (before or spec.responses[name].all_of):
        values, ends = read(table)
        return (values, ends), np.ones(values.size, dtype=bool)
    state = all_yes(spec, before, table, side, own_rows_only={*before} - {*premises})
    if spec.responses[name].all_of:
        values = all_yes(spec, links_of(spec, name), table, side, among=state)
        ends = np.full(values.shape, np.nan)
    else:
        some = (state != 0).any(axis=1)
        own = read(table.take(some))
        values, ends = np.full((2, len(table), own[0].shape[1]), np.nan)
        values[some], ends[some] = own
    state = for_members(state, values.shape[1], table, name)
    known = np.where(state == 1, 1.0, np.nan)
    return (values * known, ends * known), (state != 0).ravel()


def _values(
    name: str, response: Response, side: str, read: ColumnReader, no_words: set[str], table: Table
) -> tuple[Floats, Floats]:
    """A row of values for each row of the table, and each one's `other_end`."""
    purpose = f"the {side} value of {name}"
    stated = getattr(response, side) or name
    columns = table.matching(stated, purpose)
    parts = []
    for column in columns:
        column_values, words = read(table, column, name, response)
        no_words |= words
        if response.kind == "continuous":
            parts.append(read_censoring(name, response, side, table, column, column_values))
        else:
            parts.append((column_values, np.broadcast_to(np.nan, len(table))))
    values, ends = (
        each[0][:, None] if len(each) == 1 else np.column_stack(each)
        for each in zip(*parts, strict=True)
    )
    return values, ends


def _check_failures(name: str, response: Response, no_words: set[str]) -> None:
    """A mistyped yes must not be counted as a no."""
    stated = set(map(identity, response.failure or ()))
    if no_words - stated if stated else len(no_words) > 1:
        raise InputError(
            f"responses.{name}: besides {response.success!r}, the data hold "
            f"{listing(map(repr, sorted(no_words)), most=8)}. Correct any that is mistyped, and "
            "list all that count as a no under `failure`."
        )
