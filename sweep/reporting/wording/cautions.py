"""Word the cautions and footnotes of a comparison."""

from collections.abc import Sequence

from hydraulics.wording import count, some
from sweep.plan import Configuration, Study
from sweep.reporting.wording.formatting import cost, listing, target_name
from sweep.statistics import cautions as found
from sweep.statistics.analysis import Analysis
from sweep.studies.short_names import shared_parameters


def cautions(analysis: Analysis) -> list[str]:
    on_study = map(_on_study, found.on_study(analysis))
    return [*on_study, *analysis.results.notes, *problem_cautions(analysis)]


def problem_cautions(analysis: Analysis) -> list[str]:
    texts = [
        f"On {some(problems)}, {_on_problem(caution)}"
        for caution, problems in found.on_problems(analysis).items()
    ]
    return texts + bounds_caution(analysis.study)


def shared_settings(configurations: Sequence[Configuration]) -> list[str]:
    """For each algorithm, a sentence with the non-default parameters that short names omit."""
    return [
        f"{algorithm} ran with {' '.join(f'{name}={value}' for name, value in shared.items())}."
        for algorithm, shared in shared_parameters(configurations).items()
    ]


def bounds_caution(study: Study) -> list[str]:
    if not any(each.method.params.get("bounds") == "flow" for each in study.configurations):
        return []
    from algorithms.flow_bounds import CAUTION

    return [CAUTION]


def _on_study(caution: found.StudyCaution) -> str:
    match caution:
        case found.Unfinished(done, planned):
            return (
                f"The sweep is unfinished: {done:,} of {count(planned, 'run')} are done, and these "
                "figures rest on them alone."
            )
        case found.FailedRuns(runs):
            return (
                f"{count(runs, 'run')} failed with an error, and no figure counts a failed run. "
                "'pipesweep status' gives the reasons."
            )
        case found.TruncatedRuns(evaluations):
            return (
                f"These are the first {evaluations:,} evaluations of longer runs. A method that "
                "paces itself by its budget may do better when it is given that budget outright."
            )


def _on_problem(caution: found.ProblemCaution) -> str:
    match caution:
        case found.UnequalBudgets(least, most):
            return (
                f"the budgets are unequal, from {least:,} to {most:,} evaluations, which favours "
                f"the larger. Compare with --evaluations {least} to hold all to the smallest."
            )
        case found.UncountedPrograms(algorithms):
            return (
                "equal evaluations are not equal work, since they leave out the LPs and MILPs that "
                f"are solved by {', '.join(algorithms)}. Weigh the seconds too."
            )
        case found.OtherObjective(names, truncated):
            late = " Their traces begin halfway." if truncated else ""
            return (
                f"the runs of {listing(list(names))} minimised something other than the cost, and "
                f"are ranked here by their cost alone. Weigh the velocity index too.{late}"
            )
        case found.BestSeenTarget():
            return (
                "no optimum is known, so the target is the best cost seen, which flatters whatever "
                "found it and moves as runs are added. Set one with --target."
            )
        case found.TargetBeaten(best, criterion):
            return (
                f"a run found {cost(best)}, below {target_name(criterion)} of "
                f"{cost(criterion.cost)}. Check that both stand for the same problem and limits."
            )
