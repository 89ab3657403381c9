"""Read a chain: the responses that `all_of` lists, which must all be a yes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from vvlib.reading.evidence import Account, Evidence, Side, gather
from vvlib.reading.failures import FEW_IN_ALL
from vvlib.reading.referents import covered, not_outranked
from vvlib.reading.selection import Selector
from vvlib.reading.values import ColumnReader
from vvlib.spec.chains import link_by_link, links_of, premises_of, trials_of
from vvlib.spec.keys.responses import Response
from vvlib.spec.region import Conditions


def gather_chain(
    name: str, selector: Selector, conditions: Conditions, readers: Mapping[str, ColumnReader]
) -> Evidence:
    """In `links`, each counts where none before it failed, so that their chances multiply.

    Flown end to end, the chain is a yes or no on each row. Otherwise it holds its links' results
    in turn, which are to be counted and listed, and not analysed as one sample.
    """
    spec = selector.spec
    response, names = spec.responses[name], links_of(spec, name)
    links = {}
    for i, link in enumerate(names):
        keys = spec.responses[link].model_copy(update={"where": trials_of(spec, name, link)})
        before = [*premises_of(spec, name), *names[:i]]
        read = partial(
            gather, link, conditions=conditions, readers=readers, keys=keys, after=before
        )
        links[link] = read(selector)
        if selector.counted is not None and link_by_link(spec, name):
            best = not_outranked(spec, covered(spec, links[link], len(conditions)))
            links[link] = read(replace(selector, counted=selector.counted & best))
    each = list(links.values())
    apart, whole = link_by_link(spec, name), None
    if not apart or (spec.previous and _run_together(each)):
        keys = response.model_copy(update=_of_all_rows([link.response for link in each]))
        whole = gather(name, selector, conditions, readers, keys=keys)
        # Only a trial that is going well can be cut short, so to drop many would lower the rate.
        cut_short = len(whole.account.blank) - len(each[0].account.blank)
        if not apart and cut_short <= FEW_IN_ALL * whole.taken.sum():
            return replace(whole, response=response, links=links)
    accounts = [link.account for link in each]
    account = Account(
        read=accounts[0].read,
        warnings=tuple(dict.fromkeys(text for one in accounts for text in one.warnings)),
        blank=np.concatenate([one.blank for one in accounts]),
    )
    nothing = np.empty(0, dtype=np.intp)
    live, sim = _stacked([link.all_live for link in each]), _stacked([link.sim for link in each])
    return replace(
        each[0],
        name=name,
        response=response,
        live=live,
        unmatched=live.take(nothing),
        sim=sim,
        failed=sim.take(nothing),
        taken=np.sum([link.taken for link in each], axis=0),
        account=account,
        links=links,
        stacked=True,
        whole=whole,
    )


def _run_together(links: Sequence[Evidence]) -> bool:
    """Whether each run goes through all the links, whatever the trials did."""
    first, *others = (link.sim.table for link in links)
    return all(
        first
        and table
        and np.array_equal(first.rows, table.rows)
        and np.array_equal(np.asarray(first.file_of), np.asarray(table.file_of))
        for table in others
    )


def _of_all_rows(links: Sequence[Response]) -> dict[str, object]:
    """The keys that read the rows of every link at once."""
    shared = (key for key in links[0].where if all(key in link.where for link in links))
    where = {key: tuple(dict.fromkeys(v for x in links for v in x.where[key])) for key in shared}
    return {"where": where, "absent_members": any(link.absent_members for link in links)}


def _stacked(sides: Sequence[Side]) -> Side:
    """Link after link, each in the order of its file. They share no table."""
    whole = reduce(Side.joined, (side.take(np.argsort(side.row, kind="stable")) for side in sides))
    return replace(whole, row=np.arange(len(whole)), table=None)
