"""One page of many programs' recommendations."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from vvlib.blocks import TONES
from vvlib.errors import InputError
from vvlib.phrases import RECOMMENDATIONS, count, listing
from vvlib.report import manifest, pages, publish
from vvlib.report.jobs import Outcome

_MARK = "<!-- vvlib portfolio -->"
_ORDER = ["failed", "not_usable", "insufficient_evidence", "usable_with_limitations", "usable"]
_COLUMNS = ("Program", "Recommendation", "Conditions within", "First limitation", "Fingerprint")


def _row(outcome: Outcome, out: Path) -> tuple[str, str]:
    if outcome.status or outcome.report is None:
        cause = outcome.problems[0]
        for folder in sorted({*Path.cwd().parents, Path.cwd(), out.resolve()}, reverse=True)[:-1]:
            cause = cause.replace(f"{folder}/", "")
        cells = [escape(outcome.name), "No new report", "–", escape(cause), "–"]
        return "failed", "".join(f"<td>{cell}</td>" for cell in cells)
    results = manifest.stored(outcome.report / "results.json")
    recommendation = results["recommendation"]
    verdicts = [condition["verdict"] for condition in results["conditions"]]
    return recommendation, (
        f'<td><a href="{quote(outcome.name)}/index.html">{escape(results["program"])}</a></td>'
        f'<td class="vv-verdict vv-{TONES[recommendation]}">{RECOMMENDATIONS[recommendation]}</td>'
        f"<td>{verdicts.count('within')} of {len(verdicts)}</td>"
        f"<td>{escape(next(iter(results['limitations']), '–'))}</td>"
        f"<td><code>{escape(manifest.read(outcome.report)['fingerprint'])}</code></td>"
    )


def write(outcomes: Sequence[Outcome], out: Path) -> Path:
    rows = [_row(outcome, out) for outcome in sorted(outcomes, key=lambda o: o.name)]
    rows.sort(key=lambda row: _ORDER.index(row[0]))
    tally = Counter(RECOMMENDATIONS.get(kind, "failed to run").lower() for kind, _ in rows)
    head = "".join(f'<th scope="col">{name}</th>' for name in _COLUMNS)
    body = (
        f"{_MARK}<h1>Portfolio</h1><p>{count(len(rows), 'program')}: "
        f"{listing(f'{n} {kind}' for kind, n in tally.items())}.</p>"
        f'<div class="vv"><div class="vv-table"><table><thead><tr>{head}</tr></thead><tbody>'
        f"{''.join(f'<tr>{cells}</tr>' for _, cells in rows)}</tbody></table></div></div>"
    )
    page = out / "index.html"
    if page.exists() and _MARK.encode() not in page.read_bytes():
        raise InputError(f"{page} is not a portfolio page. Move it, or choose another --out.")
    publish.write_file(page, pages.Frame("Portfolio", "", {}).page(page.name, "Portfolio", body))
    return page
