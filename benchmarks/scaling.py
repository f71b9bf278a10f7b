"""How the native solver's time and memory grow with the network, beside EPANET's."""

import argparse
import time
import tracemalloc
from statistics import median

from benchmarks.peers import peer_process
from benchmarks.timing import ROUNDS, microseconds, print_table, side_by_side, time_solver
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from tests.support.generated import generated_problem, random_designs

_PIPES_FOR_A_SOURCE = 500


def set_up_and_memory(problem: Problem) -> tuple[float, int]:
    """The seconds to open a solver, and the most bytes that opening and using one holds."""
    designs = random_designs(problem, 64)
    start = time.process_time()
    open_solver(problem, "native")
    seconds = time.process_time() - start
    tracemalloc.start()
    open_solver(problem, "native").assess(designs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def growth(small: Problem, large: Problem) -> float:
    """The time for a design of `large` over that for one of `small`, timed in turns."""
    one, other = open_solver(small, "native"), open_solver(large, "native")
    return median(time_solver(other, seed) / time_solver(one, seed) for seed in range(ROUNDS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pipes", type=int, nargs="*", default=[500, 1500, 5000])
    rows, problems = [], []
    with peer_process() as peer:
        for pipes in parser.parse_args().pipes:
            problem = generated_problem(pipes, sources=max(pipes // _PIPES_FOR_A_SOURCE, 1))
            problems.append(problem)
            times = side_by_side(problem, peer)
            seconds, memory = set_up_and_memory(problem)
            ratios = (f"{theirs / times.ours:.0f}×" for theirs in times[1:])
            for_a_pipe = f"{times.ours / pipes * 1e9:.0f}", f"{memory / pipes / 1e3:.1f}"
            rows.append(
                [f"{pipes:,}", *map(microseconds, times), *ratios, *for_a_pipe, f"{seconds:.2f}"]
            )
    print("Street grids in which a sixth of the pipes close a loop. Times are for one design.\n")
    times_of = ["native, µs", "toolkit loop, µs", "EPANET's solve alone, µs"]
    against = ["against the loop", "against the solve"]
    print_table(["pipes", *times_of, *against, "ns a pipe", "kB a pipe", "set-up, s"], rows)
    print(f"The last takes {growth(problems[0], problems[-1]):.1f}× the time of the first.")


if __name__ == "__main__":
    main()
