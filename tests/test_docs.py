"""The manual's links lead somewhere, and its snippets of the Python API run."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer.main

import sweep
from sweep.cli.app import app
from sweep.studies.reader import load_study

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
    pytest.importorskip("wntr")
    shutil.copytree(ROOT / "examples" / "district", tmp_path / "examples" / "district")
    monkeypatch.chdir(tmp_path)
    script = {"__name__": "__main__"}
    for snippet in re.findall(r"```python\n(.*?)```", API, re.DOTALL):
        exec(snippet, script)
    assert sweep.evaluate(script["sized"], min_pressure="40 psi").feasible
    assert sweep.load("results/two-loop-design").algorithm.tolist() == ["Shrink"]


@pytest.mark.parametrize("name", ["studies", "tuning", "fronts", "walkthrough-researcher"])
def test_the_studies_of_a_page_load(name, tmp_path, monkeypatch):
    text = (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "district" / "district.inp", "town.inp")
    shutil.copy(ROOT / "examples" / "district" / "pipes.csv", "pipes.csv")
    Path("mine.py").write_text(text.partition("```python\n")[2].partition("\nprint(")[0])
    snippets = list(map(tomllib.loads, re.findall(r"```toml\n(.*?)```", text, re.DOTALL)))
    rest = {"problems": "hanoi", "seeds": 1, "evaluations": 100, "algorithms": "de"}
    for snippet in snippets:
        snippet.get("targets", {}).pop("gessler", None)  # it names a folder
    assert snippets and all(load_study(rest | snippet).planned for snippet in snippets)


def test_the_citation_names_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(ROOT)))
def test_the_commands_of_a_page_have_only_flags_and_values_that_exist(page):
    commands, text = typer.main.get_command(app).commands, page.read_text("utf-8")
    for block in re.findall(r"^```(?:sh|console)\n(.*?)^```", text, re.DOTALL | re.M):
        for line in re.findall(
            r"^(?:\$ )?pipesweep ([a-z][^|&>\n]*)", block.replace("\\\n", ""), re.M
        ):
            name, *arguments = shlex.split(line, comments=True)
            assert commands[name].make_context(name, arguments)
