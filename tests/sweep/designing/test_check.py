"""`pipesweep check`: what was understood, and what looks wrong."""

import pytest

import sweep
from hydraulics.diagnostics import require_searchable
from hydraulics.files.problems import load_problem
from hydraulics.wording import big_number
from tests.support.commands import pipesweep
from tests.support.town import write_network, write_problem

PEAK = 'loads = [{hour = "peak"}]\n'


def test_check_says_what_it_understood():
    outcome = pipesweep("check", "hanoi")
    assert (outcome.status, outcome.stderr) == (0, "")
    for fact in ("31 junctions", "34 pipes (39,420 m)", "3 loops", "2.9e26 designs", "19,940 m3/h"):
        assert fact in outcome.stdout
    assert "Solver: native" in outcome.stdout
    found = pipesweep("check", "kadu", "--json").json
    assert (found["space"], found["loops"], found["sources"]) == (14**34, 9, 2)


@pytest.mark.parametrize(
    ("number", "text"),
    [(10**454, "1.0e454"), (999 * 10**20, "1.0e23"), (3981312, "3,981,312")],
    ids=range(3),
)
def test_a_search_space_of_any_size_can_be_written(number, text):
    assert big_number(number) == text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (PEAK, "there are no limits"),
        (PEAK + "limits.min_pressure = 45", "junction =1+1 lies too high. It needs a head of 75 m"),
        (
            PEAK + "limits.min_pressure = 39.9",
            "even the largest pipes fail: the pressure is too low",
        ),
        (
            PEAK + "limits = {min_pressure = 0, max_velocity = 0.1}",
            "even the largest pipes fail: the velocity is too high",
        ),
        (PEAK + "limits = {min_pressure = 0, min_velocity = 0.1}", "no water flows in pipe @x"),
        (PEAK + "limits.max_velocity = 3", "no minimum pressure at 3 junctions (A, 007, 7)"),
        (PEAK + "limits.min_head = 13", "head is below the ground at junction 7,"),
        (
            'loads = [{hour = "peak", limits.min_pressure = 20}, {name = "fire"}]',
            "no minimum pressure in the load case 'fire'",
        ),
        ("limits.min_pressure = 20", "is 35% of the pattern's peak of 30 L/s at hour 2:00"),
        ("limits.min_pressure = 20\nloads = [{extra_demands.A = 40}]", "35% of the pattern's peak"),
        ("limits.min_pressure = 20\nloads = [{multiplier = 2}]", "70% of the pattern's peak"),
    ],
)
def test_what_looks_wrong_is_said_once(tmp_path, text, warning):
    outcome = pipesweep("check", write_problem(tmp_path, text))
    assert (outcome.status, outcome.stderr.count("warning:")) == (0, 1)
    assert warning in outcome.stderr


@pytest.mark.parametrize(
    "loads", ['{hour = "peak"}', "{hour = 6}", "{multiplier = 3}", "{}, {hour = 2}"]
)
def test_a_problem_that_covers_the_peak_has_no_warning(tmp_path, loads):
    path = write_problem(tmp_path, f"limits.min_pressure = 20\nloads = [{loads}]")
    assert sweep.check(path).warnings == ()


def test_a_junction_whose_own_peak_is_missed_is_pointed_out(tmp_path):
    path = write_problem(tmp_path, PEAK + "limits.min_pressure = 20")
    network = tmp_path / "town.inp"
    works = "[DEMANDS]\n7 4 night\n[PATTERNS]\nnight 0 2 0 0\n[TIMES]\nPattern Start 2:00\n"
    network.write_text(network.read_text() + works)
    (warning,) = sweep.check(path).warnings
    assert "junction 7 draws 8 L/s at hour 3:00, but at most 0 L/s" in warning
    path.write_text(path.read_text().replace("}]", "}, {hour = 3}]"))
    assert sweep.check(path).warnings == ()


def test_a_roughness_left_from_another_formula_is_pointed_out(tmp_path):
    warnings = sweep.check(write_network(tmp_path, formula="D-W")).warnings
    assert "the roughness 100 mm does not suit" in " ".join(warnings)


def test_a_larger_pipe_that_is_cheaper_is_pointed_out(tmp_path):
    path = write_problem(tmp_path, PEAK + "limits.min_pressure = 20")
    (warning,) = sweep.check(path, catalogue={150: 45, 200: 6, 250: 80}).warnings
    assert "200 mm costs less than 150 mm" in warning


def test_a_junction_above_the_sources_is_no_fault_behind_a_pump(tmp_path):
    path = write_problem(tmp_path, PEAK + "limits.min_pressure = 45")
    network = tmp_path / "town.inp"
    pump = "[JUNCTIONS]\nB 0\n[PUMPS]\nU R B POWER 10\n[PIPES]\nP1 B"
    network.write_text(network.read_text().replace("[PIPES]\nP1   R", pump))
    found = sweep.check(path)
    assert (found.warnings, found.solver) == ((), "native")


def test_a_search_needs_decisions_and_limits(tmp_path):
    with pytest.raises(sweep.InputError, match="Give catalogue"):
        require_searchable(load_problem(write_network(tmp_path), min_pressure=20))
    with pytest.raises(sweep.InputError, match="Give min_pressure"):
        require_searchable(load_problem(write_problem(tmp_path)))


def test_a_still_dead_end_is_no_fault_if_it_can_be_left_out(tmp_path):
    settings = "limits.pipes.'@x'.min_velocity = 0.1\ndecisions = [{pipes = '@x', optional = true}]"
    assert (
        sweep.check(write_problem(tmp_path, f"{PEAK}limits.min_pressure = 0\n{settings}")).warnings
        == ()
    )
