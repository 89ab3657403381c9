"""One look for every figure. Those of a report never touch pyplot or its global state."""

from __future__ import annotations

import io
import math
import textwrap
import unicodedata
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG, RendererSVG
from matplotlib.category import StrCategoryLocator
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike
from PIL import Image

from vvlib._base.phrases import number

Panel = Callable[[Axes], Axes]
Sharing = bool | Literal["row"]
"""Whether panels have one scale up their sides: all of them, or those of each row."""
Legend = Sequence[tuple[Any, str]]

LIVE, SIM, INK, GREY = "#c8500a", "#3b6ea5", "#1d2430", "#8a93a0"
PALETTE = [SIM, LIVE, "#1b7a4b", "#7b52a1", "#a86a00", "#2a9bb0", "#b3467c", "#667080"]
COLOURS = {
    "within": "#17693f",
    "outside": "#a11e17",
    "inconclusive": "#855400",
    "untested": "#59626f",
}
FILLS = {
    "within": "#cfeadb",
    "outside": "#f6c7c2",
    "inconclusive": "#fcecc0",
    "untested": "#f0f1f3",
}
MARKERS = {"within": "o", "outside": "X", "inconclusive": "D", "untested": "s"}

HATCHES = {"within": "", "outside": "xx", "inconclusive": "..", "untested": "//"}
SHAPES = "osD^vPX*"
TOLERANCE = "#e6f4ec"
LIVE_MARK: Mapping[str, Any] = {"colour": LIVE, "marker": "x", "mew": 1.3, "ms": 5.5}

MOST_POINTS = 1500
_TEXT = 8.5
_LETTER, _LINE = 0.56 * _TEXT, 1.22 * _TEXT
"""The usual width of a character, and the height of a line, in points."""
_POINTS = 72
"""In an inch."""
_KEY_LINE = 20
"""The points that a chart's size allows for its legend."""
_WIDE_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Arial Unicode MS"),
)


@cache
def look() -> dict[Any, Any]:
    """Where our settings of matplotlib differ from its defaults."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(f for f in _WIDE_FONTS if f in installed)],
        "font.size": _TEXT,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        # Nothing stands above a panel, so its title need not be measured against the ticks.
        "axes.titley": 1.0,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.prop_cycle": f"cycler(color={list(PALETTE)!r})",
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 7),
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "text.parse_math": False,
        # Hinting would make a PNG's words wider than the layout allows.
        "text.hinting": "no_hinting",
        "svg.fonttype": "none",
        "svg.hashsalt": "vvlib",
    }


@cache
def _style() -> dict[Any, Any]:
    return {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"} | look()


def render(
    panels: Sequence[Panel], size: tuple[float, float], columns: int, sharey: Sharing, *, png: bool
) -> dict[str, bytes]:
    """Draw panels in rows, as "svg" and perhaps "png": the same bytes each time.

    The figure is taller than `size` where long names need it.
    """
    with mpl.rc_context(_style()), warnings.catch_warnings():
        # A browser finds glyphs that matplotlib's fonts lack.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure, columns = Figure(figsize=size, layout="constrained"), min(len(panels), columns)
        cells = figure.add_gridspec(math.ceil(len(panels) / columns), columns)
        drawn, entries, named = list[Axes](), dict[str, Any](), 0
        for i, panel in enumerate(panels):
            first = i - i % columns if sharey == "row" else 0
            ax = figure.add_subplot(cells[i], sharey=drawn[first] if sharey and i > first else None)
            drawn.append(ax)
            panel(ax)
            if i % columns and (sharey or _same_rows(ax, drawn[named])):
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
            else:
                named = i
            if own := ax.get_legend():
                labels = (str(text.get_label()) or text.get_text() for text in own.get_texts())
                entries |= dict(zip(labels, own.legend_handles, strict=True))
                own.remove()
        for upper, lower in zip(drawn, drawn[columns:], strict=False):
            if upper.get_xlabel() == lower.get_xlabel():
                upper.set_xlabel("")
        width, height = figure.get_size_inches() * _POINTS
        key = 0.0
        if entries:
            shared = [(handle, label) for label, handle in entries.items()]
            key = _labelled(figure, shared, width, loc="outside lower center")
        needed = key + _wrap_panels(drawn, columns, width, height - min(key, _KEY_LINE))
        figure.set_figheight(max(height, needed) / _POINTS)
        _fix_layout(figure)
        for ax in drawn:
            _thin_numbers(ax)
        images = {"svg": _svg(figure)}
        if png:
            images["png"] = _png(figure)
    return images


@cache
def _glyphs() -> set[int]:
    paths = (font_manager.findfont(family) for family in _style()["font.family"])
    return {code for path in paths for code in font_manager.get_font(path).get_charmap()}


def has_glyphs(text: str) -> bool:
    """Whether the installed fonts can draw it. In a PNG, any other letter is a box."""
    return text.isascii() or all(ord(c) in _glyphs() for c in set(text) if not c.isspace())


def _wrapped(text: str, room: float) -> str:
    """For `room` points. An East Asian character takes the place of two."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    most = max(1, int(room / _LETTER * len(text) / max(len(text) + wide, 1)))
    wrapper = textwrap.TextWrapper(most, expand_tabs=False, replace_whitespace=False)
    # A passing tab lets a column's name break after an underscore.
    return "\n".join(
        wrapper.fill(line.replace("_", "_\t")).replace("_\t", "_") if len(line) > most else line
        for line in text.split("\n")
    )


def _extent(texts: Sequence[str]) -> tuple[float, float]:
    """About how wide the widest is, and how tall the tallest, in points."""
    lines = [text.splitlines() for text in texts]
    widest = max((len(line) for each in lines for line in each), default=0)
    return widest * _LETTER, max(map(len, lines), default=0) * _LINE


def _names(axis: Axis) -> list[str]:
    """Those of its ticks, if it has more than plain numbers."""
    if not isinstance(axis.get_major_locator(), ticker.FixedLocator | StrCategoryLocator):
        return []
    return list(axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())))


def _same_rows(ax: Axes, other: Axes) -> bool:
    """Whether two panels name the same rows at the same heights, so that one set of names does."""
    ours, theirs = (
        (_names(one.yaxis), one.get_ylabel(), one.get_ylim(), list(one.get_yticks()))
        for one in (ax, other)
    )
    return bool(ours[0]) and ours == theirs


def _wrap_names(axis: Axis, room: float) -> tuple[float, float]:
    names = _names(axis)
    wrapped = [_wrapped(name, room) for name in names]
    if wrapped != names:
        axis.set_ticks(axis.get_majorticklocs(), wrapped)
    return _extent(wrapped or ["0.000"])


def _wrap_text(text: Text, room: float) -> tuple[float, float]:
    text.set_text(_wrapped(text.get_text(), room))
    return _extent([text.get_text()])


def _wrap_side(ax: Axes, width: float, height: float) -> tuple[float, float]:
    """Returns the width of what stands left of the Axes, and the height that this needs."""
    if not ax.yaxis.get_tick_params().get("labelleft", True):
        return 0, 0
    # A grid needs its width for the figures in its cells.
    in_cells = [text.get_text() for text in ax.texts if text.get_horizontalalignment() == "center"]
    grid = (_extent(in_cells)[0] + _LETTER) * len(_names(ax.xaxis))
    wide, tall = _wrap_names(ax.yaxis, np.clip(0.8 * width - grid, 13 * _LETTER, 0.45 * width))
    rows = len(_names(ax.yaxis)) * (tall + _LINE / 2 if tall > _LINE else tall)
    label = ax.yaxis.label
    if label.get_rotation() == 0:
        beside, needed = _wrap_text(label, 0.17 * width)
    else:
        needed, beside = _wrap_text(label, max(rows, height, 22 * _LETTER))
    return wide + beside + _LINE, max(rows, needed)


def _wrap_ends(ax: Axes, width: float) -> float:
    """Returns the height of what stands above and below the Axes."""
    names = _names(ax.xaxis)
    slot = width / max(len(names), 1) - _LETTER
    if _extent(" ".join(names).split())[0] > slot:
        ax.tick_params("x", labelrotation=90)
        lines = max(1, slot // _LINE)
        below = _wrap_names(ax.xaxis, max(1.3 * _extent(names)[0] / lines, 14 * _LETTER))[0]
    else:
        below = _wrap_names(ax.xaxis, slot)[1]
    titles = (one for one in ax.get_children() if isinstance(one, Text) and one not in ax.texts)
    above = max(_wrap_text(title, 0.9 * width)[1] for title in titles)
    return above + below + _wrap_text(ax.xaxis.label, width)[1] + 2 * _LINE


def _wrap_panels(panels: Sequence[Axes], columns: int, width: float, height: float) -> float:
    """Constrained layout makes room for words, but neither wraps them nor enlarges the figure.

    Returns the height that the panels need, in points.
    """
    rows = math.ceil(len(panels) / columns)
    sides = [_wrap_side(ax, width / columns, 0.6 * height / rows) for ax in panels]
    margins = sum(max(left for left, _ in sides[j::columns]) for j in range(columns))
    ends = max(_wrap_ends(ax, (width - margins) / columns - _LINE) for ax in panels)
    return rows * (ends + max(0.45 * height / rows, *(needed for _, needed in sides)))


def _thin_numbers(ax: Axes) -> None:
    """Once it is laid out, leave out numbers along the foot that would run into each other."""
    axis, (low, high) = ax.xaxis, sorted(ax.get_xlim())
    at = [value for value in axis.get_majorticklocs() if low <= value <= high]
    if len(at) > 2 and not _names(axis):
        needed = _extent(axis.get_major_formatter().format_ticks(at))[0] + _LETTER
        places = ax.get_xaxis_transform().transform([(x, 0) for x in at])[:, 0]
        if (every := math.ceil(needed / np.abs(np.diff(places)).min())) > 1:
            axis.set_major_locator(ticker.FixedLocator(at[::every]))


class _Measuring(FigureCanvasSVG):
    """Matplotlib remembers the sizes of words for each renderer, so all figures share one."""

    _renderer = RendererSVG(1, 1, io.StringIO())

    def get_renderer(self) -> RendererSVG:
        return self._renderer


def _fix_layout(figure: Figure) -> None:
    """Lay it out once, by SVG's measures. `savefig` would do so for each file, and draw twice."""
    _Measuring(figure)
    figure.set_dpi(_POINTS)
    for ax in figure.axes:
        # To place a spine or a label, even an empty one, matplotlib measures all ticks again.
        ax.spines[:].set_in_layout(False)
        for axis in (ax.xaxis, ax.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)


def _svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=110, metadata={"Date": None, "Creator": None})
    return image.getvalue()


def _png(figure: Figure) -> bytes:
    """`savefig` would store a channel of transparency, which an opaque figure has no use for."""
    canvas, image = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(170)
    canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(image, "png")
    return image.getvalue()


def draw(panel: Panel, ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Draw on the analyst's Axes, or on a new pyplot figure, in the analyst's own style."""
    ours = ax is None
    if ax is None:
        # pyplot chooses a backend, which reports do without.
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(size[0], size[1] + 0.5), layout="constrained")[1]
    before = {text: text.get_text() for text in ax.findobj(Text)}
    panel(ax)
    figure = ax.get_figure(root=True)
    assert figure
    width, height = _cell(ax)
    needed = _wrap_panels([ax], 1, width, height)
    if ours:
        figure.set_figheight(max(height, needed + 2 * _KEY_LINE) / _POINTS)
    for text in ax.findobj(Text):
        if before.get(text) != text.get_text():
            text.set_parse_math(False)
    return ax


def _cell(ax: Axes) -> tuple[float, float]:
    """The width and height, in points, of its share of the figure."""
    figure, place = ax.get_figure(root=True), ax.get_subplotspec()
    assert figure
    rows, columns = place.get_geometry()[:2] if place else (1, 1)
    width, height = figure.get_size_inches() * _POINTS
    return width / columns, height / rows


def tolerance_band(ax: Axes, rows: ArrayLike, least: ArrayLike, most: ArrayLike) -> Any:
    """Shade what is accepted. Its edges are ruled, since a pale fill is lost in print."""
    for limit in (least, most):
        ax.plot(limit, rows, color=COLOURS["within"], lw=0.7, zorder=1)
    ax.fill_betweenx(rows, least, most, color=TOLERANCE, lw=0, zorder=0)
    return Patch(facecolor=TOLERANCE, edgecolor=COLOURS["within"], lw=0.7)


def open_ends(ax: Axes, bounds: Sequence[tuple[float, float, int, str]]) -> Legend:
    """Draw arrows that pass all else on the Axes, so call it last.

    A bound has its row, its end, the way that it is open (1 or −1), and its colour.
    """
    if not bounds:
        return []
    ways = {way for _, _, way, _ in bounds}
    for row, end, _, colour in bounds:
        ax.plot([end], [row], "|", color=colour, ms=9, mew=1.8)
    scale = ax.xaxis.get_transform()
    left, right = scale.transform(np.array(ax.get_xlim()))
    more = 0.15 * (right - left)
    wider = np.array([left - more * (-1 in ways), right + more * (1 in ways)])
    edges = ax.set_xlim(*scale.inverted().transform(wider))
    for row, end, way, colour in bounds:
        look: dict[str, Any] = {"marker": "<>"[way > 0], "markevery": [1], "clip_on": False}
        ax.plot([end, edges[way > 0]], [row, row], color=colour, lw=1.8, **look)
    names = {1: "at least this: no upper end", -1: "at most this: no lower end"}
    return [(Line2D([], [], marker="<>"[way > 0], color=INK), names[way]) for way in sorted(ways)]


def log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """A logarithmic axis with plain numbers. Call it after plotting and naming the axis."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log"})
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low) if low > 0 else 3
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.4 else (1,)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_label_text(f"{axis.get_label_text()}, log scale")


def cloud(ax: Axes, x: ArrayLike, y: ArrayLike, *, colour: str = SIM, **style: Any) -> None:
    """A scatter plot that becomes a density when there are too many points to tell apart."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.size <= MOST_POINTS:
        few = x.size <= 200
        look: dict[str, Any] = {
            "ms": 4 if few else 2.5,
            "alpha": 0.85 if few else 0.4,
            "mew": 0,
        } | style
        ax.plot(x, y, ls="", marker=look.pop("marker", "o"), color=colour, **look)
        return
    edges = [_edges(x, ax.get_xscale(), 90), _edges(y, ax.get_yscale(), 60)]
    counts = np.histogram2d(x, y, bins=edges)[0].T
    shades = mpl.colors.LinearSegmentedColormap.from_list("", [(colour, 0.25), (colour, 1.0)])
    ax.pcolormesh(*edges, np.ma.log(np.ma.masked_equal(counts, 0)), cmap=shades, rasterized=True)


def _edges(values: np.ndarray, scale: str, bins: int) -> np.ndarray:
    if scale == "log":
        return np.exp(np.histogram_bin_edges(np.log(values), bins))
    return np.histogram_bin_edges(values, bins)


def legend(ax: Axes, entries: Legend) -> None:
    """A legend under the Axes. In a report, those of a figure's panels become one."""
    if not entries:
        return
    below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-34, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    _labelled(ax, entries, _cell(ax)[0], **place, frameon=False)


def _labelled(owner: Axes | Figure, entries: Legend, width: float, **options: Any) -> float:
    """Returns its height. Labels are set afterwards, or a leading `_` would hide them."""
    handles, labels = [handle for handle, _ in entries], [label for _, label in entries]
    mark = 4.8 * _TEXT
    lines = [_wrapped(label, min(48 * _LETTER, width - mark)) for label in labels]
    columns = int(np.clip(width // (_extent(lines)[0] + mark), 1, len(lines)))
    box = owner.legend(handles, [" "] * len(lines), ncols=columns, fontsize=_TEXT, **options)
    for text, label, wrapped in zip(box.get_texts(), labels, lines, strict=True):
        text.set(text=wrapped, label=label)
    return math.ceil(len(lines) / columns) * (_extent(lines)[1] + _LINE / 2)
