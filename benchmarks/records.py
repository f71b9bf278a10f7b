"""flow-milp beside the best known costs, and beside `de` given the same CPU seconds.

python -m benchmarks.records                         the small problems, three seeds each
python -m benchmarks.records --full --log runs.jsonl     the table of docs/flow-milp.md, resumable
"""

import argparse
import json
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np

from algorithms.registry import specify
from algorithms.search import Search
from hydraulics.files.designs import write_design
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_referee, open_solver
from tests.support.modena import FOLDER, modena

DESIGNS = Path(__file__).parent / "designs"
MODENA_BEST_KNOWN = 2_539_438
# Seeds of flow-milp and of `de`.
SMALL = dict.fromkeys(("two-loop", "gessler", "hanoi", "new-york"), (50, 10)) | {"kadu": (10, 10)}
SEEDS = SMALL | {"balerma": (5, 3), "modena": (5, 3), "zhi-jiang": (5, 3), "kl": (1, 1)}
UNLIMITED = 10**12
COLUMNS = (
    "problem | seeds | best known | best | median | worst | reach it | EPANET's margin | CPU s | "
    "evaluations | LPs | MILPs | `de` seeds | `de` best | `de` median | `de` CPU s"
)

Row = dict[str, Any]


def problem_named(name: str, modena_folder: Path = FOLDER) -> Problem:
    if name == "modena":
        return modena(modena_folder)
    return load_problem(DESIGNS / "kl.toml" if name == "kl" else name)


class Runs:
    """Runs on one problem. Those that the log holds are not repeated."""

    def __init__(self, name: str, problem: Problem, log: Path | None, warm_up: int = 1000) -> None:
        self._name, self._log = name, log
        self._solvers = open_solver(problem), open_referee(problem)
        lines = log.read_text().splitlines() if log and log.exists() else []
        rows = (row for row in map(json.loads, lines) if row["problem"] == name)
        self._done = {(row["method"], row["seed"]): row for row in rows}
        # Loading compiled code is no part of a run.
        if warm_up:
            self.measure("flow-milp", 0, warm_up, effort=0.01)
            self.measure("de", 0, warm_up)

    def measure(self, method: str, seed: int, evaluations: int, **parameters: float) -> Row:
        built = specify(method, parameters, "records").build()
        started = time.process_time()
        result = Search(*self._solvers, built, evaluations, seed, keep=1).run()
        return {
            "problem": self._name,
            "method": method,
            "seed": seed,
            "seconds": time.process_time() - started,
            "cost": float(result.costs[0]) if result.feasible else float("inf"),
            "margin": float(result.epanet_margins[0]) if result.feasible else None,
            "design": result.designs[0].tolist() if result.feasible else None,
            "evaluations": result.evaluations,
            "lps": result.lp_solves,
            "milps": result.milp_solves,
        }

    def logged(self, method: str, seed: int, evaluations: int) -> Row:
        if (method, seed) not in self._done:
            row = self._done[method, seed] = self.measure(method, seed, evaluations)
            if self._log:
                with self._log.open("a") as log:
                    print(json.dumps(row), file=log)
        return self._done[method, seed]

    def of_de(self, seeds: int, seconds: float, first: int = 5000, share: float = 0.5) -> list[Row]:
        """A search has no clock, so `de` gets the evaluations that should take as long."""
        trial = self.measure("de", 0, first)
        # It gets faster as it converges, so the last trial takes at least `share` of the time.
        while trial["seconds"] < share * seconds:
            longer = min(2 * share * seconds / trial["seconds"], 20)
            trial = self.measure("de", 0, int(longer * trial["evaluations"]))
        rate = trial["evaluations"] / trial["seconds"]
        rows = []
        for seed in range(seeds):
            rows.append(self.logged("de", seed, int(rate * seconds)))
            rate = rows[-1]["evaluations"] / rows[-1]["seconds"]
            if rows[-1]["seconds"] < 0.9 * seconds:  # it was short of time, which would flatter us
                rows[-1] = self.measure("de", seed, int(rate * seconds))
        return rows


def median(rows: list[Row], key: str) -> float:
    return statistics.median(row[key] for row in rows)


def table_row(name: str, record: float | None, ours: list[Row], peers: list[Row]) -> str:
    costs, best = [row["cost"] for row in ours], min(ours, key=lambda row: row["cost"])
    cells = [
        name,
        len(ours),
        f"{record:,.0f}" if record else "none",
        *(f"{pick(costs):,.0f}" for pick in (min, statistics.median, max)),
        sum(cost < record + 1 for cost in costs) if record else "",
        "none" if best["margin"] is None else f"{best['margin']:.5f}",
        f"{median(ours, 'seconds'):.1f}",
        *(f"{median(ours, key):,.0f}" for key in ("evaluations", "lps", "milps")),
        len(peers),
        f"{min(row['cost'] for row in peers):,.0f}",
        f"{median(peers, 'cost'):,.0f}",
        f"{median(peers, 'seconds'):.1f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    import resource  # which Windows lacks, where tests import this module too

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", help=f"any of {', '.join(SEEDS)}")
    parser.add_argument("--full", action="store_true", help="all problems, with all their seeds")
    parser.add_argument("--log", type=Path, help="keep runs in this file, and resume from it")
    parser.add_argument("--modena", type=Path, default=FOLDER, help="the folder of Modena's files")
    parser.add_argument("--save", action="store_true", help="write the best designs to designs/")
    arguments = parser.parse_args()

    print(f"| {COLUMNS} |\n|---{'|--:' * COLUMNS.count('|')}|")
    for name in arguments.problems or (SEEDS if arguments.full else SMALL):
        if name == "modena" and not arguments.modena.is_dir():
            print("| modena | skipped: give --modena |")
            continue
        problem = problem_named(name, arguments.modena)
        runs = Runs(name, problem, arguments.log)
        seeds, de_seeds = (count if arguments.full else min(count, 3) for count in SEEDS[name])
        ours = [runs.logged("flow-milp", seed, UNLIMITED) for seed in range(seeds)]
        peers = runs.of_de(de_seeds, median(ours, "seconds"))
        record = MODENA_BEST_KNOWN if name == "modena" else problem.best_known
        print(table_row(name, record, ours, peers), flush=True)
        if arguments.save:
            best = min(ours, key=lambda row: row["cost"])
            write_design(DESIGNS / f"{name}.csv", problem, np.array(best["design"]))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")


if __name__ == "__main__":
    main()
