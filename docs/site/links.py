"""Check the finished site. Sphinx does not see the links in raw HTML or in a notebook's output."""

from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """The anchors of a page, and each address in it with its tag."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = {""}
        self.addresses: list[tuple[str, str]] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors.update(value for key, value in attrs if key in ("id", "name"))
        self.addresses += [(tag, value) for key, value in attrs if key in ("href", "src") and value]


def faults(site: Path) -> Iterator[str]:
    """Each link that leads nowhere, and each thing that a page would fetch from the network."""
    pages = {path: Page(path) for path in sorted(site.rglob("*.html"))}
    for path, page in pages.items():
        for tag, address in page.addresses:
            parts, where = urlsplit(address), f"{path.relative_to(site)}: {address}"
            if parts.netloc and tag != "a":
                yield f"{where} needs the network"
            if parts.netloc or parts.scheme:
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if not (target.is_file() and target.is_relative_to(site)):
                yield f"{where} is not on the site"
            elif target in pages and unquote(parts.fragment) not in pages[target].anchors:
                yield f"{where} has no such anchor"
