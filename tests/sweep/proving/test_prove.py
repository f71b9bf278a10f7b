import shutil
from unittest import mock

import numpy as np
import pytest

import sweep
from algorithms.proof.frontier import Frontier
from algorithms.proof.subtrees import Explorer
from hydraulics.files.problems import load_problem
from sweep.designing import proving, quick_bound
from sweep.proving.results import read_proof
from sweep.proving.wording import bound_text, gap_text
from sweep.studies.reader import load_study
from tests.support import ROOT
from tests.support.commands import pipesweep
from tests.support.days import day_problem

pytestmark = pytest.mark.slow
HANOI, TWO_LOOP = 6_081_128, 419_000


@pytest.fixture(autouse=True, scope="module")
def without_ray_unless_asked():
    with mock.patch.object(proving, "_WORTH_A_POOL_S", np.inf):
        yield


@pytest.fixture
def without_a_search():
    """The proof has to find every design itself."""
    with mock.patch.object(proving, "_search"):
        yield


@pytest.fixture(scope="module")
def hanoi_to_5_percent(tmp_path_factory):
    return sweep.prove("hanoi", gap=0.05, out=tmp_path_factory.mktemp("proof"), progress=False)


@pytest.fixture
def folder(hanoi_to_5_percent, tmp_path):
    return shutil.copytree(hanoi_to_5_percent.folder, tmp_path / "hanoi")


@pytest.mark.parametrize("name", ["two-loop", "new-york"])
def test_the_known_optima_are_found_and_proven(name, tmp_path, without_a_search):
    outcome = pipesweep("prove", name, "--out", tmp_path, "--json")
    found, problem = outcome.json, load_problem(name)
    assert (outcome.status, found["proven"], found["gap"]) == (0, True, 0)
    assert found["lower_bound"] == found["cost"] == pytest.approx(problem.best_known, abs=0.5)
    assert problem.best_known_is_proven
    checked = sweep.evaluate(name, tmp_path / "best.csv", solver="epanet")
    assert (checked.feasible, checked.design) == (True, found["design"])


def test_a_smaller_gap_goes_on_and_a_finished_proof_does_nothing(hanoi_to_5_percent, folder):
    first = hanoi_to_5_percent
    assert not first.proven and 0 < first.gap <= 0.05 and first.lower_bound < HANOI
    assert "Within 5.0% of the optimum" in repr(first)
    whole = sweep.prove("hanoi", out=folder, progress=False)
    assert whole.proven and round(whole.cost) == HANOI and whole.nodes > first.nodes
    assert whole.history["lower_bound"].is_monotonic_increasing
    assert whole.history["lower_bound"].max() == whole.cost
    assert sweep.prove("hanoi", out=folder, progress=False).as_dict() == whole.as_dict()
    assert pipesweep("status", folder).stdout.startswith("Proven optimal")
    assert pipesweep("status", folder, "--json").json["done"] == whole.nodes


def test_the_time_limit_counts_all_calls_and_is_no_error(hanoi_to_5_percent, folder):
    spent = hanoi_to_5_percent.seconds
    outcome = pipesweep("prove", "hanoi", "--out", folder, "--time-limit", spent / 2)
    assert outcome.status == 0 and "a longer --time-limit goes on" in outcome.stdout
    assert read_proof(folder).nodes == hanoi_to_5_percent.nodes
    longer = sweep.prove("hanoi", out=folder, gap=0.03, time_limit=spent + 600, progress=False)
    assert longer.gap <= 0.03


def interrupted(folder, tasks):
    """Stop in the middle of a task, after so many that began below the root."""
    explore, calls = Explorer.explore, iter(range(tasks))

    def stopping(explorer, assignment):
        if assignment.nodes[0].box and next(calls, None) is None:
            raise KeyboardInterrupt
        return explore(explorer, assignment._replace(seconds=0.0))

    with mock.patch.object(Explorer, "explore", stopping):
        outcome = pipesweep("prove", "hanoi", "--out", folder)
    assert outcome.status == 130 and "Repeat the command" in outcome.stderr
    return read_proof(folder)


def test_an_interrupted_proof_goes_on_from_its_open_nodes(folder):
    stopped = interrupted(folder, 2)
    assert stopped.open_nodes > 0
    with mock.patch.object(
        Frontier, "resume", autospec=True, side_effect=Frontier.resume
    ) as resume:
        again = interrupted(folder, 0)
    assert len(resume.call_args.args[1]) == again.open_nodes == stopped.open_nodes
    assert (again.nodes, again.lower_bound) == (stopped.nodes, stopped.lower_bound)


def test_damaged_open_nodes_are_set_aside_and_the_bound_is_kept(folder):
    stopped, path = interrupted(folder, 0), folder / "open-nodes.npz"
    data = bytearray(path.read_bytes())
    data[len(data) // 4] ^= 1
    path.write_bytes(data[: len(data) // 2] + data[len(data) // 2 + 1 :])
    outcome = pipesweep("prove", "hanoi", "--out", folder, "--gap", 0.015, "--json")
    assert "open-nodes.npz is damaged" in outcome.stderr
    assert stopped.lower_bound <= outcome.json["lower_bound"] < HANOI


def test_another_problem_inherits_no_bound_and_infeasibility_is_proven(folder, without_a_search):
    outcome = pipesweep("prove", "hanoi", "--min-pressure", 60, "--out", folder, "--json")
    assert "starts afresh" in outcome.stderr and not (folder / "best.inp").exists()
    assert [outcome.json[key] for key in ("proven", "cost", "lower_bound", "gap")] == [
        True,
        None,
        None,
        None,
    ]
    assert "no design of this problem is feasible" in sweep.report(folder).read_text("utf-8")


@pytest.mark.ray
def test_actors_find_and_prove_the_same_optimum(tmp_path, without_a_search):
    proof = sweep.prove("two-loop", out=tmp_path, workers=2, progress=False)
    assert proof.proven and proof.cost == TWO_LOOP and proof.nodes > 2


def test_a_study_takes_a_proof_as_its_target(folder, tmp_path, without_a_search):
    proven = sweep.prove("two-loop", out=tmp_path / "two-loop", progress=False)
    study = {
        "problems": ["hanoi", "two-loop"],
        "algorithms": [{"name": "de"}],
        "seeds": 1,
        "evaluations": 100,
    }
    targets = load_study(
        study | {"targets": {"hanoi": str(folder), "two-loop": str(proven.folder)}}
    ).targets
    assert [(round(t.cost), t.kind) for t in targets.values()] == [
        (HANOI, "best known"),
        (TWO_LOOP, "proven"),
    ]
    with pytest.raises(sweep.InputError, match="a proof for another problem"):
        load_study(study | {"targets": {"two-loop": str(folder)}})


def test_optimize_gives_a_quick_bound_only_if_there_is_time(tmp_path):
    with mock.patch.object(quick_bound, "_SHARE", 1e4):
        outcome = pipesweep(
            "optimize", "two-loop", "--algorithm", "de", "--evaluations", 300, "--out", tmp_path
        )
    assert "no feasible design costs less than 419,000. 'pipesweep prove'" in " ".join(
        outcome.stdout.split()
    )
    with mock.patch.object(quick_bound, "_SHARE", 0.0):
        found = sweep.optimize(
            "two-loop", algorithm="de", evaluations=300, out=tmp_path, progress=False
        )
    assert (found.lower_bound, found.gap) == (None, None) and not (tmp_path / "bound.json").exists()


@pytest.mark.filterwarnings("ignore:the stored results were made with")
def test_a_stored_proof_opens_is_reported_and_goes_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "formats" / "2" / "proof", tmp_path / "proof")
    stored = read_proof(folder)
    assert (
        stored.cost == TWO_LOOP
        and stored.open_nodes
        and 0.8 * TWO_LOOP < stored.lower_bound < TWO_LOOP
    )
    page = sweep.report(folder).read_text("utf-8")
    assert "Cost and lower bound" in page and bound_text(stored.lower_bound) in page
    resumed = sweep.prove("two-loop", out=folder, progress=False)
    assert resumed.proven and np.array_equal(resumed.options, stored.options)


def test_bad_input_is_refused_before_anything_is_written(tmp_path):
    for flags in (["--gap", 5], ["--gap", "nan"], ["--time-limit", 0], ["--workers", 0]):
        outcome = pipesweep("prove", "two-loop", *flags, "--out", tmp_path / "out")
        assert outcome.status == 2 and flags[0][2:6] in outcome.stderr
    with pytest.raises(sweep.InputError, match="it cannot bound 1 pump"):
        sweep.prove(day_problem("Net1", duration=None), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_printed_bound_is_rounded_down_and_a_gap_up():
    assert [bound_text(each) for each in (1999.9, 12.349)] == ["1,999", "12.34"]
    assert [gap_text(each) for each in (0.05, 0.0501, 1.01e-5, 0.1361)] == [
        "5.0%",
        "5.1%",
        "0.0011%",
        "13.7%",
    ]
