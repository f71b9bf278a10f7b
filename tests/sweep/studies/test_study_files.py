import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from algorithms.method import Method
from algorithms.methods.simple_ga import SimpleGA
from hydraulics import builtin
from hydraulics.errors import InputError
from sweep.studies.reader import load_study
from tests.support.commands import pipesweep

HEAD = 'problems = ["two-loop"]\nseeds = 3\nevaluations = 100\n'
GA = '[[algorithms]]\nname = "simple-ga"\n'
PLUGIN = """
import sweep

class Mine(sweep.Method):
    steps: list[int] = [1]
    label: str = "a"

    def search(self, evaluate, rng):
        pass
"""


class FromPython(Method):
    size: int
    rate: float = 1

    def search(self, evaluate, rng):
        pass


@pytest.fixture
def written(tmp_path):
    def load(text):
        (tmp_path / "study.toml").write_text(text)
        return load_study(tmp_path / "study.toml")

    return load


def study_of(*algorithms, **keys):
    keys = {"problems": ["two-loop"], "seeds": 2, "evaluations": 100} | keys
    return load_study({"algorithms": list(algorithms), **keys})


def labels(study):
    return [each.label for each in study.configurations]


def ids(study):
    return [each.id for each in study.configurations]


def test_the_example_is_a_grid_of_populations_and_coefficients():
    study = load_study(Path(__file__).parents[3] / "examples" / "hanoi.toml")
    params = [each.method.params for each in study.configurations if "simple-ga" in each.label]
    populations, coefficients = ({p[key] for p in params} for key in ("population", "coefficient"))
    assert len(params) == len(populations) * len(coefficients) == 9
    assert labels(study)[9:] == [f"de population={size} penalty=adaptive" for size in (50, 100)]
    assert study.targets["hanoi"].cost == 6_081_128


def test_a_parameter_that_does_not_apply_makes_no_configuration(written):
    study = written(
        HEAD + GA + 'penalty = ["worst-deficit", "adaptive"]\ncoefficient = [1e4, 70_000]\n' + GA
    )
    assert labels(study) == ["simple-ga coefficient=1e4", "simple-ga", "simple-ga penalty=adaptive"]
    assert study.planned == 9
    assert not study.warnings


def test_a_parameter_that_never_applies_is_warned_of(written):
    study = written(HEAD + GA + 'penalty = "adaptive"\ncoefficient = [1, 2]\n')
    assert len(study.configurations) == 1
    assert "coefficient has no effect" in study.warnings[0]


def test_a_block_may_have_problems_and_budgets_of_its_own(written):
    study = written(HEAD + GA + GA + 'problems = ["hanoi", "two-loop"]\nevaluations = [100, 5e3]\n')
    assert [(each.problem.name, each.label) for each in study.configurations] == [
        ("two-loop", "simple-ga evaluations=100"),
        ("two-loop", "simple-ga evaluations=5000"),
        ("hanoi", "simple-ga evaluations=100"),
        ("hanoi", "simple-ga evaluations=5000"),
    ]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [("[2, 3]", [[2, 3]]), ("[]", [[]]), ("[[1], [2, 3]]", [[1], [2, 3]])],
)
def test_a_parameter_that_is_a_list_is_swept_with_a_list_of_lists(
    written, tmp_path, steps, expected
):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "mine.py").write_text(PLUGIN)
    study = written(HEAD + f"[[algorithms]]\nname = 'code\\mine.py:Mine'\nsteps = {steps}\n")
    assert [each.method.params["steps"] for each in study.configurations] == expected


def test_plug_ins_of_one_name_get_labels_of_their_own(tmp_path):
    for folder in ("old", "new"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mine.py").write_text(f"{PLUGIN}# {folder}\n")
    study = study_of(f"{tmp_path}/old/mine.py:Mine", f"{tmp_path}/new/mine.py:Mine")
    assert labels(study) == ["mine.py:Mine #1", "mine.py:Mine #2"]


def test_labels_and_ids_stay_as_they_were_when_a_study_grows():
    small = study_of({"name": "simple-ga", "population": 50})
    grown = study_of(
        "de",
        {"name": "simple-ga", "mutation": [0.02, 0.01], "population": [50.0, 100]},
        problems=["hanoi", "two-loop"],
        seeds=[7, 1],
        targets={"two-loop": 420_000},
        time_limit=60,
        solver="native",
    )
    assert labels(small) == ["simple-ga population=50"]
    assert dict(zip(ids(grown), labels(grown), strict=True))[ids(small)[0]] == labels(small)[0]


def test_all_that_a_result_depends_on_is_in_its_run_id():
    studies = [
        study_of("simple-ga"),
        study_of("de"),
        study_of({"name": "simple-ga", "mutation": 0.010000001}),
        study_of("simple-ga", evaluations=101),
        study_of("simple-ga", solver="epanet"),
        study_of("simple-ga", keep=3),
        study_of("simple-ga", problems=[{"source": "two-loop", "min_pressure": 30.001}]),
    ]
    run_ids = {study.configurations[0].run_id(seed) for study in studies for seed in (0, 1)}
    assert len(run_ids) == 2 * len(studies)


def test_a_bare_network_takes_what_the_flags_would_give_it(written, tmp_path):
    for suffix in (".inp", ".csv"):
        shutil.copy(builtin.path_of("two-loop").with_suffix(suffix), tmp_path / f"town{suffix}")
    town = '{ source = "town.inp", catalogue = "town.csv", min_pressure = "30 m" }'
    study = written(HEAD.replace('"two-loop"', town) + GA + 'problems = ["town"]\n')
    assert list(study.problems) == ["town"]
    assert ids(study) == ids(study_of("simple-ga")), "a name or a path is no part of a run's id"
    assert not study.targets


def test_python_may_give_classes_instances_arrays_and_ranges():
    study = study_of(
        SimpleGA(population=30),
        {"name": SimpleGA, "population": np.array([30, 40])},
        {"name": FromPython, "size": range(2), "rate": (1, np.float64(0.5))},
        FromPython(size=0),
        seeds=range(5, 8),
        evaluations=np.int64(10),
    )
    assert labels(study) == [
        "simple-ga population=30",
        "simple-ga population=40",
        "FromPython size=0",
        "FromPython size=0 rate=0.5",
        "FromPython size=1",
        "FromPython size=1 rate=0.5",
    ]
    assert study.seeds == (5, 6, 7)


def test_python_may_give_a_wntr_model():
    wntr = pytest.importorskip("wntr")

    path = builtin.path_of("two-loop")
    model = wntr.network.WaterNetworkModel(str(path.with_suffix(".inp")))
    entry = {"source": model, "catalogue": path.with_suffix(".csv"), "min_pressure": 30}
    study = study_of("de", {"name": "random", "problems": [entry]}, problems=[entry])
    (problem,) = study.problems.values()
    assert problem.space == 14**8


def test_fresh_seeds_start_where_the_study_says():
    assert study_of("de", seeds=3, first_seed=1000).seeds == (1000, 1001, 1002)


def test_targets_are_the_users_or_else_the_problems():
    study = study_of("de", problems=["two-loop", "hanoi", "kadu"], targets={"kadu": 1.3e8})
    assert {name: (each.cost, each.kind) for name, each in study.targets.items()} == {
        "two-loop": (419_000, "proven"),
        "hanoi": (6_081_128, "proven"),
        "kadu": (1.3e8, "given"),
    }


MANY = list(range(2, 202))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD.replace("seeds", "seed") + GA, "unknown key 'seed'. Did you mean 'seeds'?"),
        (HEAD + GA.replace("algorithms", "algorithm"), "Did you mean 'algorithms'?"),
        (HEAD + GA.replace("simple-ga", "simple_ga"), "Did you mean 'simple-ga'?"),
        (HEAD.replace("two-loop", "hanoy") + GA, "unknown problem 'hanoy'. Did you mean 'hanoi'?"),
        (HEAD.replace("two-loop", "sub\\town.toml") + GA, "a backslash in double quotes"),
        (HEAD + GA.replace("simple-ga", "sub\\new.py:Mine"), "a backslash in double quotes"),
        (HEAD + 'targets.two-loop = "sub\\two"\n' + GA, "a backslash in double quotes"),
        (HEAD.replace("two-loop", "gone.toml") + GA, "gone.toml"),
        (HEAD + GA + GA + "populaton = 5", "algorithms[2]: unknown key 'populaton'. Did you mean"),
        (HEAD + GA + "evaluation = 5", "Did you mean 'evaluations'?"),
        (HEAD + GA + "keep = 5", "'keep' belongs to the whole study"),
        (HEAD + GA + "population = [50, 1]", "population = 1: it should be greater than or equal"),
        (HEAD + GA + "population = []", "leaves nothing to run"),
        (HEAD + GA + "population = [[50]]", "population = [50]"),
        (HEAD + GA + 'penalty = "adaptiv"', "Did you mean 'adaptive'?"),
        (HEAD + GA + 'objective = "cost-velocity"', "has no unit"),
        (HEAD + GA + "evaluations = 0", "algorithms[1].evaluations = 0"),
        (HEAD + GA + "evaluations = true", "it should be a number"),
        (HEAD + GA + "problems = []", "problems"),
        (HEAD + GA.replace('"simple-ga"', '["de", "hga"]'), "block of its own"),
        (HEAD + GA.replace("simple-ga", "gone.py:X"), "gone.py"),
        (HEAD + "[[algorithms]]\npopulation = 5", "algorithms[1]: the key 'name' is required"),
        (HEAD, "the key 'algorithms' is required"),
        ("seeds = 3\nevaluations = 9\n" + GA, "the key 'problems' is required"),
        ('seeds = 3\nproblems = "hanoi"\n' + GA, "the key 'evaluations' is required"),
        (HEAD.replace("seeds = 3", "seeds = 0") + GA, "seeds = 0: it should be a list of seeds"),
        (HEAD.replace("seeds = 3", "seeds = true") + GA, "seeds = True"),
        (HEAD.replace("seeds = 3", "seeds = inf") + GA, "seeds = inf"),
        (HEAD.replace("seeds = 3", "seeds = []") + GA, "seeds = []"),
        (HEAD.replace("seeds = 3", "seeds = [1, -1]") + GA, "seeds[2] = -1"),
        (HEAD.replace("seeds = 3", "seeds = [1, 2, 1]") + GA, "1 is listed 2 times"),
        (HEAD.replace("seeds = 3", "seeds = [1]\nfirst_seed = 4") + GA, "first_seed goes with"),
        (HEAD + "population = 50\n" + GA, "'population' is a parameter of an algorithm"),
        (HEAD + 'targets.two-loop = "419,000"\n' + GA, "with no commas"),
        (HEAD + 'solver = "epanat"\n' + GA, "Did you mean 'epanet'?"),
        (HEAD + "time_limit = 0\n" + GA, "time_limit = 0"),
        (HEAD + "targets.two-lop = 1\n" + GA, "Did you mean 'two-loop'?"),
        (HEAD + "targets.two-loop = -1\n" + GA, "it should be a cost"),
        (HEAD + 'targets.two-loop = "gone"\n' + GA, "is no result folder"),
        (HEAD + GA + 'problems = [{source = "two-loop", min_pressure = 9}]', "two different"),
        (HEAD + GA + 'problems = [{source = "two-loop", name = "b"}]', "the same problem"),
        (HEAD + GA + 'problems = [{source = "hanoi", catalog = "x"}]', "mean 'catalogue'?"),
        (HEAD + GA + f"population = {MANY}\ncoefficient = {MANY}", "40,000 combinations"),
        (HEAD.replace("s = 3", "s = 3e6") + GA + "population = [4, 6]", "5,000,000 runs"),
        (HEAD.replace("s = 3", "s = 1e18") + GA, "5,000,000"),
        ('base = "hanoi"', "this is a problem, not a study"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_is_refused_with_its_place_and_cure(written, text, message):
    with pytest.raises(InputError, match=r"study\.toml") as refusal:
        written(text)
    assert message in str(refusal.value)


def test_a_problem_with_no_limits_is_refused():
    path = builtin.path_of("two-loop")
    entry = {"source": path.with_suffix(".inp"), "catalogue": path.with_suffix(".csv")}
    with pytest.raises(InputError, match="no limits"):
        study_of("de", problems=[entry])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_is_the_same_study(written, tmp_path, encoding):
    text = "# Étude\n" + HEAD + GA
    (tmp_path / "windows.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    study = load_study(tmp_path / "windows.toml")
    assert (ids(study), study.text) == (ids(written(HEAD + GA)), text)


def test_every_default_that_list_shows_may_be_written_in_a_study():
    listed = pipesweep("list", "--json").json
    text = pipesweep("list").stdout
    assert {"hanoi", "two-loop"} <= {each["name"] for each in listed["problems"]}
    for algorithm in listed["algorithms"]:
        name = algorithm["name"]
        defaults = {p["name"]: p["default"] for p in algorithm["parameters"]}
        assert labels(study_of({"name": name, **defaults})) == [name]
        assert f"\n{name}: " in text
        assert all(f"{k} = {json.dumps(v)}" in text for k, v in defaults.items() if v is not None)
