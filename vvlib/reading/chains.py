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
    if not link_by_link(spec, name):
        absent = any(link.response.absent_members for link in each)
        rows = {"where": each[0].response.where, "absent_members": absent}
        whole = gather(name, selector, conditions, readers, keys=response.model_copy(update=rows))
        # Only a trial that is going well can be cut short, so to drop many would lower the rate.
        cut_short = len(whole.account.blank) - len(each[0].account.blank)
        if cut_short <= FEW_IN_ALL * whole.taken.sum():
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
    )


def _stacked(sides: Sequence[Side]) -> Side:
    """Link after link, each in the order of its file. They share no table."""
    whole = reduce(Side.joined, (side.take(np.argsort(side.row, kind="stable")) for side in sides))
    return replace(whole, row=np.arange(len(whole)), table=None)
