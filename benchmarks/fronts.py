"""flow-front beside the best published fronts, and nsga2 beside pymoo's over the EPANET toolkit.

python -m benchmarks.fronts                              the small networks, and nsga2
python -m benchmarks.fronts --full --modena FOLDER       the tables of docs/fronts.md
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.registry import specify
from algorithms.search import RunResult, Search
from benchmarks.peers import Task, peer_process, toolkit_loop
from benchmarks.records import UNLIMITED, problem_named
from benchmarks.timing import print_table
from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_referee, open_solver
from tests.support.modena import FOLDER
from tests.support.published_fronts import FRONTS, share_of_published

SMALL = ("two-loop", "new-york", "hanoi")
EVALUATIONS, POPULATION = 50_000, 100
# Distribution indices of pymoo's crossover and mutation: its manual's for integers, and its usual.
INDICES = ((3, 3), (15, 20))


class Runner:
    def __init__(self, name: str, problem: Problem, method: str) -> None:
        self._name, self._method = name, method
        self._solvers = open_solver(problem), open_referee(problem)
        # Loading compiled code is no part of a run.
        for solver in self._solvers:
            solver.compile_all()
        self.timed(0, 5_000, **({"effort": 0.01} if method == "flow-front" else {}))

    def timed(
        self, seed: int, evaluations: int, **parameters: Any
    ) -> tuple[RunResult, float, float]:
        """The result, its share of the published hypervolume, and its processor seconds."""
        method, started = specify(self._method, parameters, "fronts").build(), time.process_time()
        result = Search(*self._solvers, method, evaluations, seed).run()
        seconds, points = time.process_time() - started, result.front.points
        return result, share_of_published(self._name, points.costs, points.resiliences), seconds


def beside_published(name: str, seeds: int, modena: Path) -> list[str]:
    runner = Runner(name, problem_named(name, modena), "flow-front")
    results, shares, seconds = zip(*(runner.timed(s, UNLIMITED) for s in range(seeds)), strict=True)
    return [
        name,
        str(seeds),
        *(f"{each:.2%}" for each in (np.median(shares), min(shares))),
        f"{np.median([len(each.front.points.costs) for each in results]):,.0f}",
        f"{np.median([each.costs[0] for each in results]):,.0f}",
        f"{np.median(seconds):.0f}",
    ]


def run_pymoo(problem: Problem, seed: int, indices: tuple[int, int]) -> tuple[float, float, float]:
    """Seconds, and the shares of its last population and of all the designs that it evaluated."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as Pymoo
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    task, (load,), network = Task.of(problem), problem.loads, problem.network
    junctions, decisions = np.arange(network.junction_count)[:, None], np.arange(len(task.pipes))
    meets = (network.start == junctions) | (network.end == junctions)
    (source_head,), feasible = load.source_head, []
    spare = load.demand @ (source_head - load.min_head)

    def objectives(designs: Ints, surplus: Floats) -> Floats:
        sizes = task.diameters[decisions, designs]
        uniformity = sizes @ meets.T / meets.sum(axis=1) / (sizes[:, None] * meets).max(axis=2)
        cost = task.costs[decisions, designs].sum(axis=1)
        return np.column_stack([cost, -(uniformity * surplus) @ load.demand / spare])

    class Sizing(Pymoo):
        def _evaluate(self, designs: Ints, out: dict[str, Any], *_: Any, **__: Any) -> None:
            surplus = loop.heads(designs.astype(int)) * task.metres - load.min_head
            out["F"] = objectives(designs.astype(int), surplus)
            out["G"] = np.maximum(-surplus, 0.0).sum(axis=1)
            feasible.append(out["F"][out["G"] == 0])

    rounded = {"vtype": float, "repair": RoundingRepair()}
    method = NSGA2(
        pop_size=POPULATION,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=0.9, eta=indices[0], **rounded),
        mutation=PM(prob=1.0, eta=indices[1], **rounded),
    )
    bounds = {"xl": 0, "xu": task.option_counts - 1, "vtype": int}
    sizing = Sizing(n_var=len(decisions), n_obj=2, n_ieq_constr=1, **bounds)
    with toolkit_loop(task) as loop:
        started = time.process_time()
        last = minimize(sizing, method, ("n_eval", EVALUATIONS), seed=seed).F
        seconds = time.process_time() - started
    shares = (share_of_published("hanoi", F[:, 0], -F[:, 1]) for F in (last, np.vstack(feasible)))
    return seconds, *shares


def beside_pymoo(seeds: int) -> list[list[str]]:
    problem, rounds = problem_named("hanoi"), []
    runner = Runner("hanoi", problem, "nsga2")
    with peer_process() as peer:
        for seed in range(seeds):
            _, share, seconds = runner.timed(seed, EVALUATIONS, population=POPULATION)
            theirs = [peer.submit(run_pymoo, problem, seed, each).result() for each in INDICES]
            rounds.append([(seconds, np.nan, share), *theirs])
    names = ["`nsga2`", *(f"pymoo, indices {one} and {other}" for one, other in INDICES)]
    medians = np.median(rounds, axis=0)
    return [
        [
            name,
            f"{seconds / EVALUATIONS * 1e6:.3g}",
            f"{seconds / medians[0, 0]:.0f}×",
            *("" if np.isnan(share) else f"{share:.2%}" for share in shares),
        ]
        for name, (seconds, *shares) in zip(names, medians, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="all networks, and more seeds")
    parser.add_argument("--modena", type=Path, default=FOLDER, help="the folder of its files")
    parser.add_argument("--only", choices=("published", "pymoo"), help="one of the two tables")
    given = parser.parse_args()
    if given.only != "published":
        headers = ["Hanoi", "µs an evaluation", "time", "last population", "all that it evaluated"]
        print_table(headers, beside_pymoo(9 if given.full else 3))
    if given.only != "pymoo":
        seeds = {name: 10 if name in SMALL else 3 for name in FRONTS}
        chosen = seeds if given.full else dict.fromkeys(SMALL, 1)
        headers = ["network", "seeds", "median", "worst", "points", "cheapest", "seconds"]
        print_table(headers, [beside_published(*each, given.modena) for each in chosen.items()])


if __name__ == "__main__":
    main()
