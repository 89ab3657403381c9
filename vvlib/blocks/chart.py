"""A figure as a block."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from html import escape

from vvlib.blocks import Block
from vvlib.plots import style
from vvlib.plots.style import Panel


@dataclass(frozen=True, repr=False, eq=False)
class Chart(Block):
    """A figure that is drawn when it is first shown. `size` is in inches."""

    panels: Mapping[str, Panel]
    """By the names that `plot` takes."""
    caption: str
    size: tuple[float, float] = (7.5, 3.4)
    columns: int = 3
    sharey: bool = False
    most: int | None = None
    """How many of the panels a page has room for."""
    _images: dict[str, bytes] = field(default_factory=dict)

    def captioned(self, caption: str) -> Chart:
        """The same figure, which is not drawn again, under another caption."""
        return replace(self, caption=caption)

    def _image(self, kind: str) -> bytes:
        if kind not in self._images:
            shown = list(self.panels.values())[: self.most]
            images = style.render(shown, self.size, self.columns, self.sharey, png=kind == "png")
            self._images.update(images)
        return self._images[kind]

    def svg(self) -> bytes:
        return self._image("svg")

    def png(self) -> bytes:
        return self._image("png")

    def _html(self) -> str:
        data = base64.b64encode(self.svg()).decode("ascii")
        return (
            f'<figure class="vv-chart"><img src="data:image/svg+xml;base64,{data}" '
            f'width="{self.size[0] * 105:.0f}" alt="{escape(self.caption)}">'
            f"<figcaption>{escape(self.caption)}</figcaption></figure>"
        )
