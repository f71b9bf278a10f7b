"""Photograph a design report in Chromium for the README: its opening beside its map and its day.

pipesweep optimize examples/pumped-town/town.toml --out results/town
python -m benchmarks.readme_picture results/town
"""

import io
import sys
from pathlib import Path

from PIL import Image, ImageOps

import sweep
from tests.support.browser import Tab, chromium

TARGET = Path(__file__).parents[1] / "docs" / "images" / "design-report.png"
WIDTH, SCALE, BORDER = 1000, 1.1, 22
EDGES = "(box => [box.top + scrollY, box.bottom + scrollY])({}.getBoundingClientRect())"


def between(tab: Tab, first: str, last: str) -> Image.Image:
    """The page from the top of one element to the bottom of another."""
    top, bottom = (
        tab.evaluate(EDGES.format(f"document.querySelector({selector!r})"))[side]
        for side, selector in enumerate((first, last))
    )
    shot = tab.screenshot(0, top - BORDER / 2, WIDTH, bottom - top + BORDER / 2, SCALE)
    return Image.open(io.BytesIO(shot)).convert("RGB")


def main(folder: str) -> None:
    with chromium() as tab:
        tab.open(sweep.report(folder), WIDTH)
        tab.evaluate("document.documentElement.style.scrollbarWidth = 'none'")
        tab.settle()
        opening = between(tab, "header", "[data-name=criteria]")
        tab.evaluate("document.querySelector('[name=find]').focus({preventScroll: true})")
        tab.press(*"Harbour", "Enter")
        tab.evaluate("document.activeElement.blur()")
        parts = [between(tab, ".controls", ".key"), between(tab, ".gallery", ".gallery svg")]
    height = max(opening.height, sum(part.height + BORDER for part in parts)) + 2 * BORDER
    pages = [Image.new("RGB", (opening.width, height), "white") for _ in range(2)]
    pages[0].paste(opening, (0, BORDER))
    pages[1].paste(parts[0], (0, BORDER))
    pages[1].paste(parts[1], (0, 2 * BORDER + parts[0].height))
    whole = Image.new("RGB", (2 * opening.width + BORDER + 4, height + 2), "white")
    for number, page in enumerate(pages):
        whole.paste(ImageOps.expand(page, 1, "#cfd5de"), (number * (page.width + BORDER + 2), 0))
    whole.save(TARGET, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
