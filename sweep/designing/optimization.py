"""One search for the cheapest design, in this process, with its result as a study of one run."""

import contextlib
import math
import os
import re
import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from algorithms import flow_bounds
from algorithms.defaults import default_budget, default_keep, default_method
from algorithms.method import Goal, PopulationMethod, objective_of
from algorithms.registry import MethodSource, MethodSpec, method_class, require_fit, specify
from algorithms.search import RunResult
from clusters.interruption import Interruption
from hydraulics.diagnostics import require_searchable, verdict_warnings
from hydraulics.errors import InputError
from hydraulics.files.atomic import remove_file
from hydraulics.files.outputs import refuse_overwrite
from hydraulics.problem import Problem
from hydraulics.solvers.choice import choose_solver
from hydraulics.solvers.epanet.versions import version_warnings
from hydraulics.solvers.interface import SolverName
from hydraulics.spelling import setting
from hydraulics.validation import validate
from hydraulics.wording import count, money
from sweep.designing import quick_bound
from sweep.designing.best_design import DESIGN_FILES, Optimization, write_design_files
from sweep.designing.evaluation import Evaluation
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
    command: str = "optimize",
) -> tuple[Study, str]:
    """The study of this one run, and the reason for its algorithm if none was named."""
    require_searchable(problem)
    for_resilience = "max_cost" in parameters or parameters.get("objective") == "cost-resilience"
    algorithm, reason = (
        (algorithm, "") if algorithm else default_method(problem, for_resilience, parameters)
    )
    budget = default_budget(algorithm, problem, solver) if evaluations is None else evaluations
    given = {"seed": seed, "evaluations": budget, "solver": solver}
    run = validate(_Run, given, command, are_flags=True)
    known = {*method_class(algorithm).model_fields, *(Goal.model_fields if for_resilience else ())}
    if reason and (others := parameters.keys() - known):
        raise InputError(
            f"{problem.name}: the algorithm chosen is {algorithm}, which has no parameter "
            f"{min(others)!r}. Name the algorithm that you mean; 'pipesweep list' shows them."
        )
    # Checked here first, so that a message speaks of no study and a list is no axis.
    choose_solver(problem, run.solver)
    require_fit(specify(algorithm, parameters, command), problem)
    study = {
        "name": problem.name,
        "problems": [problem],
        "seeds": [run.seed],
        "evaluations": run.evaluations,
        "solver": run.solver,
        "keep": default_keep(problem),
        "algorithms": [{**parameters, "name": algorithm}],
    }
    return load_study(study, is_one_search=True), reason


def read_max_cost(given: Any) -> float:
    """A budget as a user writes it: 7e6, 7000000 or 7,000,000."""
    text = str(given).strip()
    if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", text):
        text = text.replace(",", "")
    with contextlib.suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise InputError(
        f"{setting('max_cost', given)}: give a cost of 0 or more in the catalogue's currency, as a "
        "plain number such as 7500000 or 7.5e6."
    )


@contextlib.contextmanager
def search_folder(
    study: Study, folder: Path, kind: str, files: Sequence[str], observer: Observer
) -> Iterator[tuple[RunWriter, Interruption]]:
    """Lock the folder of one search, and remove the `files` that an earlier one has left."""
    (configuration,) = study.configurations
    refuse_overwrite([folder / name for name in files], configuration.problem.inputs)
    announce(study.problems, observer)
    with contextlib.ExitStack() as stack:
        interruption = Interruption()
        stack.callback(interruption.release)
        writer = stack.enter_context(RunWriter(folder, study, kind))
        # The folder now describes this search, so an earlier design must not pass for its result.
        for name in (*files, "report.html"):
            remove_file(folder / name)
        notes = [text.removeprefix("the study: algorithms[1]: ") for text in writer.warnings]
        if configuration.method.params.get("bounds") == "flow":
            notes.append(flow_bounds.CAUTION)
        counts_pumping = configuration.minimises_cost and configuration.max_cost is None
        if configuration.problem.energy and not counts_pumping:
            notes.append("this search counts the cost of the pipes alone, and not [energy].")
        for note in (*notes, *_method_cautions(configuration.method)):
            observer.warn(note)
        yield writer, interruption


def _method_cautions(spec: MethodSpec) -> list[str]:
    """A caution if a built-in method is asked for resilience, and does not search for it."""
    if spec.plugin or not (objective := objective_of(method := spec.build())).has_front:
        return []
    is_steered = isinstance(method, PopulationMethod) and objective.max_cost < math.inf
    if is_steered or objective_of(type(method)()).has_front:
        return []
    return [
        f"{spec.name} does not search for resilience, so its result is only what it met on the "
        "way. flow-front and nsga2 do."
    ]


def search_with_progress(
    study: Study, reason: str, interruption: Interruption, observer: Observer
) -> tuple[RunResult, bool]:
    """Do the study's one run, and show its progress. Also returns whether it was cut short."""
    (configuration,), (seed,) = study.configurations, study.seeds
    # A method that solves programs mostly stops at its effort, far short of the budget.
    total = None if configuration.solves_programs else configuration.evaluations
    most = "" if total is None else f", {count(total, 'evaluation')}"
    observer.note(f"Algorithm: {configuration.label}{reason and f' ({reason})'}")
    if start := configuration.problem.start:
        cost = money(configuration.problem.cost(np.array([start.options]))[0])
        observer.note(f"Start: {start.source or 'the design given'}, whose pipes cost {cost}")
    observer.note(f"Seed {seed}{most}. Ctrl-C stops, and keeps the best so far.")
    with observer.progress(total, "evaluations") as show:
        interruption.held = True
        interruption.catch()
        return watch_search(configuration, seed, interruption, show)


def run_search(
    study: Study, reason: str, out: str | os.PathLike[str] | None, observer: Observer
) -> Optimization:
    (configuration,), (seed,) = study.configurations, study.seeds
    problem = configuration.problem
    goal = "-resilient" * (configuration.max_cost is not None) + "-improved" * bool(problem.start)
    folder = output_folder(out, problem.name + (goal or "-design"))
    files = (*DESIGN_FILES, quick_bound.FILE)
    with search_folder(study, folder, "optimize", files, observer) as (writer, interruption):
        result, interrupted = search_with_progress(study, reason, interruption, observer)
        found = Optimization(folder, seed, interrupted, configuration, result)
        write_design_files(found)
        # Only a whole run is a row: its seed and budget must give it again.
        if not interrupted:
            writer.add(configuration, seed, result, socket.gethostname())
            writer.commit()
            bound = quick_bound.quick_bound(configuration, result, interruption)
            quick_bound.store_bound(folder, bound, configuration.problem_version)
            found = replace(found, lower_bound=bound)
    for text in design_warnings(found.best) if found.best else ():
        observer.warn(text)
    return found


def design_warnings(evaluation: Evaluation) -> list[str]:
    """The warnings of a design, without those of its problem, which were given at the start."""
    problem = evaluation.problem
    doubts = *verdict_warnings(problem), *version_warnings(problem)
    said = {*problem.warnings, *(f"{problem.name}: {text}" for text in doubts)}
    return [text for text in evaluation.warnings if text not in said]
