"""This program's own chances of a right and of a wrong accreditation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Finding, Note
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.memo import memo
from vvlib._base.phrases import clause, count, hedged, number, percent, sentence
from vvlib._base.plain import FOR_VIEWS
from vvlib.analyses.section import EVERY, Section
from vvlib.reading.model import Program
from vvlib.verdict.causes import CENSORED, Cause
from vvlib.verdict.equivalence import margins_needed
from vvlib.verdict.estimators.clusters import Crossing
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds import kind_of
from vvlib.verdict.matched.planned_plots import planned_plots
from vvlib.verdict.matched.planned_points import evenly_fallen
from vvlib.verdict.population import Population, operating_characteristics

AIM = 0.8
_MOST_EACH = 3000
_MOST_MARGINS = 64
_UNUSABLE = (*CENSORED, Cause.UNMATCHED, Cause.BEYOND_RUNS)
"""Why a condition may have live results, and yet none that counts."""
OFF_AT_POINTS = "A simulation counts as off if it is so at twice as many points as are allowed."
_NEVER_UNLIMITED = "these trials cannot show it usable with no limitation: "
WHOSE = {
    "made": "the {} made",
    "planned": "the {} planned",
    "proposed": "a nearly D-optimal design of {}",
    "assumed": "{} spread evenly, as none is planned yet",
}


@dataclass(frozen=True, kw_only=True)
class Risk:
    usable_if_perfect: float | None = None
    usable_if_off: float | None = None
    """The worst over the faults, each off by exactly the tolerance, and over the likely noise."""
    within_if_off: float | None = None
    """The same for a condition that is off to be called within, whatever the others get."""
    outside_if_perfect: float | None = None
    """That some condition of a perfect simulation is called outside."""
    usable_if_off_at_edge: float | None = None
    """For an error that grows from the middle of an outer band to twice the tolerance."""
    worst_fault: str | None = None
    live_trials: int | None = None
    layout: str | None = None
    """Whose trials those are: made, planned, or assumed."""
    whole_plots: int | None = None
    """Those that planned or assumed trials come in."""
    noise_from: str | None = None
    simulated: int | None = None
    smallest_tolerance: float | None = None
    """What these trials show of a perfect simulation 80% of the time, in the tolerance's unit."""
    tolerance_times: float | None = None
    trials_needed: int | None = None
    """In all, for an 80% chance that a perfect simulation is usable."""
    curve: tuple[tuple[int, float], ...] = ()
    attainable: bool | None = None
    """False when no outcome of these trials could give `usable`."""
    reason: str | None = None
    partly_untested: bool = field(default=False, metadata=FOR_VIEWS)
    live_results: int = field(default=0, metadata=FOR_VIEWS)
    obstacles: Mapping[str, int] = field(default_factory=dict, metadata=FOR_VIEWS)
    """The conditions that more trials would not settle, counted by cause."""


@memo
def population_of(program: Program, name: str) -> Population:
    population = kind_of(program, name).population(program, name)
    if (population.margin.high <= population.margin.low).any():
        raise NotComputable(
            "a percent of a live value of zero leaves no tolerance. State one in the unit"
        )
    return population


def trials_of(program: Program, population: Population) -> tuple[str, Floats]:
    if population.n.any():
        return "made", population.n
    if (plots := planned_plots(program)) and (units := plots.counts()) is not None:
        return "planned", units[population.condition]
    if program.records.plan is not None:
        at = program.conditions.locate(evenly_fallen(program))
        return "planned", np.bincount(at + 1, minlength=len(population.n) + 1)[1:].astype(float)
    return "assumed", np.full(len(population.n), population.assumed_trials)


def _in_plots(program: Program, population: Population, n: Floats) -> tuple[int | None, str | None]:
    """How many whole plots the trials take, and why they are too few, if they are."""
    if not (plots := planned_plots(program)):
        return None, None
    counts = np.zeros(len(program.conditions))
    counts[population.condition] = n
    units = plots.with_counts(counts)
    crossing = Crossing(units.plot, units.condition, program.conditions.main_effects)
    why = (
        f"{_NEVER_UNLIMITED}a whole plot's error "
        "cannot be told from the simulation's. Test each setting in several plots"
    )
    return int(units.plot.max()) + 1, why if len(crossing.confounded) else None


def _faults(
    program: Program, population: Population, n: Floats
) -> Iterator[tuple[str, Population, Floats]]:
    """Each is off by exactly the tolerance."""
    cells, size = program.conditions.cells[population.condition], len(n)
    margin, signs = population.margin, population.fault_signs

    def off(pattern: Floats) -> Floats:
        return np.where(pattern * signs > 0, margin.high, np.where(pattern != 0, margin.low, 0.0))

    # A fault hides best where the evidence is thinnest, and where the neighbours are strongest.
    weakness = _weakness(population, n)
    for i in dict.fromkeys([int(weakness.argmax()), int(weakness.argmin())]):
        yield "one condition off", population, off(np.eye(1, size, i)[0])
    if size > 1:
        yield "every condition off", population, off(np.ones(size))
    if size > 1 and cells.size:
        yield "one level off", population, off((cells[:, 0] == 0).astype(float))
    if cells.shape[1] > 1:
        crossed = np.where((cells[:, 0] == 0) == (cells[:, 1] == 0), 1.0, -1.0)
        yield "an interaction off", population, off(crossed)
    for other in population.alternatives():
        weakest = np.arange(size) == _weakness(other, n).argmax()
        for limit in (other.margin.low, other.margin.high):
            yield "one condition off", other, limit * weakest


def _weakness(population: Population, n: Floats) -> Floats:
    return (
        population.sd
        / np.sqrt(np.maximum(n, 0.1))
        / (population.margin.high - population.margin.low)
    )


def _under_faults(program: Program, name: str, n: Floats) -> Iterator[tuple[float, float, str]]:
    """The chances of `usable`, and that a condition which is off is within; and the fault."""
    for fault, population, truth in _faults(program, population_of(program, name), n):
        if off := int(np.count_nonzero(truth)):
            # A fault in several conditions seldom passes, and each of them is a sample of `within`.
            replicates = max(population.replicates // min(off, 4), 40)
            drawn = population.draw(n, truth, program.rng("risk", name), replicates)
            outcome = operating_characteristics(drawn, population.alpha)
            yield float(outcome.usable.mean()), float(outcome.within[:, truth != 0].mean()), fault


def chance_if_perfect(program: Program, name: str, n: Floats, replicates: int) -> float:
    """That the response is usable with `n` results in each entry."""
    population = population_of(program, name)
    drawn = population.draw(n, np.zeros(len(population.n)), program.rng("risk", name), replicates)
    return float(
        operating_characteristics(drawn, population.alpha, by_condition=False).usable.mean()
    )


def _trials_needed(
    program: Program, name: str, base: Floats
) -> tuple[int | None, dict[int, float]]:
    """In all, adding to `base`; and the chance at each total that the search tried."""
    replicates = max(40, population_of(program, name).replicates // 4)
    curve: dict[int, float] = {}

    def enough(total: int) -> bool:
        curve[total] = chance_if_perfect(program, name, topped_up(base, total), replicates)
        return curve[total] >= AIM

    fewer = more = max(int(base.sum()), len(base), 2)
    while not enough(more):
        if more >= _MOST_EACH * len(base):
            return None, curve
        fewer, more = more, 2 * more
    while more - fewer > max(1, more // 40):
        middle = (fewer + more) // 2
        fewer, more = (fewer, middle) if enough(middle) else (middle, more)
    for total in (3 * more // 2, 2 * more) if len(curve) < 3 else ():
        enough(total)
    return more, curve


def topped_up(n: Floats, total: int) -> Floats:
    """Add trials to the thinnest conditions until there are `total`."""
    floor = max(
        (k for k in range(total // len(n) + 1) if np.maximum(n, k).sum() <= total), default=0
    )
    n = np.maximum(n, floor)
    n[np.argsort(n, kind="stable")[: max(0, total - int(n.sum()))]] += 1
    return n


def _risk(program: Program, name: str) -> Risk:
    population = population_of(program, name)
    layout, n = trials_of(program, population)
    alpha, rng = population.alpha, program.rng("risk", name)
    plots, confounded = (None, None) if layout == "made" else _in_plots(program, population, n)
    drawn = population.draw(n, np.zeros(len(n)), rng, population.replicates)
    perfect, faults = operating_characteristics(drawn, alpha), list(_under_faults(program, name, n))
    if_perfect = float(perfect.usable.mean())
    at_edge = [
        float(operating_characteristics(ramp, alpha, by_condition=False).usable.mean())
        for ramp in population.off_at_edge(rng)
    ]
    margins = np.quantile(margins_needed(drawn.estimates, alpha), AIM, method="higher")
    times = (
        float(margins)
        if 0 < margins < _MOST_MARGINS and (n.all() or population.interpolates)
        else None
    )
    base = n if layout == "made" and if_perfect < AIM else np.zeros(len(n))
    needed, curve = _trials_needed(program, name, base)
    judged = judge_response(program, name)
    causes = {row.index: row.cause for row in judged.conditions}
    empty = [causes[c] for c in np.unique(population.condition[n == 0]).tolist()]
    hopeless = confounded or _hopeless(population, n, empty, rng)
    never = (
        None
        if needed
        else "no number of live trials gives an 80% chance: widen the tolerance, or add sim runs"
    )
    return Risk(
        live_results=judged.n_live,
        obstacles=judged.obstacles,
        usable_if_perfect=if_perfect,
        usable_if_off=max(faults)[0],
        within_if_off=max(one for _, one, _ in faults),
        outside_if_perfect=float(perfect.outside.any(axis=1).mean()),
        worst_fault=max(faults, key=lambda fault: (fault[0], fault[2]))[2],
        usable_if_off_at_edge=max(at_edge, default=None),
        partly_untested=bool(judged.gaps),
        live_trials=int(n.sum()),
        layout=layout,
        whole_plots=plots,
        noise_from=population.noise_from,
        simulated=population.replicates,
        smallest_tolerance=times and _as_stated(program, name, population, times),
        tolerance_times=times,
        trials_needed=needed,
        curve=tuple(sorted(curve.items())),
        attainable=hopeless is None,
        reason=" ".join(map(sentence, filter(None, [hopeless, never]))) or None,
    )


def _as_stated(program: Program, name: str, population: Population, times: float) -> float:
    response = program.spec.responses[name]
    assert response.tolerance is not None
    if response.ratio:
        return float(np.expm1(min(population.margin.high.max() * times, 50)))
    return times * max(max(-x.low, x.high) for x in response.tolerance.limits.values())


def _hopeless(
    population: Population, n: Floats, empty: list[str], rng: np.random.Generator
) -> str | None:
    """Even results that agree exactly could not pass. `empty` has the causes where `n` is 0."""
    start = _NEVER_UNLIMITED
    if empty and not population.interpolates:
        why = Counter(c if c in _UNUSABLE else "there is no usable live result" for c in empty)
        return start + "; ".join(f"in {count(k, 'condition')}, {cause}" for cause, k in why.items())
    if population.can_pass(n, rng):
        return None
    text = f"{start}the results or the runs are too few, or the resolution too coarse"
    return f"{text}; {population.least_needed}" if population.least_needed else text


@memo
def risk_of(program: Program, name: str) -> Risk:
    try:
        return _risk(program, name)
    except NotComputable as error:
        return Risk(reason=sentence(str(error)))


def _why_fewer(program: Program, name: str) -> Iterator[str]:
    if program.spec.data.cluster:
        yield "Live results of one cluster in one condition count once."
    if name in program.scalars and program.scalars[name].has_censored:
        yield "A live result that is compared only as a bound does not count."


def _smallest_tolerance(program: Program, name: str, risk: Risk) -> str | None:
    response = program.spec.responses[name].tolerance_keys
    if not (risk.smallest_tolerance and response.tolerance):
        return None
    percents = any(x.percent for x in response.tolerance.limits.values())
    if response.ratio or (percents and not response.yes_no):
        return percent(risk.smallest_tolerance)
    return number(risk.smallest_tolerance, response.shown_unit, digits=2)


def _summary(program: Program, name: str, risk: Risk) -> dict[str, str]:
    whole = " (tested part)" if risk.partly_untested else ""
    row = {
        "Trials that count": f"{risk.live_trials:,}"
        + ("" if risk.layout == "made" else f" {risk.layout}"),
        "A perfect simulation gets no limitation": percent(risk.usable_if_perfect) + whole,
        "One off by its tolerance, at most": percent(risk.usable_if_off),
        "Tolerance for an 80% chance": _smallest_tolerance(program, name, risk) or "–",
    }
    if (risk.usable_if_perfect or 0) < AIM and risk.trials_needed and not risk.obstacles:
        row["Trials for an 80% chance"] = f"{risk.trials_needed:,}"
    return row


def risk_findings(program: Program, name: str, risk: Risk) -> Blocks:
    assert risk.live_trials is not None and risk.layout is not None
    response = program.spec.responses[name].tolerance_keys
    trial = "experiment" if response.coordinates else "live trial"
    whose = WHOSE[risk.layout].format(count(risk.live_trials, trial))
    fewer = risk.layout == "made" and risk.live_trials < risk.live_results
    if fewer:
        whose = f"{count(risk.live_results, 'live result')}, which count as {risk.live_trials:,}"
    often = f"{percent(risk.usable_if_perfect)} of the time"
    text = (
        f"With {whose}, a perfect simulation would be called usable "
        f"{'almost always' if risk.usable_if_perfect == 1 else often}, and one that is off by its "
        f"tolerance {hedged('at most', risk.usable_if_off)} of the time."
    )
    if risk.usable_if_off_at_edge is not None:
        text += (
            " One whose error grows across half of an outer band, to twice the tolerance at its "
            f"edge, would pass {percent(risk.usable_if_off_at_edge)} of the time."
        )
    if risk.partly_untested:
        text += " These figures are for the tested part of the use alone."
    if not risk.attainable:
        text = f"With {whose}, even a perfect simulation gets a limitation."
    if (risk.usable_if_perfect or 0) < AIM and risk.trials_needed:
        for cause, n in risk.obstacles.items():
            text += (
                f" Trials alone will not settle {count(n, 'inconclusive condition')}, where "
                f"{cause}."
            )
        text += " Once that is mended, an" if risk.obstacles else " An"
        noun = trial.split()[-1]
        noun = f"independent {noun}" if risk.live_trials < risk.live_results else noun
        text += f" 80% chance takes about {count(risk.trials_needed, noun)} in all."
    if size := _smallest_tolerance(program, name, risk):
        text += f" They have an 80% chance at a tolerance of about {size}."
    return Blocks(
        Finding(risk.reason, "bad") if risk.reason else None,
        Finding(text, "good" if (risk.usable_if_perfect or 0) >= AIM else "open"),
        Note(OFF_AT_POINTS) if response.share_of_points and risk.attainable else None,
        map(Note, _why_fewer(program, name)) if fewer else None,
        Note(
            f"The trials come in {count(risk.whole_plots, 'whole plot')}. Those of one plot in one "
            "condition count as one trial, so further trials help only in further plots or "
            "conditions. The error that a plot carries across conditions is simulated only for "
            "a mean."
        )
        if risk.whole_plots
        else None,
    )


def _show(program: Program, name: str, risk: Risk) -> Blocks:
    if risk.layout is None:
        raise NotComputable(clause(risk.reason or ""))
    noise = (
        "as the program states" if risk.noise_from == "stated" else f"taken from {risk.noise_from}"
    )
    label = program.spec.label(name)
    caption = (
        f"The chance that a perfect simulation of {label} is called usable. The noise is {noise}."
    )
    panels = {"chance": partial(plot_chance_of_usable, risk.curve, AIM)}
    chart = Chart(panels, caption, (6, 2.4)) if len(risk.curve) > 1 else None
    return Blocks(chart, risk_findings(program, name, risk))


def plot_chance_of_usable(curve: Sequence[tuple[int, float]], aim: float, ax: Axes) -> Axes:
    ax.plot(*np.array(curve).T, "o-", ms=4)
    ax.axhline(aim, color=style.GREY, ls="--", lw=1)
    ax.set(xlabel="effective live trials", ylabel="chance of usable", ylim=(0, 1.03))
    if curve[-1][0] > 20 * curve[0][0]:
        style.log_axis(ax, "x")
    return ax


RISK = Section(
    title="Risks of the verdict",
    key="risk",
    applies_to=EVERY,
    analyse=risk_of,
    show=_show,
    summarise=_summary,
)
