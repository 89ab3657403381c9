"""Which referent each condition rests on. A mask has a row a condition, and a column a referent."""

from __future__ import annotations

import numpy as np

from vvlib._base.arrays import Ints, Mask
from vvlib.reading.curves import Curves
from vvlib.reading.evidence import Evidence
from vvlib.spec.keys.program import Spec


def authorities(spec: Spec) -> Ints:
    return np.array([referent.authority for referent in spec.referent], dtype=np.intp)


def covered(spec: Spec, evidence: Evidence | Curves, n_conditions: int) -> Mask:
    """Where each referent has a live result. A chain's authority is that of its weakest link."""
    mask = np.zeros((n_conditions, len(spec.referent)), dtype=bool)
    if isinstance(evidence, Curves):
        mask[evidence.all_live.condition, evidence.all_live.referent] = True
    elif evidence.stacked:
        each = [covered(spec, link, n_conditions) for link in evidence.links.values()]
        best = np.array([best_authority(spec, covering) for covering in each])
        weakest = np.where(best > 0, best, np.inf).min(axis=0)
        mask |= np.any(each, axis=0) & (authorities(spec) <= weakest[:, None])
    else:
        live = (evidence.occurrence or evidence).all_live
        mask[live.condition, live.referent] = True
    return mask


def best_authority(spec: Spec, covering: Mask) -> Ints:
    """For each condition, the highest among the referents that cover it, or 0 if none does."""
    return np.max(covering * authorities(spec), axis=1)


def not_outranked(spec: Spec, covering: Mask) -> Mask:
    return authorities(spec) >= best_authority(spec, covering)[:, None]
