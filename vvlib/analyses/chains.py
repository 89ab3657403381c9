"""The links of a chain: each one's share of the error and of the doubt, and which to test next."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.arrays import Floats
from vvlib._base.blocks import Blocks, Details, Finding, folded
from vvlib._base.blocks.chart import Chart
from vvlib._base.errors import NotComputable
from vvlib._base.phrases import number, percent
from vvlib._base.states import Verdict
from vvlib.analyses.section import AppliesTo, Section
from vvlib.analyses.titles import condition_title
from vvlib.reading.model import Program
from vvlib.spec.wording import condition_words
from vvlib.verdict.estimators.chains import error_by_link, variance_by_link
from vvlib.verdict.frames import records
from vvlib.verdict.judgement import judge_response
from vvlib.verdict.kinds.rates.links import by_links, counted_links
from vvlib.verdict.matched.criteria import one_sided_alpha


@dataclass(frozen=True, kw_only=True)
class Link:
    """In one condition, among the trials and runs in which no link before it failed."""

    factors: Mapping[str, str]
    link: str
    n_live: int
    live_rate: float | None
    sim_rate: float | None
    error: float | None
    """What it adds to the chain's sim − live."""
    share_of_error: float | None
    """Of the errors' sizes, whatever their signs."""
    share_of_doubt: float
    """Of the variance of the chain's sim − live."""


@dataclass(frozen=True, kw_only=True)
class ChainLinks:
    end_to_end: bool
    share_of_error: Mapping[str, float]
    share_of_doubt: Mapping[str, float]
    """By link, over the conditions together."""
    test_next: str
    """The link of which one more live trial would remove the most doubt."""
    runs_first: bool
    """Whether more of the doubt comes from the runs than from the live trials."""
    settled: bool
    """Whether no condition that has a trial is still open."""
    conditions: tuple[Link, ...]


def _shares(sizes: Floats) -> Floats:
    total = sizes.sum(axis=-1, keepdims=True)
    return np.divide(sizes, total, out=np.zeros(sizes.shape), where=total > 0)


def chain_links(program: Program, name: str) -> ChainLinks:
    links, a = counted_links(program, name), one_sided_alpha(program.spec)
    tried, run = links.n_live > 0, links.sim_size > 0
    if not (tested := np.asarray(tried.any(axis=1))).any():
        raise NotComputable("no link has a live result yet")
    # A link that one side never reached has no error to show.
    sim = np.where(run, links.sim_rate, links.live_rate)
    error = error_by_link(sim, np.where(tried, links.live_rate, sim))
    of_live = variance_by_link(links.live_rate, links.live_size, a)
    of_runs = variance_by_link(links.sim_rate, links.sim_size, a)
    verdicts = judge_response(program, name).whole_verdicts
    still_open = tested & np.isin(verdicts, (Verdict.INCONCLUSIVE, Verdict.UNTESTED))
    wanted = still_open if still_open.any() else tested
    gain = (of_live / (links.live_size + 1))[wanted].sum(axis=0)
    of_error, of_doubt = _shares(np.abs(error)), _shares(of_live + of_runs)

    def overall(sizes: Floats) -> dict[str, float]:
        return dict(zip(links.names, _shares(sizes[tested].sum(axis=0)).tolist(), strict=True))

    def row(c: int, k: int) -> Link:
        compared = tried[c, k] and run[c, k]
        return Link(
            factors=program.conditions.labels[c],
            link=links.names[k],
            n_live=int(links.n_live[c, k]),
            live_rate=float(links.live_rate[c, k]) if tried[c, k] else None,
            sim_rate=float(sim[c, k]) if run[c, k] else None,
            error=float(error[c, k]) if compared else None,
            share_of_error=float(of_error[c, k]) if compared else None,
            share_of_doubt=float(of_doubt[c, k]),
        )

    return ChainLinks(
        end_to_end=not by_links(program, name),
        share_of_error=overall(np.abs(error)),
        share_of_doubt=overall(of_live + of_runs),
        test_next=links.names[gain.argmax()],
        runs_first=bool(of_runs[wanted].sum() > of_live[wanted].sum()),
        settled=not still_open.any(),
        conditions=tuple(row(c, k) for c, k in np.ndindex(error.shape) if tested[c]),
    )


def links_to_test(program: Program) -> Iterator[str]:
    """A sentence for each open chain whose links can be given trials one by one."""
    label = program.spec.label
    for name, chain in LINKS.values(program).items():
        if isinstance(chain, ChainLinks) and not (chain.settled or chain.end_to_end):
            yield f"For {label(name)}, test {label(chain.test_next)} first."


def _advice(program: Program, name: str, chain: ChainLinks) -> Finding:
    label, best = program.spec.label(name), program.spec.label(chain.test_next)
    if chain.settled:
        lead = "The tested conditions need no more trials."
        return Finding(f"Trials of {best} would do most to narrow the intervals.", "good", lead)
    text = f"A trial of it removes more of the doubt about {label} than a trial of another link."
    if chain.end_to_end:
        text += " To test it apart, give each link its own trials with `where`."
    if chain.runs_first:
        text += " But most of the doubt comes from the runs, so make more of those first."
    return Finding(text, "open", f"Test {best} next.")


def _show(program: Program, name: str, chain: ChainLinks) -> Blocks:
    label, by_condition = program.spec.label, len(program.conditions) > 1
    columns = ["Link", "Trials", "Live", "Sim", "Error (points)", "Of the error", "Of the doubt"]
    rows = [
        [
            *([condition_words(program.spec, one.factors)] if by_condition else []),
            label(one.link),
            f"{one.n_live:,}",
            percent(one.live_rate),
            percent(one.sim_rate),
            number(one.error and round(100 * one.error, 1)),
            percent(one.share_of_error),
            percent(one.share_of_doubt),
        ]
        for one in chain.conditions
    ]
    caption = (
        f"The chance of each link of {label(name)}, once those before it have succeeded, and the "
        "percentage points that it adds to sim − live for the whole."
    )
    columns = [condition_title(program), *columns] if by_condition else columns
    shares = list(chain.share_of_error.values()), list(chain.share_of_doubt.values())
    panel = partial(plot_link_shares, [*map(label, chain.share_of_error)], *shares)
    about = f"Each link's share of the error in {label(name)}, and of the doubt about that error."
    return Blocks(
        Chart({"shares": panel}, about, (6, 1.3 + 0.4 * len(shares[0]))),
        _advice(program, name, chain),
        Details("Each link", [folded(columns, rows, caption)]),
    )


def plot_link_shares(
    links: Sequence[str], of_error: Sequence[float], of_doubt: Sequence[float], ax: Axes
) -> Axes:
    at = np.arange(len(links))
    error = ax.barh(at - 0.2, 100 * np.array(of_error), 0.36, color=style.SIM)
    doubt = ax.barh(at + 0.2, 100 * np.array(of_doubt), 0.36, fc="none", ec=style.INK, hatch="//")
    ax.set_yticks(at, links)
    ax.set(xlabel="share (%)", ylabel="link", ylim=(len(at) - 0.5, -0.5))
    style.legend(ax, [(error, "of the error"), (doubt, "of the doubt")])
    return ax


LINKS = Section(
    title="The links of a chain",
    key="links",
    reported=True,
    applies_to=AppliesTo(
        lambda program: [name for name, r in program.spec.responses.items() if r.all_of],
        "a chain, which is a response with `all_of`",
    ),
    analyse=chain_links,
    show=_show,
    tabulate=lambda _, __, chain: records(chain.conditions),
)
