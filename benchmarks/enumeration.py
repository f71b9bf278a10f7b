"""Enumeration beside the bare solver, two workers beside one, and the time to a proof.

With --whole it also solves every design of the two-loop network, which takes minutes.
"""

import sys
import tempfile
import time
from typing import Any
from unittest import mock

import numpy as np

import sweep
from algorithms.enumeration.enumerator import Enumerator
from algorithms.enumeration.findings import Findings, Range
from algorithms.enumeration.space import Space
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from sweep.enumeration.ranges import CompletedRanges
from sweep.enumeration.results import Enumeration

_ROUNDS, _DESIGNS = 30, 2**18


def rates_on_one_core(problem: Problem) -> tuple[float, float]:
    """Designs a processor second: the bare solver on random designs, then exhaustive ranges.

    They take turns, so that a change in the machine's speed falls on both.
    """
    counts, rng = problem.option_counts, np.random.default_rng(0)
    space = Space.of(problem, 0 * counts, counts - 1)
    enumerator = Enumerator(problem, "native", space, 20, exhaustive=True)
    starts = np.linspace(0, space.size - _DESIGNS, _ROUNDS).astype(int).tolist()
    # As in all but the first moments of a whole job, a ranking and its cutoff are known.
    found = Findings()
    for start in starts:
        first_look = enumerator.enumerate(start, start + _DESIGNS // 8, found.cutoff(20))
        found = found.merged(first_look.findings, 20)
    cutoff, bare, ours = found.cutoff(20), 0.0, 0.0
    for start in starts:
        # Small enough to stay in the cache, as the enumerator's own batch does.
        designs = rng.integers(counts, size=(enumerator.batch, len(counts)))
        started = time.process_time()
        for _ in range(_DESIGNS // len(designs)):
            enumerator.solver.assess(designs)
        between = time.process_time()
        findings = enumerator.enumerate(start, start + _DESIGNS, cutoff).findings
        bare, ours = bare + between - started, ours + time.process_time() - between
        cutoff = cutoff.tightened(findings.cutoff(20))
    return _ROUNDS * _DESIGNS / bare, _ROUNDS * _DESIGNS / ours


def timed(problem: Problem, **settings: Any) -> tuple[Enumeration, float]:
    with tempfile.TemporaryDirectory() as out:
        started = time.perf_counter()
        found = sweep.enumerate_designs(problem, out=out, progress=False, **settings)
        return found, time.perf_counter() - started


def rate_on_workers(problem: Problem, workers: int) -> float:
    """Designs a second as the driver receives them, once every actor is at work."""
    arrivals, add = [], CompletedRanges.add

    def noted(completed: CompletedRanges, finished: Range) -> None:
        add(completed, finished)
        arrivals.append((time.perf_counter(), completed.covered))

    with mock.patch.object(CompletedRanges, "add", noted):
        timed(problem, exhaustive=True, workers=workers)
    seconds, covered = np.array(arrivals[len(arrivals) // 3 : -2]).T
    return float(np.polyfit(seconds - seconds[0], covered, 1)[0])


def main() -> None:
    two_loop, gessler = load_problem("two-loop"), load_problem("gessler")
    print("| what | designs a second | against | designs a second | ratio |")
    print("|---|--:|---|--:|--:|")
    for problem in (two_loop, gessler):
        bare, ours = rates_on_one_core(problem)
        what = f"exhaustive, {problem.name}, one core"
        print(f"| {what} | {ours:,.0f} | the bare solver | {bare:,.0f} | {ours / bare:.2f} |")
    ten_sizes = two_loop.narrowed(np.full(8, 4), np.full(8, 13))
    one, two = (rate_on_workers(ten_sizes, workers) for workers in (1, 2))
    print(f"| exhaustive, two workers | {two:,.0f} | one worker | {one:,.0f} | {two / one:.2f} |")

    print("\n| the best 20 of | designs | solved | feasible | optimum | seconds, start to end |")
    print("|---|--:|--:|--:|--:|--:|")
    jobs = [(gessler, False), (gessler, True), (two_loop, False)]
    for problem, exhaustive in jobs + [(two_loop, True)] * ("--whole" in sys.argv):
        found, seconds = timed(problem, exhaustive=exhaustive)
        what = f"{problem.name}, exhaustive" if exhaustive else problem.name
        feasible = f"{found.feasible_count:,}" if exhaustive else ""
        counts = f"{found.space:,} | {found.solved:,} | {feasible}"
        print(f"| {what} | {counts} | {found.cost:,.0f} | {seconds:.1f} |")


if __name__ == "__main__":
    main()
