"""Both solvers beside a Python loop over the EPANET toolkit: one core, random designs."""

import argparse
import contextlib
import os
import statistics
import tempfile
import time
import warnings
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from benchmarks.peers import peer_process
from benchmarks.timing import ROUNDS, microseconds, print_table, side_by_side, time_solver
from hydraulics.builtin import epyt_network
from hydraulics.files.inp.reader import read_network
from hydraulics.files.inp.wntr_models import bytes_to_model
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from hydraulics.solvers.choice import open_solver
from tests.support.generated import generated_problem, random_designs
from tests.support.modena import FOLDER, modena

_WNTR_DESIGNS = 3


def public_problem(name: str, inches: tuple[int, ...]) -> Problem:
    """A network that comes with no design problem: every open pipe is sized, for 20 m."""
    network = read_network(epyt_network(f"epyt:asce-tf-wdst/{name}.inp"))
    problem = generated_problem(network=network, diameters=[0.0254 * size for size in inches])
    return replace(problem, name=name)


def native_problems(folder: Path) -> list[Problem]:
    problems = [load_problem(name) for name in ("two-loop", "hanoi", "balerma")]
    if folder.is_dir():
        problems.append(modena(folder))
    else:
        print(f"Modena is left out: it is not in {folder}.\n")
    return [*problems, public_problem("KL", (4, 6, 8, 10, 12, 16, 20, 24))]


def time_native(problem: Problem, batch: int) -> float:
    solver = open_solver(problem, "native")
    return statistics.median(time_solver(solver, seed, batch) for seed in range(ROUNDS))


def time_with_avx2_alone(problem: Problem, seed: int) -> float:
    """Call this in a process that has not yet imported Numba."""
    os.environ.update(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="+avx2,+fma")
    return time_solver(open_solver(problem, "native"), seed)


def rate_with_avx2_alone(problem: Problem, narrow: Executor) -> float:
    """As a share of the rate with all of this processor's instructions, timed in turns."""
    solver = open_solver(problem, "native")
    return statistics.median(
        time_solver(solver, seed) / narrow.submit(time_with_avx2_alone, problem, seed).result()
        for seed in range(ROUNDS)
    )


def time_wntr(problem: Problem) -> float:
    """Seconds a design with WNTR's EpanetSimulator, which writes and reads files for each."""
    import wntr

    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
    ):
        model, times = bytes_to_model(problem.network.original, problem.name), []
        model.options.time.duration, model.options.quality.parameter = 0, "NONE"
        for diameters in problem.sizing(random_designs(problem, _WNTR_DESIGNS)).diameter:
            start = time.process_time()
            for pipe, diameter in zip(problem.network.pipe_ids, diameters, strict=True):
                model.get_link(pipe).diameter = diameter
            wntr.sim.EpanetSimulator(model).run_sim()
            times.append(time.process_time() - start)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modena", type=Path, default=FOLDER, help="the folder of modena.inp")
    parser.add_argument("--only", choices=["native", "epanet"], help="time this solver alone")
    given = parser.parse_args()
    timed = [(problem, "native") for problem in native_problems(given.modena)]
    timed.append((public_problem("Net3", (8, 12, 16, 20, 24, 30)), "epanet"))
    timed.append((public_problem("ky4", (4, 6, 8, 10, 12, 16)), "epanet"))

    from llvmlite import binding

    features = binding.get_host_cpu_features()
    widest = next((name for name in ("avx512f", "avx2") if features.get(name)), "no AVX2")
    print(f"Processor microseconds a design on {binding.get_host_cpu_name()} ({widest}).\n")
    rows, native_rows = [], []
    with peer_process() as peer, peer_process() as narrow:
        for problem, solver in (each for each in timed if given.only in (None, each[1])):
            times = side_by_side(problem, peer, solver)
            name = f"{problem.name} ({problem.network.pipe_count:,})"
            seconds = (*times, time_wntr(problem))
            ratios = (f"{theirs / times.ours:.3g}×" for theirs in times[1:])
            rows.append([name, solver, *map(microseconds, seconds), *ratios])
            if solver == "native":
                small = (microseconds(time_native(problem, size)) for size in (1, 12, 100))
                avx2 = ["", ""]
                if features.get("avx2"):
                    share = rate_with_avx2_alone(problem, narrow)
                    avx2 = [f"{share:.0%}", f"{share * times.loop / times.ours:.3g}×"]
                native_rows.append([name, *small, *avx2])
    peers = ["toolkit loop (2.3)", "its solve alone", "EpanetSimulator"]
    against = ["against the loop", "against its solve"]
    print_table(["network (pipes)", "solver", "ours", *peers, *against], rows)
    batches = ["1 design a call", "12 a call", "100 a call"]
    print_table(
        ["native solver", *batches, "rate with AVX2 alone", "against the loop"], native_rows
    )


if __name__ == "__main__":
    main()
