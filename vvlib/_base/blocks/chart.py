"""A figure as a block."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape

from matplotlib.axes import Axes

from vvlib._base import figures as style
from vvlib._base.blocks import Block
from vvlib._base.blocks.links import Linked, added_link_html
from vvlib._base.blocks.svg import compact
from vvlib._base.figures import Panel, Sharing

FITS_A_PHONE = 4.1
"""The widest figure, in inches, whose words can be read once it has shrunk to a phone's width."""


@dataclass(frozen=True, repr=False, eq=False)
class Chart(Block):
    """A figure that is drawn when it is first shown. `size` is in inches."""

    panels: Mapping[str, Panel]
    """By the names that `plot` takes."""
    caption: str
    size: tuple[float, float] = (7.5, 3.4)
    columns: int = 3
    sharey: Sharing = False
    most: int | None = None
    """How many of the panels a page has room for."""
    cells: Sequence[Sequence[Linked | None]] = ()
    """For a grid that fills its one panel: what each cell is called, and where it leads."""
    _images: dict[str, bytes] = field(default_factory=dict)
    _bounds: list[float] = field(default_factory=list)
    """The first panel's left, bottom, width and height, as shares of the figure; and its aspect."""

    @property
    def shown(self) -> dict[str, Panel]:
        """The panels that a page has."""
        return dict(list(self.panels.items())[: self.most])

    def captioned(self, caption: str) -> Chart:
        """The same figure, which is not drawn again, under another caption."""
        return replace(self, caption=caption)

    def _image(self, kind: str) -> bytes:
        if kind not in self._images:
            first, *others = self.shown.values()
            drawn: list[Axes] = []

            def noted(ax: Axes) -> Axes:
                drawn.append(ax)
                return first(ax)

            shown = [noted, *others]
            images = style.render(shown, self.size, self.columns, self.sharey, png=kind == "png")
            self._images.update(images, svg=compact(images["svg"]))
            figure = drawn[0].get_figure(root=True)
            assert figure
            aspect = figure.get_figwidth() / figure.get_figheight()
            self._bounds[:] = *drawn[0].get_position().bounds, aspect
        return self._images[kind]

    def svg(self) -> bytes:
        return self._image("svg")

    def png(self) -> bytes:
        return self._image("png")

    def _html(self) -> str:
        data = base64.b64encode(self.svg()).decode("ascii")
        image = (
            f'<img src="data:image/svg+xml;base64,{data}" '
            f'width="{self.size[0] * 105:.0f}" alt="{escape(self.caption)}">'
        )
        classes = "vv-chart vv-narrow" if self.size[0] <= FITS_A_PHONE else "vv-chart"
        return (
            f'<figure class="{classes}">{self._under_links(image) if self.cells else image}'
            f"<figcaption>{escape(self.caption)}</figcaption></figure>"
        )

    def _under_links(self, image: str) -> str:
        """They are placed in percents, so they stay on their cells at any size."""
        left, bottom, width, height, aspect = self._bounds
        links = "".join(
            added_link_html(cell.to, title=cell) if cell and cell.to else "<span></span>"
            for row in self.cells
            for cell in row
        )
        return (
            f'<div class="vv-map" style="--aspect:{aspect:.3f}">{image}'
            f'<div style="left:{left:.2%};bottom:{bottom:.2%};width:{width:.2%};'
            f'height:{height:.2%};grid-template-columns:repeat({len(self.cells[0])},1fr)">'
            f"{links}</div></div>"
        )
