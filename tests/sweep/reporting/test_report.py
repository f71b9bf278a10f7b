import csv
import re
import shlex
import shutil
import tomllib
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import sweep
from sweep.reporting.pictures.canvas import styled
from sweep.reporting.pictures.critical_difference import critical_difference
from sweep.reporting.pictures.node_positions import positions
from sweep.statistics.analysis import Analysis
from sweep.studies.reader import load_study
from tests.support.commands import pipesweep
from tests.support.generated import generated_network
from tests.support.networks import HOSTILE
from tests.support.pages import code, words
from tests.support.sweeps import MISSING, filled, index_of, made_up, of_costs, populations

pytestmark = pytest.mark.slow


def exported(report, ending):
    (path,) = (report.parent / "exports").glob(f"*{ending}")
    return path.read_text("utf-8-sig")


def test_a_report_in_mid_sweep_begins_with_the_verdict_and_has_every_section(hostile):
    text, comparison = words(hostile), sweep.compare(hostile.parent)
    in_order = [
        *comparison.verdict.split("\n\n"),
        "The sweep is unfinished: 16 of 20 runs",
        "Convergence",
        "Final costs",
        "Reaching the target, by evaluations",
        "Reaching the target, by seconds",
        "Which differences are real",
        "how much each parameter matters",
        "the layout is automatic",
        "Alternatives",
        "ValueError: <b>no luck</b>",
        "How to reproduce it",
    ]
    assert re.search(".*".join(map(re.escape, in_order)), text)


def test_hostile_names_stay_text_in_the_page_and_its_pictures(hostile):
    assert "<script" not in hostile.read_text("utf-8")
    assert all(name in words(hostile) for name in HOSTILE)
    drawn = list(ElementTree.fromstring(exported(hostile, "network.svg")).itertext())
    assert all(drawn.count(name) == 2 for name in HOSTILE)  # as a pipe and as a junction
    legend = "".join(ElementTree.fromstring(exported(hostile, "convergence.svg")).itertext())
    assert "=<u>$m_1$.py:Mine word=$x_1$" in legend


def test_hostile_names_stay_text_in_exported_tables_and_the_terminal(hostile):
    pipes = [row[0] for row in csv.reader(exported(hostile, "design.csv").splitlines())]
    assert pipes[1:6] == ["<script>", "$x_1$", "'=1+1", *HOSTILE[3:]]
    assert ",'=<u>" in exported(hostile, "costs.csv")
    latex = exported(hostile, "design.tex")
    for row in (r"\textless{}script\textgreater{} &", r"\$x\_1\$ &", r"{[}red{]}a\textbar{}b\&c &"):
        assert f"\n{row}" in latex
    markdown = exported(hostile, "design.md")
    assert "The sweep is unfinished" in markdown
    for row in ("| &lt;script&gt; |", r"| \$x\_1\$ |", r"| \[red\]a\|b&amp;c |"):
        assert f"\n{row}" in markdown
    assert "=<u>$m_1$.py:Mine word=<script>" in pipesweep("compare", hostile.parent).stdout


def test_sixty_configurations_are_drawn_as_six_lines_and_listed_in_full(sixty):
    convergence = re.search(r"<h4>Convergence.*?</svg>", sixty.read_text("utf-8"), re.DOTALL)[0]
    assert len(re.findall(r">\d+\. simple-ga", convergence)) == 6
    text = words(sixty)
    assert "All 60 rows" in text
    assert "simple-ga: population by penalty" in text
    assert "count the runs that came within 5% of it" in text


def test_the_study_that_a_report_offers_holds_the_leader_on_fresh_seeds(sixty):
    offered = tomllib.loads(code(sixty, "name = "))
    study = load_study(offered)
    leaders = Analysis(sixty.parent).rankings[0].entries[:3]
    assert [each.id for each in study.configurations] == [each.configuration.id for each in leaders]
    assert min(study.seeds) > 3


def test_the_offered_study_runs_as_it_stands_beside_the_study_file(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "m.py").write_text(
        "import sweep\nclass M(sweep.Method):\n    def search(self, evaluate, rng): ...\n"
    )
    (tmp_path / "first.toml").write_text(
        'name = "first"\nseeds = [4, 7]\nevaluations = 9\nkeep = 3\ntargets.low = 4e5\n'
        '[[algorithms]]\nname = "mine/m.py:M"\n'
        'problems = { source = "two-loop", min_pressure = 20, name = "low" }\n'
        '[[algorithms]]\nname = "de"\nproblems = ["low"]\n'
    )
    first = load_study(tmp_path / "first.toml")
    filled(tmp_path / "out", first, lambda configuration, seed: 5e5)
    offered = code(sweep.report(tmp_path / "out"), 'name = "first-confirmed"')
    (tmp_path / "second.toml").write_text(offered)
    second = load_study(tmp_path / "second.toml")
    assert {each.id for each in second.configurations} == {each.id for each in first.configurations}
    assert (second.seeds, second.targets) == ((1000, 1001), first.targets)


@pytest.mark.parametrize(
    "costs, keys, expected",
    [
        ([[MISSING]], {}, "No run has finished yet"),
        ([[None] * 2] * 2, {}, "The nearest miss"),
        ([[0.0]], {"targets": {"two-loop": 0}}, "a cost of 0.00 in a single run, at the given"),
    ],
)
def test_a_copied_folder_with_little_to_show_still_gets_a_report(tmp_path, costs, keys, expected):
    shutil.move(of_costs(tmp_path / "made", costs, **keys), tmp_path / "copy")
    # A user's own settings neither reach the report nor are changed by it.
    with matplotlib.rc_context({"text.usetex": True}):
        assert pipesweep("report", tmp_path / "copy").status == 0
        assert matplotlib.rcParams["text.usetex"]
    assert expected in words(tmp_path / "copy" / "report.html")


def test_the_critical_difference_diagram_is_the_same_each_time_in_each_format(tmp_path):
    problems = ["two-loop", "gessler"]
    made_up(tmp_path, lambda each, seed: 2e6 + index_of(each), populations(3), problems=problems)
    with styled():
        pictures = [critical_difference(Analysis(tmp_path).across) for _ in range(2)]
    for kind, mark in (("pdf", b"%PDF"), ("png", b"\x89PNG"), ("svg", b"population=12 (3.00)")):
        first, second = (picture.render(kind) for picture in pictures)
        assert first == second
        assert mark in first


def test_the_report_of_a_search_gives_the_command_that_repeats_it(tmp_path):
    flags = ["--algorithm", "de", "--seed", 3, "--evaluations", 900, "--set", "population=12"]
    found = pipesweep("optimize", "gessler", *flags, "--out", tmp_path / "a", "--json").json
    written = pipesweep("report", tmp_path / "a", "--out", tmp_path / "b", "--json").json
    report = tmp_path / "b" / "report.html"
    assert written["report"] == str(report)
    for expected in (f"Cost {found['cost']:,.0f}", "meets every criterion", "Alternatives"):
        assert expected in words(report)
    command = shlex.split(code(report, "pipesweep optimize"))
    again = pipesweep(*command[1:], "--out", tmp_path / "c", "--json").json
    assert again["design"] == found["design"]
    assert "holds no study" in pipesweep("report", tmp_path / "a", "--tolerance", "1%").stderr


@pytest.mark.parametrize(
    "flags, expected",
    [
        (["--export", "csv,latex"], "Did you mean 'tex'"),
        (["--out", "{}/runs"], "the results are stored there"),
        (["--out", "{}/study.json"], "no folder that can be written"),
    ],
)
def test_a_wrong_flag_is_refused(sixty, flags, expected):
    outcome = pipesweep("report", sixty.parent, *(flag.format(sixty.parent) for flag in flags))
    assert outcome.status == 2
    assert expected in outcome.stderr


@pytest.mark.parametrize("pipes, blank", [(1, np.nan), (40, np.nan), (40, 0.0), (1500, np.nan)])
def test_an_automatic_layout_keeps_nodes_apart_and_neighbours_close(pipes, blank):
    network = generated_network(pipes)
    places, from_file = positions(replace(network, coordinates=network.coordinates * blank))
    lengths = np.linalg.norm(places[network.start] - places[network.end], axis=1)
    assert not from_file
    assert pdist(places).min() > 0
    assert pipes == 1 or lengths.mean() < 0.4 * pdist(places).mean()


def test_a_node_with_no_coordinates_is_drawn_among_its_neighbours():
    network = generated_network(30)
    coordinates = network.coordinates.copy()
    coordinates[7] = np.nan
    places, from_file = positions(replace(network, coordinates=coordinates))
    neighbours = [*network.end[network.start == 7], *network.start[network.end == 7]]
    coordinates[7] = coordinates[neighbours].mean(axis=0)
    assert from_file
    assert places == pytest.approx(coordinates, abs=1e-3)
