"""The comparison methods. They explain the verdicts, and never change one."""

from __future__ import annotations

from vvlib.analyses.comparisons import (
    centre,
    functional,
    in_family,
    joint,
    outcomes,
    paired,
    prediction,
    ratings,
    regression,
    sequential,
    shape,
    survival,
    tails,
)
from vvlib.analyses.comparisons.comparison import Comparison

_FAMILIES = (
    centre,
    shape,
    survival,
    tails,
    joint,
    regression,
    prediction,
    paired,
    outcomes,
    sequential,
)
_SERIES_FAMILIES = (in_family, ratings, functional)
COMPARISONS: dict[str, Comparison] = {
    method.id: method for family in (*_FAMILIES, *_SERIES_FAMILIES) for method in family.METHODS
}
