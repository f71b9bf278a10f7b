"""The reports of `evaluate`, `optimize` and `enumerate`."""

import os

import numpy as np
import pandas as pd

from hydraulics.files.designs import read_design
from hydraulics.files.paths import user_path
from hydraulics.problem import Problem
from hydraulics.wording import count
from sweep.designing.best_design import BEST_CSV
from sweep.designing.quick_bound import stored_bound
from sweep.designing.stored_design import stored_design
from sweep.enumeration.results import read_enumeration
from sweep.proving.wording import standing as bound_standing
from sweep.reporting.design.basis import Provenance, reproduction_section
from sweep.reporting.design.page import design_page
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.design_parts import alternatives_part
from sweep.reporting.page import Page, Part, Section
from sweep.reporting.pictures import designs as pictures
from sweep.reporting.reproduction import optimize_flags
from sweep.reporting.wording import formatting
from sweep.reporting.wording.cautions import bounds_caution
from sweep.statistics.targets import SuccessCriterion
from sweep.store.reading import Results
from sweep.store.rows import design_text


def evaluation_page(folder: str | os.PathLike[str]) -> Page:
    stored = stored_design(path := user_path(folder))
    flags = stored.origin.arguments
    if stored.options is not None and not flags:
        flags = ("--design", (path / "best.csv").as_posix())
    provenance = Provenance(path, stored.problem_version, "evaluate", flags, stored.origin)
    solved = SolvedDesign.of(stored.problem, stored.options)
    return design_page(solved, provenance, cautions=stored.warnings)


def optimize_page(folder: str | os.PathLike[str]) -> Page:
    results = Results(folder)
    configuration, runs = results.study.configurations[0], results.runs()
    problem, cautions = configuration.problem, results.notes + bounds_caution(results.study)
    if runs.empty:
        return _unfinished_page(results, cautions)
    run = runs.iloc[0]
    flags = optimize_flags(configuration, run["seed"])
    provenance = Provenance(results.folder, configuration.problem_version, "optimize", flags)
    design = run["design_options" if run["feasible"] else "nearest_miss_options"]
    if design is None:
        return _without_design(problem, provenance, ["The search found no design."], cautions)
    standing = "The search found no feasible design. This report shows its nearest miss."
    work = (
        f"The method {run['algorithm']}, with the seed {run['seed']}, tried "
        f"{count(run['evaluations'], 'design')} in {formatting.time(run['seconds'])}."
    )
    parts = []
    if run["feasible"]:
        standing, parts = _standing(results, run["best_cost"]), _search_parts(results, run)
    solved, max_cost = SolvedDesign.of(problem, design), configuration.max_cost
    if max_cost is not None and solved.evaluation.feasible:
        standing, parts = _within_budget(solved, max_cost), parts[1:]
    search = Section("The search", parts, work, problem.name)
    return design_page(solved, provenance, [standing], [search], cautions)


def enumeration_page(folder: str | os.PathLike[str]) -> Page:
    found = read_enumeration(folder)
    problem, designs = found.problem, found.designs
    provenance = Provenance(found.folder, found.problem_version, "enumerate", found.flags)
    design = np.array(designs["design_options"].iloc[0]) if len(designs) else found.nearest_miss
    if design is None:
        return _without_design(problem, provenance, found.summary(), found.notes)
    gallery = [pictures.runners_up(designs)] if len(designs) > 1 else []
    if found.distribution is not None and found.distribution["designs"].any():
        gallery.append(pictures.cost_histogram(found.distribution))
    caption = f"The {len(designs):,} cheapest feasible designs."
    parts = [Part("", [gallery] if gallery else []), alternatives_part(problem, designs, caption)]
    work = f"The enumeration took {formatting.time(found.seconds)} of core time."
    others = Section("The other designs", parts, work, problem.name)
    solved = SolvedDesign.of(problem, design)
    return design_page(solved, provenance, found.summary(), [others], found.notes)


def _unfinished_page(results: Results, cautions: list[str]) -> Page:
    """No seed and budget repeat a search that was stopped, so its command evaluates the design."""
    configuration, kept = results.study.configurations[0], results.folder / BEST_CSV
    problem = configuration.problem
    if not kept.exists():
        verdict = ["The search is under way, or was stopped before it had kept a design."]
        return Page(problem.name, "optimize", {}, verdict, cautions, [])
    flags = "--design", kept.as_posix()
    provenance = Provenance(results.folder, configuration.problem_version, "evaluate", flags)
    standing = "It is the best design that the search had found when it was stopped."
    solved = SolvedDesign.of(problem, read_design(kept, problem))
    return design_page(solved, provenance, [standing], cautions=cautions)


def _without_design(
    problem: Problem, provenance: Provenance, verdict: list[str], cautions: list[str]
) -> Page:
    sections = [reproduction_section(problem, provenance)]
    return Page(problem.name, provenance.command, {}, verdict, cautions, sections)


def _standing(results: Results, cost: float) -> str:
    target = next(iter(results.study.targets.values()), None)
    bound = stored_bound(results.folder, results.study.configurations[0].problem_version)
    if bound is not None and (target is None or target.kind != "proven"):
        return bound_standing(bound, cost)
    if target is None:
        return "It is the cheapest that one search found, which is no proof that none is cheaper."
    criterion = SuccessCriterion(target.cost, target.kind, 0.0)
    return f"Its cost is {formatting.gap(cost, criterion)} {formatting.target(criterion)}."


def _within_budget(solved: SolvedDesign, max_cost: float) -> str:
    budget, evaluation = f"the budget of {formatting.cost(max_cost)}", solved.evaluation
    if (evaluation.cost or 0.0) > max_cost:
        return f"It exceeds {budget}, but is the cheapest feasible design that the search found."
    shown = "" if evaluation.resilience is None else f", at {evaluation.resilience:.4f}"
    return f"It is the most resilient design that one search found within {budget}{shown}."


def _search_parts(results: Results, run: pd.Series) -> list[Part]:
    problem = results.study.configurations[0].problem
    trace = pd.DataFrame(
        {
            "evaluations": run["trace_evaluations"],
            "seconds": run["trace_seconds"],
            "cost": run["trace_costs"],
        }
    )
    kept = pd.DataFrame(
        {
            "rank": np.arange(1, len(run["kept_costs"]) + 1),
            "cost": run["kept_costs"],
            "epanet_margin": run["kept_margins"],
            "design": [design_text(problem, options) for options in run["kept_options"]],
            "design_options": list(run["kept_options"]),
        }
    )
    gallery = [pictures.search_trace(trace, run["evaluations"])]
    gallery += [pictures.runners_up(kept)] if len(kept) > 1 else []
    caption = f"The {count(len(kept), 'design')} that the search kept, best first."
    return [Part("", [gallery]), alternatives_part(problem, kept, caption)]
