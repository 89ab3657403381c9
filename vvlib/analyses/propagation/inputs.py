"""The distributions and correlations of the inputs, as every other section uses them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.figures import Panel
from vvlib._base.memo import Skipped, attempt
from vvlib._base.phrases import count, listing, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.section import Section
from vvlib.analyses.titles import axis_title
from vvlib.emulation.inputs import correlated, fits_of, marginal_of, plausible_marginals, values_at
from vvlib.methods.uq._distributions import misfit_p_value, rank_test
from vvlib.methods.uq.propagation import LEVELS, PBox
from vvlib.reading.model import Program
from vvlib.spec.correlations import rank_matrix

_FINE = (np.arange(20_000) + 0.5) / 20_000
_MISFIT, _OTHER_RANK, _MUCH_CUT_OFF = 0.05, 0.01, 0.05
_MOST_PANELS = 9


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitting:
    file: str
    n: int
    families: list[str]
    """Those that enter the probability box, the best first."""
    p95: tuple[float, float]
    """Bounds on the 95th percentile."""
    p_value: float | Skipped
    """Of the best family's fit."""
    box: PBox = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Input:
    family: str
    parameters: dict[str, float]
    """By SciPy's names, before the distribution is cut off. The figures below are after."""
    mean: float
    sd: float
    quantiles: dict[str, float]
    cut_off: float
    fit: Fitting | None
    values: Floats = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Pair:
    between: tuple[str, str]
    rank: float
    in_samples: float | None
    """The rank correlation in a file that holds both, where it clearly is another."""
    draws: Floats = field(metadata=FOR_VIEWS)


@dataclass(frozen=True, kw_only=True, eq=False)
class InputDistributions:
    factors: dict[str, Input]
    correlations: list[Pair]


def _fitting(program: Program, name: str) -> Fitting:
    samples, fits = program.samples[name], fits_of(program, name)
    plausible = np.array(
        [one.at(np.r_[LEVELS, 0.95]) for one in plausible_marginals(program, name)]
    )
    low, high = plausible.min(axis=0), plausible.max(axis=0)
    return Fitting(
        file=samples.file,
        n=len(samples.values),
        families=[one.family.name for one in fits],
        p95=(float(low[-1]), float(high[-1])),
        p_value=attempt(misfit_p_value, fits[0], samples.values, program.rng("misfit", name)),
        box=PBox(low[:-1], high[:-1]),
    )


def _input(program: Program, name: str) -> Input:
    factor, values = program.spec.factors[name], values_at(program, name, _FINE)
    stated = factor.distribution
    assert stated
    family, parameters = stated.family, stated.parameters(factor.span)
    if stated.samples:
        family, parameters = fits_of(program, name)[0].family, fits_of(program, name)[0].parameters
    return Input(
        family=family.name if family else stated.kind,
        parameters=parameters,
        mean=float(values.mean()),
        sd=float(values.std()),
        quantiles={str(p): float(np.interp(p, _FINE, values)) for p in (0.05, 0.5, 0.95)},
        cut_off=0.0 if name in program.upstream else marginal_of(program, name).cut_off,
        fit=_fitting(program, name) if stated.samples else None,
        values=values_at(program, name, LEVELS),
    )


def _in_samples(program: Program, pair: tuple[str, str], rank: float) -> float | None:
    one, other = (program.samples.get(name) for name in pair)
    if not (one and other and (one.file, len(one.by_row)) == (other.file, len(other.by_row))):
        return None
    seen, p = rank_test(one.by_row, other.by_row, rank)
    return seen if p < _OTHER_RANK / math.comb(len(program.samples), 2) else None


def _pairs(program: Program) -> Iterator[Pair]:
    names = list(program.spec.factors)
    ranks = rank_matrix(program.spec, names)
    for i, j in combinations(range(len(names)), 2):
        pair, rank = (names[i], names[j]), float(ranks[i, j])
        if (seen := _in_samples(program, pair, rank)) is not None or rank:
            chances = correlated(program, pair, program.rng("pair", *pair).random((400, 2)))
            draws = np.column_stack([values_at(program, pair[k], chances[:, k]) for k in (0, 1)])
            yield Pair(between=pair, rank=rank, in_samples=seen, draws=draws)


def inputs_of(program: Program) -> InputDistributions:
    stated = [name for name, factor in program.spec.factors.items() if factor.distribution]
    if not (stated or program.spec.correlations):
        raise NotComputable("no factor has a `distribution`")
    factors = {name: _input(program, name) for name in stated}
    return InputDistributions(factors=factors, correlations=list(_pairs(program)))


def _about_fit(label: str, fit: Fitting) -> Finding:
    best, *others = fit.families
    text = (
        f"The distribution of {label} is fitted to {count(fit.n, 'sample')} in {fit.file}, as "
        f"{best}. "
    )
    if others:
        text += f"They do not rule out {listing(others, 'or')}. "
    text += (
        f"Its 95th percentile may be {span(*fit.p95)}. The probability box carries that doubt; "
        "predictions and sensitivity use the best fit alone."
    )
    if isinstance(fit.p_value, Skipped):
        return Finding(f"{text} The fit is untested: {fit.p_value.reason}.", "open")
    if fit.p_value <= _MISFIT:
        misfit = f"The samples do not look like {best} (p = {number(fit.p_value)})"
        return Finding(
            f"{text} {misfit}, so the box may be too narrow. Name another family.", "open"
        )
    return Finding(text)


def _findings(program: Program, inputs: InputDistributions) -> Iterator[Finding]:
    label = program.spec.label
    stated = [
        f"{listing(map(label, p.between))} ({number(p.rank)})"
        for p in inputs.correlations
        if p.rank
    ]
    yield Finding(
        f"Rank correlations join {'; '.join(stated)}. Other pairs are taken as independent."
        if stated
        else "The factors are taken as independent of each other."
    )
    for name, one in inputs.factors.items():
        if one.fit:
            yield _about_fit(label(name), one.fit)
        if one.cut_off > _MUCH_CUT_OFF:
            yield Finding(
                f"The range of {label(name)} cuts off {percent(one.cut_off)} of its distribution. "
                "Every result is for the part that is left.",
                "open",
            )
    for pair in inputs.correlations:
        if pair.in_samples is not None:
            yield Finding(
                f"In their file, {listing(map(label, pair.between))} have a rank correlation of "
                f"{number(pair.in_samples, digits=2)}, but {number(pair.rank)} is used. If each "
                "row is one occasion, state it in `correlations`.",
                "open",
            )


def _show(program: Program, inputs: InputDistributions) -> Blocks:
    panels: dict[str, Panel] = {
        name: partial(plot_marginal, program, name, one.values, one.fit.box if one.fit else None)
        for name, one in inputs.factors.items()
    }
    for pair in inputs.correlations:
        panels[" + ".join(pair.between)] = partial(plot_pair, program, pair.between, pair.draws)
    rows = [
        [
            program.spec.label(name),
            one.family,
            ", ".join(f"{key} = {number(value)}" for key, value in one.parameters.items()),
            number(one.mean, program.spec.factors[name].unit),
            number(one.sd),
            span(one.quantiles["0.05"], one.quantiles["0.95"]),
        ]
        for name, one in inputs.factors.items()
    ]
    shown = min(len(panels), _MOST_PANELS)
    size = min(1.5 + 2.5 * shown, 7.5), 0.4 + 2.3 * math.ceil(shown / 3)
    caption = "Each input's distribution within its range"
    caption += ", and draws of each pair that varies together." if inputs.correlations else "."
    columns = ["Factor", "Family", "SciPy's parameters", "Mean", "SD", "5th to 95th percentile"]
    return Blocks(
        Chart(panels, caption, size, most=shown) if panels else None,
        _findings(program, inputs),
        folded(columns, rows, "Means, SDs and percentiles are within the ranges.")
        if rows
        else None,
    )


def _tabulate(_: Program, inputs: InputDistributions) -> pd.DataFrame:
    rows = [
        [name, one.family, one.mean, one.sd, one.cut_off] for name, one in inputs.factors.items()
    ]
    return pd.DataFrame(rows, columns=["factor", "family", "mean", "sd", "cut_off"])


def plot_marginal(program: Program, name: str, values: Floats, box: PBox | None, ax: Axes) -> Axes:
    entries: list[tuple[Any, str]] = [
        (ax.plot(values, LEVELS, "--" if box else "-", color=style.SIM)[0], "as used")
    ]
    if box:
        band = ax.fill_betweenx(LEVELS, box.low, box.high, color=style.SIM, alpha=0.25, lw=0)
        steps = ax.ecdf(program.samples[name].values, color=style.LIVE, lw=1, compress=True)
        entries += [(band, "not ruled out"), (steps, "samples")]
        style.legend(ax, entries)
    ax.set(xlabel=axis_title(program, name), ylabel="chance of at most this", ylim=(0, 1))
    return ax


def plot_pair(program: Program, pair: tuple[str, str], draws: Floats, ax: Axes) -> Axes:
    style.cloud(ax, *draws.T)
    ax.set(xlabel=axis_title(program, pair[0]), ylabel=axis_title(program, pair[1]))
    return ax


INPUTS = Section(
    title="Distributions of the inputs",
    key="input_distributions",
    reported=True,
    analyse=inputs_of,
    show=_show,
    tabulate=_tabulate,
)
