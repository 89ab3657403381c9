from __future__ import annotations

from pathlib import Path

import click

from vvlib.cli import _options


@click.command()
@click.argument("programs", nargs=-1, required=True, type=_options.PATH)
@click.option(
    "--out",
    type=_options.PATH,
    help="The page, or a folder for it. For several programs, reports/ranking.html by default.",
)
def command(programs: tuple[Path, ...], out: Path | None) -> None:
    """Rank candidate simulations that share their live data: print JSON, and write a page."""
    from vvlib._base.plain import to_json
    from vvlib.analyses.loading import load_program
    from vvlib.analyses.ranking import rank
    from vvlib.report.pages import ranking

    candidates = {str(path): load_program(path) for path in programs}
    rows = rank(candidates)
    click.echo(to_json({"ranking": rows}), nl=False)
    if out or len(rows) > 1:
        page = out if out and out.suffix == ".html" else (out or Path("reports")) / "ranking.html"
        ranking.write(rows, candidates, page)
        _options.say(f"Ranking: {page}")
