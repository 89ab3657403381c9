"""A study's methods that predict the real system."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from vvlib._base.memo import attempt
from vvlib.analyses.calibration import CALIBRATION, Calibration
from vvlib.analyses.prediction.operational import OPERATIONAL, Operational
from vvlib.analyses.prediction.points import (
    CORRECTED,
    POINTS_OF_USE,
    PREDICTION_CHECK,
    Check,
    Corrected,
    PointOfUse,
    corrected_of,
    predict,
)
from vvlib.analyses.result import ResponseResults, Result, warn_if_changed
from vvlib.study.data import StudyData
from vvlib.verdict.frozen import frozen


class PredictionCalls(StudyData):
    def predict(
        self, frame: pd.DataFrame, response: str | None = None, single: bool = False
    ) -> pd.DataFrame:
        """What the real system will do: the simulation, corrected by the live results.

        It returns `mean`, `low`, `high`, `sim` and `extrapolated` for each row of the frame. On the
        log scale the mean is geometric, and for a yes/no response it is the chance.

        Args:
            frame: A column for each factor. For a paired table, it may have the `sim` column too.
            response: It may be left out when there is only one.
            single: Give the interval of one future trial, not of the mean.

        >>> study.predict(study.live.head(2))["extrapolated"].tolist()
        [False, False]
        """
        warn_if_changed(self._program)
        return predict(self._program, self._program.chosen(response), frame, single=single)

    def corrected(self, at: Mapping[str, Any] | None = None) -> ResponseResults[Corrected]:
        """The simulation, the live results and the corrected prediction along each factor.

        Args:
            at: The factors' values; by default, the live point nearest the middle.

        >>> study.corrected().to_frame().columns.tolist()
        ['response', 'factor', 'value', 'sim', 'mean', 'low', 'high']
        """
        if at is None:
            return self._each(CORRECTED)
        names = CORRECTED.applies_to.responses(self._program)
        each = {name: attempt(corrected_of, self._program, name, at) for name in names}
        return ResponseResults(self._program, CORRECTED, frozen(each))

    def prediction_check(self) -> ResponseResults[Check]:
        """How well `predict` does on each live point left out, and whether the simulation helps.

        >>> study.prediction_check()["miss_distance"].points
        12
        """
        return self._each(PREDICTION_CHECK)

    def points_of_use(self) -> ResponseResults[Mapping[str, PointOfUse]]:
        """The real system in each case of `predict_at`.

        >>> study.points_of_use().idle
        ('the program has no predict_at',)
        """
        return self._each(POINTS_OF_USE)

    def operational(self) -> ResponseResults[Operational]:
        """The real system over the whole use, and how many trials the simulation is worth.

        >>> study.operational()["miss_distance"].worth_trials > 12
        True
        """
        return self._each(OPERATIONAL)

    def calibrate(self) -> Result[Calibration]:
        """The factors of `calibrate`, estimated from the live results. Its frame has a row each.

        >>> study.calibrate().idle
        ('the program has no calibrate',)
        """
        return self._whole(CALIBRATION)
