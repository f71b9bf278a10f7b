"""Time and size of the report of a large design, and how fast its map answers in Chromium.

    python -m benchmarks.design_report [PIPES] [FOLDER]

The network is generated, with three load cases and limits on pressure and velocity. The design is
the best of a short search, so the page also compares twenty alternatives. FOLDER keeps the result.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import print_table
from tests.support.browser import CHROMIUM, chromium
from tests.support.commands import EXECUTABLE
from tests.support.generated import DIAMETERS, generated_inp

PROBLEM = """network = "city.inp"
catalogue = "pipes.csv"
limits = { min_pressure = 5, max_velocity = 15 }
loads = [{ multiplier = 0.1 }, { multiplier = 0.2 }, { multiplier = 0.3 }]
"""
# From the event to the second frame after it, in ms. A page with nothing to do takes up to 33.
ANSWER = """new Promise(done => {{
  const start = performance.now(), sheet = document.querySelector(".sheet");
  {};
  requestAnimationFrame(() => requestAnimationFrame(() => done(performance.now() - start)));
}})"""
ACTIONS = {
    "point at a pipe": "sheet.dispatchEvent(new PointerEvent('pointermove', "
    "{clientX: 500 + 200 * Math.random(), clientY: 400}))",
    "pan": "sheet.dispatchEvent(new KeyboardEvent('keydown', "
    "{key: (window.left = !window.left) ? 'ArrowLeft' : 'ArrowRight'}))",
    "change the colours": "document.querySelectorAll('[name=theme]')"
    "[(window.turn = (window.turn ?? 0) + 1) % 4].click()",
}


def search(folder: Path, pipes: int) -> None:
    (folder / "city.inp").write_text(generated_inp(pipes, sources=8))
    prices = "".join(f"{1000 * size:g},{1100 * size**1.5:.2f}\n" for size in DIAMETERS)
    (folder / "pipes.csv").write_text(f"diameter_mm,cost_per_m\n{prices}")
    (folder / "city.toml").write_text(PROBLEM)
    flags = ["--algorithm", "de", "--evaluations", "100", "--set", "population=50", "--out", "out"]
    subprocess.run(
        [EXECUTABLE, "optimize", "city.toml", *flags], cwd=folder, capture_output=True, check=True
    )


def timed_report(folder: Path, *flags: str) -> str:
    start, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([EXECUTABLE, "report", folder / "out", *flags], capture_output=True, check=True)
    return f"{time.perf_counter() - start:.1f} s ({sum(os.times()[2:4]) - used:.1f} s of CPU)"


def in_the_browser(page: Path) -> list[list[str]]:
    with chromium() as tab:
        start = time.perf_counter()
        tab.open(page, 1280)
        tab.settle()
        rows = [["open the page", f"{time.perf_counter() - start:.1f} s"]]
        tab.evaluate("document.querySelector('.sheet').scrollIntoView({block: 'center'})")
        for name, action in ACTIONS.items():
            times = [tab.evaluate(ANSWER.format(action)) for _ in range(12)]
            rows.append([name, f"{statistics.median(times):.0f} ms"])
        assert not tab.errors
    return rows


def main(pipes: str = "12000", keep: str = "") -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(keep or temporary)
        folder.mkdir(exist_ok=True)
        search(folder, int(pipes))
        page = folder / "out" / "report.html"
        rows = [
            ["report", timed_report(folder)],
            ["report --export xlsx,geojson", timed_report(folder, "--export", "xlsx,geojson")],
            ["size of the page", f"{page.stat().st_size / 1e6:.1f} MB"],
        ]
        print_table(
            [f"{int(pipes):,} pipes", ""], rows + (in_the_browser(page) if CHROMIUM else [])
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
