"""The rule for means, applied to a statistic that follows the mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vvlib._base.arrays import Floats
from vvlib.verdict.pooling import Estimate, Layout, Sums
from vvlib.verdict.rule import Ruling, rule


@dataclass(frozen=True, kw_only=True, eq=False)
class FromMean:
    """A statistic's difference: `gain` times that of the means, plus an `offset`."""

    gain: Floats | float = 1.0
    offset: Floats
    below: Floats
    above: Floats
    """How far the offset's own interval reaches."""

    def _added(self, mean: Estimate, alpha: float) -> tuple[Floats, Floats]:
        """The offset at each end of the interval, whose two errors add in squares."""
        low, high = mean.interval(alpha)
        down, up = self.gain * (mean.value - low), self.gain * (high - mean.value)
        return (
            self.offset - np.hypot(down, self.below) + down,
            self.offset + np.hypot(up, self.above) - up,
        )

    def interval(self, mean: Estimate, alpha: float) -> tuple[Floats, Floats]:
        (low, high), (least, most) = mean.interval(alpha), self._added(mean, alpha)
        return self.gain * low + least, self.gain * high + most

    def ruling(
        self, mean: Estimate, sums: Sums, low: Floats, high: Floats, layout: Layout, alpha: float
    ) -> Ruling:
        """Its passes hold for the statistic. What is outside is for `interval` to say."""
        least, most = self._added(mean, alpha)
        return rule(sums, (low - least) / self.gain, (high - most) / self.gain, layout, alpha)
