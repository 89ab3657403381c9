"""How much a report gives its reader to read, against the release's report.

`python -m benchmarks.words FOLDER [RELEASE'S FOLDER]` measures a report that is already written.
"""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

from bs4 import BeautifulSoup

from benchmarks.figures import Figure, command
from benchmarks.reports import ROOT, released

LONG_SENTENCE = 12
_FOLDED = "details:not([open]) > :not(summary)"
_BLOCKS = "p, li, td, th, caption, figcaption, summary, h1, h2, h3, h4, div, pre, nav a"


def passages(page: Path, leaving_out: str) -> list[str]:
    """The text of each paragraph, heading, item and cell."""
    soup = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")
    for tag in soup.select(f"head, style, script, [hidden], {leaving_out}"):
        tag.extract()
    for tag in soup.select(_BLOCKS):
        tag.insert(0, "\0")
        tag.append("\0")
    return [" ".join(text.split()) for text in soup.get_text().split("\0") if text.strip()]


def words(folder: Path) -> dict[str, int]:
    """By page, with the folds closed. The documents, which must each stand alone, are no pages."""
    pages = sorted([*folder.glob("*.html"), *folder.glob("evidence/*.html")])
    return {
        page.relative_to(folder).as_posix(): len(" ".join(passages(page, _FOLDED)).split())
        for page in pages
    }


def long_sentences(folder: Path) -> Counter[str]:
    """How often each stands across the pages, folded or not. The running footer is no sentence."""
    return Counter(
        sentence
        for page in words(folder)
        for passage in passages(folder / page, "footer")
        for sentence in re.split(r"(?<=[.?!]) (?=[^a-z])", passage)
        if len(sentence.split()) >= LONG_SENTENCE
    )


def measured(ours: Path, theirs: Path) -> Iterator[Figure]:
    now, then = words(ours), words(theirs)
    total, before = sum(now.values()), sum(then.values())
    what = f"`{ours.name}`, words over the release's"
    yield Figure(what, total / before, 2 / 3, baseline=f"{total:,} against {before:,}")
    for page, number in now.items():
        yield Figure(f"… words of {page}", number, baseline=f"{then.get(page, 0):,}")
    most, once = (max(long_sentences(folder).values()) for folder in (ours, theirs))
    yield Figure("… most times that a long sentence stands", most, 2, baseline=str(once))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        trees = {scratch / "ours": ROOT, scratch / "theirs": released(scratch / "release")}
        for name in ("sentry", "heat", "airdrop"):
            for out, tree in trees.items():
                with chdir(tree):
                    command("-m", "vvlib", "run", f"data/examples/{name}", "--out", out)
            yield from measured(*(out / name for out in trees))


if __name__ == "__main__":
    report, release = Path(sys.argv[1]), Path(sys.argv[-1])
    print(*measured(report, release), sep="\n")
    for text, times in long_sentences(report).most_common():
        if times > 2:
            print(times, text)
