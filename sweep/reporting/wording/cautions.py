"""What a reader must know before trusting a comparison. Nothing uneven is compared silently."""

from collections import defaultdict
from collections.abc import Iterator

from hydraulics.wording import count, some
from sweep.plan import Study
from sweep.reporting.wording import formatting
from sweep.statistics.analysis import Analysis
from sweep.statistics.ranking import ProblemRanking


def cautions(analysis: Analysis) -> list[str]:
    return [*_on_folder(analysis), *analysis.results.notes, *problem_cautions(analysis)]


def problem_cautions(analysis: Analysis) -> list[str]:
    problems = defaultdict(list)
    for ranking in analysis.rankings:
        for text in _on_problem(ranking):
            problems[text].append(ranking.problem.name)
    found = [f"On {some(names)}, {text}" for text, names in problems.items()]
    return found + bounds_caution(analysis.study)


def _on_folder(analysis: Analysis) -> Iterator[str]:
    planned, done, failed = analysis.progress[:3]
    if done + failed < planned:
        yield (
            f"The sweep is unfinished: {done:,} of {count(planned, 'run')} are done, and these "
            "figures rest on them alone."
        )
    if failed:
        yield (
            f"{count(failed, 'run')} failed with an error, and no figure counts a failed run. "
            "'pipesweep status' gives the reasons."
        )
    if any(
        (each.summary["budget"] < each.summary["full_budget"]).any() for each in analysis.rankings
    ):
        yield (
            f"These are the first {analysis.evaluations:,} evaluations of longer runs. A method "
            "that paces itself by its budget may do better when it is given that budget outright."
        )


def bounds_caution(study: Study) -> list[str]:
    if not any(each.method.params.get("bounds") == "flow" for each in study.configurations):
        return []
    from algorithms.flow_bounds import CAUTION

    return [CAUTION]


def _on_problem(ranking: ProblemRanking) -> Iterator[str]:
    summary, criterion, entries = ranking.summary, ranking.criterion, ranking.entries
    least, most, best = summary["budget"].min(), summary["budget"].max(), summary["best"].min()
    if least < most:
        yield (
            f"the budgets are unequal, from {least:,} to {most:,} evaluations, which favours the "
            f"larger. Compare with --evaluations {least} to hold all to the smallest."
        )
    programming = {
        e.configuration.method.name: None for e in entries if e.configuration.solves_programs
    }
    if programming and len(entries) > 1:
        yield (
            "equal evaluations are not equal work, since they leave out the LPs and MILPs that are "
            f"solved by {', '.join(programming)}. Weigh the seconds too."
        )
    apart = [entries[index].name for index in summary.index[~summary["minimises_cost"]]]
    if apart:
        late = (
            " Their traces begin halfway."
            if (summary["budget"] < summary["full_budget"]).any()
            else ""
        )
        yield (
            f"the runs of {formatting.listing(apart)} minimised something other than the cost, and "
            f"are ranked here by their cost alone. Weigh the velocity index too.{late}"
        )
    if criterion.kind == "best seen" and summary["successes"].any():
        yield (
            "no optimum is known, so the target is the best cost seen, which flatters whatever "
            "found it and moves as runs are added. Set one with --target."
        )
    if criterion.kind in ("proven", "best known") and best < criterion.cost - criterion.slack:
        yield (
            f"a run found {formatting.cost(best)}, below {formatting.target_name(criterion)} of "
            f"{formatting.cost(criterion.cost)}. Check that both stand for the same problem and "
            "limits."
        )
