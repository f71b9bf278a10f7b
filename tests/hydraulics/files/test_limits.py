"""Which limit holds where, and how limits are read from tables and echoed."""

import numpy as np
import pytest

from hydraulics.errors import InputError
from hydraulics.files.problems import load_problem
from hydraulics.wording import limit_lines
from tests.support.town import save, town, write_network, write_problem

INF = np.inf
ELEVATION = np.array([10, 12, 14, 30])


def least_pressures(problem):
    return [(load.min_head - ELEVATION).tolist() for load in problem.loads]


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ("", [20, 20, 20, 20]),
        ("junctions.007.min_pressure = 5", [20, 5, 20, 20]),
        ('junctions.7.min_pressure = "none"', [20, 20, -INF, 20]),
        ('junctions = {7.min_pressure = 1, "*7".min_pressure = 2}', [20, 2, 1, 20]),
        ("min_head = 40", [30, 28, 26, 20]),
        ('exempt = ["A", 7]', [-INF, 20, -INF, 20]),
        ("exempt_without_demand = true", [20, 20, 20, -INF]),
        ('exempt = ["A"]\njunctions.A.min_pressure = 3', [3, 20, 20, 20]),
    ],
)
def test_a_junctions_own_limit_or_exemption_replaces_the_overall_one(tmp_path, limits, expected):
    assert least_pressures(town(tmp_path, f"[limits]\nmin_pressure = 20\n{limits}")) == [expected]


def test_a_load_case_replaces_the_limits_that_it_states_and_inherits_the_rest(tmp_path):
    problem = town(
        tmp_path,
        """[limits]
        min_pressure = 20
        max_velocity = 2
        exempt_without_demand = true
        junctions.A.min_pressure = 25
        [[loads]]
        multiplier = 0
        [[loads]]
        extra_demands."=1+1" = 10
        limits = {min_pressure = 14, pipes.P1.max_velocity = 3}""",
    )
    assert least_pressures(problem) == [[25, 20, 20, -INF], [14, 14, 14, 14]]
    assert [load.max_velocity.tolist() for load in problem.loads] == [[2] * 5, [3, 2, 2, 2, 2]]


def test_a_closed_pipe_has_no_minimum_velocity(tmp_path):
    path = write_problem(tmp_path, "limits.min_velocity = 0.3")
    with (tmp_path / "town.inp").open("a") as network:
        network.write("[STATUS]\n7 Closed\n")
    assert load_problem(path).loads[0].min_velocity.tolist() == [0.3, 0.3, 0.3, -INF, 0.3]


def test_pressure_driven_demand_must_be_delivered_in_full(tmp_path):
    path = write_problem(tmp_path, "limits.min_pressure = 10")
    with (tmp_path / "town.inp").open("a") as network:
        network.write("Demand Model PDA\nRequired Pressure 25\n")
    problem = load_problem(path)
    assert least_pressures(problem) == [pytest.approx([25, 25, 25, 10])]
    assert "raised" in problem.warnings[-1]


@pytest.mark.parametrize(
    "table",
    [
        "node_id,min_pressure_m,max_pressure_m\n007,25.5,\n7,,50\n",
        "Zone 4\n\nJunction;Minimum pressure head [m];Max. Pressure\n007;25,5;-\n7;n/a;50\n",
        "Pmax\tPmin\tID\n\t25.5 m\t007\n50\t\t7\n",
        "NodeID,MinHead,MaxHGL\n007,37.5,\n7,,64\n",
    ],
)
def test_a_table_of_limits_is_read_with_its_ids_as_text(tmp_path, table):
    problem = load_problem(write_network(tmp_path), limits=save(tmp_path, table))
    assert least_pressures(problem) == [[-INF, 25.5, -INF, -INF]]
    assert problem.loads[0].max_head.tolist() == [INF, INF, 64, INF]
    assert not problem.warnings


@pytest.mark.parametrize(
    "table", ["Node,MinPressureFT\nA,100\n", "node,min_pressure,unit\nA,100,ft"]
)
def test_a_unit_is_found_wherever_the_table_states_it(tmp_path, table):
    problem = load_problem(write_network(tmp_path), limits=save(tmp_path, table))
    assert problem.loads[0].min_head[0] == pytest.approx(10 + 30.48)


def test_a_table_can_limit_velocities(tmp_path):
    table = save(tmp_path, "pipe,Max velocity (ft/s),min_velocity_m_s\nP2,10,0.5\n")
    (load,) = load_problem(write_network(tmp_path), limits=table).loads
    assert (load.min_velocity[1], load.max_velocity[1]) == (0.5, 3.048)


def test_a_reservoirs_row_is_passed_over_with_a_warning(tmp_path):
    table = save(tmp_path, "node,min_head\nR,70\nA,40\n")
    assert "those of R" in load_problem(write_network(tmp_path), limits=table).warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("node,min_pressure\n07,20\n", "line 2: unknown junction '07'"),
        ("node,min_pressure\nA,20\nA,25\n", "line 3: junction 'A' has another min_pressure"),
        ("node,min_pressure,max_presure\nA,20,50\n", "'max_presure' looks like a limit"),
        ("node,min_pressure (kN/m2)\nA,200\n", "unknown unit of pressure"),
        ("node,min_pressure,unit\nA,2,atm\n", "column 'unit': unknown unit of pressure"),
        ("node,min_head_psi\nA,20\n", "unknown unit of head 'psi'"),
        ("node,max_velocity\n7,2\n", "is a limit for pipes"),
        ("node,pressure\nA,20\n", "junction,min_pressure_m"),
        ("node,min_pressure,max_pressure\nA,50,20\n", "junction 'A' is above its maximum"),
    ],
)
def test_a_limit_is_never_dropped_or_guessed(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        load_problem(write_network(tmp_path), limits=save(tmp_path, table))


def test_limits_are_echoed_in_the_networks_units(tmp_path):
    text = 'limits = {min_pressure = 40, max_velocity = "3.048 m/s", exempt = ["A"]}'
    assert limit_lines(town(tmp_path, text, units="GPM")) == [
        "Limits: pressure at least 40 psi at 3 of 4 junctions; "
        "velocity at most 10 ft/s in every pipe"
    ]
    assert limit_lines(town(tmp_path, "limits.min_head = 45")) == [
        "Limits: head at least 45 m at every junction"
    ]
    assert limit_lines(town(tmp_path)) == ["Limits: none"]
    assert limit_lines(load_problem("gessler"))[1] == (
        "Limits (fire at 7): pressure at least 14.09 m at 9 of 10 junctions, 10.57 m at junction 7"
    )
