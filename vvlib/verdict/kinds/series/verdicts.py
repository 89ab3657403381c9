"""Verdicts on a series: within only if it is within at every time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.states import Verdict
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.verdict.causes import Cause, one_shared_run, reason_for
from vvlib.verdict.kinds.series.bands import (
    Band,
    bands,
    limit_shares,
    limits_of,
    simultaneous_level,
)
from vvlib.verdict.kinds.series.scope import covered_times, rated_times, times_in_words
from vvlib.verdict.matched.criteria import one_sided_alpha
from vvlib.verdict.matched.curves import gridded, stretches
from vvlib.verdict.results import ConditionVerdict
from vvlib.verdict.rule import benjamini_hochberg, two_one_sided, verdict_of


def curve_verdicts(program: Program, name: str) -> list[ConditionVerdict]:
    evidence, grid, a = program.series[name], gridded(program, name), one_sided_alpha(program.spec)
    response, size, (low, high) = (
        evidence.response,
        len(program.conditions),
        limits_of(program, name),
    )
    each = bands(program, name)
    causes = {c: band.cause for c, band in each.items()} | {
        c: why[0] for c, why in evidence.account.blocked.items()
    }
    # A percent limit is as unsure as the mean that it is taken of, and the two errors may add.
    shares = limit_shares(program, name)
    tests = {
        c: _tests(b, b.se + shares[c] * b.level_se, low[c], high[c])
        for c, b in each.items()
        if np.isfinite(b.se).any()
    }
    p_within = np.array(
        [np.nanmax(tests[c][0]) if c in tests and not causes[c] else np.nan for c in range(size)]
    )
    family = ~np.isnan(p_within[None])
    within = benjamini_hochberg(lambda level: p_within <= level, family, a)[0]

    results = []
    for c, labels in enumerate(program.conditions.labels):
        rows = grid.condition == c
        runs = sum(len(grid.runs.get(p, ())) for p in set(grid.live_point[rows].tolist()))
        ends = _shown(response, low[c]), 1.0 if response.rating else _shown(response, high[c])
        row = ConditionVerdict(
            index=c,
            factors=labels,
            n_live=int(rows.sum()),
            n_sim=runs or sum(curve.condition == c for curve in evidence.sim),
            limits=None if ends[0] is None or ends[1] is None else (ends[0], ends[1]),
            verdict=Verdict.UNTESTED,
            reason=reason_for(Verdict.UNTESTED, "", False),
        )
        if c in each:
            cause = causes[c] or Cause.TOO_LITTLE
            row = _tested(program, name, row, tests.get(c), cause, within=within[c])
        results.append(row)
    return results


def _tests(band: Band, se: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """At each time, the p-values of "inside both limits" and of "beyond one of them"."""
    inside = two_one_sided(band.mean, se, band.df, low + band.below, high - band.above)[0]
    beyond = two_one_sided(band.mean, se, band.df, low - band.above, high + band.below)[1]
    return inside, beyond


def _shown(response: Response, value: float) -> float | None:
    if not np.isfinite(value):
        return None
    return float(np.exp(value) if response.log and not response.rating else value)


def _tested(
    program: Program,
    name: str,
    row: ConditionVerdict,
    tests: tuple[Floats, Floats] | None,
    cause: str,
    *,
    within: bool,
) -> ConditionVerdict:
    """Fill in a condition that has live curves, from its p-values at each time."""
    evidence, grid, a = program.series[name], gridded(program, name), one_sided_alpha(program.spec)
    response, c, (low, high) = evidence.response, row.index, limits_of(program, name)
    band, rows = bands(program, name)[c], grid.condition == c
    seen = np.isfinite(grid.live[rows])
    failing = np.zeros(len(band.mean), dtype=bool)
    worst = int(np.argmax(np.nan_to_num(np.abs(band.mean), nan=-1))) if len(band.mean) else None
    if tests and cause != one_shared_run(evidence):
        failing = tests[1] < simultaneous_level(band, a)
        worst = int(
            np.nanargmax(
                np.where(failing, np.abs(band.mean), np.nan) if failing.any() else tests[0]
            )
        )
    verdict = verdict_of(within=within, outside=bool(failing.any()))
    mean, below, above = (
        np.nan if worst is None else v[worst] for v in (band.mean, *band.interval(a))
    )
    extra: dict[str, object] = {"noise_from": band.noise_from or None}
    extra["share_compared"] = float(np.isfinite(grid.differences[rows]).sum() / max(seen.sum(), 1))
    extra["times_judged"] = covered_times(program, name)[c]
    failed = () if response.rating else stretches(grid.times, failing)
    if not response.rating:
        skipped = stretches(grid.times, seen.any(axis=0) & np.isnan(band.se))
        extra |= {
            "time": None if worst is None else grid.times[worst],
            "failing": failed,
            "not_judged": skipped,
        }
    reason = reason_for(verdict, cause, bool(below >= low[c] and above <= high[c]))
    if (
        verdict == Verdict.INCONCLUSIVE
        and cause == Cause.TOO_LITTLE
        and limit_shares(program, name)[c]
        and tests
        and np.nanmax(tests[0]) > a
        and low[c] <= below <= above <= high[c]
    ):
        reason = "The interval is inside the tolerance, but a percent of a mean has an error too."
    if response.rating and (rated := rated_times(program, name, c)):
        extra["times_rated"] = rated
        reason += f" The active times, {times_in_words([rated], evidence.time_unit)}, are rated."
    if verdict != Verdict.INCONCLUSIVE and not response.rating:
        reason = (
            "The interval lies inside the tolerance at every time."
            if within
            else "A band over all times leaves the tolerance."
        )
    if band.units == 1 and band.noise_from:
        reason += f" With one live run, the noise is taken from {band.noise_from}."
    return replace(
        row,
        n_independent=band.units,
        observed=_shown(response, mean),
        difference=_shown(response, mean),
        low=_shown(response, below),
        high=_shown(response, above),
        basis="own",
        verdict=verdict,
        cause=cause if verdict == Verdict.INCONCLUSIVE else "",
        reason=reason,
        failing=failed,
        extra=extra,
    )
