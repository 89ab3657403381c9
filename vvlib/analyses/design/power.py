"""What the live design can detect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Details, Finding, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import InputError, NotComputable
from vvlib._base.memo import Skipped, attempt, memo
from vvlib._base.phrases import count, number, percent
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.charts import points_chart
from vvlib.analyses.design.advice import ten_a_factor
from vvlib.analyses.design.coverage import coverage_of
from vvlib.analyses.design.split_plots import PlotFacts, hard_places, plot_facts
from vvlib.analyses.risks.risk import AIM, WHOSE
from vvlib.analyses.section import Section
from vvlib.analyses.titles import row_names
from vvlib.emulation.space import Space
from vvlib.methods._groups import codes
from vvlib.methods.design import merits
from vvlib.methods.design.model import Model
from vvlib.methods.design.optimal import greedy
from vvlib.methods.design.split_plot import split_plot, usual_sizes
from vvlib.methods.design.whole_plots import WholePlots
from vvlib.methods.factors import term_correlations
from vvlib.reading.model import Program
from vvlib.reading.whole_plots import WHOLE_PLOT
from vvlib.spec.keys.program import Spec
from vvlib.spec.keys.responses import Response
from vvlib.spec.wording import term_words
from vvlib.verdict.frames import factor_frame, records
from vvlib.verdict.kinds import kind_of

SNR = 2.0
_MOST_SIMULATED = 1000
"""The most yes/no trials whose power is simulated."""
_SURE = 0.9999
"""No power is shown as 100%."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Power:
    runs: int
    snr: float
    alpha: float
    power: dict[str, float | None]
    titles: dict[str, str] = field(metadata=FOR_VIEWS)
    """What a reader calls each term."""

    @property
    def titled(self) -> dict[str, float | None]:
        return {self.titles[term]: power for term, power in self.power.items()}


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """The live design's merits for the program's `design_model`."""

    design: str
    """Whose points they are: made, planned, or proposed."""
    power: Power | Skipped
    efficiency: dict[str, float] | Skipped
    sim_spacing: merits.Spacing | Skipped
    sim_runs_advised: int
    whole_plots: PlotFacts | None
    if_independent: Power | Skipped | None = field(metadata=FOR_VIEWS)
    """Of the same runs, if their plots did not differ."""
    points: Floats = field(metadata=FOR_VIEWS)
    variances: Floats | None = field(metadata=FOR_VIEWS)
    correlations: tuple[list[str], Floats] = field(metadata=FOR_VIEWS)
    most_aliased: tuple[str, str, float] = field(metadata=FOR_VIEWS)
    """The two terms that are most correlated, and how much."""
    titles: dict[str, str] = field(metadata=FOR_VIEWS)
    """What a reader calls each of the terms in `correlations`."""


def _titles(space: Space, model: Model) -> dict[str, str]:
    labels = [space.spec.label(name) for name in space.names]
    titles = (term_words([labels[j] for j in term]) for term in model.terms)
    return dict(zip(model.names(space.names), titles, strict=True))


@memo
def _nested(program: Program) -> tuple[Space, Model, Floats]:
    space = Space.of(program.spec)
    model = space.model(program.spec.design_terms)
    if not model.terms or model.size > 60:
        raise NotComputable("it needs factors that vary, with at most 60 coefficients between them")
    try:
        return space, model, greedy(model, 200, rng=program.rng("design"), region=space.region)
    except InputError as error:
        raise NotComputable(str(error)) from None


@memo
def _proposed(program: Program, runs: int) -> tuple[Floats, WholePlots | None]:
    """A nearly D-optimal design; with hard-to-change factors, in plots of the usual size."""
    space, model, nested = _nested(program)
    if not (hard := hard_places(space)) or runs < model.size:
        return nested[:runs], None
    usual, least = usual_sizes(model, hard)
    ratio, rng = program.spec.whole_plot_ratio, program.rng("design")
    plots = min(max(least, runs * least // usual), runs)
    try:
        design, plot = split_plot(
            model,
            runs,
            hard=hard,
            plots=plots,
            rng=rng,
            ratio=ratio,
            region=space.region,
            effort=0.1,
        )
    except InputError as error:
        raise NotComputable(str(error)) from None
    return design, WholePlots(plot, ratio)


def term_powers(
    spec: Spec,
    response: Response,
    design: Floats,
    model: Model,
    plots: WholePlots | None,
    **asked: Any,
) -> list[float | None]:
    """Each term's power for a coded design. `asked` has `snr`, `alpha` and any `convention`."""
    if not response.yes_no:
        return merits.power(design, model, plots=plots, **asked)
    if plots and plots.ratio:
        raise NotComputable("power in whole plots is not available for a yes/no response")
    rate = response.rate or 0.5
    if len(design) > _MOST_SIMULATED:
        # The large-sample power, were every trial as little informative as the least.
        chance = special.expit(abs(special.logit(rate)) + asked["snr"] / 2)
        asked["snr"] *= np.sqrt(chance * (1 - chance))
        return merits.power(design, model, **asked)
    rng = np.random.default_rng(spec.seed)
    return merits.binary_power(design, model, rate=rate, rng=rng, **asked)


def _first(program: Program) -> Response:
    return program.spec.responses[program.response(None)]


def _power(program: Program, design: Floats, plots: WholePlots | None) -> Power:
    space, model, _ = _nested(program)
    asked = {"snr": SNR, "alpha": 1 - program.spec.confidence}
    values = term_powers(program.spec, _first(program), design, model, plots, **asked)
    by_term = dict(zip(model.names(space.names), values, strict=True))
    return Power(runs=len(design), power=by_term, titles=_titles(space, model), **asked)


@memo
def _curve(program: Program) -> list[Power]:
    """For nearly D-optimal designs of several sizes: fewer where each must be simulated."""
    space, model, _ = _nested(program)
    points, most = (4, 200) if _first(program).yes_no else (12, min(200, 8 * model.size))
    sizes = np.geomspace(model.size + 1, most, points).round().astype(int)
    if hard_places(space):
        sizes = np.minimum(usual_runs(program) * np.arange(1, 5), 200)
    each = (attempt(_power, program, *_proposed(program, int(n))) for n in np.unique(sizes))
    return [power for power in each if isinstance(power, Power)]


def effect_words(response: Response, snr: float) -> str:
    return f"{number(snr)} {'in log odds' if response.yes_no else 'standard deviations'}"


def usual_runs(program: Program) -> int:
    space = Space.of(program.spec)
    model, hard = space.model(program.spec.design_terms), hard_places(space)
    return min(200, usual_sizes(model, hard)[0] if hard else max(12, 2 * model.size))


def _live_design(program: Program, space: Space) -> tuple[str, Floats, WholePlots | None]:
    """The trials made, or else those planned, or else a proposal; and their whole plots."""
    spec, first = program.spec, program.response(None)
    made = coverage_of(program, first).live_at
    cluster = kind_of(program, first).inventory(program, first).cluster
    if cluster is None or not spec.data.cluster or not len(made):
        cluster = None
    elif not spec.hard_to_change and WHOLE_PLOT not in spec.data.cluster:
        made = made[np.unique(codes(cluster, *np.nan_to_num(made).T), return_index=True)[1]]
        cluster = None
    planned = program.records.plan, program.records.plan_plots
    for name, points, plot in (("made", made, cluster), ("planned", *planned)):
        if points is not None and len(points) and np.isfinite(space.coded(points)).all():
            plots = None if plot is None else WholePlots(plot, spec.whole_plot_ratio)
            return name, space.coded(points), plots
    return "proposed", *_proposed(program, usual_runs(program))


@memo
def plan_of(program: Program) -> Plan:
    space, model, _ = _nested(program)
    covered = coverage_of(program, program.response(None))
    which, design, plots = _live_design(program, space)
    region = space.region.sample(space.levels, 2000, program.rng("region"))
    efficiency = attempt(partial(merits.efficiency, plots=plots), design, model, region)
    figures = (
        efficiency
        if isinstance(efficiency, Skipped)
        else {k: v for k, v in vars(efficiency).items() if k != "variances"}
    )
    whole = Space.of(program.spec, calibration=True)
    sim = whole.coded(covered.sim_at[:20_000])[:, np.array(whole.levels) == 0]
    wider = space.model("interactions")
    shown = wider if wider.size <= 40 else model
    x = shown.matrix(design)
    names = shown.names(space.names)
    correlations = term_correlations([x[:, shown.columns[:, 2] == t] for t in range(len(names))])
    between = np.triu(correlations, 1)
    i, j = np.unravel_index(between.argmax(), between.shape)
    return Plan(
        design=which,
        power=attempt(_power, program, design, plots),
        whole_plots=plot_facts(design, model, plots) if plots else None,
        if_independent=attempt(_power, program, design, None) if plots else None,
        efficiency=figures,
        sim_spacing=attempt(merits.spacing, sim[:, np.isfinite(sim).all(axis=0)]),
        sim_runs_advised=ten_a_factor(whole),
        points=space.points(design),
        variances=None if isinstance(efficiency, Skipped) else efficiency.variances,
        correlations=(names, correlations),
        most_aliased=(names[i], names[j], float(between[i, j])),
        titles=_titles(space, shown),
    )


def trials_of(program: Program) -> pd.DataFrame:
    """The factors' values in the design whose power is stated."""
    return factor_frame(program.spec, plan_of(program).points)


def _about_plots(plan: Plan) -> Blocks | None:
    facts, split, alone = plan.whole_plots, plan.power, plan.if_independent
    if not facts or not isinstance(split, Power) or not isinstance(alone, Power):
        return None
    text = (
        f"The plots leave {count(facts.between_df, 'degree')} of freedom for the error between "
        f"them, and {facts.within_df:,} for that within. The noise is the scatter within a plot. "
        "The variance between plots, over that within, is assumed to be "
        f"{number(facts.ratio)} (whole_plot_ratio)."
    )
    caption = "Power for each term in these whole plots, and if the trials shared no error."
    panels = {"plots": partial(plot_cost_of_plots, split.titled, alone.titled)}
    return Blocks(
        Chart(panels, caption, (6, min(1.3 + 0.3 * len(split.power), 8))),
        Finding(text, "plain" if facts.between_df > 1 else "open"),
    )


def _efficiencies(program: Program, plan: Plan, merit: Mapping[str, float]) -> Details:
    model = "main effects" if program.spec.design_terms == "main" else "stated model"
    each = ", ".join(f"{k.upper()} {percent(round(merit[k], 6))}" for k in "dag")
    text = f"Efficiencies for the {model}: {each}."
    if any(len(f.levels or ()) > 2 for f in program.spec.operational.values()):
        text += " With a factor of three or more levels, no design reaches 100% for D or A."
    if plan.whole_plots:
        text += " In whole plots, even the best design falls short of 100%."
    return Details("Efficiencies", [Note(text)])


def _show_power(program: Program, plan: Plan) -> Blocks:
    whose = WHOSE[plan.design].format(count(len(plan.points), "trial"))
    effect, curve = effect_words(_first(program), SNR), _curve(program)
    if plan.whole_plots:
        whose += f", in {count(plan.whole_plots.plots, 'whole plot')}"
    elif plan.design == "made" and program.spec.data.cluster:
        whose += ", counting each cluster once at a setting"
    if isinstance(plan.power, Skipped):
        finding = Finding(f"With {whose}, no power can be given: {plan.power.reason}.", "open")
    else:
        term, least = min(plan.power.titled.items(), key=lambda item: item[1] or 0)
        fate = (
            "It cannot be told apart from the others"
            + (", or from the plots" if plan.whole_plots else "")
            if least is None
            else f"At {effect}, it would be found {percent(min(least, _SURE))} of the time"
        )
        which = (
            "the hardest effect to see"
            if len(plan.power.power) > 1
            else ("the one effect to look for")
        )
        text = f"With {whose}, {which} is that of {term}. {fate}."
        if len({coverage_of(program, name).n_live for name in program.spec.responses}) > 1:
            text += f" These are the trials of {program.spec.label(program.response(None))}."
        finding = Finding(text, "good" if (least or 0) >= AIM else "open")
    caption = (
        f"Left: power of nearly D-optimal designs, for an effect of {effect}. "
        "Right: how precisely this design predicts."
    )
    curves = {
        term: [one.titled[term] for one in curve] for first in curve[:1] for term in first.titled
    }
    panels = {
        "power": partial(plot_power, [one.runs for one in curve], curves),
        "variance": partial(plot_prediction_variance, plan.variances),
    }
    merit = plan.efficiency
    return Blocks(
        points_chart(program, {"live": plan.points}, "The proposed trials.")
        if plan.design != "made" and sum(f.numeric for f in program.spec.factors.values()) > 0
        else None,
        Chart(panels, caption, (7.5, 3)),
        finding,
        _about_plots(plan),
        None if isinstance(merit, Skipped) else _efficiencies(program, plan, merit),
    )


def _tabulate_power(_: Program, plan: Plan) -> pd.DataFrame:
    if isinstance(plan.power, Skipped):
        return records([plan.power])
    about = {"design": plan.design, "runs": plan.power.runs, "snr": SNR, "alpha": plan.power.alpha}
    return records({"term": term, "power": p, **about} for term, p in plan.power.power.items())


POWER = Section(
    title="Power", key="design", analyse=plan_of, show=_show_power, tabulate=_tabulate_power
)


def plot_power(runs: Sequence[int], power: Mapping[str, Sequence[float | None]], ax: Axes) -> Axes:
    # Terms often have the same power, and hollow marks let each show through the others.
    entries = [
        (ax.plot(runs, np.array(values, dtype=float), marker=mark, ms=5, mfc="none")[0], term)
        for term, values, mark in zip(row_names(power), power.values(), style.SHAPES, strict=False)
    ]
    ax.set(xlabel="live trials", ylabel="power", ylim=(0, 1.03), title="Power against trials")
    style.legend(ax, entries)
    return ax


def plot_cost_of_plots(
    split: Mapping[str, float | None], independent: Mapping[str, float | None], ax: Axes
) -> Axes:
    """A term that cannot be tested has no mark."""
    at, entries = np.arange(len(split)), []
    for label, power, look in (
        ("in whole plots", split, {"color": style.INK}),
        ("with no shared error", independent, {"color": style.GREY, "mfc": "none", "ms": 9}),
    ):
        values = np.array(list(power.values()), dtype=float)
        entries.append((ax.plot(values, at, "o", **look)[0], label))
    ax.set(xlabel="power", xlim=(0, 1.03), ylim=(len(at) - 0.5, -0.5))
    ax.set_yticks(at, row_names(split))
    style.legend(ax, entries)
    return ax


def plot_prediction_variance(quantiles: Floats | None, ax: Axes) -> Axes:
    if quantiles is not None:
        ax.plot(np.linspace(0, 1, len(quantiles)), quantiles, color=style.INK)
    ax.set(xlabel="share of the region", ylabel="variance / noise variance", ylim=(0, None))
    ax.set_title("Prediction variance")
    return ax
