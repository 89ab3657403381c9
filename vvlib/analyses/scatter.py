"""The criteria beyond the mean, as they are shown: spread, and single cases."""

from __future__ import annotations

from vvlib._base.blocks import TONES, Blocks, Finding, Note
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import clause, nearest_gap, number, percent, span
from vvlib.analyses.charts import interval_chart
from vvlib.analyses.section import EVERY, NUMBERS, Section
from vvlib.analyses.titles import axis_title
from vvlib.reading.model import Program
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.places import where
from vvlib.verdict.results import Cases, Ground, Spread
from vvlib.verdict.statements.sizes import parts_of


def _spread(program: Program, name: str) -> Spread:
    spread = judge_response(program, name).spread
    if spread.verdict is None:
        raise NotComputable(clause(spread.reason))
    return spread


def _show_spread(program: Program, name: str, spread: Spread) -> Blocks:
    assert spread.low is not None and spread.high is not None and spread.verdict
    label = program.spec.label(name)
    caption = f"The spread ratio of {label} with its interval; the accepted range is shaded."
    log = min(spread.low, spread.limits[0]) > 0
    beyond = (
        f" {percent(spread.beyond_runs)} of live results lie beyond all their runs, where "
        f"{percent(spread.beyond_runs_expected)} is expected; a bias raises that share too."
    )
    how = "Points whose runs are most alike weigh most."
    if name in program.fields:
        how = f"Each side's variance is averaged over the {program.fields[name].place}s."
    local = [
        Finding(
            f"{where(program.conditions, held.conditions)}: {held.text}.",
            TONES[held.verdict],
            held.lead,
        )
        for held in judge_response(program, name).limitations
        if held.ground == Ground.SPREAD
    ]
    return Blocks(
        interval_chart(
            (spread.low, spread.high),
            spread.limits,
            spread.ratio,
            "sim scatter / live scatter",
            caption,
            log=log,
        ),
        Finding(
            spread.reason + ("" if spread.beyond_runs is None else beyond), TONES[spread.verdict]
        ),
        local,
        Note(how),
    )


def _summary(_: Program, __: str, spread: Spread) -> dict[str, str]:
    gap = nearest_gap((spread.low, spread.high), spread.limits)
    return {
        "Verdict": spread.verdict or "–",
        "Sim scatter / live": number(spread.ratio),
        "Interval": span(spread.low, spread.high, gap=gap),
        "Accepted": span(*spread.limits, gap=gap),
    }


def _cases(program: Program, name: str) -> Cases:
    response = program.spec.responses[name]
    if response.tolerance_keys is not response and not response.individual:
        raise NotComputable(
            "the tolerance is for a share; state `individual` to judge single cases"
        )
    if (cases := judge_response(program, name).individual) is None:
        raise NotComputable("it needs two or more live results, each with a single prediction")
    return cases


def _show_cases(program: Program, name: str, cases: Cases) -> Blocks:
    result, response = judge_response(program, name), program.spec.responses[name]
    if cases.low is None or cases.high is None:
        return Blocks(Finding(cases.reason, "open"))
    in_unit = response.tolerance_keys is response
    # Where a value may be absent, the part that judges the values comes last.
    _, rows = parts_of(program, name, result)[-1]
    band = next((row.limits for row in rows if row.limits and in_unit), None)
    title = "sim / live" if response.log else f"sim − live, {axis_title(program, name)}"
    caption = f"The prediction interval for one case of {program.spec.label(name)}"
    caption += "; the tolerance is shaded." if band else "."
    scatter = percent(cases.scatter) if response.log else number(cases.scatter, response.unit)
    everywhere = all(row.n_live and not row.untested for row in result.conditions)
    lead = (
        f"Good for single cases too{'' if everywhere else ', where it was compared'}."
        if cases.good_for_one_case
        else "Not shown good for a single case."
    )
    tone = TONES[cases.verdict or ("within" if cases.good_for_one_case else "inconclusive")]
    return Blocks(
        interval_chart((cases.low, cases.high), band, None, title, caption, log=response.log),
        Finding(f"The differences scatter by {scatter}. {cases.reason}", tone, lead),
    )


SPREAD = Section(
    title="Spread",
    reported=True,
    applies_to=EVERY,
    analyse=_spread,
    show=_show_spread,
    summarise=_summary,
)
SINGLE_CASES = Section(
    title="Single cases", reported=True, applies_to=NUMBERS, analyse=_cases, show=_show_cases
)
