"""Result folders filled by real runs in this process."""

from functools import cache

from algorithms.search import Search
from hydraulics.solvers.choice import open_referee, open_solver
from sweep.store.writing import RunWriter
from sweep.studies.reader import load_study


def study_of(*algorithms, **keys):
    keys = {"problems": ["two-loop"], "seeds": 3, "evaluations": 300} | keys
    return load_study({"algorithms": list(algorithms or ["random"]), **keys})


@cache
def _solvers(problem):
    return open_solver(problem), open_referee(problem)


def result_of(configuration, seed):
    method, budget = configuration.method.build(), configuration.evaluations
    return Search(*_solvers(configuration.problem), method, budget, seed, configuration.keep).run()


def fill(folder, study, parts=False):
    """Do what is pending, and return the writer. With `parts`, each run gets a part of its own."""
    with RunWriter(folder, study) as writer:
        for configuration, seeds in writer.pending.items():
            for seed in seeds:
                writer.add(configuration, seed, result_of(configuration, seed), "here")
                if parts:
                    writer.commit()
    return writer


def pending(writer):
    return {(each.label, seed) for each, seeds in writer.pending.items() for seed in seeds}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}
