import json
import re
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.findings import Findings, Range
from algorithms.flow_bounds import flow_bounds
from hydraulics import builtin
from hydraulics.errors import InputError
from sweep.enumeration.job import Job
from sweep.enumeration.ranges import RANGES, CompletedRanges
from sweep.enumeration.results import read_enumeration
from sweep.store.parts import Parts
from sweep.studies.reader import load_study
from tests.support.brute_force import ranking
from tests.support.commands import pipesweep
from tests.support.generated import generated_problem

# Simpson, Dandy and Murphy (1994), Table 4: hundreds of dollars, then pipes 1, 4, 5, 6, 8, 11, 13
# and 14 in inches. L is leave, C is clean, and D is a duplicate.
TABLE_4 = """
17503 L D14 L 12 8 8 6 10    17503 L D14 L 12 8 10 6 8    17725 L D14 L 12 8 8 8 10
17725 L D14 L 12 8 10 8 8    17910 L D14 D8 10 8 8 6 10   17999 L D14 C 10 8 8 8 10
18010 L D14 L 12 8 10 6 10   18010 L D14 L 12 10 8 6 10   18010 L D14 L 12 10 10 6 8
18115 L D14 L 14 8 8 6 10    18115 L D14 L 14 8 10 6 8    18115 L D14 L 12 8 12 6 8
18115 L D14 L 12 8 8 6 12    18131 L D14 D8 10 8 8 8 10   18232 L D14 L 12 8 8 10 10
18232 L D14 L 12 8 10 8 10   18232 L D14 L 12 10 8 8 10   18232 L D14 L 12 8 10 10 8
18232 L D14 L 12 10 10 8 8   18285 L D14 C 10 8 10 6 10   18300 L D14 D6 12 8 8 6 10
18300 L D14 D6 12 8 10 6 8   18337 L D14 L 12 8 12 8 8    18337 L D14 L 14 8 10 8 8
18337 L D14 L 14 8 8 8 10    18337 L D14 L 12 8 8 8 12    18385 C D12 L 10 10 10 6 10
18390 C D12 D8 10 8 8 6 10   18390 L D14 C 12 8 8 6 10    18390 L D14 C 12 8 10 6 8
18390 L D14 C 10 8 12 6 8    18390 C D12 D6 10 8 8 8 10   18390 C D12 D8 10 8 10 6 8
18417 L D14 D8 10 8 10 6 10  18417 L D14 D10 10 8 8 6 10  18417 L D14 D10 10 8 10 6 8
18417 L D14 D8 10 10 8 6 10  18417 L D14 D6 10 10 8 8 10  18480 C D12 C 10 8 8 8 10
"""

KILLED = """
import sys
import sweep
from sweep.store import parts
parts._SHORTEST_WAIT_S = 0.05
sweep.enumerate_designs("two-loop", top=4, out=sys.argv[1])
"""


def options(enumeration):
    return [tuple(each.tolist()) for each in enumeration.designs.design_options]


@pytest.fixture(scope="module")
def problem():
    return generated_problem(8, 3, diameters=(0.08, 0.12, 0.2, 0.3), decisions=6, loops=2)


@pytest.fixture(scope="module")
def gessler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gessler")
    return folder, pipesweep("enumerate", "gessler", "--top", 37, "--out", folder, "--json").json


def test_gessler_gives_the_feasible_designs_of_simpsons_table_4(gessler):
    _, found = gessler
    assert (found["space"], found["feasible_count"], found["proven"]) == (3_981_312, None, True)
    assert [round(each["cost"]) for each in found["designs"]].count(1_750_306) == 2

    # Numbers 6 and 38 miss a limit, by 0.007 m and 0.16 m.
    printed = np.delete(np.reshape(TABLE_4.split(), (39, 9)), [5, 37], axis=0)
    short = {"leave": "L", "clean": "C", "duplicate ": "D", " in": ""}
    ours = {
        tuple(re.sub("|".join(short), lambda m: short[m[0]], v) for v in each["design"].values()): (
            each["cost"]
        )
        for each in found["designs"]
    }
    assert set(ours) == {tuple(row[1:]) for row in printed}
    assert list(ours.values()) == sorted(ours.values())
    assert list(ours.values()) == pytest.approx(printed[:, 0].astype(int) * 100, abs=100)


def test_the_folder_holds_the_ranking_and_a_best_design_that_epanet_upholds(gessler):
    folder, found = gessler
    table = pd.read_parquet(folder / "designs.parquet")
    assert [json.loads(each) for each in table.design] == [d["design"] for d in found["designs"]]
    assert (table.epanet_margin >= 0).all()
    best = sweep.evaluate("gessler", folder / "best.csv", solver="epanet")
    assert (best.cost, best.margin) == pytest.approx((table.cost[0], table.epanet_margin[0]))
    as_it_stands = pipesweep("evaluate", folder / "best.inp", "--json").json["loads"][0]
    assert as_it_stands["pressure_m"] == pytest.approx(
        best.as_dict()["loads"][0]["pressure_m"], abs=2e-3
    )


def test_the_same_command_again_solves_nothing_and_prints_a_table(gessler, monkeypatch):
    folder, _ = gessler
    monkeypatch.delattr(Enumerator, "enumerate")
    text = pipesweep("enumerate", "gessler", "--top", 37, "--out", folder).stdout
    assert "the proven optimum costs 1,750,306, shared by 2 designs" in text
    assert re.search(r"\n *37 +1,848,0\d\d +\d\.\d+ m +clean +duplicate 12 in", text)
    assert "proven optimum" in pipesweep("status", folder).stdout


def test_the_report_shows_the_whole_ranking(gessler, tmp_path):
    page = sweep.report(gessler[0], tmp_path).read_text("utf-8")
    assert "shared by 2 designs" in page
    assert "All 37 rows" in page


def test_a_study_takes_the_proven_optimum_as_its_target(gessler):
    keys = {"algorithms": ["de"], "seeds": 1, "evaluations": 10}
    study = load_study(keys | {"problems": ["gessler"], "targets": {"gessler": gessler[0]}})
    target = study.targets["gessler"]
    assert (target.kind, target.cost) == ("proven", pytest.approx(gessler[1]["designs"][0]["cost"]))
    with pytest.raises(InputError, match="another problem"):
        load_study(keys | {"problems": ["gessler-8"], "targets": {"gessler-8": gessler[0]}})


@pytest.mark.ray
def test_two_loop_is_proven_after_a_kill_and_on_two_workers(tmp_path):
    with subprocess.Popen([sys.executable, "-c", KILLED, tmp_path]) as driver:
        while len(list(tmp_path.glob("ranges/part-*"))) < 3 and driver.poll() is None:
            time.sleep(0.01)
        driver.kill()
    killed = read_enumeration(tmp_path)
    assert 0 < killed.covered < killed.space == 14**8
    assert not killed.proven
    assert "not finished" in pipesweep("status", tmp_path).stdout
    study = {"problems": "two-loop", "algorithms": "de", "seeds": 1, "evaluations": 10}
    with pytest.raises(InputError, match="not finished"):
        load_study(study | {"targets": {"two-loop": tmp_path}})

    found = sweep.enumerate_designs("two-loop", top=4, out=tmp_path, workers=2)
    assert found.designs.cost.tolist() == [419_000, 420_000, 420_000, 422_000]
    assert found.proven
    ranges = pd.read_parquet(tmp_path / "ranges").sort_values("start")
    assert [0, *ranges.stop] == [*ranges.start, 14**8], "no range is lost, and none is doubled"


@pytest.mark.ray
def test_the_actors_give_the_ranking_and_the_count_of_a_loop_over_epanet(problem, tmp_path):
    expected = ranking(problem)
    found = sweep.enumerate_designs(problem, exhaustive=True, out=tmp_path, workers=1)
    assert (options(found), found.feasible_count) == (expected[:20], len(expected))
    stored = pd.read_parquet(tmp_path / "distribution.parquet")
    assert (stored.designs.sum(), stored.feasible.sum()) == (problem.space, len(expected))
    assert "Designs by cost" in sweep.report(found).read_text("utf-8")


@pytest.mark.slow
@settings(max_examples=10)
@given(seed=st.integers(0, 999), stop_after=st.integers(0, 12), exhaustive=st.booleans())
def test_an_interrupted_enumeration_goes_on_to_the_same_result(
    tmp_path_factory, seed, stop_after, exhaustive
):
    problem = generated_problem(7, seed, diameters=(0.08, 0.15, 0.3), decisions=5, loops=seed % 3)
    asked = {"top": 6, "exhaustive": exhaustive, "out": tmp_path_factory.mktemp("stopped")}
    calls, enumerate_range = [], Enumerator.enumerate

    def interrupted(*arguments):
        if len(calls) == stop_after:
            raise KeyboardInterrupt
        calls.append(enumerate_range(*arguments))
        return calls[-1]

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Enumerator, "enumerate", interrupted)
        sweep.enumerate_designs(problem, **asked)
    assert read_enumeration(asked["out"]).covered == sum(c.stop - c.start for c in calls)
    found, expected = sweep.enumerate_designs(problem, **asked), ranking(problem)
    assert options(found) == expected[:6]
    assert found.feasible_count == (len(expected) if exhaustive else None)
    assert read_enumeration(asked["out"]).as_dict() == found.as_dict()


def test_a_damaged_part_is_set_aside_and_its_ranges_are_done_again(problem, tmp_path, capsys):
    first = sweep.enumerate_designs(problem, exhaustive=True, out=tmp_path)
    part = max((tmp_path / "ranges").iterdir())
    part.write_bytes(part.read_bytes()[:-1])
    assert not read_enumeration(tmp_path).finished
    again = sweep.enumerate_designs(problem, exhaustive=True, out=tmp_path)
    assert (options(again), again.feasible_count) == (options(first), first.feasible_count)
    assert part.name in capsys.readouterr().err
    assert (tmp_path / "damaged" / part.name).exists()


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 8))))
def test_ranges_that_overlap_are_never_counted_twice(gessler, spans):
    completed = CompletedRanges(Job.stored(gessler[0]), Parts(Path("no such folder"), RANGES))
    covered = set()
    for start, length in spans:
        completed.add(Range(start, start + length, Findings(solved=length), 0.0))
        if covered.isdisjoint(range(start, start + length)):
            covered.update(range(start, start + length))
    assert completed.covered == completed.findings.solved == len(covered)
    assert {at for gap in completed.gaps(38) for at in range(*gap)} == set(range(38)) - covered


def test_a_longer_ranking_does_not_trust_ranges_pruned_for_a_shorter(problem, tmp_path):
    sweep.enumerate_designs(problem, top=1, out=tmp_path)
    assert options(sweep.enumerate_designs(problem, top=30, out=tmp_path)) == ranking(problem)[:30]


def test_with_no_feasible_design_it_says_so_and_shows_the_nearest_miss(problem, tmp_path):
    sweep.enumerate_designs(problem, out=tmp_path)
    # Junction 6 lies at 165 m and the reservoir at 210 m.
    path = tmp_path / "high.toml"
    path.write_text(
        'base = "two-loop"\nlimits.min_pressure = 45\n'
        '[[decisions]]\nsizes = ["1 in", "12 in", "24 in"]\n'
    )
    outcome = pipesweep("enumerate", path, "--out", tmp_path)
    assert outcome.status == 0
    assert "no design is feasible. The nearest miss costs" in outcome.stdout
    assert re.search(r"nearest miss +[\d,]+ +-\d\.\d+ m +24 in", outcome.stdout)
    assert not (tmp_path / "best.inp").exists(), "the best design of another problem is gone"
    assert "The nearest miss" in sweep.report(tmp_path).read_text("utf-8")


def test_groups_and_flow_bounds_are_named_as_limits_of_the_proof(tmp_path):
    problem = generated_problem(7, 2, decisions=4, grouped=1, loops=1)
    found = sweep.enumerate_designs(problem, bounds="flow", top=3, out=tmp_path)
    lower, upper = map(np.array, flow_bounds(problem, 0.5, 3.0))
    assert np.array_equal(options(found), ranking(problem.narrowed(lower, upper))[:3] + lower)
    assert (found.finished, found.proven) == (True, False)
    assert found.searched == np.prod(upper - lower + 1) < found.space
    assert "only within the flow bounds" in found.summary()[1]
    assert "only within the problem's 1 pipe group" in found.summary()[2]


def test_an_unsolved_design_cheaper_than_the_best_voids_the_proof(problem, tmp_path, monkeypatch):
    enumerate_range = Enumerator.enumerate

    def with_a_failure(*arguments):
        finished = enumerate_range(*arguments)
        failed = [each._replace(cost=each.cost - 1) for each in finished.findings.best[:1]]
        extra = {"unconverged": 1, "cheapest_unconverged": failed[0]} if failed else {}
        return finished._replace(findings=replace(finished.findings, **extra))

    monkeypatch.setattr(Enumerator, "enumerate", with_a_failure)
    found = sweep.enumerate_designs(problem, out=tmp_path)
    assert not found.proven
    assert "the proof has a gap" in found.summary()[-1]


def test_hanoi_is_refused_with_its_size_the_time_and_what_to_try(tmp_path):
    outcome = pipesweep("enumerate", "hanoi", "--out", tmp_path / "out")
    assert outcome.status == 2
    assert re.search(r"2\.9e26 designs.* about \S+ years on .*pipesweep optimize", outcome.stderr)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("pipes", "exhaustive"), [(20, True), (400, False)])
def test_a_space_within_64_bits_or_beyond_any_float_is_refused_too(tmp_path, pipes, exhaustive):
    with pytest.raises(InputError, match=r"too many to enumerate.* years"):
        sweep.enumerate_designs(generated_problem(pipes), exhaustive=exhaustive, out=tmp_path)


def test_an_input_is_never_overwritten(gessler):
    folder, catalogue = gessler[0], builtin.path_of("two-loop").with_suffix(".csv")
    flags = ["--catalogue", catalogue, "--min-pressure", 10, "--out", folder]
    assert "is an input" in pipesweep("enumerate", folder / "best.inp", *flags).stderr


@pytest.mark.parametrize("flag", ["--top", "--workers", "--bounds-min-velocity"])
def test_a_value_out_of_range_is_refused_by_name(tmp_path, flag):
    outcome = pipesweep("enumerate", "gessler", flag, 0, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert f"{flag} 0" in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_velocities_without_flow_bounds_are_warned_of_and_repeat_no_work(gessler, monkeypatch):
    monkeypatch.delattr(Enumerator, "enumerate")
    flags = ["--top", 37, "--out", gessler[0], "--bounds-min-velocity"]
    assert "no effect without --bounds flow" in pipesweep("enumerate", "gessler", *flags, 1).stderr
    refusal = pipesweep("enumerate", "gessler", *flags, 4).stderr
    assert "enumerate: bounds_min_velocity must be below" in refusal


def test_a_miss_within_flow_bounds_claims_no_more_and_its_report_can_repeat_it(tmp_path):
    asked = {"bounds": "flow", "bounds_min_velocity": 1.5, "bounds_max_velocity": 2.0}
    found = sweep.enumerate_designs("two-loop", min_pressure=44, out=tmp_path, **asked)
    assert "no feasible design was found" in found.summary()[0]
    assert "may leave out a feasible one" in found.summary()[1]
    page = sweep.report(found)
    assert "--bounds-min-velocity 1.5 --bounds-max-velocity 2.0" in page.read_text("utf-8")
    sweep.enumerate_designs("two-loop", out=tmp_path, **asked)
    assert not page.exists(), "the report of another problem is gone"
