"""The form of data that a method needs, or the reason that it does not apply."""

from __future__ import annotations

import numpy as np

from vvlib.assessment.sample import Sample
from vvlib.errors import NotComputable


def unpaired(s: Sample) -> Sample:
    if s.paired:
        raise NotComputable("the data are paired, and a two-sample test would ignore that")
    return s.thinned() if s.clustered else s


def with_runs(s: Sample) -> Sample:
    if s.single:
        raise NotComputable("it needs several sim runs for each live result")
    return s.independent


def pairs(s: Sample) -> tuple[np.ndarray, np.ndarray]:
    if not s.one_prediction and np.bincount(s.live_point).max() > 1:
        raise NotComputable("the data are not paired: several live results share the same runs")
    if s.shares_a_run and np.ptp(s.live_point) == 0:
        raise NotComputable(
            "every live result shares one run: add runs, or state `randomness: none` if the "
            "simulation is deterministic"
        )
    return s.pairs.units[:2]
