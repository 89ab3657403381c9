"""The calibrated factors: what the live results say of them, and what they leave open."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.memo import memo
from vvlib._base.phrases import listing, number, percent, span
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.charts import REAL_SYSTEM_COLOUR
from vvlib.analyses.section import Section
from vvlib.analyses.titles import axis_title
from vvlib.emulation.calibration import posterior_of, tuned_values, values_of
from vvlib.methods._calibration import ENOUGH_DRAWS, MOST_R_HAT, Convergence
from vvlib.reading.model import Program

IDENTIFIED = 0.6
"""The largest share of its prior's width that the interval of an identified factor keeps."""
AT_BOUND = 0.15
"""An interval this near a bound, in its own widths, peaks within about one sd of it, or beyond."""
TRADE_OFF = 0.6
"""The least correlation at which two factors are said to trade off."""


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    estimate: float
    low: float
    high: float
    prior_low: float
    prior_high: float
    identified: bool
    at_bound: bool
    """Whether it presses on an end of its prior, so that the best value may lie beyond."""


@dataclass(frozen=True)
class TradeOff:
    between: tuple[str, str]
    correlation: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    factors: Mapping[str, Calibrated] = field(metadata=FOR_VIEWS)
    trade_offs: tuple[TradeOff, ...]
    method: str
    convergence: Convergence | None
    prior: Floats = field(metadata=FOR_VIEWS)
    draws: Floats = field(metadata=FOR_VIEWS)


@memo
def calibration_of(program: Program) -> Calibration:
    known, names, a = (
        posterior_of(program),
        program.spec.calibrate,
        (1 - program.spec.confidence) / 2,
    )
    chances = np.array(
        [known.quantile(a), known.quantile(1 - a), *np.full((len(names), 2), [a, 1 - a]).T]
    )
    ends = np.vstack([tuned_values(program), values_of(program, chances)]).T.tolist()
    bounds = values_of(program, np.outer([1e-9, 1 - 1e-9], np.ones(len(names)))).T
    narrow = [high - low < IDENTIFIED * (most - least) for _, low, high, least, most in ends]
    near = [
        bool(min(low - start, end - high) < AT_BOUND * (high - low))
        for (_, low, high, *_), (start, end) in zip(ends, bounds, strict=True)
    ]
    factors = {
        name: Calibrated(
            estimate=estimate,
            low=min(low, estimate),
            high=max(high, estimate),
            prior_low=least,
            prior_high=most,
            identified=narrow[j] and not near[j],
            at_bound=narrow[j] and near[j],
        )
        for j, (name, (estimate, low, high, least, most)) in enumerate(
            zip(names, ends, strict=True)
        )
    }
    draws = values_of(program, known.draws(2000))
    correlation = pd.DataFrame(draws).corr(method="spearman").to_numpy()
    pairs = [
        TradeOff((names[i], names[j]), correlation[i, j])
        for i, j in combinations(range(len(names)), 2)
    ]
    strong = (pair for pair in pairs if abs(pair.correlation) >= TRADE_OFF)
    return Calibration(
        factors=factors,
        trade_offs=tuple(sorted(strong, key=lambda pair: -abs(pair.correlation))),
        method="grid" if known.convergence is None else "emcee",
        convergence=known.convergence,
        prior=values_of(program, np.tile(np.linspace(0.0005, 0.9995, 4000)[:, None], len(names))),
        draws=draws,
    )


def tuning_words(program: Program, calibration: Calibration) -> str:
    return listing(
        f"{program.spec.label(name)} = {number(c.estimate, program.spec.factors[name].unit)} "
        f"({span(c.low, c.high)})"
        + (", which presses on its bound and is not identified" if c.at_bound else "")
        for name, c in calibration.factors.items()
    )


def _show(program: Program, calibration: Calibration) -> Blocks:
    names, draws = list(calibration.factors), calibration.draws
    panels = {
        name: partial(
            plot_posterior,
            calibration.prior[:, j],
            draws[:, j],
            c.estimate,
            axis_title(program, name),
        )
        for j, (name, c) in enumerate(calibration.factors.items())
    }
    for pair in calibration.trade_offs[:3]:
        titles = [axis_title(program, name) for name in pair.between]
        both = draws[::4, [names.index(name) for name in pair.between]]
        panels[", ".join(pair.between)] = partial(plot_trade_off, both, titles)
    level = percent(program.spec.confidence)
    said = [
        Finding(
            f"{tuning_words(program, calibration)}, with {level} intervals.", lead="Tuned values:"
        )
    ]
    labelled = {program.spec.label(name): c for name, c in calibration.factors.items()}
    for label in (label for label, c in labelled.items() if c.at_bound):
        text = (
            "The best value may lie beyond it, where the interval cannot reach. Widen its range "
            "and run the simulation there, or look for the fault that it makes up for."
        )
        said.append(Finding(text, "bad", f"Not identified: {label} presses on its bound."))
    if vague := [label for label, c in labelled.items() if not (c.identified or c.at_bound)]:
        text = "The prior sets much of each value, so do not take it for a measurement."
        said.append(Finding(text, "open", f"The live results say little of {listing(vague)}."))
    for pair in calibration.trade_offs:
        text = f"(correlation {number(pair.correlation, digits=2)}), so use their values together."
        said.append(
            Finding(text, "open", f"{listing(map(program.spec.label, pair.between))} trade off")
        )
    if chain := calibration.convergence:
        text = (
            f"It has {chain.effective_draws:,.0f} effective draws, and R-hat is {chain.r_hat:.2f}"
            f", against at least {ENOUGH_DRAWS} and at most {MOST_R_HAT}."
        ) + (" Calibrate fewer factors, or narrow their priors." if not chain.converged else "")
        lead = "The sampler converged." if chain.converged else "The sampler did not converge."
        said.append(Finding(text, "good" if chain.converged else "bad", lead))
    size = 7.5 if len(panels) > 1 else 4.5, 0.4 + 2 * math.ceil(len(panels) / 3)
    return Blocks(
        Chart(panels, "The calibrated factors, before and after the live results.", size),
        said,
        Note(
            "The verdicts rest on an emulator of the tuned simulation. To confirm it, "
            "simulate the run sheet of `vv design --as-flown`, and add those runs to the table."
        ),
    )


def _frame(_: Program, calibration: Calibration) -> pd.DataFrame:
    rows = {name: vars(one) for name, one in calibration.factors.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("factor")


def plot_posterior(prior: Floats, draws: Floats, estimate: float, title: str, ax: Axes) -> Axes:
    edges = np.linspace(prior.min(), prior.max(), 41)
    before = ax.stairs(np.histogram(prior, edges, density=True)[0], edges, color=style.GREY)
    shares = np.histogram(np.clip(draws, edges[0], edges[-1]), edges, density=True)[0]
    after = ax.stairs(shares, edges, fill=True, alpha=0.5, color=REAL_SYSTEM_COLOUR)
    tuned = ax.axvline(estimate, color=style.INK, lw=1)
    ax.set(xlabel=title, yticks=[])
    style.legend(ax, [(before, "prior"), (after, "posterior"), (tuned, "tuned value")])
    return ax


def plot_trade_off(draws: Floats, titles: Sequence[str], ax: Axes) -> Axes:
    style.cloud(ax, *draws.T, colour=REAL_SYSTEM_COLOUR)
    ax.set(xlabel=titles[0], ylabel=titles[1])
    return ax


CALIBRATION = Section(
    title="Calibration",
    key="calibration",
    reported=True,
    analyse=calibration_of,
    show=_show,
    tabulate=_frame,
)
CALIBRATED_STORED = Section(
    title="Calibrated factors",
    key="calibrated",
    analyse=lambda program: calibration_of(program).factors,
)
