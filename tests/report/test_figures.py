"""A figure is drawn once for the pages and for Word."""

import io

from PIL import Image

from vvlib.blocks.chart import Chart


def test_one_drawing_gives_both_images_and_the_same_svg():
    drawn = []

    def panel(ax):
        drawn.append(ax)
        ax.barh(["a level with a very long name indeed", "b"], [1, 2], label="live")
        ax.legend()
        return ax

    alone, both = (Chart({"y": panel}, "", size=(4, 2)) for _ in range(2))
    picture = Image.open(io.BytesIO(both.png())).convert("L")
    assert both.svg() == alone.svg() and len(drawn) == 2
    assert picture.size == (680, 340)
    assert picture.crop((0, 0, 1, 340)).getextrema() == (255, 255), "a label is clipped"
