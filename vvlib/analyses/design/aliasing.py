"""Whether the live design tells the factors' effects apart."""

from __future__ import annotations

import pandas as pd

from vvlib._base.blocks import Blocks, DoesNotApply, Finding, Parts
from vvlib._base.memo import Skipped
from vvlib._base.phrases import number
from vvlib.analyses.charts import correlation_chart
from vvlib.analyses.design.power import Plan, plan_of
from vvlib.analyses.section import Section
from vvlib.reading.model import Program


def aliasing_view(plan: Plan | Skipped) -> Parts:
    if isinstance(plan, Skipped):
        return DoesNotApply.because(plan.reason)
    (names, correlations), (one, other, most) = plan.correlations, plan.most_aliased
    titles = [plan.titles[name] for name in names]
    if len(names) < 2:
        return DoesNotApply.because("there is only one term")
    text = "No two terms are correlated, so each effect is estimated cleanly."
    if most > 1e-9:
        text = (
            f"The most correlated terms are {plan.titles[one]} and {plan.titles[other]}, at "
            f"{number(most, digits=2)}."
        )
    caption = "The strongest correlation between each two terms of the live design."
    return Blocks(
        correlation_chart(titles, {"": correlations}, caption),
        Finding(text, "open" if most > 0.7 else "plain"),
    )


def _tabulate(_: Program, plan: Plan) -> pd.DataFrame:
    names, correlations = plan.correlations
    return pd.DataFrame(correlations, index=list(names), columns=list(names), copy=True)


ALIASING = Section(
    title="Aliasing", analyse=plan_of, show=lambda _, plan: aliasing_view(plan), tabulate=_tabulate
)
