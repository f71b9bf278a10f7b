"""The reports of `optimize` and `enumerate`."""

import os

import numpy as np
import pandas as pd

from hydraulics.arrays import Ints
from hydraulics.wording import big_number, count
from sweep.designing.design_summary import summary_lines
from sweep.designing.evaluation import Evaluation
from sweep.enumeration.results import read_enumeration
from sweep.reporting.design_parts import alternatives_part, design_parts, solved
from sweep.reporting.page import Code, Page, Part, Section
from sweep.reporting.pictures import designs as pictures
from sweep.reporting.reproduction import optimize_command, versions_part
from sweep.reporting.wording import formatting
from sweep.reporting.wording.cautions import bounds_caution
from sweep.statistics.targets import SuccessCriterion
from sweep.store.reading import Results
from sweep.store.rows import design_text

_HOW = "In the place of PROBLEM, give the problem and its flags as before."


def optimize_page(folder: str | os.PathLike[str]) -> Page:
    results = Results(folder)
    configuration, runs = results.study.configurations[0], results.runs()
    problem, cautions = configuration.problem, results.notes + bounds_caution(results.study)
    if runs.empty:
        verdict = [
            "No run is stored: the search is under way, or was stopped before its end. If it had "
            "found a design by then, 'pipesweep evaluate --design best.csv' describes that."
        ]
        return Page(problem.name, "optimize", {}, verdict, cautions, [])
    run, sections = runs.iloc[0], []
    facts = {
        "Cost": formatting.cost(run["best_cost"]),
        "Decisions": f"{len(problem.decisions):,}",
        "Method": run["algorithm"],
        "Seed": str(run["seed"]),
        "Evaluations": f"{run['evaluations']:,}",
        "Search time": formatting.time(run["seconds"]),
    }
    verdict = ["The search found a feasible design."]
    if not run["feasible"]:
        verdict = ["The search found no feasible design. This report shows its nearest miss."]
    design = run["design_options" if run["feasible"] else "nearest_miss_options"]
    if design is not None:
        evaluation = solved(problem, design)
        verdict[0] += "".join(f" {line}." for line in summary_lines(evaluation)[:2])
        sections.append(_design_section(evaluation, design, run["feasible"]))
    if run["feasible"]:
        verdict.append(_standing(results, run["best_cost"]))
        sections.append(Section("The search", _search_parts(results, run), prefix=problem.name))
    repeat = Part("", [Code(optimize_command(configuration, run["seed"])), _HOW])
    sections.append(Section("How to reproduce it", [repeat, versions_part(results)]))
    return Page(problem.name, "optimize", facts, verdict, cautions, sections, [facts["Cost"]])


def enumeration_page(folder: str | os.PathLike[str]) -> Page:
    found = read_enumeration(folder)
    problem, designs, sections = found.problem, found.designs, []
    design = np.array(designs["design_options"].iloc[0]) if len(designs) else found.nearest_miss
    if design is not None:
        sections.append(_design_section(solved(problem, design), design, len(designs) > 0))
    gallery = [pictures.runners_up(designs)] if len(designs) > 1 else []
    if found.distribution is not None and found.distribution["designs"].any():
        gallery.append(pictures.cost_histogram(found.distribution))
    if gallery:
        ranking = alternatives_part(designs, f"The {len(designs):,} cheapest feasible designs.")
        parts = [Part("", [gallery]), ranking]
        sections.append(Section("The other designs", parts, prefix=problem.name))

    command = " ".join(["pipesweep enumerate PROBLEM", *found.flags])
    how = f"{_HOW} Its version was {found.problem_version[:16]}."
    sections.append(Section("How to reproduce it", [Part("", [Code(command), how])]))
    facts = {
        "Cost": formatting.NOTHING if found.cost is None else formatting.cost(found.cost),
        "Designs": big_number(found.space),
        "Solved": f"{found.solved:,}",
        **({} if found.feasible_count is None else {"Feasible": f"{found.feasible_count:,}"}),
        "Core time": formatting.time(found.seconds),
    }
    first, *rest = found.summary()
    verdict = [first, *([" ".join(rest)] if rest else [])]
    return Page(problem.name, "enumeration", facts, verdict, found.notes, sections, [facts["Cost"]])


def _design_section(evaluation: Evaluation, design: Ints, feasible: bool) -> Section:
    title = "The best design" if feasible else "The nearest miss"
    return Section(title, design_parts(evaluation, design), prefix=evaluation.problem.name)


def _standing(results: Results, cost: float) -> str:
    target = next(iter(results.study.targets.values()), None)
    if target is None:
        return "One search proves nothing of the optimum: another seed may find a cheaper design."
    criterion = SuccessCriterion(target.cost, target.kind, 0.0)
    return f"Its cost is {formatting.gap(cost, criterion)} {formatting.target(criterion)}."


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
        }
    )
    gallery = [pictures.search_trace(trace, run["evaluations"])]
    gallery += [pictures.runners_up(kept)] if len(kept) > 1 else []
    caption = f"The {count(len(kept), 'design')} that the search kept, best first."
    return [Part("", [gallery]), alternatives_part(kept, caption)]
