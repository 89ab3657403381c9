"""Matplotlib's SVG, without what does not show."""

import re

_UNSEEN = re.compile(rb'<metadata>.*?</metadata>|(?<=<g) id="\w+_\d+"')
_UNTURNED = re.compile(rb' transform="rotate\(-0 [^"]*"')
_TAG = re.compile(rb"<(?:path|use|text) [^>]*>")
_PLACE = re.compile(rb' [dxy]="[^"]*"')
_DIGITS = re.compile(rb"(\.\d\d)\d+|\s(?=\s)")
_GROUP = re.compile(rb"<g(?: [^>]*)?>|</g>")
_STYLE = re.compile(rb' style="([^"]*)"')


def compact(svg: bytes) -> bytes:
    """Each style is stated once, and places are given to a hundredth of a point, not a millionth.

    Matplotlib escapes `<` in text but not quotes, so only tags are searched for attributes.
    """
    styles: dict[bytes, int] = {}

    def named(style: re.Match[bytes]) -> bytes:
        return b' class="s%d"' % styles.setdefault(style[1], len(styles))

    def shortened(tag: re.Match[bytes]) -> bytes:
        placed = _PLACE.sub(lambda place: _DIGITS.sub(rb"\1", place[0]), tag[0])
        return _STYLE.sub(named, _UNTURNED.sub(b"", placed))

    svg = _TAG.sub(shortened, _UNSEEN.sub(b"", re.sub(rb">\n *<", b"><", svg)))
    svg = _ungrouped(svg)
    rules = b"".join(b".s%d{%s}" % (number, style) for style, number in styles.items())
    # A browser may have none of matplotlib's fonts.
    rules = re.sub(rb"font-family: [^;}]*", rb"\g<0>, Verdana, sans-serif", rules)
    return svg.replace(b"</style>", rules + b"</style>", 1)


def _ungrouped(svg: bytes) -> bytes:
    """Without the groups that have no attribute."""
    bare: list[bool] = []

    def kept(tag: re.Match[bytes]) -> bytes:
        if tag[0] == b"</g>":
            return b"" if bare.pop() else tag[0]
        if not tag[0].endswith(b"/>"):
            bare.append(tag[0] == b"<g>")
        return b"" if tag[0] == b"<g>" else tag[0]

    return _GROUP.sub(kept, svg)
