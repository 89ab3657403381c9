"""One page of all the reports in a folder, those that need attention first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from html import escape
from pathlib import Path
from urllib.parse import quote

from vvlib._base.blocks import TONES, Finding, Text, to_html
from vvlib._base.errors import InputError
from vvlib._base.phrases import RECOMMENDATIONS, count, listing
from vvlib.analyses.history.alerts import REMEDY
from vvlib.reading.inputs import Inputs
from vvlib.report.jobs import Outcome
from vvlib.report.pages import layout
from vvlib.report.publishing import permissions, publish, standing
from vvlib.report.publishing.standing import Standing

NAME = "index.html"
_MARK = "<!-- vvlib portfolio -->"
# On a phone, a program's cells stand one under another.
_STYLE = """<style>.portfolio { width: 100%; } @media screen and (max-width: 40rem) {
.portfolio thead { display: none; }
.vv .vv-table .portfolio :is(tbody, tr, td) { display: block; max-width: none; }
.vv .vv-table .portfolio td:not(:last-child) { border-bottom: 0; } }</style>"""
_ORDER = [None, "not_usable", "insufficient_evidence", "usable_with_limitations", "usable"]


class Portfolio:
    """The page is made from the folder as it stands, so it does not matter who ran what."""

    def __init__(self, out: Path, programs: Iterable[Path] = ()) -> None:
        self.page, self._programs = out / NAME, list(programs)
        self._read: dict[Path, tuple[object, Standing | None]] = {}
        self._refused: list[Standing] = []

    def note(self, outcome: Outcome) -> None:
        """A failure that belongs to no report folder is shown until the next run."""
        if outcome.status and outcome.report is None:
            cause = standing.without_paths(outcome.problems[0], self.page.parent)
            self._refused.append(Standing(outcome.name, failure=cause))

    def refresh(self, *, even_if_empty: bool = False) -> None:
        out = self.page.parent
        if not even_if_empty and not standing.candidates(out):
            return
        while self._programs:
            Inputs().add_program(self._programs[-1]).guard([self.page], "Choose another --out.")
            self._programs.pop()
        out.mkdir(parents=True, exist_ok=True)
        # The folder is read under the lock, so the last to write has seen every report.
        with publish.shared_lock(out / ".vv-portfolio"):
            rows = [row for report in standing.candidates(out) if (row := self._standing(report))]
            if not rows and not even_if_empty:
                return
            if self.page.exists() and _MARK.encode() not in self.page.read_bytes():
                raise InputError(
                    f"{self.page} is not a portfolio page. Move it, or choose another --out."
                )
            content = _page([*rows, *self._refused])
            if not self.page.exists() or self.page.read_bytes() != content:
                scratch = out / ".vv-portfolio.new"
                publish.write_file(scratch, content)
                permissions.inherit(self.page, scratch)
                scratch.replace(self.page)

    def try_refresh(self) -> list[str]:
        """For a run whose report is made all the same: a warning in place of an error."""
        try:
            self.refresh()
        except (InputError, OSError) as error:
            return [f"the portfolio was not refreshed: {error}"]
        return []

    def _standing(self, report: Path) -> Standing | None:
        """A batch refreshes the page after each report, but checks each one's files only once."""
        stamp = standing.stamp(report)
        if report not in self._read or self._read[report][0] != stamp:
            self._read[report] = stamp, standing.read(report)
        return self._read[report][1]


def _urgency(row: Standing) -> tuple[object, ...]:
    troubles = (row.failure, row.damage, row.alerts, row.outdated)
    return *(not trouble for trouble in troubles), _ORDER.index(row.recommendation), row.name


def _troubles(row: Standing) -> Iterable[Finding]:
    if row.failure:
        older = " What is shown here is the report before that run." * bool(row.recommendation)
        yield Finding(row.failure + older, "bad", "The last run failed.")
    if row.damage:
        yield Finding(row.damage, "bad", "The report is damaged.")
    yield from (Finding(alert, "bad", "Alert.") for alert in row.alerts)
    if row.outdated:
        text = f"{listing(row.outdated, most=3)} changed after it was made. Run it again."
        yield Finding(text, "open", "The report is out of date:")


def _entry(row: Standing) -> str:
    title = escape(row.title or row.name)
    if row.has_index:
        title = f'<a href="{quote(row.name, errors="replace")}/index.html">{title}</a>'
    about = [row.name] * (row.title not in ("", row.name)) + [row.date, row.fingerprint]
    verdict = f"<td>{'Unknown' if row.damage else 'No report'}</td>"
    if row.recommendation:
        words = RECOMMENDATIONS[row.recommendation] + ", with an alert" * bool(row.alerts)
        tone = "bad" if row.alerts else "open" if row.needs_attention else "good"
        tone = TONES[row.recommendation] if row.recommendation != "usable" else tone
        verdict = (
            f'<td class="vv-verdict vv-{tone}" style="white-space: normal">{words}<br>'
            f"<small>{row.within:,} of {count(row.conditions, 'condition')} within</small></td>"
        )
    steps = [REMEDY, row.next_step] if row.alerts else [row.next_step]
    said = {
        "First limitation:": row.limitation,
        **dict(zip(("Next:", "Then:"), steps, strict=False)),
    }
    notes = (Text(text, lead) for lead, text in said.items() if text)
    return (
        f"<tr><td>{title}<br><small>{escape(' · '.join(filter(None, about)))}</small></td>"
        f"{verdict}<td>{to_html([*_troubles(row), *notes])}</td></tr>"
    )


def _summary(rows: list[Standing]) -> str:
    def state(row: Standing) -> str:
        if row.failure or not row.recommendation:
            return "failed to run" if row.failure else "unknown"
        return RECOMMENDATIONS[row.recommendation].lower() + " (with an alert)" * bool(row.alerts)

    tally = listing(f"{n} {kind}" for kind, n in Counter(map(state, rows)).items())
    flags = {
        "damaged": sum(bool(row.damage) for row in rows),
        "out of date": sum(bool(row.outdated) for row in rows),
    }
    flagged = listing(f"{n} {'is' if n == 1 else 'are'} {what}" for what, n in flags.items() if n)
    return f"{count(len(rows), 'program')}: {tally}." + f" Of the reports, {flagged}." * bool(
        flagged
    )


def _page(rows: list[Standing]) -> bytes:
    rows = sorted(rows, key=_urgency)
    head = "".join(
        f'<th scope="col" style="width: {width}%">{name}</th>'
        for name, width in (("Program", 24), ("Recommendation", 22), ("What to know and do", 54))
    )
    body = (
        f"{_MARK}{_STYLE}<h1>Portfolio</h1>"
        f"<p>{_summary(rows)} Those that need attention come first.</p>"
        f'<div class="vv"><div class="vv-table"><table class="portfolio"><thead><tr>{head}</tr>'
        f"</thead><tbody>{''.join(map(_entry, rows))}</tbody></table></div></div>"
    )
    marking = " · ".join(sorted({row.marking for row in rows if row.marking}))
    return layout.Frame("Portfolio", "", {}, marking or None).page(NAME, "Portfolio", body)
