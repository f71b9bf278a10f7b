"""Short seeded runs, as the public API stores them."""

import hashlib
import platform
import warnings
from importlib.metadata import version

import numpy as np

import sweep
from tests.release.problems import RELEASED_EXAMPLES, STORED

# For a method whose defaults have changed since: the parameters that give the released search.
AS_RELEASED = {
    "steady-ga": {"duplicates": "admit"},
    "ga-ilp": {"initial_size": 1.0, "program_solver": "cp-sat"},
}

_WORKS = STORED / "works.toml"
_TOWN = RELEASED_EXAMPLES / "rehabilitation" / "town.toml"
_REPLACEMENT = RELEASED_EXAMPLES / "papers" / "replacement" / "district.toml"
_VELOCITY = {"objective": "cost-velocity"}

# The problem, the method, the budget, and further keywords of `sweep.optimize`.
RUNS = {
    "simple-ga": ("two-loop", "simple-ga", 2000, {}),
    "micro-ga": ("two-loop", "micro-ga", 1500, {}),
    "steady-ga": ("two-loop", "steady-ga", 2000, {}),
    "hga": ("two-loop", "hga", 3000, {}),
    "de": ("two-loop", "de", 4000, {}),
    "annealing": ("hanoi", "annealing", 1500, {}),
    "random": ("two-loop", "random", 1000, {}),
    "ilp": ("hanoi", "ilp", 100, {}),
    "ga-ilp": ("two-loop", "ga-ilp", 60, {}),
    "nlp": ("two-loop", "nlp", 600, {}),
    "flow-milp": ("hanoi", "flow-milp", 3000, {"effort": 0.1}),
    "plug-in": ("two-loop", f"{STORED / 'climb.py'}:Climb", 500, {}),
    "micro-ga, by gene": ("two-loop", "micro-ga", 800, {"mutation_unit": "gene"}),
    "micro-ga, by bit": ("two-loop", "micro-ga", 800, {"mutation_unit": "bit", "mutation": 0.02}),
    "ilp, ignoring pipes": ("hanoi", "ilp", 100, {"ignored": ["16", "28", "31"]}),
    **{
        f"{penalty} penalty": ("gessler", "simple-ga", 1200, {"penalty": penalty, "population": 30})
        for penalty in (
            "worst-deficit",
            "total-deficit",
            "adaptive",
            "multiplicative",
            "feasibility-first",
        )
    },
    "a coefficient": ("two-loop", "simple-ga", 1500, {"coefficient": 5e3, "population": 30}),
    "bounds, steady-ga": ("two-loop", "steady-ga", 1500, {"bounds": "flow"}),
    "bounds, de": ("kadu", "de", 2000, {"bounds": "flow", "population": 20}),
    "cost-velocity, hga": (_REPLACEMENT, "hga", 1200, {**_VELOCITY, "population": 40}),
    "cost-velocity, de": (_REPLACEMENT, "de", 1200, {**_VELOCITY, "population": 20}),
    "load cases, de": ("gessler", "de", 1000, {"population": 20}),
    "load cases, ilp": ("gessler", "ilp", 100, {}),
    "load cases, nlp": ("gessler", "nlp", 400, {}),
    "load cases, flow-milp": ("gessler", "flow-milp", 1000, {"effort": 0.1}),
    "velocity limit, annealing": ("two-loop", "annealing", 800, {"max_velocity": 1.5}),
    "velocity limit, flow-milp": ("kadu", "flow-milp", 1000, {"effort": 0.1, "max_velocity": 2}),
    "US units": (RELEASED_EXAMPLES / "district" / "district.toml", "annealing", 800, {}),
    "Darcy-Weisbach": ("balerma", "annealing", 150, {}),
    "nothing feasible": ("two-loop", "de", 500, {"min_pressure": 80, "population": 20}),
    # None of these ranks designs whose deficits differ by EPANET's round-off alone.
    "EPANET, simple-ga": ("gessler", "simple-ga", 400, {"solver": "epanet", "population": 20}),
    "EPANET, pumps, simple-ga": (_WORKS, "simple-ga", 300, {"solver": "epanet", "population": 20}),
    "EPANET, groups": (_TOWN, "simple-ga", 300, {"solver": "epanet", "population": 20}),
    "EPANET, pumps, random": (_WORKS, "random", 200, {"solver": "epanet"}),
}

IDENTITY = ["run_id", "algorithm_version"]
EXACT = [
    *("feasible", "evaluations", "solves", "lp_solves", "milp_solves"),
    *("trace_evaluations", "design_options", "nearest_miss_options"),
]
COSTS = ["best_cost", "trace_costs", "kept_costs"]
FROM_EPANET = ["objective", "epanet_margin", "velocity_index", "nearest_miss_margin"]

# The libraries whose own algorithms steer a method.
_LIBRARIES = {
    "ilp": ["ortools", "scipy"],
    "ga-ilp": ["ortools", "scipy"],
    "flow-milp": ["ortools", "scipy"],
    "nlp": ["numpy", "scipy"],
}


def stored_row(problem, method, evaluations, folder, **keywords):
    with warnings.catch_warnings(action="ignore"):
        sweep.optimize(
            problem, method, evaluations=evaluations, seed=7, out=folder, progress=False, **keywords
        )
    return sweep.load(folder).iloc[0]


def observe_run(name, folder):
    problem, method, evaluations, keywords = RUNS[name]
    keywords = {"solver": "native"} | AS_RELEASED.get(method, {}) | keywords
    row = stored_row(problem, method, evaluations, folder, **keywords)
    values = row[IDENTITY + EXACT + COSTS + FROM_EPANET]
    return {
        column: None if null else np.asarray(value).tolist()
        for (column, value), null in zip(values.items(), values.isna(), strict=True)
    }


def observe_fingerprint(problem, folder):
    return stored_row(problem, "random", 1, folder).problem_version


def environment(name):
    """What the run of this name depends on, apart from pipesweep."""
    return {
        "platform": f"{platform.system()} {platform.machine()}",
        "random streams": _random_streams(),
        **{library: version(library) for library in _LIBRARIES.get(RUNS[name][1], [])},
    }


def _random_streams():
    """NumPy may change a generator's streams, but seldom does: so compare them, not its version."""
    rng = np.random.default_rng(7)
    draws = [
        rng.random(9),
        rng.integers([2, 14, 2**40], size=(9, 3)).ravel(),
        rng.integers(2**64, size=4, dtype=np.uint64),
        rng.permutation(9),
        rng.choice(9, 4, replace=False),
        rng.choice(3, 9, p=[0.2, 0.7, 0.1]),
        rng.normal(size=9),
    ]
    return hashlib.sha256(repr([each.tolist() for each in draws]).encode()).hexdigest()[:16]
