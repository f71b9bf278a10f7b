import difflib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydraulics.errors import InputError
from hydraulics.files.inp.wntr_models import bytes_to_model, model_to_bytes
from hydraulics.files.inp.writer import design_inp
from hydraulics.problem import Decision, Option, Problem
from hydraulics.solvers.epanet.solver import EpanetSolver
from tests.support.generated import FLOW_UNITS, FORMULAS, generated_problem, random_designs
from tests.support.networks import EXPECTED, GRAVITY, PUMPED, SAVED, changed, plus
from tests.support.plain_epanet import epanet_heads, load_at, our_heads, read

OPTIONS = (
    Option(0.0),
    Option(1.0, diameter=0.0875, roughness=140.0),
    Option(1.0, roughness=135.0),
    Option(1.0, duplicate_diameter=0.2, duplicate_roughness=150.0),
)
LEAVE, RESIZE, CLEAN, DUPLICATE = range(4)


def problem_of(data):
    network = read(data)
    decisions = tuple(
        Decision(name, "rehabilitate", (pipe,), OPTIONS)
        for pipe, name in enumerate(network.pipe_ids)
    )
    return Problem("town", network, decisions, (load_at(network),))


def assert_epanet_finds_our_heads(problem, design):
    ours = EpanetSolver(problem).solve(np.array([design]))[1].head[0, 0]
    theirs = epanet_heads(design_inp(problem, np.array(design)), len(ours))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=2e-4)


def test_a_duplicate_is_named_so_that_no_range_of_statuses_closes_it():
    text = plus(GRAVITY.replace(" c     Kirk", " 12 Kirk"), "[STATUS]\n10 13 Closed\n12 Open")
    problem, design = problem_of(text), [LEAVE, LEAVE, DUPLICATE, LEAVE]
    assert b" _12_dup " in design_inp(problem, np.array(design))
    assert_epanet_finds_our_heads(problem, design)


def test_only_the_decided_words_change():
    written = design_inp(problem_of(GRAVITY), np.array([RESIZE, DUPLICATE, CLEAN, LEAVE])).decode()
    lines = difflib.ndiff(GRAVITY.splitlines(), written.splitlines())
    assert sorted(line for line in lines if line[0] in "+-") == [
        "+  a     Loch  Mill  640   87.5  140   0    Open   ; the main",
        "+  b_dup Mill  Kirk  410   200   150   0    Open ;duplicate of b",
        "+  c     Kirk  007   370   110   135",
        "-  a     Loch  Mill  640   220   118   0    Open   ; the main",
        "-  c     Kirk  007   370   110   118",
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encoding_line_ends_and_padding_are_kept(encoding, newline):
    def saved(text):
        return (text.replace("Kirk", "Église").replace("\n", newline) + "\0\0").encode(encoding)

    design = np.array([DUPLICATE, CLEAN, DUPLICATE, RESIZE])
    plain = design_inp(problem_of(GRAVITY), design).decode()
    problem = problem_of(saved(GRAVITY))
    assert design_inp(problem, design) == saved(plain)
    assert design_inp(problem, np.zeros(4, dtype=np.int64)) == saved(GRAVITY)


def test_decimal_commas_are_kept():
    written = design_inp(problem_of(GRAVITY.replace(".", ",")), np.full(4, RESIZE))
    assert b"87,5" in written
    assert b"." not in written


def test_a_duplicate_gets_a_free_id_that_epanet_takes():
    long = "é" * 15 + "x"
    more = f"[PIPES]\na_dup Mill Kirk 90 90 90\n{long} Mill Kirk 90 90 90 3 Closed"
    problem = problem_of(plus(GRAVITY, more).replace("\n[END]\n", ""))
    design = [DUPLICATE] * 6
    assert_epanet_finds_our_heads(problem, design)
    ids = read(design_inp(problem, np.array(design))).pipe_ids
    assert ids[:2] + ids[-4:] == ("a", "a_dup2", "a_dup", "a_dup_dup", long, "é" * 13 + "_dup")


@given(st.sampled_from(list(FLOW_UNITS)), st.sampled_from(FORMULAS), st.integers(0, 1000))
def test_epanet_finds_our_heads_for_each_kind_of_decision(units, formula, seed):
    layout = {"formula": formula, "flow_units": units, "sources": 2, "minor_losses": True}
    problem = generated_problem(16, seed, decisions=11, rehabilitated=5, grouped=2, **layout)
    assert_epanet_finds_our_heads(problem, random_designs(problem, 1, seed)[0])


@pytest.mark.parametrize("river", ["8", "-30"], ids=["pumping", "check valve shut"])
@pytest.mark.parametrize("option", [LEAVE, RESIZE, CLEAN, DUPLICATE])
def test_epanet_finds_our_heads_with_pumps_and_check_valves(option, river):
    text = changed(PUMPED, "River    8", f"River {river}")
    assert_epanet_finds_our_heads(problem_of(text), [option] * 7)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "pressure_m" in EXPECTED[name]])
def test_wntr_gets_a_model_of_files_that_its_own_reader_rejects(name):
    pytest.importorskip("wntr")
    data = (SAVED / name).read_bytes()
    again = model_to_bytes(bytes_to_model(data, "town"))
    np.testing.assert_allclose(our_heads(again), our_heads(data), atol=1e-5)


def test_a_wntr_model_always_gives_the_same_bytes_and_its_leaks_are_refused():
    pytest.importorskip("wntr")
    model = bytes_to_model(PUMPED.encode(), "town")
    assert model_to_bytes(model).startswith(b"[TITLE]")
    np.testing.assert_allclose(our_heads(model_to_bytes(model)), our_heads(PUMPED), atol=1e-5)
    model.get_node("Kirk").add_leak(model, area=0.01, start_time=0)
    with pytest.raises(InputError, match="leak at 'Kirk'"):
        model_to_bytes(model)
