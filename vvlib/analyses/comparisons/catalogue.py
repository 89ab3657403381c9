"""Every comparison method, by its name in program.yaml."""

from __future__ import annotations

from vvlib.analyses.comparisons.comparison import Comparison
from vvlib.analyses.comparisons.joint import JOINT_METHODS
from vvlib.analyses.comparisons.regression import REGRESSION_METHODS
from vvlib.analyses.comparisons.sequential import SEQUENTIAL_METHODS
from vvlib.analyses.comparisons.tails import PREDICTION_METHODS, TAILS_METHODS
from vvlib.analyses.comparisons.two_samples import (
    CENTRE_METHODS,
    OUTCOMES_METHODS,
    PAIRED_METHODS,
    SHAPE_METHODS,
)
from vvlib.analyses.series.methods import FUNCTIONAL_METHODS, IN_FAMILY_METHODS, RATINGS_METHODS
from vvlib.analyses.survival import SURVIVAL_METHODS

COMPARISONS: dict[str, Comparison] = {
    method.id: method
    for method in (
        *CENTRE_METHODS,
        *SHAPE_METHODS,
        *SURVIVAL_METHODS,
        *TAILS_METHODS,
        *JOINT_METHODS,
        *REGRESSION_METHODS,
        *PREDICTION_METHODS,
        *PAIRED_METHODS,
        *OUTCOMES_METHODS,
        *SEQUENTIAL_METHODS,
        *IN_FAMILY_METHODS,
        *RATINGS_METHODS,
        *FUNCTIONAL_METHODS,
    )
}
