"""Problem axes, sampled ranges and labels, and the messages for their mistakes."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sweep
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.problems import load_problem
from hydraulics.files.snapshot import problem_from_json, problem_to_json
from hydraulics.files.toml_lines import locate
from hydraulics.solvers.choice import open_referee, open_solver
from sweep.plan import problem_version
from sweep.studies.ranges import Range
from sweep.studies.reader import load_study
from tests.support.commands import pipesweep
from tests.support.folders import contents, fill, study_of
from tests.support.plain_epanet import epanet_heads
from tests.support.sweeps import made_up

AXES = {"source": "two-loop", "min_pressure": [30, "100 ft"], "demand_multiplier": [0.9, 1]}
RANGES = {
    "name": "simple-ga",
    "population": {"from": 20, "to": 400, "log": True},
    "crossover": {"from": 0.5, "to": 1},
}


def params(study, name):
    return [each.method.params[name] for each in study.configurations]


def test_axes_give_the_problems_that_a_problem_file_would(tmp_path):
    study = study_of(problems=[AXES])
    (tmp_path / "p.toml").write_text(
        'base = "two-loop"\nlimits.min_pressure = "100 ft"\n[[loads]]\nmultiplier = 0.9'
    )
    variant = study.problems["two-loop min_pressure=100 ft demand_multiplier=0.9"]
    assert problem_version(variant) == problem_version(load_problem(tmp_path / "p.toml"))
    assert len(study.problems) == 4
    assert list(study.targets) == ["two-loop min_pressure=30 demand_multiplier=1"]


@pytest.mark.parametrize("name", ["two-loop", "gessler"])
def test_the_factors_scale_head_losses_as_hazen_and_williams_say(name):
    entry = {"source": name, "demand_multiplier": 0.8, "roughness_multiplier": 0.8}
    plain, scaled = study_of(problems=[name, entry]).problems.values()
    designs = np.random.default_rng(0).integers(
        plain.option_counts // 2, plain.option_counts, (3, 8)
    )
    # A head loss depends on flow over roughness, so equal factors on the two cancel.
    for opened in (open_solver, open_referee):
        before, after = (opened(each).solve(designs)[1] for each in (plain, scaled))
        assert after.head == pytest.approx(before.head, abs=2e-3)
        assert after.flow == pytest.approx(0.8 * before.flow, abs=1e-5)


@pytest.mark.parametrize("name", ["two-loop", "gessler"])
def test_the_file_of_a_variants_design_has_the_roughness_that_was_judged(name):
    (variant,) = study_of(
        problems=[{"source": name, "roughness_multiplier": 0.8}]
    ).problems.values()
    variant, design = problem_from_json(problem_to_json(variant)), variant.option_counts - 1
    heads = open_solver(variant).solve(design[None])[1].head[0, 0]
    assert epanet_heads(design_inp(variant, design), len(heads)) == pytest.approx(heads, abs=2e-3)


def test_a_block_names_all_variants_or_one():
    one = "two-loop min_pressure=30 demand_multiplier=1"
    blocks = {"name": "de", "problems": "two-loop"}, {"name": "random", "problems": one}
    assert len(study_of(*blocks, problems=[AXES]).configurations) == 5


@pytest.mark.slow
def test_axes_are_columns_and_pictures_and_a_label_replaces_the_name(tmp_path):
    def cost(each, seed):
        return 5e5 * each.problem.loads[0].demand.sum() + seed

    made_up(tmp_path, cost, {"name": "simple-ga", "label": "GA"}, problems=[AXES], seeds=2)
    runs = sweep.load(tmp_path, columns=["seed"], filters=[("demand_multiplier", "<", 1)])
    assert runs["min_pressure"].tolist() == pytest.approx([30, 30, 30.48, 30.48])
    table = sweep.compare(tmp_path).sensitivity.set_index(["demand_multiplier", "min_pressure"])
    assert table["best"][0.9, 30] == pytest.approx(0.9 * table["best"][1, 30])
    page = sweep.report(tmp_path).read_text()
    assert "Cost by min_pressure" in page
    assert "Cost by demand_multiplier" in page
    assert "simple-ga" not in page.partition("How to reproduce it</h2>")[0]


def test_a_label_repeats_no_run_and_a_methods_own_field_wins():
    class Own(sweep.Method):
        label: str = "plain"

        def search(self, evaluate, rng): ...

    plain, labelled = (
        study_of({"name": "de", "population": 9, **extra}).configurations[0]
        for extra in ({}, {"label": "DE"})
    )
    assert (labelled.label, labelled.id) == ("DE population=9", plain.id)
    assert study_of({"name": Own, "label": "x"}).configurations[0].label == "Own label=x"


def test_samples_are_scipys_sobol_points_and_more_keep_the_earlier():
    few, many = (study_of(RANGES, samples=count) for count in (5, 64))
    assert [c.id for c in few.configurations] == [c.id for c in many.configurations][:5]
    points = stats.qmc.Sobol(2, rng=0).random(64)
    assert params(many, "crossover") == pytest.approx(0.5 + points[:, 0] / 2, abs=5e-4)
    assert params(many, "population") == np.floor(20 * (401 / 20) ** points[:, 1]).tolist()
    crossed = study_of(RANGES | {"mutation": [0.1, 0.2], "samples": 5}, samples=64)
    assert params(crossed, "crossover") == 2 * params(few, "crossover")


@given(st.floats(1e-9, 1e9), st.floats(1e-6, 1e6), st.booleans(), st.floats(0, 1, exclude_max=True))
def test_a_drawn_value_stays_in_its_range_and_near_its_place(low, growth, log, share):
    high = low * (1 + growth)
    value = Range(low, high, log, whole=False).at(share)
    scale = math.log if log else float
    assert low <= value <= high
    assert (scale(value) - scale(low)) / (scale(high) - scale(low)) == pytest.approx(
        share, abs=2e-3
    )


def test_samples_that_break_a_rule_between_parameters_are_left_out():
    both = {"from": 2, "to": 30}
    study = study_of({"name": "hga", "population": both, "elite": both}, samples=16)
    assert 0 < len(study.configurations) < 16
    assert re.search(r"samples are left out.*must be below population", study.warnings[0])


@pytest.mark.slow
def test_the_sampled_parameter_that_matters_is_found_and_drawn(tmp_path):
    def cost(each, seed):
        return 5e5 + 100 * each.method.params["population"] + seed

    made_up(tmp_path, cost, RANGES, samples=32, seeds=3)
    found = sweep.compare(tmp_path)
    assert found.importance["parameter"].tolist() == ["population", "crossover"]
    assert (found.importance["p"] < 0.05).tolist() == [True, False]
    assert len(found.heat_maps) <= 16
    assert "the effect of population" in sweep.report(tmp_path).read_text()


STUDY = """# population, seeds and samples
problems = [
    "hanoi",
    { source = "two-loop", min_pressure = [25, 30] },
]
seeds = 3
evaluations = 9
samples = 4

[[algorithms]]
name = "de"
population = 50

[[algorithms]]
name = "simple-ga"
population = { from = 20, to = 400 }
coefficient = { from = 1e4, to = 1e7, log = true }
"""


@pytest.mark.parametrize(
    ("old", "new", "message", "line"),
    [
        ("20, to = 400", "400, to = 20", "population: the range has from = 400, to = 20", 16),
        ("from = 1e4", "from = -1", "coefficient: a log range must lie above zero", 17),
        ("from = 20", "from = 1", "population: from = 1: it should be greater than", 16),
        ("from = 20", "from = 20.5", "it should be a whole number", 16),
        ("from = 20, ", "", "population: a range needs the key 'from'", 16),
        ("log = true", "logg = true", "unknown key 'logg'. Did you mean 'log'?", 17),
        ("coefficient =", "penalty =", "penalty is no number, so it takes no range", 17),
        ("min_pressure", "min_presure", "Did you mean 'min_pressure'?", 4),
        ("[25, 30]", '[25, "30 kg"]', "problems[2]: min_pressure", 4),
        ("[25, 30]", "{ from = 25, to = 30 }", "or a list such as", 4),
        ("min_pressure = [25, 30]", "demand_multiplier = [1, 0]", "demand_multiplier[2] = 0", 4),
        ("seeds = 3", "seeds = 400_000", "seeds: a study may have 5,000,000 runs", 6),
        ("samples = 4", "samples = 19_000", "samples = 19,000: a study may have 20,000", 8),
        ("samples = 4", "samples = 10_000_000", "samples = 10000000", 8),
        ("samples = 4", "min_pressure = [1, 2]", "'min_pressure' belongs to a problem", 8),
        ("population = 50", 'label = "simple-ga"', "names another method too", 12),
        ("population = 50", "population = 1", "population = 1", 12),
    ],
)
def test_a_mistake_names_its_key_and_line(tmp_path, old, new, message, line):
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(sweep.InputError) as refusal:
        load_study(tmp_path / "study.toml")
    assert message in str(refusal.value)
    assert f"study.toml, line {line}: " in str(refusal.value)


def test_lines_are_found_past_strings_comments_and_nested_tables():
    text = "a = '''\nb = [\n'''  # b = \"\n[[c]]\n[[c]]\n\"b\".x = 1.5e3\n[c.d]\nto = [\n1,\n2]"
    places = ("a", "c[2]", "c[2]: b", "c[2]: d: to[2]", "nothing")
    assert [locate(each, text)[1] for each in places] == [1, 5, 6, 10, 0]


def test_a_dry_run_counts_the_runs_and_changes_nothing(tmp_path):
    study, out = tmp_path / "study.toml", tmp_path / "out"
    study.write_text('problems = "two-loop"\nseeds = 5\nevaluations = 9\nalgorithms = "random"')
    assert "5 runs planned, 0 already" in pipesweep("run", study, "--out", out, "--dry-run").stdout
    assert not out.exists()
    fill(out, study_of(evaluations=9))
    before, found = contents(out), pipesweep("run", study, "--out", out, "--dry-run", "--json").json
    assert (found["planned"], found["done"], found["left"], contents(out)) == (5, 3, 2, before)
