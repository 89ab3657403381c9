"""Methods for predictions that are paired with measurements."""

from __future__ import annotations

from typing import Any

import numpy as np

from vvlib._base.phrases import span
from vvlib._base.plain import plain
from vvlib.analyses.comparisons.comparison import CONTINUOUS, Comparison, Entry, adding, on_sample
from vvlib.analyses.comparisons.sample import Sample, pairs
from vvlib.methods import paired
from vvlib.verdict.matched.sensor import on_scale


def _paired_regression(sample: Sample) -> Any:
    return paired.paired_regression(*pairs(sample), confidence=sample.confidence)


def _describe_slope(entry: Entry) -> str:
    return f"Slope {span(entry['slope']['low'], entry['slope']['high'])}."


def _bias_factor(sample: Sample) -> Entry:
    if not sample.one_prediction:
        pairs(sample)
    sim, live = (np.exp(v) if sample.response.log else v for v in (sample.predicted, sample.live))
    sd = on_scale(sample.response.measurement_sd, np.where(live > 0, live, 1), log=True).mean()
    factor = paired.bias_factor(sim, live, measurement_sd=float(sd))
    return {
        "statistic": factor.unweighted.bias_factor,
        "measurement_sd": float(sd),
        **plain(factor),
    }


def _describe_bias_factor(entry: Entry) -> str:
    forms = {"unweighted": "Unweighted", "nist_weighted": "With NIST's bin weights"}
    figures = " ".join(
        f"{label}: {entry[key]['bias_factor']:.3f}, scatter {entry[key]['scatter']:.3f}."
        for key, label in forms.items()
    )
    return f"{figures} It counts every row and grows with the scatter, unlike the mean error."


METHODS = (
    Comparison(
        "paired_regression",
        "Live on predicted",
        CONTINUOUS,
        on_sample(_paired_regression),
        adding(_describe_slope),
    ),
    Comparison(
        "bias_factor",
        "Bias factor",
        CONTINUOUS,
        on_sample(_bias_factor, None),
        adding(_describe_bias_factor),
    ),
)
