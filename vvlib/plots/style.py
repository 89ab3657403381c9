"""One look for every figure. Those of a report never touch pyplot or its global state."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from vvlib.phrases import number

Panel = Callable[[Axes], Axes]
Legend = Sequence[tuple[Any, str]]

LIVE, SIM, INK, GREY = "#c8500a", "#3b6ea5", "#1d2430", "#8a93a0"
PALETTE = [SIM, LIVE, "#1b7a4b", "#7b52a1", "#a86a00", "#2a9bb0", "#b3467c", "#667080"]
COLOURS = {
    "within": "#1b7a4b",
    "outside": "#b3261e",
    "inconclusive": "#a86a00",
    "untested": "#667080",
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
_WIDE_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")


@cache
def _style() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        **{key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"},
        "font.family": ["DejaVu Sans", *(f for f in _WIDE_FONTS if f in installed), "sans-serif"],
        "font.size": 8.5,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.prop_cycle": f"cycler(color={list(PALETTE)!r})",
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-5, 7),
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "vvlib",
    }


def render(
    panels: Sequence[Panel], size: tuple[float, float], columns: int, sharey: bool, *, png: bool
) -> dict[str, bytes]:
    """Draw panels in rows, as "svg" and perhaps "png": the same bytes each time."""
    with mpl.rc_context(_style()), warnings.catch_warnings():
        # A browser finds glyphs that matplotlib's fonts lack.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure, columns = Figure(figsize=size, layout="constrained"), min(len(panels), columns)
        cells = figure.add_gridspec(math.ceil(len(panels) / columns), columns)
        first, entries = None, dict[str, Any]()
        for i, panel in enumerate(panels):
            ax = figure.add_subplot(cells[i], sharey=first if sharey else None)
            first = first or ax
            panel(ax)
            if sharey and i % columns:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
            if own := ax.get_legend():
                labels = (text.get_text() for text in own.get_texts())
                entries |= dict(zip(labels, own.legend_handles, strict=True))
                own.remove()
        if entries:
            shared = [(handle, label) for label, handle in entries.items()]
            _labelled(figure, shared, loc="outside lower center", ncols=6 if size[0] > 7 else 4)
        _fix_layout(figure)
        images = {"svg": _saved(figure, "svg", 110, {"Date": None, "Creator": None})}
        if png:
            images["png"] = _saved(figure, "png", 170, {"Software": None})
    return images


def _fix_layout(figure: Figure) -> None:
    """Lay it out once, by SVG's measures. `savefig` would do so for each file, and draw twice."""
    FigureCanvasSVG(figure)
    figure.set_dpi(72)
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)


def _saved(figure: Figure, kind: str, dpi: int, metadata: dict[str, None]) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, dpi=dpi, metadata=metadata)
    return image.getvalue()


def draw(panel: Panel, ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Draw on the analyst's Axes, or on a new pyplot figure, in the analyst's own style."""
    if ax is None:
        # pyplot chooses a backend, which reports do without.
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(size[0], size[1] + 0.5), layout="constrained")[1]
    before = {text: text.get_text() for text in ax.findobj(Text)}
    panel(ax)
    for text in ax.findobj(Text):
        if before.get(text) != text.get_text():
            text.set_parse_math(False)
    return ax


def log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    """A logarithmic axis with plain numbers. Call it after plotting: ticks follow the range."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log"})
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low) if low > 0 else 3
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(6))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.4 else (1,)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_locator(ticker.NullLocator())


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
    below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-34, units="points")
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    _labelled(ax, entries, **place, ncols=min(len(entries), 4), frameon=False, fontsize="small")


def _labelled(owner: Axes | Figure, entries: Legend, **options: Any) -> None:
    """Labels are set afterwards, or a leading `_` would hide them."""
    box = owner.legend([handle for handle, _ in entries], [" "] * len(entries), **options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(label)
