"""One search for the cheapest design, in this process, with its result as a study of one run."""

import contextlib
import os
import socket
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from algorithms import flow_bounds
from algorithms.defaults import default_budget, default_method
from algorithms.registry import MethodSource, method_class, require_fit, specify
from clusters.interruption import Interruption
from hydraulics.diagnostics import require_searchable, verdict_warnings
from hydraulics.errors import InputError
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.solvers.epanet.versions import version_warnings
from hydraulics.solvers.interface import SolverName
from hydraulics.validation import validate
from hydraulics.wording import count
from sweep.designing.best_design import DESIGN_FILES, Optimization, write_design_files
from sweep.designing.watching import watch_search
from sweep.observer import Observer, announce
from sweep.plan import Study
from sweep.store.folder import output_folder
from sweep.store.writing import RunWriter
from sweep.studies.reader import load_study
from sweep.studies.schema import Budget, Seed


class _Run(BaseModel):
    seed: Seed
    evaluations: Budget
    solver: SolverName


def plan_search(
    problem: Problem,
    algorithm: MethodSource | None,
    parameters: Mapping[str, Any],
    seed: int,
    evaluations: int | None,
    solver: SolverName,
) -> tuple[Study, str]:
    """The study of this one run, and the reason for its algorithm if none was named."""
    require_searchable(problem)
    algorithm, reason = (algorithm, "") if algorithm else default_method(problem)
    budget = default_budget(algorithm, problem) if evaluations is None else evaluations
    run = validate(_Run, {"seed": seed, "evaluations": budget, "solver": solver}, "optimize")
    if reason and (others := parameters.keys() - method_class(algorithm).model_fields.keys()):
        raise InputError(
            f"{problem.name}: the algorithm chosen is {algorithm}, which has no parameter "
            f"{min(others)!r}. Name the algorithm that you mean; 'pipesweep list' shows them."
        )
    # Checked here first, so that a message speaks of no study and a list is no axis.
    choose_solver(problem, run.solver)
    require_fit(specify(algorithm, parameters, "optimize"), problem)
    study = {
        "name": problem.name,
        "problems": [problem],
        "seeds": [run.seed],
        "evaluations": run.evaluations,
        "solver": run.solver,
        "algorithms": [{**parameters, "name": algorithm}],
    }
    return load_study(study), reason


def run_search(
    study: Study, reason: str, out: str | os.PathLike[str] | None, observer: Observer
) -> Optimization:
    (configuration,), (seed,) = study.configurations, study.seeds
    problem, budget = configuration.problem, configuration.evaluations
    folder = output_folder(out, f"{problem.name}-design")
    refuse_overwrite([folder / name for name in DESIGN_FILES], problem.inputs)
    announce(study.problems, observer)

    with contextlib.ExitStack() as stack:
        interruption = Interruption()
        stack.callback(interruption.release)
        writer = stack.enter_context(RunWriter(folder, study, "optimize"))
        # The folder now describes this search, so an earlier design must not pass for its result.
        for name in (*DESIGN_FILES, "report.html"):
            (folder / name).unlink(missing_ok=True)
        notes = [text.removeprefix("the study: algorithms[1]: ") for text in writer.warnings]
        if configuration.method.params.get("bounds") == "flow":
            notes.append(flow_bounds.CAUTION)
        for note in notes:
            observer.warn(note)

        # A method that solves programs mostly stops at its effort, far short of the budget.
        total = None if configuration.solves_programs else budget
        most = "" if total is None else f", {count(total, 'evaluation')}"
        observer.note(f"Algorithm: {configuration.label}{reason and f' ({reason})'}")
        observer.note(f"Seed {seed}{most}. Ctrl-C stops, and keeps the best so far.")
        show = stack.enter_context(observer.progress(total, "evaluations"))
        interruption.held = True
        interruption.catch()
        result, interrupted = watch_search(configuration, seed, interruption, show)

        found = Optimization(folder, seed, interrupted, configuration, result)
        write_design_files(found)
        # Only a whole run is a row: its seed and budget must give it again.
        if not interrupted:
            writer.add(configuration, seed, result, socket.gethostname())
    if found.best:
        doubts = *verdict_warnings(problem), *version_warnings(problem)
        said = {*problem.warnings, *(f"{problem.name}: {text}" for text in doubts)}
        for text in found.best.warnings:
            if text not in said:
                observer.warn(text)
    return found
