"""The report of a study: the verdict, then each problem, then how to repeat it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydraulics.wording import count
from sweep.plan import Study
from sweep.reporting import reproduction, tables
from sweep.reporting.confirmation_study import confirmation_part
from sweep.reporting.design_parts import alternatives_part, design_parts, solved
from sweep.reporting.page import Block, Page, Part, Section
from sweep.reporting.pictures import parameter_effects, performance
from sweep.reporting.pictures.canvas import COLOURS
from sweep.reporting.pictures.critical_difference import critical_difference
from sweep.reporting.pictures.fronts import attainment
from sweep.reporting.sensitivity_section import sensitivity_sections
from sweep.reporting.tables import Mark, Table, texts
from sweep.reporting.wording import formatting
from sweep.reporting.wording.cautions import cautions, shared_settings
from sweep.reporting.wording.verdict import verdict
from sweep.statistics.alternatives import alternatives
from sweep.statistics.analysis import Analysis
from sweep.statistics.findings import findings
from sweep.statistics.ranking import ProblemRanking
from sweep.statistics.runs import MEASURES
from sweep.store.reading import Results

_LONGEST_REASON = 300
_TOLERANCES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5)


def study_page(analysis: Analysis) -> Page:
    study, rankings, chosen = analysis.study, analysis.rankings, analysis.configurations
    designs = alternatives(analysis.results, chosen)
    sections = [
        Section(
            ranking.problem.name,
            _ranking_parts(ranking, study) + _design(ranking, designs, analysis.results),
            tables.heading(ranking),
            ranking.problem.name,
            ranking.criterion.tolerance,
        )
        for ranking in rankings
    ]
    sections[:0] = sensitivity_sections(analysis)
    if across := analysis.across:
        diagram = Part("", [[critical_difference(across)]])
        ranks = Part("The mean ranks", [tables.mean_ranks(across.ranks, across.names)], folded=True)
        sections.insert(0, Section("Across problems", [diagram, ranks]))
    repeat = [
        reproduction.reproduction_part(analysis),
        confirmation_part(analysis),
        reproduction.versions_part(analysis.results),
    ]
    sections += [_missing(analysis), Section("How to reproduce it", repeat)]

    names = {entry.name for ranking in rankings for entry in ranking.entries}
    runs = analysis.results.runs(["config_id", "evaluations", "seconds"])
    runs = runs[runs.pop("config_id").isin([each.id for each in chosen])]
    planned, done, totals = len(chosen) * len(study.seeds), len(runs), runs.sum()
    facts = {
        "Problems": f"{len({each.problem.name for each in chosen}):,}",
        "Configurations": f"{len({each.label for each in chosen}):,}",
        "Seeds": f"{len(study.seeds):,}",
        "Runs": f"{done:,}" if done == planned else f"{done:,} of {planned:,}",
        "Evaluations": formatting.effort(totals["evaluations"]),
        "Search time": formatting.time(totals["seconds"]),
    }
    paragraphs = verdict(findings(analysis))
    return Page(study.name, "study", facts, paragraphs, cautions(analysis), sections, names)


def _ranking_parts(ranking: ProblemRanking, study: Study) -> list[Part]:
    colours = dict(zip(performance.highlighted(ranking), COLOURS, strict=False))
    marks = [
        Mark(index + 1, colours.get(index), entry.configuration.label)
        for index, entry in enumerate(ranking.entries)
    ]
    rivals = [mark for index, mark in enumerate(marks) if index != ranking.reference]
    costs, *others = (
        replace(table, marks=marks if len(table.rows) == len(marks) else rivals)
        for table in tables.problem_tables(ranking)
    )
    shared = shared_settings(
        study.configurations, [entry.configuration for entry in ranking.entries]
    )
    if not others:
        return [Part("Costs", [costs, *shared])]
    successes, *tests = others
    curves = [performance.convergence(ranking), performance.distributions(ranking)]
    chosen = []
    if len(colours) < len(marks):
        chosen.append(
            f"{len(colours)} of the {len(marks):,} configurations have a colour: "
            "each algorithm's best, and a spread of the rest."
        )
    effects = parameter_effects.importance(ranking) + parameter_effects.samples(ranking)
    effects += parameter_effects.heat_maps(ranking)
    return [
        Part("Fronts", [[attainment(ranking)]] if ranking.has_fronts else []),
        Part("Hypervolumes" if ranking.has_fronts else "Costs", [curves, *chosen, costs, *shared]),
        *_success_parts(ranking, successes),
        Part("Which differences are real", tests),
        Part("Parameters", [effects] if effects else []),
    ]


def _success_parts(ranking: ProblemRanking, successes: Table) -> list[Part]:
    title = "Reaching the target"
    if ranking.summary["successes"].any():
        return [Part(title, [[performance.success(ranking, each) for each in MEASURES], successes])]

    # Flat lines tell nothing, so draw them for the closest round tolerance that most runs meet.
    typical = ranking.values["median"].iloc[0]
    needed = typical if np.isfinite(typical) else ranking.values["best"].min()
    wide_enough = [
        each for each in _TOLERANCES if needed <= replace(ranking.criterion, tolerance=each).limit
    ]
    blocks: list[Block] = ["No run reached the target."]
    if wide_enough:
        near, share = ranking.within(wide_enough[0]), f"{100 * wide_enough[0]:g}%"
        blocks = [
            f"No run reached the target, so these curves count the runs that came within {share} "
            f"of it. Add --tolerance {share} to have the tables count them too.",
            [performance.success(near, each) for each in MEASURES],
        ]
    return [Part(title, blocks), Part("Intervals and seconds", [successes], folded=True)]


def _design(ranking: ProblemRanking, designs: pd.DataFrame, results: Results) -> list[Part]:
    problem, own = ranking.problem, designs[designs["problem"] == ranking.problem.name]
    if own.empty:
        design = nearest_miss(results, problem.name)
        return (
            design_parts(solved(problem, design), design, "The nearest miss") if len(design) else []
        )
    best = own.iloc[0]
    finder = next(each for each in ranking.entries if each.configuration.label == best["config"])
    design = np.array(best["design_options"])
    kind = "cheapest" if ranking.has_fronts else "best"
    origin = f"Found by {finder.name}, with seed {best['seed']}"
    origin += ", at its full budget." if ranking.is_truncated else "."
    return [
        *design_parts(solved(problem, design), design, f"The {kind} design", origin),
        alternatives_part(problem, own, "The cheapest distinct designs that any run kept."),
    ]


def nearest_miss(results: Results, problem: str) -> np.ndarray:
    """The design that missed its limits by least, or an empty one if no run kept any."""
    runs = results.runs(["run_id", "problem", "nearest_miss_margin"]).dropna()
    margins = runs[runs["problem"] == problem].set_index("run_id")["nearest_miss_margin"]
    if margins.empty:
        return np.empty(0, dtype=np.int64)
    nearest = results.table(["nearest_miss_options"], run_ids=[str(margins.idxmax())])
    return np.array(nearest[0][0].as_py())


def _missing(analysis: Analysis) -> Section:
    unfinished, failures = analysis.unfinished, analysis.results.failures()
    failures = failures[failures["config_id"].isin([each.id for each in analysis.configurations])]
    title = "Missing and failed runs"
    if unfinished.empty:
        planned = len(analysis.configurations) * len(analysis.study.seeds)
        return Section(title, [], f"None: all {count(planned, 'run')} of the plan finished.")
    columns = {"problem": list(unfinished["problem"]), "configuration": list(unfinished["config"])}
    columns |= {name: texts(unfinished[name]) for name in ("done", "failed", "missing")}
    blocks = [Table("unfinished", "Configurations that lack runs.", columns, unfinished, (0, 1))]
    if len(failures):
        alike = failures.groupby(["problem", "config", "reason"], sort=False)["seed"]
        reasons = alike.agg(runs="size", first_seed="min").reset_index()
        columns = {
            "problem": list(reasons["problem"]),
            "configuration": list(reasons["config"]),
            "runs": texts(reasons["runs"]),
            "first seed": texts(reasons["first_seed"], str),
            "reason": [reason[:_LONGEST_REASON] for reason in reasons["reason"]],
        }
        blocks.append(Table("failures", "Why runs failed.", columns, reasons, (0, 1, 4)))
    lead = "The command that made the folder takes these up again, and keeps what is done."
    return Section(title, [Part("", blocks)], lead)
