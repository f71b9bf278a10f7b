"""Proofs: the time to each gap, two workers beside one, and the bounds against enumeration.

    python -m benchmarks.proofs [--seconds S] [--gap G] [--workers N] [--modena DIR] [PROBLEM ...]
    python -m benchmarks.proofs --ratio [--seconds S]
    python -m benchmarks.proofs --check N

A PROBLEM is a built-in name, "modena", or a generated street grid such as "grid-60-12", which has
60 pipes and 12 loops. Without --workers a proof stays in this process, and is timed in
processor seconds. Times include the search for a first design.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import sweep
from benchmarks.timing import print_table
from hydraulics import clock
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from sweep.designing import proving
from sweep.proving.wording import gap_text
from tests.support import modena, proofs
from tests.support.generated import generated_problem

_PROBLEMS = ("two-loop", "gessler", "new-york", "hanoi", "kadu", "balerma")
_GRIDS = ("grid-40-8", "grid-60-12", "grid-100-25")
_GAPS = (0.1, 0.05, 0.03, 0.01, 0.0)
_DIAMETERS = (0.06, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6)


def problem_named(name: str, modena_folder: Path = modena.FOLDER) -> Problem:
    if name.startswith("grid-"):
        pipes, loops = map(int, name.split("-")[1:])
        return generated_problem(
            pipes, 1, loops=loops, sources=2, min_pressure=30.0, diameters=_DIAMETERS
        )
    return modena.modena(modena_folder) if name == "modena" else load_problem(name)


def proved(problem: Problem, **settings: Any) -> sweep.Proof:
    with tempfile.TemporaryDirectory() as out:
        return sweep.prove(problem, out=out, progress=False, **settings)


def on_one_core(problem: Problem, **settings: Any) -> sweep.Proof:
    with (
        mock.patch.object(proving, "_WORTH_A_POOL_S", math.inf),
        mock.patch.object(clock, "now", time.process_time),
    ):
        return proved(problem, **settings)


def gaps(problems: dict[str, Problem], seconds: float, goal: float, workers: int | None) -> None:
    proved(load_problem("two-loop"))  # loads the compiled code
    rows = []
    for name, problem in problems.items():
        proof = (proved if workers else on_one_core)(
            problem, gap=goal, time_limit=seconds, workers=workers
        )
        history = proof.history
        gap = 1 - history["lower_bound"] / history["cost"]
        times = [history["seconds"][gap <= each].min() for each in _GAPS]
        ended = [gap_text(proof.gap or 0.0), f"{proof.nodes:,}"]
        rows.append([name, *(f"{each:.1f}".replace("nan", "") for each in times), *ended])
    headers = [f"s to {each:.0%}" if each else "s to proof" for each in _GAPS]
    print_table(["problem", *headers, "last gap", "nodes"], rows)


def two_workers_beside_one(seconds: float) -> None:
    """The rate is taken after the first third of the time, when Ray has started."""
    rates = []
    for workers in (1, 2):
        history = proved(problem_named("grid-60-12"), time_limit=seconds, workers=workers).history
        late = history[history["seconds"] >= seconds / 3]
        first, last = late.iloc[0], late.iloc[-1]
        rates.append((last["nodes"] - first["nodes"]) / (last["seconds"] - first["seconds"]))
    ratio = [f"{rates[0]:.1f}", f"{rates[1]:.1f}", f"{rates[1] / rates[0]:.2f}×"]
    print_table(["problem", "nodes/s, 1 worker", "2 workers", "ratio"], [["grid-60-12", *ratio]])


def check(count: int) -> None:
    """Stops at the first problem for which a bound is false, or the proven cost is wrong."""
    infeasible = states = nodes = 0
    for seed in range(count):
        problem = proofs.small_problem(seed)
        try:
            states += proofs.check_that_a_steady_state_survives(problem, seed)
            optimum, relaxed = proofs.check_against_enumeration(problem, seed)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
        infeasible, nodes = infeasible + (optimum is None), nodes + relaxed
    print(f"{count} problems agree with enumeration: {infeasible} infeasible, {nodes:,} nodes.")
    print(f"{states} steady states survived every box and every set of multipliers.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("problems", nargs="*", default=[*_PROBLEMS, *_GRIDS])
    parser.add_argument("--seconds", type=float, default=180.0)
    parser.add_argument("--gap", type=float, default=0.0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--modena", type=Path, default=modena.FOLDER)
    parser.add_argument("--ratio", action="store_true")
    parser.add_argument("--check", type=int)
    given = parser.parse_args()
    if given.check:
        check(given.check)
    elif given.ratio:
        two_workers_beside_one(given.seconds)
    else:
        problems = {name: problem_named(name, given.modena) for name in given.problems}
        gaps(problems, given.seconds, given.gap, given.workers)


if __name__ == "__main__":
    main()
