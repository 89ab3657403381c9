"""Factors: the inputs over which the simulation is to be used."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Literal

from pydantic import Field, model_validator

from vvlib.spec import limits
from vvlib.spec.keys.base import Keys, Span, Text
from vvlib.spec.keys.distributions import Distribution


def whole_numbers(low: float, high: float) -> str:
    """
    >>> whole_numbers(2, 4.5), whole_numbers(4.5, 5)
    ('2 to 4', '5')
    """
    return " to ".join(map(str, dict.fromkeys([math.ceil(low), math.floor(high)])))


class Factor(Keys):
    """Categorical, with `levels`, or numeric, with a `range`."""

    levels: tuple[Text, ...] | None = Field(None, min_length=1, max_length=limits.LEVELS)
    """The categories, spelled as the report should show them."""
    range: Span | None = None
    """The lowest and highest value of the intended use."""
    bands: tuple[float, ...] | None = Field(None, min_length=2, max_length=limits.LEVELS)
    """Edges that cut the range into conditions; thirds by default. A band holds its lower edge."""
    integer: bool = False
    """It takes whole numbers only, in designs, in sampling and in the data."""
    slack: float = Field(0.0, ge=0)
    """Results this far beyond an end of the range count for the band at that end."""
    unit: Text | None = None
    """Shown on axes, and checked against any unit in the files."""
    role: Literal["operational", "recorded", "calibration"] = "operational"
    """A trial cannot set a `recorded` factor. Only the simulation has a `calibration` one."""
    hard_to_change: bool = False
    """It is set once for a group of live trials, a whole plot, so run sheets are split-plot."""
    label: Text | None = None
    """What the report calls it, in place of its column's name."""
    level_labels: dict[Text, Text] = Field(default_factory=dict)
    """What the report calls some of its levels, as `{N: north range}`."""
    description: Text | None = None
    """What the factor means."""
    distribution: Distribution | None = None
    """Its chance variation, for sensitivity and propagation."""
    interval: Span | None = None
    """Bounds on a fixed but unknown value, for propagation."""

    @model_validator(mode="after")
    def _consistent(self) -> Factor:
        if (self.levels is None) == (self.range is None):
            raise ValueError("give either `levels: [A, B]` or `range: [low, high]`")
        if self.hard_to_change and self.role != "operational":
            raise ValueError(f"no trial sets a {self.role} factor, so remove `hard_to_change`")
        if strangers := [level for level in self.level_labels if level not in (self.levels or ())]:
            raise ValueError(f"`level_labels` names {strangers[0]!r}, which is not in `levels`")
        if len(set(map(self.shown, self.levels or ()))) < len(set(self.levels or ())):
            raise ValueError("two levels would be called the same; change `level_labels`")
        if self.levels is not None:
            if self.bands or self.distribution or self.interval:
                raise ValueError("bands, distribution and interval need a `range`, not `levels`")
            if self.integer or self.slack:
                raise ValueError("`integer` and `slack` need a `range`, not `levels`")
            if len(set(self.levels)) < len(self.levels) or not all(map(str.strip, self.levels)):
                raise ValueError("each level must have a name, and be listed once")
            return self
        low, high = self.span
        if self.bands and (
            (self.bands[0], self.bands[-1]) != self.span
            or any(a >= b for a, b in pairwise(self.bands))
        ):
            raise ValueError(f"bands must rise from {low:g} to {high:g}, the ends of the range")
        if self.distribution and self.interval:
            raise ValueError("give a distribution or an interval, not both")
        inner = [*(self.interval or ()), self.distribution and self.distribution.mode]
        if any(isinstance(value, float) and not low <= value <= high for value in inner):
            raise ValueError("the interval or mode must lie inside the range")
        if self.distribution:
            self.distribution.parameters(self.span)
        if self.integer and any(end % 1 for end in (low, high, *(self.interval or ()))):
            raise ValueError("with `integer`, a range or an interval must end at whole numbers")
        if self.integer and len(set(self.edges)) < len(self.edges):
            raise ValueError("with `integer`, each band must hold a whole number")
        return self

    def shown(self, level: str) -> str:
        return self.level_labels.get(level, level)

    @property
    def numeric(self) -> bool:
        return self.range is not None

    @property
    def span(self) -> tuple[float, float]:
        return self.range or (0.0, len(self.labels) - 1.0)

    @property
    def edges(self) -> tuple[float, ...]:
        low, high = self.span
        if self.integer:
            # Halfway between whole numbers, so that even the highest can have a band of its own.
            thirds = sorted({low + round((high - low + 1) * k / 3) for k in (1, 2)})
            firsts = self.bands[1:-1] if self.bands else thirds
            return low, *(math.ceil(first) - 0.5 for first in firsts), high
        if self.bands:
            return self.bands
        # Rounded, or a third of 0.3 would fall just short of a result taken at 0.1.
        return low, *(float(f"{low + (high - low) * k / 3:.14g}") for k in (1, 2)), high

    @property
    def labels(self) -> tuple[str, ...]:
        """The levels, or the names of the bands."""
        if self.levels is not None:
            return self.levels
        if self.integer:
            return tuple(whole_numbers(*band) for band in pairwise(self.edges))
        return tuple(f"{a} to {b}" for a, b in pairwise(self.edge_names))

    @property
    def middle(self) -> float:
        """Of the range."""
        middle = sum(self.span) / 2
        return float(math.ceil(middle)) if self.integer else middle

    @property
    def edge_names(self) -> list[str]:
        """With as few digits as tell the edges apart."""
        edges = self.edges
        for digits in range(10 if self.bands else 4, 18):
            inner = [f"{float(f'{edge:.{digits}g}'):.15g}" for edge in edges[1:-1]]
            names = [f"{edges[0]:.15g}", *inner, f"{edges[-1]:.15g}"]
            if len(set(names)) == len(names):
                break
        return names


class Constraint(Keys):
    """A linear limit on numeric factors, which planned runs must meet."""

    terms: dict[Text, float] = Field(min_length=1)
    """Each factor's coefficient in the sum, in its own unit."""
    at_most: float | None = None
    """The largest sum allowed."""
    at_least: float | None = None
    """The smallest sum allowed."""
    equals: float | None = None
    """The only sum allowed, as for the parts of a mixture."""

    @model_validator(mode="after")
    def _bounded(self) -> Constraint:
        if (self.at_most is None and self.at_least is None) == (self.equals is None):
            raise ValueError("give `at_most` or `at_least`, or else `equals` alone")
        if self.equals is not None and self.total is None:
            raise ValueError("`equals` needs at least two terms, none of them 0")
        return self

    @property
    def total(self) -> float | None:
        """The one sum that a mixture's terms may have; None for any other limit."""
        if len(self.terms) < 2 or not all(self.terms.values()):
            return None
        return (
            self.at_most if self.equals is None and self.at_most == self.at_least else self.equals
        )
