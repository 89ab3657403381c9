"""How factors vary in use, alone and together."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

from pydantic import ConfigDict, Field, model_validator

from vvlib.spec.families import family_named, held_in_a_fit, parameters_of
from vvlib.spec.keys.base import Keys, Positive, Share, Text
from vvlib.spec.keys.source import File

_NEEDS = {"expert": ("quantiles",), "output": ("program", "response"), "fitted": ("samples",)}


class Distribution(Keys):
    """How a factor varies in use, cut off at the ends of its range. Other keys are parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float] = Field(init=False)

    kind: Text
    """A plain name such as `normal`, a SciPy name, or `expert`, `fitted` or `output`."""
    mean: float | None = None
    """With `sd`, for `normal` and some others."""
    sd: Positive | None = None
    """The standard deviation."""
    median: Positive | None = None
    """For `lognormal`."""
    log_sd: Positive | None = None
    """For `lognormal`: the standard deviation of the natural logarithm."""
    mode: float | None = None
    """For `triangular` and `PERT`, over the factor's range."""
    quantiles: dict[Share, float] | None = Field(None, min_length=2)
    """For `expert`: chances and their values, as `{0.05: 2, 0.5: 4, 0.95: 9}`."""
    program: Text | None = None
    """For `output`: the folder of the upstream program."""
    response: Text | None = None
    """For `output`: the upstream response that becomes this factor."""
    samples: File | None = None
    """Measured values, to which the family is fitted; `fitted` also chooses the family."""
    column: Text | None = None
    """With `samples`: their column, if it is not named as the factor is."""

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: given for key, given in value.items() if given is not None}
        return value

    @model_validator(mode="after")
    def _complete(self) -> Distribution:
        if self.column and not self.samples:
            raise ValueError("`column` is a column of `samples`; name that file")
        given = {key for key, value in self if value is not None} - {"kind", "column"}
        if needs := _NEEDS.get(self.kind):
            if given != set(needs):
                raise ValueError(f"`{self.kind}` takes {' and '.join(needs)}")
        else:
            family_named(self.kind)
        values = [value for _, value in sorted((self.quantiles or {}).items())]
        if any(a >= b for a, b in pairwise(values)):
            raise ValueError("the values must rise with their chances")
        return self

    @property
    def family(self) -> Any:
        """SciPy's, or None where `kind` names none."""
        return None if self.kind in _NEEDS else family_named(self.kind)

    def parameters(self, span: tuple[float, float]) -> dict[str, float]:
        """By SciPy's names. With `samples`, those that are not fitted."""
        if self.family is None:
            return {}
        others = ("kind", "samples", "column")
        stated = {key: value for key, value in self if value is not None and key not in others}
        return (held_in_a_fit if self.samples else parameters_of)(self.kind, stated, span)


class Correlation(Keys):
    """Two factors that vary together in use. Pairs that are not listed are uncorrelated."""

    between: tuple[Text, Text]
    """Two numeric factors."""
    rank: float = Field(ge=-1, le=1)
    """Spearman's rank correlation."""
