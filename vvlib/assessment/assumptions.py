"""Warnings: rows set aside, and assumptions of the rule that the data put in doubt."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from vvlib.assessment import reasons
from vvlib.assessment.continuous import worked
from vvlib.assessment.differences import differences, level, step
from vvlib.assessment.failures import failures_of
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import codes, means, moments
from vvlib.phrases import count, number, percent
from vvlib.program.evidence import UNMATCHED, Evidence, Side
from vvlib.program.loading import Program
from vvlib.program.region import band_of
from vvlib.program.selection import NOT_SELECTED, Tally
from vvlib.verdict import rule

_CLEAR = 0.005
"""How unlikely a pattern must be by chance before it is worth the reader's attention."""


def set_aside(program: Program, name: str) -> list[Tally]:
    """Every kind of row that has no part in the verdicts."""
    tallies = list(program.evidence[name].account.aside)
    if name not in program.scalars:
        return tallies
    evidence = program.scalars[name]
    left, emulated = differences(program, name).left, differences(program, name).n_emulated
    if len(left):
        tallies.append(Tally("live", UNMATCHED, len(left), left.place(0)))
    if evidence.taken.any() and not emulated and evidence.matched_on is not None:
        idle = (np.bincount(evidence.live.point, minlength=len(evidence.runs)) == 0)[
            evidence.sim.point
        ]
        if idle.any():
            reason = "unmatched, with no live result at the same point"
            tallies.append(Tally("sim", reason, int(idle.sum()), evidence.sim.place(idle.argmax())))
    return tallies


def warnings(program: Program, name: str) -> Iterator[str]:
    yield from program.evidence[name].account.warnings
    for tally in set_aside(program, name):
        if tally.reason != NOT_SELECTED:
            rows = count(tally.count, f"{tally.side} row")
            yield f"{name}: {rows} set aside, {tally.reason}."
    if name in program.series:
        from vvlib.assessment.series_verdicts import series_warnings

        yield from series_warnings(program, name)
        return
    evidence = program.scalars[name]
    live, d = differences(program, name).live, differences(program, name).values
    yield from _emulated(program, name)
    if len(evidence.failed):
        where = failures_of(program, name).where
        yield f"{name}: the simulation failed, or gave a blank, in {where}."
    if not evidence.response.yes_no:
        yield from _continuous(program, name)
    if evidence.randomness == "none" and evidence.varies:
        yield (
            f"{name}: runs at the same point differ, although `randomness` is none. They were "
            "averaged. Check that `match` or `where` covers every input that was varied."
        )
    if len(d) >= 6 and np.ptp(d) > 1e-9 * np.abs(d).max():
        yield from _in_file_order(program, name, live, d)
        yield from _pooled_factors(program, name, live, d)


def _emulated(program: Program, name: str) -> Iterator[str]:
    found = differences(program, name)
    if found.n_emulated:
        yield (
            f"{name}: {count(found.n_emulated, 'live result')} had no sim run at the same point. "
            "The emulator stood in, and its error is in the intervals."
        )
    if len(found.left) and found.why_left:
        yield f"{name}: the emulator cannot stand in for unmatched results: {found.why_left}."


def _continuous(program: Program, name: str) -> Iterator[str]:
    evidence = program.scalars[name]
    if censored := int(np.logical_or(*evidence.bounds).sum()):
        yield f"{name}: {count(censored, 'result')} censored, and left out of every fit."
    if reasons.NEAR_ZERO in worked(program, name).causes.values():
        yield f"{name}: in some conditions {reasons.NEAR_ZERO}."
    if not evidence.response.log:
        yield from _skewed(program, name)
    for label, side in (("live", evidence.exact.live), ("sim", evidence.exact.sim)):
        yield from _piled_up(evidence, label, side)
    yield from _one_row(program, name)


def _residuals(values: Floats, group: Ints) -> Floats:
    n, mean, _ = moments(values, group)
    return (values - mean[group])[n[group] > 1]


def _skewed(program: Program, name: str) -> Iterator[str]:
    evidence, found = program.scalars[name].exact, differences(program, name)
    samples = [_residuals(found.values, found.live.condition)]
    if len(found.live) and evidence.varies:
        samples.append(_residuals(evidence.x[:50_000], evidence.sim.point[:50_000]))
    size = np.abs(evidence.x[:50_000]).max(initial=0)
    for r in samples:
        if len(r) >= 15 and r.std() > 1e-9 * size:
            z = r / r.std()
            skew = abs(float((z * z * z).mean()))
            if skew > max(1.0, 3 * np.sqrt(6 / len(r))):
                yield (
                    f"{name}: the data are clearly skewed (skewness {number(skew, digits=2)}), so "
                    "intervals from few results may mislead. If the values are positive, consider "
                    "`scale: log`."
                )
                return


def _piled_up(evidence: Evidence, label: str, side: Side) -> Iterator[str]:
    values = side.values
    if len(values) < 10 or np.ptp(values) <= 10 * step(evidence):
        return
    for end, limit in (("lowest", values.min()), ("highest", values.max())):
        at = values == limit
        repeats_one_point = label == "sim" and not evidence.varies and np.ptp(side.point[at]) == 0
        if at.sum() >= max(4, 0.1 * len(values)) and not repeats_one_point:
            distinct = len(np.unique(values[:5000]))
            if at.mean() > 3 / distinct:
                yield (
                    f"{evidence.name}: {percent(float(at.mean()))} of {label} values pile up at "
                    f"their {end}, {number(limit, evidence.response.unit)}. If that is the limit "
                    "of a sensor or of the run, flag them with `censored`."
                )


def _in_file_order(program: Program, name: str, live: Side, d: Floats) -> Iterator[str]:
    if program.spec.data.cluster:
        return
    order = np.argsort(live.row, kind="stable")
    r = _residuals(d[order], codes(live.point if _shares_runs(live) else live.condition)[order])
    if len(r) < 12 or np.ptp(r) == 0:
        return
    ranks = np.unique(r, return_inverse=True)[1]
    lag = float(np.corrcoef(ranks[1:], ranks[:-1])[0, 1]) if np.ptp(ranks[1:-1]) else 0.0
    if lag > max(0.2, -special.ndtri(_CLEAR) / np.sqrt(len(r))):
        yield (
            f"{name}: neighbouring rows have similar differences (correlation "
            f"{number(lag, digits=2)} in file order), so the results may not be independent and "
            "the intervals too narrow. Name the day, test or batch in `data.cluster`."
        )


def _shares_runs(live: Side) -> bool:
    return 3 * len(np.unique(live.point)) <= len(live)


def _pooled_factors(program: Program, name: str, live: Side, d: Floats) -> Iterator[str]:
    spec = program.spec
    for j, (factor_name, factor) in enumerate(spec.factors.items()):
        band = band_of(factor, live.points[:, j])
        if factor_name in spec.judged or (band < 0).any():
            continue
        unit = codes(live.condition, band, live.cluster)
        first = np.unique(unit, return_index=True)[1]
        y, condition = means(d, unit)[1], codes(live.condition[first])
        dummies = np.eye(len(factor.labels))[band[first]]
        centred = [v - means(v, condition)[1][condition] for v in (y, *dummies.T)]
        y, x = centred[0], np.column_stack(centred[1:])
        effect, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-9)
        df = len(y) - condition.max() - 1 - rank
        explained, left = ((x @ effect) ** 2).sum(), ((y - x @ effect) ** 2).sum()
        if (
            rank
            and df > 0
            and special.fdtrc(rank, df, explained / rank / max(left / df, 1e-300)) < 0.01
        ):
            yield (
                f"{name}: the differences depend on {factor_name}, which `judge_by` pools, so "
                f"errors could cancel. Add {factor_name} to `judge_by`."
            )


def _one_row(program: Program, name: str) -> Iterator[str]:
    """Judge again without the most outlying result of each condition that has one."""
    found, work = differences(program, name), worked(program, name)
    c, d = found.unit_condition, found.unit_values
    n = work.n[c]
    with np.errstate(all="ignore"):
        gap = (d - work.mean[c]) ** 2 * n / (n - 1)
        rest = (work.squares * work.layout.weight).sum() - gap * work.layout.weight[c]
        rest, df = rest / work.layout.weight[c], np.maximum(work.n - 1, 0).sum() - 1
        rest, df = np.where(n >= 8, work.squares[c] - gap, rest), np.where(n >= 8, n - 2, df)
        p = special.fdtrc(1, df, gap / np.maximum(rest / df, work.layout.floor[c] ** 2))
    suspects = np.flatnonzero((n >= 3) & (p * len(d) < 0.05))
    suspects = suspects[np.argsort(p[suspects])][:5]
    if not len(suspects):
        return
    count_, mean, squares = (
        np.tile(x, (len(suspects), 1)) for x in (work.n, work.mean, work.squares)
    )
    at = np.arange(len(suspects)), c[suspects]
    mean[at] += (mean[at] - d[suspects]) / (count_[at] - 1)
    squares[at] = np.maximum(squares[at] - gap[suspects], 0)
    count_[at] -= 1
    again = rule(count_, mean, squares, work.low, work.high, work.layout, level(program.spec))
    changed = (again.within != work.ruling.within) | (again.outside != work.ruling.outside)
    for unit in suspects[changed.any(axis=1)][:3]:
        yield (
            f"{name}: one row decides a verdict. Without the outlier at "
            f"{found.live.place(int(np.argmax(found.unit == unit)))}, it would change. Check that "
            "row; if it is faulty, set it aside in `data.drop` with the reason."
        )
