"""The settings at which both versions were run, and what each gave there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import listing
from vvlib._base.states import HAPPENS, VALUE
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.reading.matching import factor_codes
from vvlib.reading.model import Program
from vvlib.reading.selection import combine, shared_codes
from vvlib.reading.tables import Table
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Threshold
from vvlib.verdict.kinds.continuous.completion import filled
from vvlib.verdict.kinds.count.reading import exposures_of
from vvlib.verdict.matched.curves import common_positions, on_positions

_LEAST_TIMES, _MOST_VALUES = 2000, 4_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Runs:
    """Of one version."""

    values: Floats
    """A row for each run, and a column for each time or outcome. A failed run has NaN."""
    censored: Mask
    exposure: Floats
    points: Floats
    tested: Mask
    """Whether a live result is set against the run."""
    table: Table
    row: Ints

    def take(self, which: Ints) -> Runs:
        arrays = (field.name for field in fields(self) if field.name != "table")
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})


@dataclass(frozen=True, kw_only=True, eq=False)
class Shared:
    """One quantity of a response, such as its value or whether it happens, in both versions."""

    part: str | None
    keys: Response
    """Those that it is compared under."""
    new: Runs
    old: Runs
    settings: tuple[Ints, Ints]
    """For each new run and each old one, its place among the shared settings."""
    condition: Ints
    points: Floats
    tested: Mask
    unmatched: Floats
    """The points of the live results that have no runs of their own."""


def takes_logs(keys: Response) -> bool:
    return keys.log and keys.statistic != "mean"


def quantities(program: Program, name: str) -> Iterator[Shared]:
    if name not in program.previous:
        raise NotComputable("the previous version's runs have no column for it")
    new, old = program.evidence[name], program.previous[name]
    keys = new.response
    if keys.tolerance is None:
        raise NotComputable("it is judged by a rating, so no tolerance says what a change is")
    if isinstance(new, Curves) and isinstance(old, Curves):
        if not (new.sim and old.sim):
            raise NotComputable("one of the versions has no whole run")
        most = max(_LEAST_TIMES, _MOST_VALUES // (len(new.sim) + len(old.sim)))
        times, _ = common_positions((*new.sim, *old.sim), keys, most)
        if not len(times):
            raise NotComputable(
                f"no run reaches {'the `window`' if keys.window else 'a live point'}"
            )
        matched = {run.point for run in new.sim}
        unrun = [curve.factors for curve in new.live if curve.point not in matched]
        unmatched = np.reshape(unrun, (len(unrun), len(program.spec.factors)))
        curves = _of_curves(new, times), _of_curves(old, times)
        yield _shared(program, name, None, keys, *curves, unmatched)
        return
    assert isinstance(new, Evidence) and isinstance(old, Evidence)
    if new.stacked or old.stacked:
        ours, theirs = (one.whole if one.stacked else one for one in (new, old))
        if not (ours and theirs):
            raise NotComputable("no run holds the whole chain, so only its links are compared")
        new, old = ours, theirs
    if new.occurrence and old.occurrence:
        events = _of_values(new.occurrence), _of_values(old.occurrence)
        yield _shared(
            program, name, HAPPENS, new.occurrence.response, *events, new.unmatched.points
        )
    if keys.kind == "category" or isinstance(keys.statistic, Threshold):
        keys = keys.as_outcome(keys.tolerance).model_copy(update={"levels": keys.levels})
    elif keys.kind == "continuous":
        earlier = replace(program, evidence={**program.evidence, name: old}, cache={})
        new, old = (filled(one, name).scalars[name] for one in (program, earlier))
    elif keys.kind == "angle":
        keys = keys.model_copy(update={"period": keys.period or 360.0})
    part = VALUE if program.spec.responses[name].no_event else None
    yield _shared(program, name, part, keys, _of_values(new), _of_values(old), new.unmatched.points)


def _of_values(evidence: Evidence) -> Runs:
    keys, runs = evidence.response, evidence.sim
    values, censored = runs.middle[:, None], runs.censored
    if keys.kind == "category":
        values = 1.0 * (values == np.arange(len(keys.levels or ())))
    elif isinstance(share := keys.statistic, Threshold):
        ends = (runs.most, runs.least)[:: share.sign]
        surely, maybe = (share.sign * end <= share.sign * share.limit for end in ends)
        values, censored = surely[:, None].astype(float), surely != maybe
    elif takes_logs(keys):
        values = np.log(values)
    failed, table = evidence.failed, runs.table
    assert table is not None
    exposure = exposures_of(runs, keys, "sim") if keys.kind == "count" else np.ones(len(runs))
    return Runs(
        values=np.vstack([values, np.full((len(failed), values.shape[1]), np.nan)]),
        censored=np.r_[censored, np.zeros(len(failed), dtype=bool)],
        exposure=np.r_[exposure, np.zeros(len(failed))],
        points=np.vstack([runs.points, failed.points]),
        tested=np.isin(np.r_[runs.point, failed.point], evidence.live.point),
        table=table,
        row=np.r_[runs.row, failed.row],
    )


def _of_curves(evidence: Curves, times: Floats) -> Runs:
    runs = evidence.sim
    return Runs(
        values=on_positions(runs, times, evidence.response),
        censored=np.zeros(len(runs), dtype=bool),
        exposure=np.ones(len(runs)),
        points=np.array([run.factors for run in runs]),
        tested=np.isin([run.point for run in runs], [curve.point for curve in evidence.live]),
        table=runs[0].table,
        row=np.array([run.first_row for run in runs]),
    )


def _settings(program: Program, name: str, new: Runs, old: Runs) -> Iterator[list[Ints]]:
    """The codes that make up a setting, from the finest to the coarsest."""
    spec, both = program.spec, (new, old)
    paired = "table" in program.tables and spec.data.source is None

    def column(key: str) -> Ints:
        if key in spec.factors:
            return factor_codes(spec, key, new.points, old.points) + 1
        return shared_codes([one.table.take(one.row) for one in both], key, "data.match")

    def held(key: str) -> bool:
        return all(one.table.find(key) for one in both)

    matched = list(spec.data.match or ())
    lacking = [key for key in spec.factors if new.table.find(key) and not held(key)]
    if lacking and not matched:
        raise NotComputable(f"the previous version's runs have no column for {listing(lacking)}")
    keys = [*matched, *filter(held, (*spec.factors, *(spec.data.run if paired else ())))]
    codes = {key: column(key) for key in keys}
    if paired and not matched and name in program.scalars:
        # Paired predictions need no names: their row, or else their live result, tells them apart.
        if "previous" not in program.tables:
            yield [*codes.values(), np.concatenate([one.table.rows[one.row] for one in both])]
        elif held(live := spec.responses[name].live or name):
            yield [*codes.values(), column(live) + 1]
    yield list(codes.values())
    if spec.data.match is not None:
        levels = [key for key, factor in spec.factors.items() if factor.levels]
        yield [part for key, part in codes.items() if key in (*matched, *levels)]


def _shared(
    program: Program,
    name: str,
    part: str | None,
    keys: Response,
    new: Runs,
    old: Runs,
    unmatched: Floats,
) -> Shared:
    for codes in _settings(program, name, new, old):
        ours, theirs = np.split(combine(codes, len(new.row) + len(old.row)), [len(new.row)])
        if len(common := pd.Index(np.intersect1d(ours[ours >= 0], theirs))):
            break
    ours, theirs = (common.get_indexer(pd.Index(one)) for one in (ours, theirs))
    by_setting = pd.DataFrame(new.points[ours >= 0], index=ours[ours >= 0]).groupby(level=0)
    least, most = (ends.to_numpy(dtype=float) for ends in (by_setting.min(), by_setting.max()))
    points = np.where(least == most, least, np.nan)
    # Runs that do not set a factor stand for each of its conditions.
    located = program.conditions.locate(points)
    homes = [
        (i, c) for i in np.flatnonzero(located < 0) for c in program.conditions.touched(points[[i]])
    ]
    own = np.column_stack([np.arange(len(points)), located])[located >= 0]
    setting, condition = np.vstack([own, *homes]).T
    at = [
        pd.DataFrame({"of": setting})
        .reset_index()
        .merge(pd.DataFrame({"of": one}).reset_index(), on="of")
        for one in (ours, theirs)
    ]
    new, old = (
        runs.take(one["index_y"].to_numpy()) for runs, one in zip((new, old), at, strict=True)
    )
    ours, theirs = (one["index_x"].to_numpy() for one in at)
    return Shared(
        part=part,
        keys=keys,
        new=new,
        old=old,
        settings=(ours, theirs),
        condition=condition,
        points=points[setting],
        tested=np.bincount(ours, new.tested, len(setting)) > 0,
        unmatched=unmatched,
    )
