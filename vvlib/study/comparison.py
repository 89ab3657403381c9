"""A study's methods that compare the simulation with the live results."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from vvlib._base.memo import attempt
from vvlib.analyses import analysis
from vvlib.analyses.analysis import Comparisons
from vvlib.analyses.comparisons.choice import Choice
from vvlib.analyses.comparisons.comparison import Entry
from vvlib.analyses.comparisons.method_choice import CHOICE
from vvlib.analyses.comparisons.stopping import STOPPING
from vvlib.analyses.diagnosis import DIAGNOSIS, Diagnosis
from vvlib.analyses.discrepancy import DISCREPANCY, Discrepancy
from vvlib.analyses.reliability import RELIABILITY
from vvlib.analyses.result import ResponseResults, Result
from vvlib.analyses.series.curves import DIFFERENCE_BANDS, ConditionCurves
from vvlib.analyses.series.evaluation import EVALUATION, Evaluation, evaluate_methods
from vvlib.analyses.series.metrics import CURVE_METRICS
from vvlib.analyses.skill import SKILL, Skill
from vvlib.analyses.survival import SURVIVAL, Survival
from vvlib.analyses.verdicts import INTERVALS, Verdicts, verdicts_of
from vvlib.study.data import StudyData
from vvlib.verdict.frozen import frozen
from vvlib.verdict.results import ResponseVerdicts


class ComparisonCalls(StudyData):
    def judge(self) -> Verdicts:
        """The verdict on each response in each condition, and the recommendation.

        >>> verdicts = study.judge()
        >>> verdicts.recommendation
        'usable_with_limitations'
        >>> verdicts.to_frame()["verdict"].nunique()
        3
        """
        return verdicts_of(self._program)

    def compare(self) -> Comparisons:
        """The comparison methods that the program asks for. They never change a verdict.

        >>> study.compare().to_frame()["method"].tolist()
        ['regression', 'emulation', 'fisher_combined', 't']
        """
        return analysis.compare(self._program)

    def intervals(self) -> ResponseResults[ResponseVerdicts]:
        """Each condition's estimate with its interval, against the tolerance.

        >>> study.intervals().plot().get_xlabel()
        'miss_distance: sim − live (m)'
        """
        return self._each(INTERVALS)

    def diagnose(self) -> ResponseResults[Diagnosis]:
        """What the methods say is wrong, and whether it is large enough to matter.

        >>> study.diagnose()["miss_distance"].linked
        ['countermeasures']
        """
        return self._each(DIAGNOSIS)

    def difference_model(self) -> ResponseResults[Discrepancy]:
        """A smooth model of the difference over numeric factors. It is no verdict.

        >>> study.difference_model().idle
        ('it needs about ten live results that vary a numeric factor',)
        """
        return self._each(DISCREPANCY)

    def survival(self) -> ResponseResults[Survival]:
        """Kaplan–Meier curves and the log-rank test, for each response with `censored`.

        >>> study.survival().idle
        ('it needs a response with censored values',)
        """
        return self._each(SURVIVAL)

    def reliability(self) -> ResponseResults[Mapping[str, Entry]]:
        """For predicted chances: the calibration curve and its indices.

        >>> study.reliability().idle
        ('it needs predicted probabilities with their outcomes',)
        """
        return self._each(RELIABILITY)

    def difference_bands(self) -> ResponseResults[list[ConditionCurves]]:
        """For a series: the difference over time, with its bands, against the tolerance.

        >>> study.difference_bands().idle
        ('it needs a series response',)
        """
        return self._each(DIFFERENCE_BANDS)

    def curve_metrics(self) -> ResponseResults[Mapping[str, Entry]]:
        """For a series: the in-family test, and each live run's metrics.

        >>> study.curve_metrics().idle
        ('it needs a series response',)
        """
        return self._each(CURVE_METRICS)

    def skill(self) -> ResponseResults[Skill]:
        """For pairs and series: bias, RMSE, MAE, Nash–Sutcliffe and Kling–Gupta, with intervals.

        >>> import pandas as pd
        >>> import vvlib
        >>> keys = {"responses": {"y": {"live": "seen", "sim": "said", "tolerance": 1}}}
        >>> table = pd.DataFrame({"seen": [1, 2, 3, 4], "said": [2, 2, 4, 4]})
        >>> vvlib.load(keys, table=table).skill()["y"].bias.estimate
        0.5
        """
        return self._each(SKILL)

    def sequential(self) -> ResponseResults[Mapping[str, Entry]]:
        """Whether the sequential methods would stop, or test on.

        >>> study.sequential().idle
        ('it needs wald, stein or inverse_binomial under methods',)
        """
        return self._each(STOPPING)

    def method_choice(self) -> ResponseResults[Choice]:
        """The cell of the handbook's Table 2, and the methods that it leads to.

        >>> study.method_choice()["miss_distance"].factors
        'designed'
        """
        return self._each(CHOICE)

    def evaluate_methods(
        self,
        methods: Mapping[str, Callable[..., Any]] | None = None,
        *,
        alpha: float | None = None,
        size: int = 5,
    ) -> Result[Evaluation]:
        """Score validation methods on the program's own runs. Each sim point is a scenario.

        Args:
            methods: Your own, by name: functions of `sim` and `live` that give a p-value, or
                True for in family.
            alpha: The significance level; 1 − the program's confidence by default.
            size: For a response that is not a series, how many runs play the live results.

        >>> study.evaluate_methods(size=50).to_frame()["method"].tolist()
        ['t', 'permutation', 'anderson_darling', 'fisher_combined']
        """
        scores = attempt(evaluate_methods, self._program, methods, alpha=alpha, size=size)
        return Result(self._program, EVALUATION, frozen(scores))
