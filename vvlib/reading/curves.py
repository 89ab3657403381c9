"""The runs of a series or a field, from a long table, a column for each run, or a file for each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib.reading import matching
from vvlib.reading.evidence import BLANK_OUTPUT, NO_LOGARITHM, Account, Ledger, Side
from vvlib.reading.failures import FailedShares, Placed, failed_shares
from vvlib.reading.selection import OUTRANKED, Rows, Selector, Tally, combine, shared_codes
from vvlib.reading.stamps import origins, past_midnight, seconds_in
from vvlib.reading.tables import Table
from vvlib.reading.tables.conversion import Inconvertible, full_turn, ratio
from vvlib.reading.tables.table import Column
from vvlib.reading.tables.times import is_duration
from vvlib.spec.keys.amounts import Amount
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Align, Response
from vvlib.spec.region import Conditions


@dataclass(frozen=True)
class Axis:
    name: str
    label: str
    unit: str | None


@dataclass(frozen=True, eq=False)
class Samples:
    at: Floats
    """A column for each coordinate."""
    values: Floats
    row: Ints


@dataclass(frozen=True, eq=False)
class Curve:
    """One experiment or run."""

    name: str
    positions: Floats
    """Where each sample lies: at a time, or at the number of one of a field's `sites`."""
    values: Floats
    row: Ints
    """Each sample's place in `table`."""
    table: Table
    point: int
    condition: int
    factors: Floats
    cluster: int = -1
    referent: int = -1
    simulated: bool = False
    sd: Floats | None = None
    """Each sample's standard uncertainty, where a column states it."""
    as_read: Samples | None = None
    """Of a field. Those of a run lie at its own points, and not at the sites."""

    @property
    def first_row(self) -> int:
        """A field's run has one even if it reaches no site."""
        return int((self.as_read or self).row[0])


@dataclass(frozen=True, eq=False)
class Curves:
    name: str
    response: Response
    live: tuple[Curve, ...]
    sim: tuple[Curve, ...]
    account: Account
    axes: tuple[Axis, ...]
    randomness: str | None
    n_factors: int
    sites: Floats | None = None
    """The distinct points at which a field was measured. None for a series."""

    @cached_property
    def all_live(self) -> Side:
        return self._as_side(self.live)

    @cached_property
    def all_runs(self) -> Side:
        return self._as_side(self.sim)

    def _as_side(self, curves: Sequence[Curve]) -> Side:
        """One result for each curve: its mean, in the row of its first sample."""
        point, condition, cluster, referent, row = (
            np.array([getattr(curve, key) for curve in curves], dtype=np.intp)
            for key in ("point", "condition", "cluster", "referent", "first_row")
        )
        return Side(
            values=np.array([c.values.mean() if len(c.values) else np.nan for c in curves]),
            point=point,
            condition=condition,
            points=np.reshape([curve.factors for curve in curves], (len(curves), self.n_factors)),
            other_end=np.full(len(curves), np.nan),
            row=row,
            cluster=cluster,
            referent=referent,
            table=curves[0].table if curves else None,
        )

    @property
    def time_unit(self) -> str | None:
        return self.axes[0].unit

    @property
    def noun(self) -> str:
        return "live curve" if self.sites is None else "experiment"

    @property
    def place(self) -> str:
        """What one of the positions is called."""
        return "time" if self.sites is None else "point"

    def coordinates_of(self, positions: Floats) -> Floats:
        return positions[:, None] if self.sites is None else self.sites[positions.astype(np.intp)]


def gather_curves(
    name: str, selector: Selector, conditions: Conditions, form: type[CurveReader]
) -> Curves:
    spec = selector.spec
    response, data = spec.responses[name], spec.data
    if selector.tables and data.time is None and not response.coordinates:
        raise InputError(f"responses.{name} is a series, so name its column of times in data.time.")
    if selector.paired and (response.live or name) == (response.sim or name):
        raise InputError(f"responses.{name}: with one table, name its `live` and `sim` columns.")
    rows: dict[str, Rows | None] = {"live": None, "sim": None}
    columns, wide = {}, set()
    for side in rows:
        if (table := selector.table_of(side)) is not None:
            stated = getattr(response, side) or name
            value_columns = table.matching(stated, f"the {side} value of {name}")
            others = [data.time or "", *response.coordinate_columns(side), _sd_column(response)]
            value_columns = [c for c in value_columns if c not in map(table.find, others)]
            long = _melted(spec, table, stated, value_columns, response) if "*" in stated else None
            rows[side] = selector.rows(side, response.where, long)
            columns[side] = stated if long else value_columns[0]
            wide |= {side} if long else set()
    ledger = Ledger(*rows.values())
    curves: dict[str, list[Curve]] = {"live": [], "sim": []}
    readers: dict[str, CurveReader] = {}
    if rows["live"] or rows["sim"]:
        if selector.paired and data.match is None and not wide:
            spec = spec.model_copy(update={"data": data.model_copy(update={"match": data.run})})
        pairs = matching.match(spec, rows["live"], rows["sim"])
        readers = {
            side: form(spec, response, conditions, chosen, ledger, selector, side in wide)
            for side, chosen in rows.items()
            if chosen is not None
        }
        for side, reader in readers.items():
            reader.split(columns[side], getattr(pairs, side), getattr(pairs, f"{side}_points"))
    axes = form.axes(spec, response, list(readers.values()))
    if readers:
        if clocks := [reader.clock for reader in readers.values() if reader.stamped]:
            _count_from_origins(name, list(readers.values()), axes[clocks[0]].unit or "s")
        curves |= {side: reader.curves() for side, reader in readers.items()}
        if rows["live"] and rows["sim"]:
            ledger.note_mismatches(spec, rows["live"], rows["sim"])
        if "sim" in readers and readers["sim"].failed:
            ledger.note_failures(readers["sim"].failures(curves["live"]))
    live, sim = tuple(curves["live"]), tuple(curves["sim"])
    if spec.calibrate and sim:
        own = matching.at_own_settings(
            spec,
            np.array([curve.point for curve in live], dtype=np.intp),
            np.array([curve.point for curve in sim]),
            np.array([curve.factors for curve in sim]),
        )
        sim = tuple(replace(run, point=p) for run, p in zip(sim, own.tolist(), strict=True))
    if stated := [curve.sd.max() for curve in live if curve.sd is not None]:
        # What takes one figure for the sensor takes the largest.
        largest = Amount(float(max(stated)), percent=False)
        response = response.model_copy(update={"measurement_sd": largest})
    account, randomness = ledger.close(), spec.simulation.randomness
    return Curves(name, response, live, sim, account, axes, randomness, len(spec.factors))


def _sd_column(response: Response) -> str:
    return (response.measurement_sd and response.measurement_sd.column) or ""


def _count_from_origins(name: str, readers: list[CurveReader], unit: str) -> None:
    """Rewrite the readers' timestamps as times in `unit`."""
    seconds = seconds_in(unit)
    for reader in readers:
        if reader.elapsed:
            reader.times[:] /= seconds
    runs = [(r, at) for r in readers if r.stamped and not r.elapsed for _, at in r.runs]
    spans = [(np.fmin.reduce(r.times[at]), np.fmax.reduce(r.times[at])) for r, at in runs]
    zeros, alone = origins(
        np.array(spans).reshape(-1, 2),
        np.array([reader.point[at[0]] for reader, at in runs], dtype=np.intp),
        np.array([reader.rows.side == "live" for reader, _ in runs], dtype=bool),
    )
    for (reader, at), zero in zip(runs, zeros, strict=True):
        # Seconds since 1970 hold no more than microseconds.
        reader.times[at] = (reader.times[at] - zero).round(6) / seconds
    if alone.any() and len(readers) > 1 and not readers[0].response.align:
        readers[0].ledger.warnings.append(
            f"{name}: runs whose timestamps overlap none on the other side are counted from their "
            "own starts, so an error in the time of starting is not judged."
        )


def _melted(
    spec: Spec, table: Table, pattern: str, value_columns: list[str], response: Response
) -> Table:
    """One column for each run, as a long table. A run's name is what the `*` stood for."""
    form = re.escape(pattern).replace(r"\*", "(.*)")
    hits = (re.fullmatch(form, column, re.IGNORECASE) for column in value_columns)
    names = ["_".join(h.groups()) if h else c for h, c in zip(hits, value_columns, strict=True)]
    rest = replace(
        table, columns={n: c for n, c in table.columns.items() if n not in value_columns}
    )
    long = rest.take(np.tile(np.arange(len(table)), len(value_columns)))
    values = np.concatenate([table.numbers(column, unit=response.unit) for column in value_columns])
    run = Column(
        pa.array(names, pa.string()).take(np.repeat(np.arange(len(value_columns)), len(table)))
    )
    unit = next(filter(full_turn, (table.columns[name].unit for name in value_columns)), "")
    free = next((name for name in spec.data.run if not table.find(name)), "run")
    columns = {**long.columns, pattern: Column(stored=values, unit=unit), free: run, "*": run}
    return replace(long, columns=columns, names=(*long.names, free))


@dataclass
class CurveReader:
    """Of one side of a series. That of a field differs only in what it takes for coordinates."""

    spec: Spec
    response: Response
    conditions: Conditions
    rows: Rows
    ledger: Ledger
    selector: Selector
    wide: bool
    stamped: bool = False
    elapsed: bool = False
    """Whether the times are durations, which have a zero of their own."""
    clock: int = 0
    """Which coordinate has the timestamps."""
    stated_units: list[str] = field(default_factory=list)
    runs: list[tuple[str, Ints]] = field(default_factory=list)
    """Each run's name and rows."""
    failed: list[int] = field(default_factory=list)
    """The first row of each sim run that is blank, wholly or at a time that matters."""
    at: Floats = field(init=False)
    """A column for each coordinate."""
    values: Floats = field(init=False)
    sd: Floats | None = None
    point: Ints = field(init=False)
    points: Floats = field(init=False)

    @classmethod
    def stated(cls, spec: Spec, response: Response) -> list[Axis]:
        return [Axis("time", "time", spec.data.time_unit)]

    @classmethod
    def axes(
        cls, spec: Spec, response: Response, readers: Sequence[CurveReader]
    ) -> tuple[Axis, ...]:
        """With the files' own units, where none is stated."""
        return tuple(
            replace(
                axis,
                unit=axis.unit or next(filter(None, (r.stated_units[j] for r in readers)), None),
            )
            for j, axis in enumerate(cls.stated(spec, response))
        )

    def coordinate_columns(self) -> list[str]:
        return [self.rows.table.require(self.spec.data.time or "", "data.time")]

    @property
    def times(self) -> Floats:
        return self.at[:, self.clock]

    def read_coordinates(self, columns: Sequence[str]) -> None:
        table, each = self.rows.table, []
        for j, axis in enumerate(self.stated(self.spec, self.response)):
            stamps = None if self.stamped else table.seconds(columns[j])
            if stamps is not None:
                self.stamped, self.clock = True, j
                self.elapsed = any(map(is_duration, table.labels(columns[j])[1][:2]))
            self.stated_units.append(table.columns[columns[j]].unit if stamps is None else "s")
            each.append(table.numbers(columns[j], unit=axis.unit) if stamps is None else stamps)
        self.at = np.column_stack(each)

    def read_sd(self, value_column: str) -> None:
        """In the values' unit. A column of percents is of the readings."""
        table = self.rows.table
        if self.rows.side == "sim" or not (stated := _sd_column(self.response)):
            return
        column = table.require(stated, "measurement_sd")
        own, unit = (
            table.columns[column].unit,
            self.response.unit or table.columns[value_column].unit,
        )
        self.sd = table.numbers(column, unit=own)
        if (unfit := ~np.isnan(self.values) & ~(self.sd >= 0)).any():
            raise table.fault(column, unfit, "is no standard uncertainty. Give one of 0 or more")
        if own == "%" != unit:
            self.sd = self.sd / 100 * np.abs(self.values)
        elif own and unit:
            try:
                self.sd = self.sd * ratio(own, unit)
            except Inconvertible as error:
                raise InputError(f"{table.place(0, column)}: {error}. Give it in {unit}.") from None

    def split(self, column: str, point: Ints, points: Floats) -> None:
        """Read the coordinates and values, and tell the runs apart."""
        table, spec = self.rows.table, self.spec
        self.read_coordinates(axes := self.coordinate_columns())
        values = table.numbers(column, unit=self.response.unit)
        self.ledger.note_fills(column, self.rows.side, table, values)
        for axis, along in zip(axes, self.at.T, strict=True):
            if (blank := np.isnan(along) & ~np.isnan(values)).any():
                raise table.fault(axis, blank, "is blank, but its row has a value. Fill it in")
        self.values, self.point, self.points = values, point, points
        self.read_sd(column)
        # In a table of both sides, a lone run may have no name.
        naming = [
            n
            for n in self.rows.holds([*spec.data.run, "*"])
            if any(table.labels(table.require(n, ""))[1])
        ]
        if table.files and not naming:
            naming = [table.source.file_column]
        if spec.data.run and not naming and self.seems_several():
            table.require(spec.data.run[0], "data.run")
        codes = [shared_codes([table], name, "data.run") for name in naming]
        codes += [matching.factor_codes(spec, n, points) + 1 for n in self.rows.holds(spec.factors)]
        run = combine([*codes, point], len(table))
        self.aside(np.flatnonzero(run < 0), "a run name, factor or matching column is blank")
        labels = [table.text(table.require(name, "")) for name in naming]
        order = np.argsort(run, kind="stable")[np.sum(run < 0) :]
        for at in np.split(order, np.flatnonzero(np.diff(run[order])) + 1) if order.size else []:
            name = ", ".join(dict.fromkeys(label[at[0]] for label in labels)) or "1"
            self.check(name, column, at[~np.isnan(self.at[at]).any(axis=1)])
            self.runs.append((name, at))

    def seems_several(self) -> bool:
        """Whether a table that names no runs holds more than one."""
        repeated = len(np.unique(self.times)) < len(self.times)
        return repeated and not self.has_events(self.times, self.values)

    def check(self, name: str, column: str, at: Ints) -> None:
        if self.stamped and not self.elapsed:
            self.times[at] = past_midnight(self.times[at])
        self.check_order(name, at)
        self.check_wraps(column, at)

    def curves(self) -> list[Curve]:
        condition, live = self.conditions.locate(self.points), self.rows.side == "live"
        none = np.full(len(self.times), -1)
        cluster = matching.clusters(self.spec, self.rows) if live else none
        referent = matching.referents(self.spec, self.rows) if live else none
        curves = []
        for name, at in self.runs:
            first = at[0]
            if live and condition[first] < 0:
                self.aside(at, "a run name, factor or matching column is blank")
            elif live and self.selector.outranked(condition[at[:1]], referent[at[:1]])[0]:
                self.aside(at, OUTRANKED)
            elif kept := self.samples(at, self.points[first]):
                tags = int(self.point[first]), int(condition[first]), self.points[first]
                groups = int(cluster[first]), int(referent[first]), not live
                sd = None if self.sd is None else self.sd[kept.row]
                own = kept.at[:, 0], kept.values, kept.row
                as_read = kept if self.response.coordinates else None
                curves.append(Curve(name, *own, self.rows.table, *tags, *groups, sd, as_read))
            elif live:
                self.ledger.blank = np.r_[self.ledger.blank, condition[first]]
        return curves

    def failures(self, live: list[Curve]) -> FailedShares:
        first = np.array([at[0] for _, at in self.runs])
        results = np.array([(c.point, c.condition) for c in live], dtype=np.intp).reshape(-1, 2)
        runs = Placed(self.point[first], self.conditions.locate(self.points[first]))
        failed = np.isin(first, self.failed)
        shares = failed_shares(
            self.conditions, Placed(*results.T), runs, self.points[first], failed, counted=False
        )
        if self.response.rating:
            # Nothing says how far a rating moves with the mean curve.
            return replace(shares, barred=np.union1d(shares.barred, np.flatnonzero(shares.total)))
        return shares

    def aside(self, at: Ints, reason: str) -> None:
        if not at.size:
            return
        side, tallies = self.rows.side, self.ledger.aside
        for i, tally in enumerate(tallies):
            if (tally.side, tally.reason) == (side, reason):
                tallies[i] = replace(tally, count=tally.count + at.size)
                return
        tallies.append(Tally(side, reason, at.size, self.rows.table.place(int(at[0]))))

    def has_events(self, times: Floats, values: Floats) -> bool:
        """Whether repeated times are a solver's events, written before and after each.

        Runs that were sorted together repeat most times. So does a sampled signal, but that holds
        its value from one time to the next.
        """
        steps = np.diff(times)
        if self.rows.side == "live" or (steps < 0).any():
            return False
        repeats = np.unique(times, return_counts=True)[1] > 1
        moves = np.abs(np.diff(values)) > 0
        return bool(
            repeats.mean() <= 0.5 or not (moves[steps == 0].any() and moves[steps > 0].any())
        )

    def check_order(self, name: str, at: Ints) -> None:
        steps = np.diff(self.times[at])
        if (steps <= 0).any() and not self.has_events(self.times[at], self.values[at]):
            i = int(np.argmax(steps < 0 if (steps < 0).any() else steps == 0))
            table, clock = self.rows.table, self.coordinate_columns()[0]
            raise InputError(
                f"{table.place(int(at[i + 1]), clock)}: in run {name!r} the time "
                f"{'is repeated' if steps[i] == 0 else 'goes backward'} after row "
                f"{table.rows[at[i]]}. Each run's times must rise: correct or sort the rows, or "
                "name the columns that tell runs apart in data.run. If it is a position, state "
                f"`kind: field` and `coordinates: [{clock}]`."
            )

    def check_wraps(self, column: str, at: Ints) -> None:
        """A direction that passes north leaps by most of a turn, and stays within one."""
        table, values = self.rows.table, self.values
        turn = full_turn(self.response.unit or table.columns[column].unit)
        if self.response.period or not turn:
            return
        at = at[~np.isnan(values[at])]
        leaps = np.flatnonzero(np.abs(np.diff(values[at])) > 0.75 * turn)
        if leaps.size and np.ptp(values[at]) <= 1.05 * turn:
            before, after = at[leaps[0] : leaps[0] + 2]
            raise InputError(
                f"{table.place(int(after), column)}: the curve jumps from {values[before]:g} to "
                f"{values[after]:g}, nearly a full turn. If it is a direction, state `period: "
                f"{turn:.10g}` in the response; if the jump is real, `period: {100 * turn:.10g}`."
            )

    def samples(self, at: Ints, where: Floats) -> Samples | None:
        sim, times, values = self.rows.side == "sim", self.times[at], self.values[at]
        blank = np.isnan(values)
        unloggable = (values <= 0) & self.response.log
        good = ~blank & ~unloggable
        shift: float | None = 0.0
        if good.sum() >= 2 and self.response.align:
            shift = _event(times[good], values[good], self.response.align)

        def lose(which: np.ndarray, reason: str, blocks: bool) -> None:
            self.aside(at[which], reason)
            if blocks and which.any():
                self.ledger.block(self.conditions.touched(where[None]), reason)

        if good.sum() < 2 or not np.ptp(times[good]) or shift is None:
            reason = "the curve is empty, or has only one sample"
            reason = "the curve never reaches the level to align on" if shift is None else reason
            lose(np.ones(len(at), dtype=bool), reason, shift is None or bool(unloggable.any()))
            if sim:
                self.failed.append(at[0])
            return None
        times = times - shift
        low, high = self.response.window or (-np.inf, np.inf)
        matters = (times >= low) & (times <= high)
        if self.wide:
            # Beyond its ends, a column is only shorter than its neighbours.
            matters &= (times >= times[good][0]) & (times <= times[good][-1])
        reason = BLANK_OUTPUT if sim else "the live value is blank"
        self.aside(at[blank], reason)
        if sim and (blank & matters).any():
            self.failed.append(at[0])
        lose(unloggable, NO_LOGARITHM, bool((unloggable & matters).any()))
        return Samples(times[good, None], values[good], at[good])


def _event(times: Floats, values: Floats, align: Align) -> float | None:
    if align.level is None:
        return float(times[np.argmax(values) if align.on == "peak" else 0])
    excess = (values - align.level) * (1 if align.on == "rise" else -1)
    crossings = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    if not crossings.size:
        return None
    pair = slice(crossings[0], crossings[0] + 2)
    return float(np.interp(0, excess[pair], times[pair]))
