"""Read a model that is given as a list of terms."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from vvlib._base.errors import InputError, unknown

ORDERS = ("main", "interactions", "quadratic")
Terms = str | Sequence[str]
"""One of `ORDERS`; or the terms, as a list or with commas or plus signs between them."""
_FORMS = "A term is a factor, a product of two as a:b, or a square as a^2."


def read_terms(
    stated: Terms, levels: Sequence[int], factors: Sequence[str]
) -> tuple[tuple[int, ...], ...]:
    """Each term as its factors' places. A name may hold any character, so terms are looked up."""
    known: dict[str, tuple[int, ...]] = {}
    for (i, one), (j, other) in product(enumerate(factors), repeat=2):
        known[f"{one}:{other}"] = min(i, j), max(i, j)
    for j, name in enumerate(factors):
        known |= dict.fromkeys([f"{name}^2", f"{name}²", f"{name}**2"], (j, j))
    known |= {name: (j,) for j, name in enumerate(factors)}
    if isinstance(stated, str):
        words = [stated] if stated in known else stated.split("," if "," in stated else "+")
    else:
        words = list(map(str, stated))
    if not words:
        raise InputError(f"The model has no term. {_FORMS}")
    terms = []
    for word in map(str.strip, words):
        term = known.get(word) or known.get(re.sub(r"\s*([:^])\s*", r"\1", word))
        if term is None and len(words) == 1 and isinstance(stated, str):
            raise InputError(f"{unknown(word, [*ORDERS, *factors], 'model')} {_FORMS}")
        if term is None:
            raise InputError(f"{unknown(word, factors, 'term of the model')} {_FORMS}")
        if len(set(term)) < len(term) and levels[term[0]]:
            raise InputError(f"{factors[term[0]]} has levels, so it has no square. Remove {word}.")
        if any(levels[j] == 1 for j in term):
            raise InputError(f"The term {word} has a factor of only one level. Remove it.")
        terms.append(term)
    return tuple(dict.fromkeys(terms))
