"""How responses hang together through `given` and `all_of`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter

from vvlib._base.errors import unknown
from vvlib._base.phrases import listing
from vvlib.spec.keys.base import Where
from vvlib.spec.keys.program import Spec

_OF_A_COLUMN = ("live", "sim", "success", "failure", "absent_members")


def _named(spec: Spec, name: str) -> dict[str, tuple[str, ...]]:
    """The responses that each of a response's two keys names."""
    response = spec.responses[name]
    return {"given": (response.given,) if response.given else (), "all_of": response.all_of or ()}


def needed_for(spec: Spec, names: Iterable[str]) -> list[str]:
    """These and all that they name, each after those that it names. Chains give way to links."""
    order: dict[str, None] = {}

    def add(name: str) -> None:
        if name not in order:
            for others in _named(spec, name).values():
                for other in others:
                    add(other)
            order[name] = None

    for name in names:
        add(name)
    return [name for name in order if not spec.responses[name].all_of]


def _leaves(spec: Spec, name: str) -> set[str]:
    parts = spec.responses[name].all_of
    return set().union(*(_leaves(spec, part) for part in parts)) if parts else {name}


def links_of(spec: Spec, name: str) -> list[str]:
    """In the order of `all_of`, except that a link follows what it is `given`."""
    leaves = _leaves(spec, name)
    return [link for link in needed_for(spec, [name]) if link in leaves]


def premises_of(spec: Spec, name: str) -> list[str]:
    """The responses that must be a yes before this one is judged, the earliest first."""
    leaves = _leaves(spec, name)
    return [other for other in needed_for(spec, [name]) if other not in leaves]


def with_premises(spec: Spec, name: str, words: str) -> str:
    """Add to the words for a response what it is judged on the condition of."""
    response = spec.responses[name]
    premises = premises_of(spec, name) if response.all_of else _named(spec, name)["given"]
    return f"{words} given {listing(map(spec.label, premises))}" if premises else words


def trials_of(spec: Spec, name: str, link: str) -> Where:
    """The rows that a chain takes for a link: those that both their `where` keep."""
    ours, theirs = spec.responses[name].where, spec.responses[link].where
    both = {key: tuple(v for v in theirs[key] if v in ours[key]) for key in theirs if key in ours}
    return {**theirs, **ours, **both}


def link_by_link(spec: Spec, name: str) -> bool:
    """Whether it is a chain whose links have trials of their own, and was not flown end to end."""
    if not spec.responses[name].all_of:
        return False
    first, *others = (
        {key: set(values) for key, values in trials_of(spec, name, link).items()}
        for link in links_of(spec, name)
    )
    return any(other != first for other in others)


def chain_faults(spec: Spec) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each fault, with the path of its key. The functions above need a program that has none."""
    named = {name: _named(spec, name) for name in spec.responses}
    wrong = [
        (("responses", name, key), fault)
        for name, keys in named.items()
        for key, others in keys.items()
        for fault in _misnamed(spec, others)
    ]
    yield from wrong
    if wrong:
        return
    try:
        TopologicalSorter({n: sum(keys.values(), ()) for n, keys in named.items()}).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        key = "given" if circle[1] in named[circle[0]]["given"] else "all_of"
        yield ("responses", circle[0], key), f"it needs itself: {' → '.join(circle)}. Break that."
        return
    for name, response in spec.responses.items():
        if response.given and response.has_coordinates:
            fault = f"it is not for a {response.kind}. Choose runs with `where`."
            yield ("responses", name, "given"), fault
        if response.all_of:
            yield from ((("responses", name, "all_of"), fault) for fault in _of_chain(spec, name))


def _misnamed(spec: Spec, names: tuple[str, ...]) -> Iterator[str]:
    for name in dict.fromkeys(names):
        if name not in spec.responses:
            yield unknown(name, spec.responses, "response")
        elif spec.responses[name].kind != "binary":
            yield f"{name} must be a yes or no in the trials and in the runs, with `kind: binary`."
        elif names.count(name) > 1:
            yield f"{name} is listed twice."


def _of_chain(spec: Spec, name: str) -> Iterator[str]:
    response, links = spec.responses[name], links_of(spec, name)
    if response.kind != "binary":
        yield "a chain is a yes or no. Remove `kind`."
    for key in filter(lambda key: getattr(response, key), _OF_A_COLUMN):
        yield f"a chain has no column of its own. State `{key}` on its links."
    if response.given and _leaves(spec, response.given) & {*links}:
        yield f"it cannot be `given` {response.given} and hold it as a link too. Remove one."
    if len(links) < 2:
        yield "a chain has at least two links."
    for premise in premises_of(spec, name):
        if before := [link for link in premises_of(spec, premise) if link in links]:
            yield f"{premise} comes after {before[-1]}, and the chain needs it too. List it."
    for part in response.all_of or ():
        if spec.responses[part].all_of and spec.responses[part].where:
            yield f"the chain {part} has a `where` of its own. List its links in its place."
    for link in links:
        if not all(trials_of(spec, name, link).values()):
            yield f"no row can meet both its `where` and that of {link}."
