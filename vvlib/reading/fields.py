"""A field's experiments and runs, all at the points that were measured."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats, Ints
from vvlib._base.errors import InputError
from vvlib._base.phrases import listing, number
from vvlib.methods._interpolation import RepeatedPoints, interpolate_field
from vvlib.reading.curves import Axis, Curve, CurveReader, Curves, Samples, gather_curves
from vvlib.reading.evidence import BLANK_OUTPUT, NO_LOGARITHM
from vvlib.reading.selection import Selector
from vvlib.spec import limits
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import Conditions

_ROUND_OFF = 2e-7
"""As a share of a coordinate's range. Single precision keeps no more."""
_SITES_FOR_A_PLAN = 200


def site_numbers(at: Floats) -> Ints:
    """The same for points that differ only by round-off, and rising with the coordinates."""
    ranks = []
    for along in at.T:
        distinct, which = np.unique(along, return_inverse=True)
        apart = np.diff(distinct) > _ROUND_OFF * np.ptp(distinct)
        ranks.append(np.r_[0, np.cumsum(apart)][which])
    return np.unique(np.column_stack(ranks), axis=0, return_inverse=True)[1]


def point_words(axes: Sequence[Axis], at: Sequence[float]) -> str:
    pairs = zip(axes, at, strict=True)
    return listing(f"{axis.label} {number(x, axis.unit, digits=4)}" for axis, x in pairs)


def extent_words(axes: Sequence[Axis], low: Sequence[float], high: Sequence[float]) -> str:
    """
    >>> extent_words([Axis("r", "r", "cm"), Axis("z", "z", None)], [0, 2], [14, 2])
    'r is 0 to 14 cm and z is 2'
    """

    def ends(axis: Axis, start: float, end: float) -> str:
        size = max(abs(start), abs(end))
        digits = 3 + int(np.log10(size / (end - start) + 1) if end > start else 1)
        last = number(end, axis.unit, digits=digits)
        return f"{number(start, digits=digits)} to {last}" if end > start else last

    each = zip(axes, low, high, strict=True)
    return listing(f"{axis.label} is {ends(axis, start, end)}" for axis, start, end in each)


class _FieldReader(CurveReader):
    @classmethod
    def stated(cls, spec: Spec, response: Response) -> list[Axis]:
        each = (response.coordinates or {}).items()
        return [Axis(name, keys.label or name, keys.unit) for name, keys in each]

    def coordinate_columns(self) -> list[str]:
        stated = self.response.coordinate_columns(self.rows.side)
        return [self.rows.table.require(name, "coordinates") for name in stated]

    def seems_several(self) -> bool:
        """A run may have steps, so its repeats are left to the interpolation."""
        at = self.at[~np.isnan(self.values)]
        return self.rows.side == "live" and len(at) > 0 and site_numbers(at).max() + 1 < len(at)

    def check(self, name: str, column: str, at: Ints) -> None:
        at = at[~np.isnan(self.values[at])]
        if self.rows.side == "sim" or not len(at):
            return
        site = site_numbers(self.at[at])
        order = np.argsort(site, kind="stable")
        if len(again := np.flatnonzero(np.diff(site[order]) == 0)):
            first, second = at[order[again[0] : again[0] + 2]].tolist()
            where = point_words(self.stated(self.spec, self.response), self.at[first].tolist())
            raise InputError(
                f"{self.rows.table.place(second, column)}: experiment {name!r} has a second value "
                f"at {where}, after that of row {self.rows.table.rows[first]}. Name the columns "
                "that tell experiments apart in data.run, or add the coordinate that differs."
            )

    def samples(self, at: Ints, where: Floats) -> Samples | None:
        """A run keeps its blanks, as holes."""
        sim, values = self.rows.side == "sim", self.values[at]
        unloggable = (values <= 0) & self.response.log
        self.aside(at[np.isnan(values)], BLANK_OUTPUT if sim else "the live value is blank")
        self.aside(at[unloggable], NO_LOGARITHM)
        if not sim and unloggable.any():
            self.ledger.block(self.conditions.touched(where[None]), NO_LOGARITHM)
        values = np.where(unloggable, np.nan, values)
        if np.isnan(values).all():
            self.failed += [at[0]] if sim else []
            return None
        kept = ~np.isnan(self.at[at]).any(axis=1) if sim else ~np.isnan(values)
        return Samples(self.at[at[kept]], values[kept], at[kept])


def _as_read(curve: Curve) -> Samples:
    assert curve.as_read
    return curve.as_read


def _numbered(live: Sequence[Curve]) -> tuple[Floats, list[Curve]]:
    """The sites, and the experiments with their samples in the order of those."""
    at = np.vstack([_as_read(curve).at for curve in live])
    site = site_numbers(at)
    sites = np.full((site.max() + 1, at.shape[1]), np.inf)
    np.minimum.at(sites, site, at)
    ordered = []
    each = np.split(site, np.cumsum([len(curve.values) for curve in live])[:-1])
    for curve, own in zip(live, each, strict=True):
        order = np.argsort(own)
        sd = None if curve.sd is None else curve.sd[order]
        values, row = curve.values[order], curve.row[order]
        ordered.append(
            replace(curve, positions=own[order].astype(float), values=values, row=row, sd=sd)
        )
    return sites, ordered


def at_sites(runs: Sequence[Curve], response: Response, sites: Floats) -> Iterator[Curve]:
    """Each with a sample at every site that it reaches. Runs on one mesh are done together."""
    gaps = [keys.max_gap for keys in (response.coordinates or {}).values()]
    meshes: dict[bytes, list[int]] = {}
    for i, run in enumerate(runs):
        meshes.setdefault(_as_read(run).at.tobytes(), []).append(i)
    columns: dict[int, Floats] = {}
    for shared in meshes.values():
        run, values = runs[shared[0]], np.column_stack([_as_read(runs[i]).values for i in shared])
        try:
            reached_values = interpolate_field(_as_read(run).at, values, sites, gaps)
        except RepeatedPoints as error:
            first, second = sorted(_as_read(run).row[list(error.rows)].tolist())
            raise InputError(
                f"{run.table.place(second)}: run {run.name!r} has a second value at the point of "
                f"row {run.table.rows[first]}, and it is no step. Name the columns that tell runs "
                "apart in data.run, or add the coordinate that differs."
            ) from None
        columns |= dict(zip(shared, reached_values.T, strict=True))
    for i, run in enumerate(runs):
        reached = np.flatnonzero(np.isfinite(columns[i]))
        row = np.full(len(reached), run.first_row)
        yield replace(run, positions=reached.astype(float), values=columns[i][reached], row=row)


def on_sites(field: Curves, sites: Floats) -> Curves:
    """With its runs at the sites of another reading, so that the runs of both can be compared."""
    if field.sites is not None and np.array_equal(field.sites, sites):
        return field
    return replace(field, sim=tuple(at_sites(field.sim, field.response, sites)), sites=sites)


def _rows_and_extent(axes: Sequence[Axis], curve: Curve) -> str:
    own, table = _as_read(curve), curve.table
    rows = f"{table.place(int(own.row.min()))} to row {table.rows[own.row.max()]}"
    return f"{rows}, where {extent_words(axes, own.at.min(axis=0), own.at.max(axis=0))}"


def _refuse_apart(field: Curves) -> None:
    runs = {run.point: run for run in field.sim}
    pairs = [(curve, runs[curve.point]) for curve in field.live if curve.point in runs]
    reached = np.concatenate([[], *(run.positions for run in field.sim)])
    if pairs and not any(np.isin(curve.positions, reached).any() for curve, _ in pairs):
        live, sim = (_rows_and_extent(field.axes, curve) for curve in pairs[0])
        raise InputError(
            f"responses.{field.name}: the simulation reaches no live point. The live points are in "
            f"{live}; the simulated ones are in {sim}. Check each coordinate's column and unit, or "
            "state `scale` beside the file."
        )


def gather_field(name: str, selector: Selector, conditions: Conditions) -> Curves:
    field = gather_curves(name, selector, conditions, _FieldReader)
    sites, live = np.empty((0, len(field.axes))), list(field.live)
    if live:
        sites, live = _numbered(live)
    elif field.sim:
        # Until something is measured, some of a run's own points stand in.
        own = _as_read(field.sim[0])
        sites = np.unique(own.at[~np.isnan(own.values)], axis=0)
        sites = sites[:: -(-len(sites) // _SITES_FOR_A_PLAN)]
    if len(sites) * (len(live) + len(field.sim)) > limits.FIELD_VALUES:
        raise InputError(
            f"responses.{name}: {len(sites):,} measured points in {len(live) + len(field.sim):,} "
            f"experiments and runs are more than {limits.FIELD_VALUES:,} values. Keep fewer, with "
            "`where`, or bring the experiments to the same points."
        )
    sim = tuple(at_sites(field.sim, field.response, sites))
    _refuse_apart(field := replace(field, live=tuple(live), sim=sim, sites=sites))
    return field
