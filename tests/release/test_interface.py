"""What the first release offered is still there. Additions are allowed."""

from operator import attrgetter

import pytest

import sweep
from tests.release import interface
from tests.release.problems import STORED
from tests.release.record import recorded
from tests.support import ROOT

# As the first release's manual names them.
EVALUATION = (
    "cost feasible margin epanet_feasible epanet_margin solver design warnings as_dict pressures "
    "velocities"
)
OPTIMIZATION = (
    "cost feasible design algorithm seed evaluations solves seconds runners_up folder to_wntr "
    "as_dict best nearest_miss"
)
ENUMERATION = (
    "cost proven restrictions space solved feasible_count unconverged folder as_dict designs "
    "distribution"
)
NETWORK = (
    "node_ids junction_count elevation link_ids pipe_count start end length diameter roughness "
    "minor_loss closed formula"
)


def lacking(value, names):
    missing = []
    for name in names.split():
        try:
            attrgetter(name)(value)
        except AttributeError:
            missing.append(name)
    return missing


@pytest.mark.parametrize("part", interface.PARTS)
def test_nothing_released_is_gone(part, tmp_path):
    assert sorted(set(recorded(part)) - set(interface.PARTS[part](tmp_path))) == []


def test_results_keep_their_attributes(tmp_path):
    town = ROOT / "tests" / "formats" / "1" / "town.toml"
    found = sweep.optimize(town, "random", evaluations=50, out=tmp_path / "one", progress=False)
    every = sweep.enumerate_designs(town, exhaustive=True, out=tmp_path / "all", progress=False)
    assert lacking(sweep.check(town), "solver solver_reason warnings as_dict") == []
    assert lacking(sweep.evaluate(town, found.design), EVALUATION) == []
    assert lacking(found, OPTIMIZATION) == lacking(found.best, EVALUATION) == []
    assert lacking(every, ENUMERATION) == []
    assert lacking(sweep.compare(STORED / "swept"), "verdict cautions friedman") == []
    assert issubclass(sweep.InputError, ValueError)


class UsesEverything(sweep.PopulationMethod):
    solves_programs = True

    def refusal(self, problem):
        return None if len(problem.loads) == 3 else "it is not gessler"

    def search(self, evaluate: sweep.Evaluator, rng):
        problem, designs = evaluate.problem, (evaluate.option_counts - 1)[None]
        scores, solution = evaluate.solve(designs)
        sizing = problem.sizing(designs)
        for value, names in [
            (evaluate, "budget evaluations remaining best"),
            (scores, "penalised cost objective feasible margin worst total count converged"),
            (solution, "head flow duplicate_flow converged"),
            (evaluate.solve_continuous(sizing), "head flow duplicate_flow converged"),
            (sizing, "diameter roughness duplicate_diameter duplicate_roughness"),
            (problem, "option_costs cost"),
            (problem.network, NETWORK),
            (problem.decisions[0], "name kind pipes"),
            (problem.decisions[0].options[0], "label"),
            (problem.loads[0], "name demand source_head min_head max_head"),
            (problem.loads[0], "min_velocity max_velocity"),
        ]:
            assert lacking(value, names) == []
        assert isinstance(evaluate(designs), sweep.Scores)
        loss, slope = evaluate.head_loss(sizing, solution.flow[:, 0])
        assert loss.shape == slope.shape == sizing.diameter.shape
        evaluate.count_programs(lp=2, milp=1)


def test_a_method_is_given_what_it_was(tmp_path):
    sweep.optimize("gessler", UsesEverything, evaluations=3, out=tmp_path, progress=False)
    row = sweep.load(tmp_path).iloc[0]
    assert (row.evaluations, row.lp_solves, row.milp_solves) == (3, 2, 1)
