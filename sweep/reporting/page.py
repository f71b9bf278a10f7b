"""The structure of a report, and its rendering as one self-contained HTML file."""

import base64
import hashlib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import jinja2

from sweep.reporting.design.network_map import NetworkMap
from sweep.reporting.pictures.canvas import Picture, styled
from sweep.reporting.tables import Table

_ROWS_OPEN, _MOST_ROWS = 12, 500
_MAP_SCRIPTS = ("map.js", "map-labels.js", "map-input.js")


@dataclass(frozen=True)
class Code:
    text: str


# Text is a paragraph, and a list of pictures a gallery.
Block = str | Code | Table | NetworkMap | list[Picture]


@dataclass(frozen=True, eq=False)
class Part:
    """A heading and what stands under it. With no blocks it is left out."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    parts: list[Part]
    lead: str = ""
    prefix: str = ""  # of the names of its exported files
    tolerance: float | None = None  # on the target, which its exported tables state

    def exhibits(self) -> Iterator[Table | Picture]:
        for part in self.parts:
            for block in part.blocks:
                if isinstance(block, Table):
                    yield block
                elif isinstance(block, NetworkMap) and not block.on_paper_only:
                    with styled():
                        picture = block.picture()
                    yield picture
                elif isinstance(block, list):
                    yield from block


@dataclass(frozen=True, eq=False)
class Page:
    template: ClassVar[str] = "report.html"

    title: str
    kind: str
    facts: dict[str, str]
    verdict: list[str]
    cautions: list[str]
    sections: list[Section]
    names: Collection[str] = ()  # shown in bold in the verdict

    @property
    def compares(self) -> bool:
        """Whether it ranks named configurations, so that every export must show its cautions."""
        return bool(self.names)

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("sweep.reporting"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["split_at_flags"] = re.compile(
            r"(?<= )(--[a-z]+(?: [\d.]+%?)?)(?=[ .])"
        ).split
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        blocks = (block for each in self.sections for part in each.parts for block in part.blocks)
        scripts = _MAP_SCRIPTS if any(isinstance(block, NetworkMap) for block in blocks) else ()
        script = "\n".join(environment.get_template(name).render() for name in scripts)
        return environment.get_template(self.template).render(
            page=self,
            rows_open=_ROWS_OPEN,
            most_rows=_MOST_ROWS,
            script=script,
            # The page's policy lets the browser run this script and no other.
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )

    def split_at_names(self, paragraph: str) -> list[str]:
        """Split a paragraph so that every second piece is one of `names`."""
        found = sorted((name for name in self.names if name in paragraph), key=len, reverse=True)
        pattern = rf"(?<!\S)({'|'.join(map(re.escape, found))})(?=[,;.]?(?:\s|$))"
        return re.split(pattern, paragraph) if found else [paragraph]
