"""Methods for curves. `sim` has a row for each run, on the same times as `live`."""

from vvlib.methods.series.alignment import resample
from vvlib.methods.series.distances import metrics
from vvlib.methods.series.evaluation import evaluate
from vvlib.methods.series.family import area_outside, band, envelope, extrema, extrema_p
from vvlib.methods.series.functional import fpca, functional_regression, mean_curves, smooth
from vvlib.methods.series.ratings import cora, iso18571

__all__ = [
    "area_outside",
    "band",
    "cora",
    "envelope",
    "evaluate",
    "extrema",
    "extrema_p",
    "fpca",
    "functional_regression",
    "iso18571",
    "mean_curves",
    "metrics",
    "resample",
    "smooth",
]
