"""Numbers and lists as a reader expects to see them, for findings and messages alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence


def number(value: float | None, unit: str | None = None, *, digits: int = 3) -> str:
    """Round to significant digits, keeping every digit before the point.

    >>> number(-0.012345), number(12345.6, "m"), number(2.50), number(1.2e-9), number(None)
    ('−0.0123', '12,346 m', '2.5', '1.2e-09', 'n/a')
    """
    if value is None or math.isnan(value):
        return "n/a"
    size = abs(value)
    if math.isinf(size):
        text = "∞"
    elif size == 0 or size < 1e-5 or size >= 1e12:
        text = f"{size:.{digits}g}"
    else:
        text = f"{size:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
    gap = "" if unit in ("°", "%") else " "
    return ("−" if value < 0 else "") + text + (f"{gap}{unit}" if unit else "")


def signed(value: float | None, unit: str | None = None, *, digits: int = 3) -> str:
    """
    >>> signed(2.0, "m"), signed(-2.0)
    ('+2 m', '−2')
    """
    return ("+" if value is not None and value > 0 else "") + number(value, unit, digits=digits)


def nearest_gap(ends: Iterable[float | None], limits: Sequence[float] | None) -> float:
    """The least distance from an end to a limit, which rounding must not hide."""
    gaps = (abs(end - limit) for end in ends if end is not None for limit in limits or ())
    return min(filter(None, gaps), default=math.inf)


def digits_for(value: float | None, gap: float, least: int) -> int:
    """Enough significant digits to tell a value from one that is `gap` away.

    >>> digits_for(10.0092, 0.0092, 2), digits_for(16.4, 6.4, 2)
    (5, 2)
    """
    if not (value and math.isfinite(value) and math.isfinite(gap)):
        return least
    return min(max(least, 1 + math.floor(math.log10(abs(value))) - math.floor(math.log10(gap))), 12)


def figure_of(value: float | None, measure: str = "", *, gap: float = math.inf) -> str:
    show = signed if measure == "difference" else number
    return show(value, digits=digits_for(value, gap, 3))


def span(low: float | None, high: float | None, measure: str = "", *, gap: float = math.inf) -> str:
    """`gap` is how near an end comes to a limit that the reader will compare it with.

    >>> span(-1.4053, 10.0092), span(-1.4053, 10.0092, gap=0.0092)
    ('−1.4 to 10', '−1.405 to 10.009')
    """
    if low is None and high is None:
        return "n/a"
    if low is None or high is None:
        bound = figure_of(high if low is None else low, measure, gap=gap)
        return f"at {'most' if low is None else 'least'} {bound}"
    # Enough digits to tell the ends apart, and the same decimals at both.
    size, width = max(abs(low), abs(high)), high - low
    if not (0 < width < math.inf and 1e-4 < size < 1e9):
        return f"{figure_of(low, measure, gap=gap)} to {figure_of(high, measure, gap=gap)}"
    decimals = max(2 - math.floor(math.log10(size)), min(-math.floor(math.log10(width)), 8))
    decimals = (
        max(decimals, 1 - math.floor(math.log10(low)))
        if low > 0 and measure != "difference"
        else decimals
    )
    if math.isfinite(gap):
        decimals = max(decimals, -math.floor(math.log10(gap)))
    show = signed if measure == "difference" else number
    return " to ".join(show(round(end, max(decimals, 0)), digits=12) for end in (low, high))


def percent(share: float | None) -> str:
    """A share as a percent, never rounded onto 0% or 100%.

    >>> percent(0.8), percent(0.0412), percent(0.9975), percent(0.99999), percent(1)
    ('80%', '4.1%', '99.8%', 'over 99.9%', '100%')
    """
    if share is None or math.isnan(share):
        return "n/a"
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return number(100 * share, "%", digits=3 if 0.99 < share < 1 else 2)


def hedged(word: str, share: float | None) -> str:
    """A percent after "about", "at least" or "at most", which may not meet "over" or "under".

    >>> hedged("at least", 0.8), hedged("at least", 0.9999), hedged("at most", 0.9999)
    ('at least 80%', 'over 99.9%', 'at most 100%')
    """
    if share is not None and 0 < share < 0.001:
        return "at least 0%" if word == "at least" else percent(share)
    if share is not None and 0.999 < share < 1:
        return "at most 100%" if word == "at most" else percent(share)
    return f"{word} {percent(share)}"


def roughly(share: float) -> str:
    """A share that a few simulated trials gave, to the nearest tenth.

    >>> roughly(0.02), roughly(0.58), roughly(1)
    ('under 10%', 'about 60%', 'over 90%')
    """
    tenths = round(10 * share)
    return {0: "under 10%", 10: "over 90%"}.get(tenths, f"about {10 * tenths}%")


def one_in(chance: float) -> str:
    """A chance that may be too small for a percent.

    >>> one_in(0.25), one_in(1.03e-4)
    ('25%', '1 in 9,700')
    """
    return f"1 in {number(float(f'{1 / chance:.2g}'))}" if 0 < chance < 0.01 else percent(chance)


def p_value(p: float | None) -> str:
    """
    >>> p_value(0.0432), p_value(1e-9)
    ('p = 0.043', 'p < 0.001')
    """
    if p is None or math.isnan(p):
        return "p n/a"
    return "p < 0.001" if p < 0.001 else f"p = {number(p, digits=2)}"


def count(n: int, noun: str, plural: str | None = None) -> str:
    """
    >>> count(1, "row"), count(1200, "run")
    ('1 row', '1,200 runs')
    """
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listing(items: Iterable[str], word: str = "and", *, most: int | None = None) -> str:
    """
    >>> listing(["a", "b", "c"], "or"), listing("abcde", most=2)
    ('a, b or c', 'a, b and 3 more')
    """
    parts = list(items)
    if most is not None and len(parts) > most + 1:
        parts = [*parts[:most], f"{len(parts) - most:,} more"]
    return f"{', '.join(parts[:-1])} {word} {parts[-1]}" if len(parts) > 1 else "".join(parts)


def with_unit(name: str, unit: str | None) -> str:
    """An axis or column title.

    >>> with_unit("wind", "m/s")
    'wind (m/s)'
    """
    return f"{name} ({unit})" if unit else name


def shorten(text: str, most: int = 28) -> str:
    """Cut a label that would crowd a figure, keeping both of its ends."""
    return text if len(text) <= most else f"{text[: most - 9]}…{text[-8:]}"


def sentence(text: str) -> str:
    """
    >>> sentence("too few runs")
    'Too few runs.'
    """
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def clause(text: str) -> str:
    """A sentence, to go on from a colon.

    >>> clause("Too few runs.")
    'too few runs'
    """
    return text[:1].lower() + text[1:].removesuffix(".")


def size_of(
    value: float, unit: str | None, words: tuple[str, str], *, ratio: bool = False, digits: int = 2
) -> str:
    """A difference or a ratio, sim against live, with its direction.

    >>> size_of(1.46, "s", ("early", "late"), ratio=True), size_of(-2, "m", ("low", "high"))
    ('46% too late', '2 m too low')
    """
    gap = 100 * (value - 1) if ratio else value
    return f"{number(abs(gap), '%' if ratio else unit, digits=digits)} too {words[int(gap > 0)]}"


PRESENCE = {"yes": "with", "true": "with", "no": "without", "false": "without"}
MARKS = {"within": "✓", "outside": "✕", "inconclusive": "?", "untested": "–"}
RECOMMENDATIONS = {
    "usable": "Usable",
    "usable_with_limitations": "Usable with limitations",
    "not_usable": "Not usable",
    "insufficient_evidence": "Insufficient evidence",
}
