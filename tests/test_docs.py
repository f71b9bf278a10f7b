"""The manual's links lead somewhere, and its snippets of the Python API run."""

import re
import shutil
import tomllib
from pathlib import Path

import pytest

import sweep

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*/README.md")]
API = (ROOT / "docs" / "api.md").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings_that_exist(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("name", sweep.__all__)
def test_every_public_name_exists_and_is_on_the_api_page(name):
    assert getattr(sweep, name).__doc__
    assert f"sweep.{name}" in API


@pytest.mark.slow
def test_the_snippets_of_the_api_page_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "district", tmp_path / "examples" / "district")
    monkeypatch.chdir(tmp_path)
    script = {"__name__": "__main__"}
    for snippet in re.findall(r"```python\n(.*?)```", API, re.DOTALL):
        exec(snippet, script)
    assert sweep.evaluate(script["sized"], min_pressure="40 psi").feasible
    assert sweep.load("results/two-loop-design").algorithm.tolist() == ["Shrink"]


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
