"""The quantile behind every two-sided t interval."""

from __future__ import annotations

from scipy import special

from vvlib.methods._checks import as_share


def t_quantile(df: float, confidence: float) -> float:
    """How many standard errors the interval reaches on each side.

    >>> round(t_quantile(10, 0.95), 3)
    2.228
    """
    return float(special.stdtrit(df, (1 + as_share(confidence, name="confidence")) / 2))
