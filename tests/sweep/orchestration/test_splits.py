import itertools
from unittest import mock

import numpy as np
import pytest

import sweep
from clusters.pool import Pool
from sweep.observer import Observer
from sweep.orchestration.planner import StudyPlanner
from sweep.store.writing import RunWriter
from sweep.studies.reader import load_study
from sweep.task_loop import run_tasks
from tests.support.days import day_problem
from tests.support.generated import generated_problem
from tests.support.studies import rows, rows_without_ray

pytestmark = pytest.mark.ray


@pytest.fixture(scope="module")
def pool():
    with Pool(workers=2) as pool:
        yield pool


def teams(pool, study, folder, split):
    """Run the study, and give the numbers of actors that its tasks were given."""
    with (
        RunWriter(folder, load_study(study)) as writer,
        mock.patch.object(pool, "submit", wraps=pool.submit) as submit,
    ):
        run_tasks(StudyPlanner(writer, pool, split), pool, Observer())
    return {call.kwargs["team"] for call in submit.call_args_list}


@pytest.mark.parametrize(("split", "team"), [("runs", 1), ("designs", 2)])
def test_both_splits_give_the_rows_of_a_plain_loop(pool, tmp_path, split, team):
    study = {
        "problems": ["two-loop", "gessler"],
        "seeds": 2,
        "evaluations": 150,
        "algorithms": [{"name": "simple-ga", "population": 25}, {"name": "random"}],
    }
    assert teams(pool, study, tmp_path / "split", split) == {team}
    assert rows(tmp_path / "split") == rows_without_ray(study, tmp_path / "plain")


class FromTheBest(sweep.Method):
    """Reads the best design after every other batch, and always proposes from one array."""

    def search(self, evaluate, rng):
        centre = evaluate.option_counts - 1
        designs = np.empty((10, len(centre)), dtype=np.int64)
        for turn in itertools.count():
            if turn % 2 and evaluate.best is not None:
                centre = evaluate.best
            designs[:] = np.maximum(centre - (rng.random(designs.shape) < 0.1), 0)
            evaluate(designs)


def test_a_best_design_that_is_confirmed_during_the_next_batch_changes_no_row(pool, tmp_path):
    study = {
        "problems": [day_problem("Net1")],
        "seeds": 2,
        "evaluations": 55,
        "algorithms": [{"name": FromTheBest}],
    }
    assert teams(pool, study, tmp_path / "split", "designs") == {2}
    assert min(map(len, sweep.load(tmp_path / "split").trace_costs)) > 3
    assert rows(tmp_path / "split") == rows_without_ray(study, tmp_path / "plain")


@pytest.mark.parametrize(("seeds", "team"), [(1, 2), (2, 1)])
def test_a_large_network_is_spread_only_over_cores_that_have_no_run(pool, tmp_path, seeds, team):
    study = {
        "problems": [generated_problem(500, seed=0)],
        "seeds": seeds,
        "evaluations": 250,
        "solver": "epanet",
        "algorithms": [{"name": "simple-ga"}],
    }
    assert teams(pool, study, tmp_path / "split", None) == {team}
    assert rows(tmp_path / "split") == rows_without_ray(study, tmp_path / "plain")
