"""A toy kind of response: a score, within when every result is close to its prediction."""

import numpy as np

from vvlib._base.states import Verdict
from vvlib.verdict.kinds.scalar import ScalarKind
from vvlib.verdict.results import ConditionVerdict


class Score(ScalarKind):
    id = "score"
    noun = "a toy score"

    def judge(self, program, name):
        evidence = program.scalars[name]
        limits = evidence.response.tolerance.limits[""]
        errors = evidence.mean[evidence.live.point] - evidence.live.values
        rows = []
        for index, factors in enumerate(program.conditions.labels):
            here = evidence.live.condition == index
            low, high = errors[here].min(), errors[here].max()
            close = limits.low <= low and high <= limits.high
            row = ConditionVerdict(
                index=index,
                factors=factors,
                n_live=int(here.sum()),
                n_sim=int(evidence.runs[np.unique(evidence.live.point[here])].sum()),
                difference=errors[here].mean(),
                low=low,
                high=high,
                limits=(limits.low, limits.high),
                verdict=Verdict.WITHIN if close else Verdict.OUTSIDE,
                reason="Every toy score is close." if close else "A toy score is far off.",
            )
            rows.append(row)
        return self.verdicts(program, name, rows)
