"""A toy kind of response: a score, with a plain t interval in each condition."""

from dataclasses import dataclass

import numpy as np

from vvlib.verdict.equivalence import Estimate
from vvlib.verdict.estimators.draws import drawn_sums, normal_noise
from vvlib.verdict.estimators.pooling import Sums, sums_of
from vvlib.verdict.estimators.student import t_critical
from vvlib.verdict.kinds.cells import estimated
from vvlib.verdict.kinds.scalar import ScalarKind
from vvlib.verdict.matched.criteria import margin_of, one_sided_alpha
from vvlib.verdict.matched.differences import differences
from vvlib.verdict.population import Population, Replicates


def estimate_of(sums, margin):
    def interval(level):
        half = t_critical(sums.n - 1, level) * np.sqrt(sums.squares / (sums.n - 1) / sums.n)
        return sums.mean - half, sums.mean + half

    return Estimate(value=sums.mean, interval=interval, margin=margin, present=sums.n > 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores(Population):
    so_far: Sums
    replicates = 1000

    def draw(self, added, truth, rng, replicates, *, keep=False):
        noise = normal_noise(added, replicates, len(self.n), rng)
        new = drawn_sums(noise, np.broadcast_to(added, noise.shape[1:]), self.sd, 0)
        new = Sums(new.n, new.mean + truth, new.squares, new.cubes)
        return Replicates([estimate_of(self.so_far + new if keep else new, self.margin)])


class Score(ScalarKind):
    id = "score"
    noun = "a toy score"

    def sums(self, program, name):
        matched = differences(program, name)
        return sums_of(matched.unit_values[None], matched.unit_condition, len(program.conditions))

    def estimated(self, program, name):
        sums = self.sums(program, name)
        estimates, n = [estimate_of(sums, margin_of(program, name))], sums.n[0]
        return [estimated(program, name, estimates, n_live=n, n_independent=n, bars={})]

    def population(self, program, name):
        sums = self.sums(program, name)[0]
        return Scores(
            condition=np.arange(len(sums.n)),
            n=sums.n,
            mean=sums.mean,
            sd=np.sqrt(sums.squares / (sums.n - 1)),
            margin=margin_of(program, name),
            alpha=one_sided_alpha(program.spec),
            noise_from="the live results",
            assumed_trials=3,
            so_far=sums,
        )
