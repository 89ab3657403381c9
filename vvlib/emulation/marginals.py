"""Each factor's own distribution, as stated or as fitted to its samples."""

from __future__ import annotations

from vvlib._base.memo import attempt, memo
from vvlib.methods.uq._fitting import Fit, edge_of_likelihood, fit, likely_families
from vvlib.methods.uq._marginal import Marginal, tails_of, tails_through, truncated
from vvlib.reading.model import Program


@memo
def fits_of(program: Program, name: str) -> list[Fit]:
    """The family that is named; or those that the samples leave open, the best first."""
    factor, samples = program.spec.factors[name], program.samples[name].values
    assert factor.distribution
    if family := factor.distribution.family:
        return [fit(family, factor.distribution.parameters(factor.span), samples)]
    return likely_families(samples)


@memo
def marginal_of(program: Program, name: str) -> Marginal:
    factor = program.spec.factors[name]
    stated = factor.distribution
    assert stated
    if stated.samples:
        best = fits_of(program, name)[0]
        tails = tails_of(best.family, best.parameters)
    elif stated.quantiles:
        tails = tails_through(stated.quantiles)
    else:
        tails = tails_of(stated.family, stated.parameters(factor.span))
    return truncated(tails, *factor.span)


@memo
def rivals_of(program: Program, name: str) -> list[Marginal]:
    """The distributions at the edge of what a factor's samples allow."""
    samples, spec = program.samples[name].values, program.spec
    rivals = (
        attempt(truncated, tails_of(one.family, parameters), *spec.factors[name].span)
        for one in fits_of(program, name)
        for parameters in edge_of_likelihood(one, samples, spec.confidence)
    )
    return [marginal_of(program, name), *(one for one in rivals if isinstance(one, Marginal))]
