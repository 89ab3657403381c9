"""Measuring the words of a figure, and the contrast of colours."""

from itertools import combinations

import numpy as np
from matplotlib.text import Text


def written(figure):
    """Each text that is drawn, with its box."""
    drawn, draw = [], Text.draw

    def noting(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn.append((text.get_text(), text.get_window_extent(renderer)))

    Text.draw = noting
    try:
        figure.draw_without_rendering()
    finally:
        Text.draw = draw
    return drawn


def faults(figure):
    texts = [(text, box.padded(-0.5)) for text, box in written(figure)]
    inside = figure.bbox.contains
    clipped = [text for text, box in texts if not (inside(*box.p0) and inside(*box.p1))]
    return [
        *(f"{text!r} is clipped" for text in clipped),
        *(f"{a!r} overlaps {b!r}" for (a, x), (b, y) in combinations(texts, 2) if x.overlaps(y)),
        *("a panel is squeezed" for ax in figure.axes if max(ax.bbox.size) < figure.dpi * 0.8),
    ]


def contrast(ink, ground):
    """WCAG 2's ratio, of colours as red, green and blue from 0 to 1."""
    rgb = np.array([ink, ground])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    darker, lighter = sorted(linear @ [0.2126, 0.7152, 0.0722])
    return (lighter + 0.05) / (darker + 0.05)
