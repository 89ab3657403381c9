"""Designs, their power, this program's risks, and what to test next."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from vvlib.assessment.judgement import judge_response
from vvlib.assessment.memo import Skipped
from vvlib.assessment.next_trials import NextTrials
from vvlib.assessment.planning import Plan, Power
from vvlib.assessment.risk import AIM, Risk
from vvlib.phrases import count, number, percent, shorten
from vvlib.program.loading import Program
from vvlib.views import maps, plots
from vvlib.views.blocks import Block, Blocks, Chart, Finding, Note, Table
from vvlib.views.common import not_applicable, per_response
from vvlib.views.comparison import correlation_maps
from vvlib.views.coverage import scatter

_WHOSE = {
    "made": "the {} made",
    "planned": "the {} planned",
    "proposed": "a nearly D-optimal design of {}",
    "assumed": "{} spread evenly, as none is planned yet",
}


def advice(found: Mapping[str, Mapping[str, str]] | Skipped) -> Block:
    if isinstance(found, Skipped):
        return not_applicable(found)
    goals = {"compare": "Compare with live results", "explore": "Explore the simulation"}
    rows = [[goals[goal], one["kind"], one["why"].replace("`", "")] for goal, one in found.items()]
    return Table(
        ["Goal", "Kind", "Why"],
        rows,
        "Advised designs. Make one with: vv design PROGRAM --kind KIND",
    )


def power_table(found: Power) -> Table:
    rows = [[term, "aliased" if p is None else percent(p)] for term, p in found.power.items()]
    caption = (
        f"Power with {count(found.runs, 'trial')}, for an effect of {number(found.snr)} standard "
        f"deviations at a significance level of {number(found.alpha)}."
    )
    return Table(["Term", "Power"], rows, caption)


def power(program: Program, plan: Plan | Skipped) -> Block:
    if isinstance(plan, Skipped):
        return not_applicable(plan)

    def draw(figure: Figure) -> None:
        curve, variance = figure.subplots(1, 2)
        entries = []
        for term, marker in zip(plan.curve[0].power, "osD^vPX*", strict=False):
            values = np.array([one.power[term] for one in plan.curve], dtype=float)
            line = curve.plot([one.runs for one in plan.curve], values, marker=marker, ms=3.5)
            entries.append((line[0], shorten(term)))
        curve.set(
            xlabel="live trials", ylabel="power", ylim=(0, 1.03), title="Power against trials"
        )
        if plan.variances is not None:
            variance.plot(np.linspace(0, 1, 101), plan.variances, color=plots.INK)
        variance.set(
            xlabel="share of the region", ylabel="variance / noise variance", ylim=(0, None)
        )
        variance.set_title("Prediction variance")
        plots.legend(figure, entries)

    whose = _WHOSE[plan.design].format(count(len(plan.points), "trial"))
    if plan.design == "made" and program.spec.data.cluster:
        whose += ", counting each cluster once at a setting"
    if isinstance(plan.power, Skipped):
        finding = Finding(f"With {whose}, no term can be tested: {plan.power.reason}.", "open")
    else:
        term, least = min(plan.power.power.items(), key=lambda item: item[1] or 0)
        found = (
            "cannot be told apart from the others"
            if least is None
            else f"would be found {percent(least)} of the time"
        )
        text = (
            f"With {whose}, the hardest effect to see is that of {term}. At twice the noise it "
            f"{found}."
        )
        finding = Finding(text, "good" if (least or 0) >= AIM else "open")
    caption = (
        "Left: power of nearly D-optimal designs, for an effect of two standard deviations "
        "from one "
        "end of a range to the other, or between the worst pair of levels. Right: this design."
    )
    merit = plan.efficiency
    return Blocks(
        scatter(program, {"live": plan.points}, "The proposed trials.")
        if plan.design != "made" and sum(f.numeric for f in program.spec.factors.values()) > 0
        else None,
        Chart(draw, caption, size=(7.5, 3)),
        finding,
        None
        if isinstance(merit, Skipped)
        else Note(
            "Efficiencies for the main effects: "
            + ", ".join(f"{k.upper()} {percent(merit[k])}" for k in "dag")
            + "."
        ),
    )


def aliasing(plan: Plan | Skipped) -> Block:
    if isinstance(plan, Skipped):
        return not_applicable(plan)
    names, values = plan.correlations
    if len(names) < 2:
        return Note("Does not apply: there is only one term.")
    term = np.array(
        [name.rstrip("0123456789").rstrip() if name[-2:-1] == " " else name for name in names]
    )
    between = np.where(term[:, None] == term, 0, values)
    i, j = np.unravel_index(between.argmax(), between.shape)
    text = "No two terms are correlated, so each effect is estimated cleanly."
    if between.max() > 1e-9:
        text = (
            f"The most correlated terms are {names[i]} and {names[j]}, at "
            f"{number(between.max(), digits=2)}."
        )
    chart = correlation_maps(
        names, {"": values}, "Correlation between the terms of the live design."
    )
    return Blocks(chart, Finding(text, "open" if between.max() > 0.7 else "plain"))


def risk_findings(program: Program, name: str, risk: Risk) -> Blocks:
    assert risk.live_trials is not None and risk.layout is not None
    response = program.spec.responses[name]
    whose = _WHOSE[risk.layout].format(count(risk.live_trials, "independent live trial"))
    text = (
        f"With {whose}, a perfect simulation would be called usable "
        f"{percent(risk.usable_if_perfect)} "
        f"of the time, and one that is off by its tolerance at most {percent(risk.usable_if_off)}."
    )
    if not risk.attainable:
        text = f"With {whose}, not even a perfect simulation would be usable everywhere."
    result = judge_response(program, name)
    if (risk.usable_if_perfect or 0) < AIM and risk.trials_needed:
        text += f" An 80% chance takes about {count(risk.trials_needed, 'trial')} in all."
        for cause, n in result.obstacles.items():
            text += f" Trials alone will not settle {count(n, 'condition')}, where {cause}."
    if risk.smallest_tolerance and response.tolerance:
        relative = not response.yes_no and any(
            x.percent for x in response.tolerance.limits.values()
        )
        size = (
            percent(risk.smallest_tolerance)
            if relative
            else number(risk.smallest_tolerance, response.unit, digits=2)
        )
        text += f" The smallest tolerance that these trials can show is about {size}."
    return Blocks(
        Finding(risk.reason, "bad") if risk.reason else None,
        Finding(text, "good" if (risk.usable_if_perfect or 0) >= AIM else "open"),
        Note(
            f"There are {count(result.n_live, 'live result')}. Here a cluster counts once, and "
            "a censored result not at all."
        )
        if risk.layout == "made" and risk.live_trials < result.n_live
        else None,
    )


def known(found: Mapping[str, Risk]) -> dict[str, Risk | Skipped]:
    return {
        n: r if r.layout else Skipped(f"{r.reason}"[0].lower() + f"{r.reason}"[1:])
        for n, r in found.items()
    }


def risks(program: Program, found: Mapping[str, Risk]) -> Blocks:
    def show(program: Program, name: str, risk: Risk) -> Blocks:
        def draw(figure: Figure) -> None:
            ax = figure.subplots()
            ax.plot(*np.array(risk.curve).T, "o-", ms=4)
            ax.axhline(AIM, color=plots.GREY, ls="--", lw=1)
            ax.set(
                xlabel="independent live trials in all", ylabel="chance of usable", ylim=(0, 1.03)
            )
            if risk.curve[-1][0] > 20 * risk.curve[0][0]:
                plots.log_axis(ax, "x")

        caption = (
            f"The chance that a perfect simulation of {name} is accredited, by simulating the "
            f"verdict rule. The noise is taken from: {risk.noise_from}."
        )
        chart = Chart(draw, caption, size=(6, 2.4)) if len(risk.curve) > 1 else None
        return Blocks(chart, risk_findings(program, name, risk))

    return per_response(program, known(found), show)


def next_trials(program: Program, found: NextTrials | Skipped) -> Block:
    if isinstance(found, Skipped):
        return Note(f"No further trial is proposed: {found.reason}.")
    each = zip(program.conditions.labels, found.counts.tolist(), strict=True)
    cells = [
        (labels, "inconclusive" if n else "untested", f"+{n}" if n else "") for labels, n in each
    ]
    text = (
        f"These {count(found.trials, 'trial')} should settle about "
        f"{number(found.expected_settled, digits=2)} of the "
        f"{count(found.open_conditions, 'open condition')} "
        "that trials can help; as many at random would settle "
        f"{number(found.expected_at_random, digits=2)}."
    )
    if found.open_conditions == 1:
        text = (
            f"These {count(found.trials, 'trial')} have a chance of "
            f"{percent(found.expected_settled)} to settle the one open condition that trials "
            "can help."
        )
    again = None
    if program.spec.stages == 1 and any(len(e.live) for e in program.evidence.values()):
        again = Note(
            "Judging again raises the risk of a false pass. Declare `stages` to allow for it."
        )
    caption = f"Live trials to add. For the run sheet: vv design PROGRAM --next {found.trials}"
    return Blocks(maps.grid(program, cells, caption, "", key=False), Finding(text), again)
