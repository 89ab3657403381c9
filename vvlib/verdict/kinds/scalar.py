"""What every kind shares that has one value for each live result and each run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from vvlib._base.arrays import Floats, Ints
from vvlib._base.phrases import count
from vvlib.emulation.emulator import emulator_of
from vvlib.methods._groups import codes, means
from vvlib.reading.events import gather_events
from vvlib.reading.evidence import UNMATCHED, Evidence, gather
from vvlib.reading.model import Program
from vvlib.reading.selection import Selector, Tally
from vvlib.reading.values import ColumnReader, read_numbers
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import Conditions
from vvlib.verdict.boxes import fewest, point_box
from vvlib.verdict.causes import Cause
from vvlib.verdict.frames import factor_frame, file_rows, own_column, response_column
from vvlib.verdict.kinds.assumptions import scalar_warnings
from vvlib.verdict.kinds.kind import (
    NO_LIVE_RESULT,
    Departures,
    Errors,
    Inventory,
    ResponseKind,
    RowAccount,
    departures,
    mean_criterion,
)
from vvlib.verdict.matched.criteria import has_percent_limit
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.results import Gap, Ground, Lack, Limitation, ResponseVerdicts


class ScalarKind(ResponseKind):
    """A new kind of this family needs only `id`, `noun` and `estimated`."""

    readers: Mapping[str, ColumnReader] = MappingProxyType(
        {"live": read_numbers, "sim": read_numbers}
    )

    def criteria(self, spec: Spec, name: str) -> list[str]:
        return [f"{mean_criterion(spec.responses[name])}."]

    def read(self, name: str, selector: Selector, conditions: Conditions) -> Evidence:
        read = gather_events if selector.spec.responses[name].no_event else gather
        return read(name, selector, conditions, self.readers)

    def inventory(self, program: Program, name: str) -> Inventory:
        evidence = program.scalars[name]
        live, sim = evidence.all_live, evidence.sim
        live_point, sim_point = live.point, sim.point
        if evidence.matched_on is None and len(live) and not len(evidence.unmatched):
            # Rows of one table are matched by row, but it is the factors that make them one point.
            setting = np.zeros(evidence.runs.size, dtype=np.intp)
            setting[sim.point] = codes(np.zeros(len(sim)), *np.nan_to_num(sim.points).T)
            live_point, sim_point = setting[live_point], setting[sim_point]
        return Inventory(
            live_at=live.points,
            sim_at=sim.points,
            live_point=live_point,
            sim_point=sim_point,
            live_values=live.values,
            sim_values=sim.values,
            cluster=live.cluster,
        )

    def account(self, program: Program, name: str) -> RowAccount:
        evidence, unpaired = (
            program.scalars[name],
            _without_partner(self.for_means(program, name), name),
        )
        used = {"live": len(evidence.all_live), "sim": len(evidence.sim)}
        for tally in unpaired:
            used[tally.side] -= tally.count
        return RowAccount(used=used, aside=(*evidence.account.aside, *unpaired))

    def frame(self, program: Program, name: str, side: str) -> pd.DataFrame:
        evidence = program.scalars[name]
        rows = evidence.all_live if side == "live" else evidence.sim.joined(evidence.failed)
        rows = rows.take(np.argsort(rows.row, kind="stable"))
        columns = {
            response_column(name): rows.values,
            **file_rows(program.spec, rows.table, rows.row),
        }
        return factor_frame(program.spec, rows.points).assign(**columns)

    def pairs(self, program: Program, name: str, verdicts: ResponseVerdicts) -> pd.DataFrame:
        evidence, matched, spec = program.scalars[name], differences(program, name), program.spec
        own = len(matched.live) - matched.n_emulated
        emulated = matched.live.take(np.arange(own, len(matched.live)))
        live, point = evidence.live.joined(emulated).joined(matched.left), evidence.live.point
        stand_ins, nothing = matched.predicted[own:], np.full(len(matched.left), np.nan)
        scaled = np.r_[evidence.mean[point], stand_ins, nothing]
        sim = scaled
        if evidence.response.log:
            run_means = means(evidence.sim.values, evidence.sim.point)[1]
            sim = np.r_[run_means[point], np.exp(stand_ins), nothing]
        unrun = np.zeros(len(live) - len(point), dtype=np.intp)
        columns = {
            **file_rows(spec, live.table, live.row),
            "live": live.values,
            "sim": sim,
            "difference": sim - live.values,
            "n_sim": np.r_[evidence.runs[point], unrun],
            "verdict": self.verdict_at(verdicts, live.condition, sim),
        }
        if evidence.response.log:
            columns[own_column(spec, "log_ratio")] = scaled - np.log(live.values)
        if evidence.response.censored:
            sim_bound = np.r_[evidence.censored_pairs[0], unrun > 0]
            columns[own_column(spec, "censored")] = live.censored | sim_bound
            for key, ends in (("live_least", live.least), ("live_most", live.most)):
                columns[own_column(spec, key)] = np.where(np.isinf(ends), np.nan, ends)
        frame = factor_frame(spec, live.points).assign(**columns)
        return frame.iloc[np.argsort(live.row, kind="stable")].reset_index(drop=True)

    def errors(self, program: Program, name: str) -> list[Errors]:
        return [scalar_errors(self.for_means(program, name), name)]

    def judge(self, program: Program, name: str) -> ResponseVerdicts:
        return through_emulator(self.for_means(program, name), name, super().judge(program, name))

    def gaps(self, program: Program, name: str) -> Iterable[Gap]:
        yield from super().gaps(program, name)
        if (runs := differences(self.for_means(program, name), name).compared_at) is not None:
            compared = np.unique(program.conditions.locate(runs)).tolist()
            points = fewest(program.spec, [point_box(program.spec, run) for run in runs])
            throughout = len(compared) == len(program.conditions)
            yield Gap(Lack.RUNS, tuple(compared), throughout, compared_at=points)

    def verdict_at(self, verdicts: ResponseVerdicts, condition: Ints, sim: Floats) -> np.ndarray:
        """The verdict that each live result has a part in."""
        return np.array([str(row.verdict) for row in verdicts.conditions], dtype=object)[condition]

    def warnings(self, program: Program, name: str) -> Iterable[str]:
        return scalar_warnings(
            self.for_means(program, name), name, self.value_warnings(program, name)
        )

    def value_warnings(self, program: Program, name: str) -> Iterable[str]:
        """Doubts that only this kind's values can raise."""
        return ()

    def departures(self, program: Program, name: str) -> Departures:
        matched = differences(program, name)
        sim_variance, live_variance = self.variances(program, name)
        return departures(
            program.spec.responses[name],
            matched.values[:, None],
            matched.live.values[:, None],
            sim_variance[:, None],
            np.array([live_variance]),
            (matched.live.condition, matched.live.referent),
        )

    def variances(self, program: Program, name: str) -> tuple[Floats, float]:
        """Of the runs at each matched live result; and of live results, or 0 if unknown."""
        evidence, matched = program.scalars[name], differences(program, name)
        known = evidence.variance[evidence.runs > 1]
        variance = np.full(len(matched.live), known.mean() if len(known) else 0.0)
        point = matched.live.point[: len(variance) - matched.n_emulated]
        replicated = np.flatnonzero(evidence.runs[point] > 1)
        variance[replicated] = evidence.variance[point[replicated]]
        return variance, 0.0


def scalar_errors(program: Program, name: str) -> Errors:
    evidence, matched = program.scalars[name], differences(program, name)
    response, live = evidence.response, matched.live
    own = live.point[: len(live) - matched.n_emulated]
    variance, runs = np.zeros(len(live)), np.full(len(live), np.inf)
    variance[: len(own)], runs[: len(own)] = evidence.variance[own], evidence.runs[own]
    drawn = (runs == 1) & (evidence.varies or evidence.randomness in ("low", "high"))
    sizes = None
    if response.statistic_words or (response.yes_no and evidence.one_to_one):
        sizes = np.abs(matched.values) / (np.sqrt(variance) if variance.all() else 1.0)
    return Errors(
        values=matched.values[:, None],
        sizes=sizes,
        counted=response.counted,
        at=live.points,
        point=live.point,
        condition=live.condition,
        cluster=live.cluster,
        predicted=None if drawn.any() else matched.predicted,
        prediction=f"the predicted {'chance of ' if response.yes_no else ''}"
        f"{program.spec.label(name)}",
        run_variance=variance / runs,
        magnitude=np.abs(matched.predicted) if has_percent_limit(response) else None,
    )


def through_emulator(program: Program, name: str, result: ResponseVerdicts) -> ResponseVerdicts:
    """The error that a failed emulator states for itself is no surer than its predictions."""
    if not len(program.scalars[name].unmatched):
        return result
    matched = differences(program, name)
    if not matched.n_emulated or matched.compared_at is not None:
        return result
    emulator, label = emulator_of(program, name), program.spec.label(name)
    resting = set(matched.live.condition[-matched.n_emulated :].tolist())
    resting -= {row.index for row in result.conditions if row.cause == Cause.UNMATCHED}
    if emulator.holds or not resting:
        return result
    doubt = Limitation(
        ground=Ground.FAILED_EMULATOR,
        lead="Provisional",
        text=f"the verdicts on {label} rest on an emulator that fails its check, since "
        f"{emulator.fitted.reason}",
        remedy=f"Run the simulation at the settings of the live results of {label}, so that no "
        "emulator stands in. The as-flown run sheet lists them.",
        evidence=f"The emulator replaces runs at {count(matched.n_emulated, 'live result')}.",
        conditions=tuple(sorted(resting)),
    )
    note = "This rests on an emulator that fails its check."
    rows = tuple(
        replace(row, reason=f"{row.reason} {note}") if row.index in resting else row
        for row in result.conditions
    )
    return replace(result, conditions=rows, limitations=(doubt, *result.limitations))


def _without_partner(program: Program, name: str) -> list[Tally]:
    """Rows that were read, but have nothing on the other side to be compared with."""
    evidence, tallies = program.scalars[name], []
    left, emulated = differences(program, name).left, differences(program, name).n_emulated
    if len(left):
        tallies.append(Tally("live", UNMATCHED, len(left), left.place(0)))
    if evidence.taken.any() and not emulated and evidence.matched_on is not None:
        idle = (np.bincount(evidence.live.point, minlength=len(evidence.runs)) == 0)[
            evidence.sim.point
        ]
        if idle.any():
            tallies.append(
                Tally("sim", NO_LIVE_RESULT, int(idle.sum()), evidence.sim.place(idle.argmax()))
            )
    return tallies
