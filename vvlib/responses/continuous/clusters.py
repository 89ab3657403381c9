"""Clusters that cross conditions, such as test days: an error that those conditions share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from vvlib.matched.differences import Differences
from vvlib.methods._checks import Floats, Ints
from vvlib.methods._groups import codes


@dataclass(frozen=True, eq=False)
class ClusterError:
    loadings: Floats
    """A row for each condition, a column for each independent error."""
    df: float
    confounded: Ints
    """The conditions with a crossing cluster, if clusters cannot be told from main effects."""


def cluster_error(matched: Differences, main_effects: Floats) -> ClusterError:
    """Their variance is what they explain beyond the main effects (Henderson's method 3)."""
    size, condition, d = len(main_effects), matched.unit_condition, matched.unit_values
    cluster = np.zeros(len(d), dtype=np.intp)
    cluster[matched.unit] = matched.live.cluster
    cluster = codes(cluster)
    reached, nowhere = np.bincount(cluster), condition[:0]
    if reached.max(initial=0) < 2:
        return ClusterError(np.zeros((size, 0)), np.inf, nowhere)

    member = sparse.csr_array((np.ones(len(d)), (cluster, np.arange(len(d)))))
    both = np.column_stack([d, main_effects[condition]])
    within = both - ((member @ both) / reached[:, None])[cluster]
    within[:, 1:][np.abs(within[:, 1:]) < 1e-12] = 0
    effects, within_effects = linalg.orth(both[:, 1:]), linalg.orth(within[:, 1:], rcond=1e-9)
    df = len(reached) + within_effects.shape[1] - effects.shape[1]
    if df == 0:
        return ClusterError(np.zeros((size, 0)), np.inf, np.unique(condition[reached[cluster] > 1]))

    left = _residual_squares(within[:, 0], within_effects)
    left_df = len(d) - effects.shape[1] - df
    explained = _residual_squares(d, effects) - left
    excess = explained - df * left / left_df if left_df else explained
    variance = max(excess, 0) / (len(d) - ((member @ effects) ** 2).sum())
    share = 1 / np.bincount(condition)[condition]
    loadings = sparse.csr_array((share, (condition, cluster)), shape=(size, len(reached)))
    sizes, axes = np.linalg.eigh((loadings @ loadings.T).toarray())
    solid = sizes > 1e-12
    return ClusterError(axes[:, solid] * np.sqrt(variance * sizes[solid]), df, nowhere)


def _residual_squares(values: Floats, basis: Floats) -> float:
    return float(((values - basis @ (basis.T @ values)) ** 2).sum())
