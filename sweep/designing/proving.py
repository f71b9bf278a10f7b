"""Run a proof: search for a first design, then give the planner to the task loop."""

import contextlib
import math
import os
from pathlib import Path
from typing import Any

from algorithms.proof.cases import binding_cases
from algorithms.proof.leaves import Design
from algorithms.proof.model import KNOTS
from algorithms.proof.scope import refusal
from algorithms.proof.subtrees import Explorer
from clusters.inline_pool import InlinePool
from clusters.interruption import Interruption
from clusters.pool import Pool
from hydraulics import clock
from hydraulics.diagnostics import require_searchable
from hydraulics.diagnostics.replay import replay_warnings
from hydraulics.errors import InputError
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.files.problems import load_problem
from hydraulics.problem import Problem
from hydraulics.spelling import setting
from hydraulics.validation import validate
from sweep.designing.optimization import plan_search
from sweep.designing.watching import watch_search
from sweep.observer import Observer, announce
from sweep.plan import problem_version
from sweep.proving.planner import ProofPlanner
from sweep.proving.records import Job, Request
from sweep.proving.results import Proof, read_proof
from sweep.proving.writing import OUTPUTS, ProofWriter
from sweep.store.folder import output_folder
from sweep.task_loop import run_tasks

# A proof that ends this soon is done before Ray would have started.
_WORTH_A_POOL_S = 5.0
_SEARCH_SHARE = 1 / 3  # of the time that is left


def run_proof(
    problem: Any,
    observer: Observer,
    gap: float = 0.0,
    time_limit: float | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    **options: Any,
) -> Proof:
    """Begin a proof, or go on with the folder's. `sweep.prove` has the arguments.

    `options` are the keywords of `load_problem`.
    """
    ray_pool = Pool(workers, address, observer.warn)
    problem, job, folder = plan_proof(problem, gap, time_limit, out, **options)
    clock.pause_for_numba()
    with ProofWriter(folder, problem, job) as writer:
        announce({problem.name: problem}, observer)
        for warning in writer.warnings:
            observer.warn(warning)
        if not writer.finished and not writer.searched:
            _search(writer, observer)
        if not writer.finished:
            _branch_and_bound(writer, observer, ray_pool, workers is None and address is None)
    proof = read_proof(folder)
    for warning in replay_warnings(problem, proof.options):
        observer.warn(warning)
    return proof


def plan_proof(
    problem: Any,
    gap: float,
    time_limit: float | None,
    out: str | os.PathLike[str] | None,
    **options: Any,
) -> tuple[Problem, Job, Path]:
    """Check all that was asked, and write nothing."""
    if isinstance(gap, int | float) and 1 <= gap < 100:
        raise InputError(f"prove: {setting('gap', gap)}: give a share, {gap / 100:g} for {gap:g}%.")
    request = validate(Request, {"gap": gap, "time_limit": time_limit}, "prove", are_flags=True)
    problem = load_problem(problem, **options)
    if reason := refusal(problem):
        raise InputError(
            f"{problem.name}: prove does not take this problem, as {reason}. 'pipesweep optimize' "
            "searches it, and 'pipesweep enumerate' proves the optimum if it has few designs."
        )
    require_searchable(problem)
    folder = output_folder(out, f"{problem.name}-proof")
    refuse_overwrite([folder / name for name in OUTPUTS], problem.inputs)
    return problem, Job(**request.model_dump(), problem_version=problem_version(problem)), folder


def _search(writer: ProofWriter, observer: Observer) -> None:
    """Offer the design that `optimize` would find, or its best within a share of the time."""
    (configuration,) = plan_search(writer.problem, None, {}, 0, None, "auto")[0].configurations
    observer.note(f"Searching for a first design with {configuration.label}.")
    stop_at, interruption = writer.seconds + _SEARCH_SHARE * writer.seconds_left, Interruption()
    timed_out = False
    with contextlib.ExitStack() as stack:
        display = stack.enter_context(observer.progress(None, "evaluations"))

        def show(evaluations: int, cost: float | None) -> None:
            nonlocal timed_out
            display(evaluations, cost)
            if writer.seconds > stop_at and evaluations and not interruption.asked:
                timed_out = interruption.asked = True

        stack.callback(interruption.release)
        interruption.held = True
        interruption.catch()
        result, cut_short = watch_search(configuration, 0, interruption, show)
        if result.feasible:
            writer.frontier.offer(Design(float(result.costs[0]), tuple(result.designs[0].tolist())))
        writer.searched = not cut_short
        writer.commit()
    if interruption.asked and not timed_out:
        observer.note("Stopped, with the best design so far stored. Repeat the command to go on.")
        raise KeyboardInterrupt


def _branch_and_bound(
    writer: ProofWriter, observer: Observer, pool: Pool, by_default: bool
) -> None:
    """Begin in this process, which also compiles the kernels for the actors of this machine."""
    problem, inline, interruption = writer.problem, InlinePool(), Interruption()
    cases = binding_cases(problem, writer.frontier.best)
    explorer = Explorer(problem, cases)
    if warning := writer.take_up_nodes(f"{cases} {explorer.layout}"):
        observer.warn(warning)
    until = writer.seconds + _WORTH_A_POOL_S if by_default else 0.0
    if by_default and writer.seconds_left < 3 * _WORTH_A_POOL_S:
        until = math.inf
    try:
        interruption.catch()
        run_tasks(ProofPlanner(writer, inline, lambda: explorer, until), inline, observer)
    finally:
        interruption.release()
    if not writer.finished:
        with pool:
            planner = ProofPlanner(
                writer,
                pool,
                lambda: pool.share(Explorer, problem, cases, KNOTS, explorer.root_start),
            )
            run_tasks(planner, pool, observer)
