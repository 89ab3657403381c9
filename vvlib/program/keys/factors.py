"""Factors: the inputs over which the simulation is to be used."""

from __future__ import annotations

from itertools import pairwise
from typing import Literal

from pydantic import Field, model_validator

from vvlib.program import limits
from vvlib.program.keys.base import Keys, Span, Text
from vvlib.program.keys.distributions import Distribution


class Factor(Keys):
    """Categorical, with `levels`, or numeric, with a `range`."""

    levels: tuple[Text, ...] | None = Field(None, min_length=1, max_length=limits.LEVELS)
    """The categories, spelled as the report should show them."""
    range: Span | None = None
    """The lowest and highest value of the intended use."""
    bands: tuple[float, ...] | None = Field(None, min_length=2, max_length=limits.LEVELS)
    """Edges that cut the range into conditions; thirds by default. A band holds its lower edge."""
    unit: Text | None = None
    """Shown on axes, and checked against any unit in the files."""
    role: Literal["operational", "calibration"] = "operational"
    """A `calibration` factor is set only in the simulation, and is never judged by."""
    hard_to_change: bool = False
    """It is set once for a group of live trials, a whole plot, so run sheets are split-plot."""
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
        if self.levels is not None:
            if self.bands or self.distribution or self.interval:
                raise ValueError("bands, distribution and interval need a `range`, not `levels`")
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
        return self

    @property
    def numeric(self) -> bool:
        return self.range is not None

    @property
    def span(self) -> tuple[float, float]:
        return self.range or (0.0, len(self.labels) - 1.0)

    @property
    def edges(self) -> tuple[float, ...]:
        if self.bands:
            return self.bands
        low, high = self.span
        # Rounded, or a third of 0.3 would fall just short of a result taken at 0.1.
        return low, *(float(f"{low + (high - low) * k / 3:.14g}") for k in (1, 2)), high

    @property
    def labels(self) -> tuple[str, ...]:
        """The levels, or the names of the bands."""
        if self.levels is not None:
            return self.levels
        return tuple(f"{a} to {b}" for a, b in pairwise(self.edge_names))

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

    @model_validator(mode="after")
    def _bounded(self) -> Constraint:
        if self.at_most is None and self.at_least is None:
            raise ValueError("give `at_most` or `at_least`")
        return self
