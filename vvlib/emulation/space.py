"""A program's factors in the coded units that designs and emulators work in."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vvlib._base.arrays import Floats
from vvlib._base.errors import InputError
from vvlib._base.terms import Terms
from vvlib.methods.design.mixture import Mixture, estimable
from vvlib.methods.design.model import Model
from vvlib.methods.design.optimal import Region
from vvlib.spec.keys.factors import Factor
from vvlib.spec.keys.program import Spec
from vvlib.spec.region import excluded_part


def mixtures_of(spec: Spec, names: Sequence[str]) -> list[Mixture]:
    """The fixed sums among these factors, in their own units."""
    mixtures = []
    for rule in (rule for rule in spec.mixtures if set(rule.terms) <= set(names)):
        assert rule.total is not None
        parts = {name: spec.factors[name] for name in names if name in rule.terms}
        low, high = np.array([factor.span for factor in parts.values()]).T
        mixture = Mixture(
            places=[names.index(name) for name in parts],
            weights=np.array([rule.terms[name] for name in parts]),
            total=rule.total,
            low=low,
            high=high,
            step=np.array([float(factor.integer) for factor in parts.values()]),
        )
        mixtures.append(mixture)
    return mixtures


def _coded(mixture: Mixture) -> Mixture:
    half, ones = (mixture.high - mixture.low) / 2, np.ones(len(mixture.places))
    total = mixture.total - float(mixture.weights @ (mixture.low + half))
    weights, step = mixture.weights * half, mixture.step / half
    return replace(mixture, weights=weights, total=total, low=-ones, high=ones, step=step)


@dataclass(frozen=True)
class Space:
    spec: Spec
    names: tuple[str, ...]

    @classmethod
    def of(cls, spec: Spec, *, calibration: bool = False) -> Space:
        """The factors that a trial can set; with `calibration`, all that a sim run can."""
        chosen = (n for n, f in spec.factors.items() if calibration or f.role == "operational")
        return cls(spec, tuple(chosen))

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

    def model(self, stated: Terms = "main") -> Model:
        """Without the terms that a mixture fixes, or the square of a factor with two values."""
        model = Model.of(self.levels, self.names, stated)
        two = [j for j, f in enumerate(self.factors) if f.integer and np.ptp(f.span) == 1]
        terms = estimable(model.terms, mixtures_of(self.spec, self.names))
        terms = tuple(term for term in terms if term not in [(j, j) for j in two])
        return model if len(terms) == len(model.terms) else replace(model, only=terms)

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
        if self.factors[j].integer:
            return np.clip(low + np.floor((coded + 1) / 2 * (high - low + 1)), low, high)
        digits = 6 - math.floor(math.log10(high - low))
        inside = np.clip(np.round((low + high + coded * (high - low)) / 2, digits), low, high)
        return np.where(coded <= -1, low, np.where(coded >= 1, high, inside))

    def points(self, coded: Floats) -> Floats:
        """In the factors' own units, rounded as a run sheet shows them."""
        points = np.full((len(coded), len(self.spec.factors)), np.nan)
        for j, column in enumerate(self.columns):
            points[:, column] = self._value(j, coded[:, j])
        for mixture in mixtures_of(self.spec, self.names):
            parts = np.array(self.columns)[mixture.places]
            settled = mixture.settled(points[:, self.columns])[:, mixture.places]
            digits = 12 - math.floor(math.log10(np.abs([mixture.low, mixture.high]).max()))
            points[:, parts] = np.clip(np.round(settled, digits), mixture.low, mixture.high)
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
        limits = [rule for rule in self.spec.constraints if rule.total is None]
        for rule in (rule for rule in limits if set(rule.terms) <= set(self.names)):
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
        counts = {j: int(np.ptp(f.span)) + 1 for j, f in enumerate(self.factors) if f.integer}
        mixtures = [_coded(mixture) for mixture in mixtures_of(self.spec, self.names)]
        return Region(boxes, sums, edges, counts, mixtures)
