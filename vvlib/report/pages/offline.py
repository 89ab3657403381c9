"""Make a piece of a notebook's HTML fit for a page that runs no script and loads nothing."""

from __future__ import annotations

import base64
import mimetypes
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from bs4 import BeautifulSoup, Tag
from bs4.element import PreformattedString

from vvlib._base.blocks import STYLE, links
from vvlib._base.phrases import shorten
from vvlib.report import outside

_ACTIVE = ["script", "iframe", "object", "embed", "video", "audio", "canvas"]
_OF_A_DOCUMENT = ["base", "link", "meta", "title"]


def _parsed(html: str) -> BeautifulSoup:
    # Text that resembles a file's name would draw a warning from BeautifulSoup without a tag.
    return BeautifulSoup(f"<body>{html}", "html.parser")


def is_active(html: str) -> bool:
    return _parsed(html).find(_ACTIVE) is not None


@dataclass(frozen=True)
class Offline:
    folder: Path
    """What the addresses of images are relative to."""
    pages: Mapping[str, str]
    """Each notebook's page."""
    warn: Callable[[str], str]
    """Notes a warning, and returns it as HTML."""
    stamp: str = ""
    """Of the report's own inputs. A notebook may show the results of others too."""
    allow_outside: bool = False

    def fit(self, html: str, attachments: Mapping[str, Mapping[str, str]]) -> str:
        """Its tags come out balanced, so that it cannot break the page around it."""
        soup = _parsed(html)
        for comment in soup.find_all(string=lambda text: isinstance(text, PreformattedString)):
            comment.extract()
        for tag in soup.find_all(_OF_A_DOCUMENT):
            if not tag.find_parent("svg"):
                tag.extract()
        # Each of our results brings its style along for JupyterLab, but the page has it already.
        for style in soup.find_all("style"):
            if style.string == STYLE:
                style.extract()
        if active := soup.find_all(_ACTIVE):
            warning = "Content that needs a script, a frame or a player cannot be shown."
            active[0].insert_before(_parsed(self.warn(warning)))
            for tag in active:
                tag.extract()
        for image in soup.find_all("img"):
            self._embed(image, attachments)
        for link in soup.find_all("a", href=True):
            self._mend(link)
        for link in soup.select(f'a[{links.ATTRIBUTE}]:not([{links.ATTRIBUTE}^="{self.stamp}:"])'):
            del link[links.ATTRIBUTE]
        for table in soup.find_all("table"):
            if not table.find_parent(class_="vv-table"):
                del table["border"]
                holder = table.wrap(soup.new_tag("div", attrs={"class": "vv-table"}))
                holder.wrap(soup.new_tag("div", attrs={"class": "vv"}))
        for tag in soup.find_all(["html", "head", "body"]):
            tag.unwrap()
        return str(soup)

    def _embed(self, image: Tag, attachments: Mapping[str, Mapping[str, str]]) -> None:
        address = str(image.get("src", ""))
        if address.startswith("data:"):
            image["alt"] = image.get("alt") or "An image"
            return
        name = unquote(address.removeprefix("attachment:"))
        kind, path = mimetypes.guess_type(name)[0] or "", self.folder / name
        if address.startswith("attachment:") and attachments.get(name):
            kind, encoded = next(iter(attachments[name].items()))
        elif kind.startswith("image/") and "//" not in address and path.is_file():
            if not self.allow_outside and outside.is_outside(path, self.folder.parent):
                raise outside.refusal([name])
            encoded = base64.b64encode(path.read_bytes()).decode()
        else:
            warning = (
                f"The image {shorten(name, 80)} cannot be shown: it is neither attached nor a "
                "file on this machine."
            )
            image.replace_with(_parsed(self.warn(warning)))
            return
        image["src"] = f"data:{kind};base64,{encoded}"
        image["alt"] = image.get("alt") or Path(name).name

    def _mend(self, link: Tag) -> None:
        """A link to a file that the report lacks would be dead, so it names the file instead."""
        address = str(link["href"])
        file = unquote(address.partition("#")[0])
        if file in self.pages:
            link["href"] = quote(self.pages[file])
        elif file and not address.startswith(("http://", "https://", "mailto:", "data:")):
            if link.get_text() != file:
                link.append(f" ({file})")
            link.unwrap()
