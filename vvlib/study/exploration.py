"""A study's methods that explore the data."""

from __future__ import annotations

from vvlib.analyses.exploration import AMONG_RUNS, BY_FACTOR, FOUR_PLOT, ByFactor, FourPlot, Placed
from vvlib.analyses.result import ResponseResults, Result
from vvlib.analyses.rows import ROWS
from vvlib.analyses.series.curves import ENVELOPES, ConditionCurves
from vvlib.analyses.skill import AGREEMENT, Agreement
from vvlib.study.data import StudyData
from vvlib.verdict.kinds.kind import RowAccount


class ExplorationCalls(StudyData):
    def rows(self) -> Result[dict[str, RowAccount]]:
        """How each file was read, and what became of every row.

        >>> study.rows().to_frame()["rows"].tolist()
        [12, 1200]
        """
        return self._whole(ROWS)

    def four_plot(self) -> ResponseResults[FourPlot]:
        """Run sequence, lag, histogram and normal probability plots of the differences.

        >>> study.four_plot()["miss_distance"].of
        'differences'
        """
        return self._each(FOUR_PLOT)

    def by_factor(self) -> ResponseResults[list[ByFactor]]:
        """Each side's values at each level of each factor. A panel is named after its factor.

        >>> study.by_factor().plot(panel="platform").get_xlabel()
        'platform'
        """
        return self._each(BY_FACTOR)

    def among_runs(self) -> ResponseResults[Placed]:
        """Where each live result falls among its own runs.

        >>> study.among_runs()["miss_distance"].total
        12
        """
        return self._each(AMONG_RUNS)

    def agreement(self) -> ResponseResults[Agreement]:
        """Predictions against measurements.

        >>> study.agreement().plot().get_xlabel()
        'live miss_distance (m)'
        """
        return self._each(AGREEMENT)

    def curves(self) -> ResponseResults[list[ConditionCurves]]:
        """For a series: the live curves over the envelope of the runs.

        >>> study.curves().idle
        ('it needs a series response',)
        """
        return self._each(ENVELOPES)
