"""Why these methods: the cell of the handbook's Table 2, and checks on the regression."""

from __future__ import annotations

from vvlib._base.blocks import Block, Blocks, Details, Text
from vvlib._base.phrases import listing, number
from vvlib.analyses.charts import correlation_chart
from vvlib.analyses.comparisons.applied import choice_of
from vvlib.analyses.comparisons.catalogue import COMPARISONS
from vvlib.analyses.diagnosis import Diagnosis, diagnosis_of
from vvlib.analyses.section import AVERAGED, Section


def choice_view(diagnosis: Diagnosis) -> Blocks:
    cell = diagnosis.choice
    methods = "; ".join(COMPARISONS[id_].title for id_ in cell.methods)
    lead = f"Table 2: {cell.distribution}, {cell.factors}, {cell.size}."
    return Blocks(Text(f"{cell.why} Recommended: {methods}.", lead), _regression_checks(diagnosis))


def _regression_checks(diagnosis: Diagnosis) -> Block | None:
    entry = diagnosis.methods.get("regression") or diagnosis.methods.get("matched_regression") or {}
    if "residuals" not in entry:
        return None
    checks = entry["residuals"]
    text = (
        "Once the factors' effects are taken out, the residuals have skewness "
        f"{number(checks['skewness'], digits=2)}, and each has a correlation of "
        f"{number(checks['lag'], digits=2)} with the next. The largest is "
        f"{number(checks['largest'], digits=2)} standard deviations."
    )
    if lost := [*entry["left_out"], *entry["inestimable"]]:
        lost = [diagnosis.program.spec.label(factor) for factor in lost]
        text += f" The live results are too few or too confounded to test {listing(lost)}."
    chart = None
    if diagnosis.correlations:
        names, pooled, matched = diagnosis.correlations
        caption = (
            "The strongest correlation between each two terms. Source means simulated or live. "
            "Pooling the runs can confound it with the factors."
        )
        chart = correlation_chart(
            names, {"All runs pooled": pooled, "Matched sizes": matched}, caption
        )
    return Details("Checks on the regression", Blocks(Text(text), chart).blocks)


CHOICE = Section(
    title="Choice of methods",
    key="method_choice",
    applies_to=AVERAGED,
    analyse=choice_of,
    show=lambda program, name, _: choice_view(diagnosis_of(program, name)),
    summarise=lambda _, __, cell: {
        "Data": cell.distribution,
        "Factors": cell.factors,
        "Sample": cell.size,
    },
)
