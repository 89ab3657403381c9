"""A program's factors in the coded units that designs and emulators work in."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vvlib.errors import InputError
from vvlib.methods._checks import Floats
from vvlib.methods.design.optimal import Region
from vvlib.program.keys.factors import Factor
from vvlib.program.keys.program import Spec
from vvlib.program.region import excluded_part


@dataclass(frozen=True)
class Space:
    spec: Spec
    names: tuple[str, ...]

    @classmethod
    def of(cls, spec: Spec, *, calibration: bool = False) -> Space:
        return cls(spec, tuple(spec.factors if calibration else spec.operational))

    @classmethod
    def recorded(cls, spec: Spec, points: Floats) -> Space:
        """The operational factors that every one of the points sets."""
        known = zip(spec.factors, np.all(np.isfinite(points), axis=0), strict=True)
        return cls(spec, tuple(name for name, set_ in known if set_ and name in spec.operational))

    @cached_property
    def factors(self) -> list[Factor]:
        return [self.spec.factors[name] for name in self.names]

    @cached_property
    def columns(self) -> list[int]:
        return [list(self.spec.factors).index(name) for name in self.names]

    @cached_property
    def levels(self) -> tuple[int, ...]:
        return tuple(len(factor.levels or ()) for factor in self.factors)

    def coded(self, points: Floats) -> Floats:
        coded = np.array(points[:, self.columns], dtype=float)
        for j, factor in enumerate(self.factors):
            if factor.range:
                coded[:, j] = (2 * coded[:, j] - sum(factor.range)) / np.ptp(factor.range)
        return coded

    def unit(self, points: Floats) -> Floats:
        """Like `coded`, with each range from 0 to 1."""
        coded = self.coded(points)
        return np.where(np.array(self.levels) > 0, coded, (coded + 1) / 2)

    def _value(self, j: int, coded: Floats) -> Floats:
        if not self.factors[j].numeric:
            return coded
        low, high = self.factors[j].span
        digits = 6 - math.floor(math.log10(high - low))
        inside = np.clip(np.round((low + high + coded * (high - low)) / 2, digits), low, high)
        return np.where(coded <= -1, low, np.where(coded >= 1, high, inside))

    def points(self, coded: Floats) -> Floats:
        """In the factors' own units, rounded as a run sheet shows them."""
        points = np.full((len(coded), len(self.spec.factors)), np.nan)
        for j, column in enumerate(self.columns):
            points[:, column] = self._value(j, coded[:, j])
        return points

    @cached_property
    def region(self) -> Region:
        boxes, sums = [], []
        edges: dict[int, list[float]] = {}

        def test(j: int, stated: tuple[str, ...]) -> Callable[[Floats], np.ndarray]:
            return lambda coded: excluded_part(self.factors[j], stated, self._value(j, coded))

        for box in (box for box in self.spec.exclude if set(box) <= set(self.names)):
            places = {self.names.index(name): stated for name, stated in box.items()}
            boxes.append({j: test(j, stated) for j, stated in places.items()})
            for j, stated in places.items():
                if span := self.factors[j].range:
                    low, high = ((2 * float(v) - sum(span)) / (span[1] - span[0]) for v in stated)
                    edges.setdefault(j, []).extend(np.clip([low - 0.002, high], -1, 1))
        for rule in (r for r in self.spec.constraints if set(r.terms) <= set(self.names)):
            sizes = np.array([rule.terms.get(name, 0.0) for name in self.names])
            spans = np.array([factor.span for factor in self.factors])
            weights, middle = sizes * np.ptp(spans, axis=1) / 2, float(sizes @ spans.mean(axis=1))
            slack = 1e-13 * np.abs(weights).sum()
            if rule.at_most is not None:
                sums.append((weights, rule.at_most - middle + slack))
            if rule.at_least is not None:
                sums.append((-weights, middle - rule.at_least + slack))
        for weights, most in sums:
            if most < -np.abs(weights).sum():
                raise InputError(
                    "The region is empty: no point within the ranges meets `constraints`. Loosen "
                    f"the limit by at least {-np.abs(weights).sum() - most:.6g}."
                )
        return Region(boxes, sums, edges)
