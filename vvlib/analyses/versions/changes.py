"""New − previous at each shared setting, and over groups of settings, with its standard error.

Arrays have a row for each setting or group, and a column for each time or outcome.
docs/accreditation.md states the method in words.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from vvlib._base.arrays import Floats, Ints, Mask
from vvlib.analyses.versions.shared import Runs, Shared, takes_logs
from vvlib.methods._circle import wrapped
from vvlib.methods._groups import codes, members
from vvlib.methods.percentiles import results_needed
from vvlib.reading.model import Program
from vvlib.spec.keys.responses import Response
from vvlib.spec.keys.statistic import Percentile
from vvlib.verdict.equivalence import Interval

_ROUND_OFF = 1e-9
_NEGLIGIBLE_NOISE = 0.05
"""Of the tolerance's width: changes that scatter less cannot pass a limit by chance."""
_SAME_EVENTS = 20
"""So many runs of yeses, noes or counts do not agree one for one by chance."""
_STRETCHES = (4, 8, 16, 64, 256)
"""How many neighbouring settings are averaged, to find a change that noise hides in each."""


@dataclass(frozen=True, eq=False)
class _Summary:
    """One version's statistic at each setting."""

    value: Floats
    variance: Floats
    """NaN where no replicates show it."""
    df: Floats
    least_variance: Floats
    """What counting alone implies."""
    runs: Floats
    partial: Mask
    """Where the runs do not give the statistic that is judged, but only a stand-in."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Changes:
    """At the settings, or averaged over groups of them."""

    change: Floats
    old: Floats
    error: Floats
    df: Floats
    low: Floats
    high: Floats
    """The limits that the tolerance sets."""

    def interval(self, level: float, about: Floats | None = None) -> Interval:
        centre = self.change if about is None else about
        reach = np.where(self.error > 0, -special.stdtrit(self.df, level) * self.error, self.error)
        return centre - reach, centre + reach

    @property
    def badness(self) -> Floats:
        """How far each change goes toward its limit, or past it."""
        share = self.change / np.where(self.change > 0, self.high, self.low)
        return np.nan_to_num(share, nan=-1.0)


@dataclass(frozen=True, eq=False)
class Compared:
    groups: Changes
    """First each setting alone, then each condition, then the stretches of neighbours."""
    membership: sparse.csr_array
    """A row for each group, and a column for each setting."""
    partial: Mask
    """The settings that cannot be shown to be unchanged."""

    def averaged(self, values: Floats) -> Floats:
        return _averaged(self.membership, values)


def _sums(membership: sparse.csr_array, values: Floats) -> Floats:
    return np.asarray(membership @ np.where(np.isnan(values), 0.0, values))


def _averaged(membership: sparse.csr_array, values: Floats) -> Floats:
    return _sums(membership, values) / _sums(membership, 1.0 * ~np.isnan(values))


def _indicator(group: Ints, size: int) -> sparse.csr_array:
    at = np.arange(len(group))
    return sparse.csr_array((np.ones(len(at)), (group, at)), shape=(size, len(group)))


def _summary(runs: Runs, setting: Ints, size: int, keys: Response) -> _Summary:
    of, values = _indicator(setting, size), runs.values
    n = _sums(of, 1.0 * ~np.isnan(values))
    if keys.period:
        phase = values * 2 * np.pi / keys.period
        mean = np.arctan2(*(_averaged(of, f(phase)) for f in (np.sin, np.cos)))
        mean *= keys.period / (2 * np.pi)
        residuals = wrapped(values - mean[setting], keys.period)
    else:
        exposure = _sums(of, runs.exposure[:, None] * ~np.isnan(values))
        mean = _sums(of, values * runs.exposure[:, None]) / exposure
        residuals = (values - mean[setting]) * runs.exposure[:, None] * (n / exposure)[setting]
    residuals[np.abs(residuals) <= _ROUND_OFF * 1e-3 * np.abs(values)] = 0.0
    variance = np.where(n > 1, _sums(of, residuals**2) / (n * (n - 1)), np.nan)
    least, df, partial = np.zeros_like(mean), n - 1, np.zeros(size, dtype=bool)
    if keys.kind == "binary":
        # Agresti and Caffo (2000): one yes and one no are added.
        rate = (n * mean + 1) / (n + 2)
        least = rate * (1 - rate) / n
    elif keys.kind == "count":
        least = (mean * exposure + 0.5) / exposure**2
    elif isinstance(keys.statistic, Percentile):
        share = keys.statistic.share
        partial = variance[:, 0] != 0
        usable = np.flatnonzero(~np.isnan(values[:, 0]))
        each = members(setting[usable], size)
        for i in np.flatnonzero(partial & (n[:, 0] >= results_needed(share, 0.05))):
            # Woodruff (1952): the percentiles two standard errors of a share away, either side.
            step = np.sqrt(share * (1 - share) / n[i, 0])
            ends = np.clip([share - 2 * step, share + 2 * step], 0, 1)
            low, high, mean[i] = np.quantile(values[usable[each[i]], 0], [*ends, share])
            variance[i] = ((high - low) * step / np.ptp(ends)) ** 2
            df[i], partial[i] = n[i] * np.ptp(ends), False
    return _Summary(mean, variance, df, least, n, partial)


def _limits(program: Program, keys: Response, at: Ints, new: Floats, old: Floats) -> Interval:
    assert keys.tolerance is not None
    stated = [keys.tolerance.at(labels) for labels in program.conditions.labels]
    ends = np.array([one.on_logs() if keys.ratio else (one.low, one.high) for one in stated])[at]
    size = np.ones_like(old)
    if keys.ratio and not takes_logs(keys):
        ends, size = np.expm1(ends), old
    elif not (keys.ratio or keys.yes_no):
        over_time = [
            np.abs(_mean_across(np.where(np.isnan(new - old), np.nan, x))) for x in (new, old)
        ]
        percent = np.array([one.percent for one in stated])[at, None]
        size = np.where(percent, np.minimum(*over_time), size)
    slack = _ROUND_OFF * (np.abs(old) + np.ptp(ends, axis=1, keepdims=True) * size) + 1e-300
    return ends[:, :1] * size - slack, ends[:, 1:] * size + slack


def _mean_across(values: Floats) -> Floats:
    return np.nansum(values, axis=1, keepdims=True) / np.isfinite(values).sum(axis=1, keepdims=True)


def _repeated(shared: Shared, condition: Ints, size: int) -> Mask:
    """The settings of conditions whose runs agree one for one, as they do with the same seeds."""
    numbered = [
        pd.DataFrame({"setting": at, "replicate": pd.Series(at).groupby(at).cumcount()})
        for at in shared.settings
    ]
    pairs = numbered[0].reset_index().merge(numbered[1].reset_index(), on=["setting", "replicate"])
    new, old = shared.new.values[pairs["index_x"]], shared.old.values[pairs["index_y"]]
    at = condition[pairs["setting"]]
    differ = np.bincount(at, (np.abs(new - old) > 0).any(axis=1), size) > 0
    enough = np.bincount(at, minlength=size) >= (_SAME_EVENTS if shared.keys.counted else 1)
    same_runs = np.equal(*(np.bincount(one["setting"]) for one in numbered))
    differ[condition[~same_runs]] = True
    return np.asarray((enough & ~differ)[condition])


def _stretches(program: Program, points: Floats, condition: Ints) -> Iterator[sparse.csr_array]:
    """In each condition: the levels of each factor, and overlapping stretches along each."""
    for values, factor in zip(points.T, program.spec.factors.values(), strict=True):
        values = np.nan_to_num(values)
        rank = pd.Series(values).groupby(condition).rank(method="first").to_numpy(dtype=np.intp) - 1
        parts = [values]
        if factor.numeric and np.ptp(values):
            parts += [(rank + shift) // n for n in _STRETCHES for shift in (0, n // 2)]
        for part in parts:
            group = codes(condition, part)
            sizes = np.bincount(group)
            useful = (sizes[group] >= _STRETCHES[0]) & (
                sizes[group] < np.bincount(condition)[condition]
            )
            yield _indicator(group, len(sizes))[np.unique(group[useful])]


def _is_noiseless(program: Program, keys: Response, variance: Floats, scaled: Floats) -> bool:
    """`scaled` has the changes, in widths of the tolerance."""
    randomness = program.spec.simulation.randomness
    if (variance > 0).any() or randomness in ("low", "high"):
        return False
    if randomness == "none" or keys.counted:
        return randomness == "none"
    scatter = (pd.DataFrame(scaled) - pd.DataFrame(scaled).median()).abs().median().max()
    return bool((variance == 0).any() or keys.kind == "probability" or scatter < _NEGLIGIBLE_NOISE)


@np.errstate(all="ignore")
def compare(program: Program, shared: Shared) -> Compared:
    condition = shared.condition
    keys, size, n_conditions = shared.keys, len(condition), len(program.conditions)
    sides = list(zip((shared.new, shared.old), shared.settings, strict=True))
    new, old = (_summary(runs, at, size, keys) for runs, at in sides)
    change = wrapped(new.value - old.value, keys.period) if keys.period else new.value - old.value
    low, high = _limits(program, keys, condition, new.value, old.value)
    # A version with one run, or with few that happen to agree, takes the other's scatter.
    pooled = [np.nan_to_num(one.variance * one.runs * one.df) for one in (new, old)]
    df = np.maximum(new.df, 0) + np.maximum(old.df, 0)
    variance = np.fmax(
        new.variance + old.variance, sum(pooled) / df * (1 / new.runs + 1 / old.runs)
    )
    noiseless = _is_noiseless(program, keys, variance, change / (high - low))
    exact = (_repeated(shared, condition, n_conditions) | noiseless)[:, None]
    variance = np.where(exact, 0.0, variance)
    least = np.where(exact, 0.0, new.least_variance + old.least_variance)

    parts = [_indicator(np.arange(size), size), _indicator(condition, n_conditions)]
    parts += () if noiseless else _stretches(program, shared.points, condition)
    of = sparse.vstack(parts, format="csr")
    known = ~np.isnan(change)
    n, mean = _sums(of, 1.0 * known), _averaged(of, change)
    # Without replicates, the changes' own scatter shows the noise.
    scatter = np.maximum(_sums(of, change**2) - n * mean**2, 0) / np.where(n > 1, n - 1, np.nan)
    replicated = _sums(of, (known & np.isnan(variance)).astype(float)) == 0
    total = _sums(of, np.where(known, variance, 0.0))
    # Satterthwaite's degrees of freedom, with the share of each setting taken as known.
    freedom = total**2 / _sums(of, np.where(known, variance**2 / np.maximum(df, 1), 0.0))
    freedom = np.where(replicated, np.fmin(freedom, _sums(of, df)), n - 1)
    total = np.where(replicated, total, n * scatter)
    error = np.sqrt(np.maximum(total, _sums(of, np.where(known, least, 0.0)))) / n

    censored = [np.bincount(at, runs.censored, size) > 0 for runs, at in sides]
    partial = (np.isnan(new.value) != np.isnan(old.value)).mean(axis=1) > 0.05
    partial |= (censored[0] != censored[1]) | ((new.partial | old.partial) & ~exact[:, 0])
    level, low, high = (_averaged(of, np.where(known, x, np.nan)) for x in (old.value, low, high))
    groups = Changes(change=mean, old=level, error=error, df=freedom, low=low, high=high)
    return Compared(groups, of, partial)
