"""Word the cautions and footnotes of a comparison."""

from collections.abc import Iterable, Sequence

from hydraulics.wording import count, some
from sweep.plan import Configuration, Study
from sweep.reporting.wording.formatting import cost, listing, percent, rough, target_name
from sweep.statistics import cautions as found
from sweep.statistics.analysis import Analysis
from sweep.statistics.machines import HostSpeeds
from sweep.studies.short_names import shared_parameters

_MOST_NAMES = 8


def cautions(analysis: Analysis) -> list[str]:
    on_study = map(_on_study, found.on_study(analysis))
    return [*on_study, *analysis.results.notes, *problem_cautions(analysis)]


def problem_cautions(analysis: Analysis) -> list[str]:
    return [
        f"On {some(problems)}, {_on_problem(caution)}"
        for caution, problems in found.on_problems(analysis).items()
    ]


def shared_settings(
    configurations: Sequence[Configuration], shown: Sequence[Configuration] = ()
) -> list[str]:
    """For each algorithm that is shown, the non-default parameters that short names omit."""
    algorithms = {each.algorithm for each in shown or configurations}
    return [
        f"{algorithm} ran with {' '.join(f'{name}={value}' for name, value in shared.items())}."
        for algorithm, shared in shared_parameters(configurations).items()
        if algorithm in algorithms
    ]


def bounds_caution(study: Study) -> list[str]:
    if not any(each.method.params.get("bounds") == "flow" for each in study.configurations):
        return []
    from algorithms.flow_bounds import CAUTION

    return [CAUTION]


def _listed(names: Iterable[str]) -> str:
    return listing(list(names), _MOST_NAMES)


def _on_study(caution: found.StudyCaution) -> str:
    match caution:
        case found.Unfinished(done, planned, names):
            return (
                f"The sweep is unfinished: {done:,} of {count(planned, 'run')} are done, and these "
                f"figures rest on them alone. Runs are missing for {_listed(names)}."
            )
        case found.FailedRuns(runs):
            each = _listed(f"{number:,} of {name}" for name, number in runs)
            return (
                f"{count(sum(number for _, number in runs), 'run')} failed with an error: {each}. "
                "A failed run ranks with those that found nothing feasible. "
                "'pipesweep status' gives the reasons."
            )
        case found.TruncatedRuns(limit, measure):
            return (
                f"These are the first {limit:,.15g} {measure} of longer runs. A method that "
                "paces itself by its budget may do better when it is given that budget outright."
            )
        case found.RelatedProblems(families):
            return (
                f"The ranking across problems counts each variant of {_listed(families)} as a "
                "problem of its own. It holds for these variants, and its p says nothing of other "
                "networks."
            )
        case HostSpeeds(hosts, ratio):
            speeds = "their runs have too little in common to measure their speeds"
            if ratio:
                speeds = (
                    f"{hosts[-1]} took {rough(ratio)} times as long as {hosts[0]} for like runs"
                )
            return (
                f"The runs come from {len(hosts):,} machines ({some(hosts)}), and {speeds}. "
                "On unlike machines, equal seconds are not equal work."
            )


def _on_problem(caution: found.ProblemCaution) -> str:
    match caution:
        case found.UnequalBudgets(least, most, favoured):
            return (
                f"the budgets are unequal, from {least:,} to {most:,} evaluations, which favours "
                f"{_listed(favoured)}. Compare with --evaluations {least} to hold all to the "
                "smallest."
            )
        case found.UnspentBudgets(shares, "evaluations"):
            used = _listed(f"{name} used {percent(share)}" for name, share in shares)
            return f"some runs stopped early: of its budget of evaluations, {used}."
        case found.UnspentBudgets(shares, _):
            used = _listed(f"{name} used {percent(share)}" for name, share in shares)
            return (
                f"some runs ended before the time was up: of those seconds, {used}. Give them "
                "more evaluations, or compare at fewer seconds."
            )
        case found.RepeatedRuns(names, all_one):
            what = "all seeds of {} are one run" if all_one else "many seeds of {} are the same run"
            return (
                f"{what.format(_listed(names))}, so the spread, intervals and p-values mean "
                "nothing. A method must draw its random numbers from rng, and set no seed itself."
            )
        case found.UncountedPrograms(names):
            return (
                "equal evaluations are not equal work, since they leave out the LPs and MILPs that "
                f"are solved by {_listed(names)}. Weigh the seconds too, or compare with --seconds."
            )
        case found.SharedSeconds(names):
            return (
                f"the runs of {_listed(names)} are solved many seeds at a time, and each is "
                "charged its share of the seconds. That favours them over the others: one run "
                "alone takes longer, and several times as long if it proposes few designs a step."
            )
        case found.OtherObjective(names, truncated):
            late = " Their traces begin halfway." if truncated else ""
            return (
                f"the runs of {_listed(names)} minimised something other than the cost, and "
                f"are ranked here by their cost alone. Weigh the velocity index too.{late}"
            )
        case found.Pumping(is_counted):
            return (
                "the costs that are compared are those of the pipes plus the present value of "
                "pumping, which is what the runs minimised."
                if is_counted
                else "the costs that are compared leave out pumping, which only the objective "
                '"cost" counts. To count it, choose the runs with that objective with --only.'
            )
        case found.FrontsRankedByCost(names):
            return (
                f"the runs of {_listed(names)} keep fronts and the others do not, so all are "
                "ranked by their cheapest design. To rank by hypervolume, choose those with "
                '--only, or put objective = "cost-resilience" at the top of the study.'
            )
        case found.BetweenCheckpoints():
            return (
                "a front is logged only at round numbers of evaluations, so a run that is cut "
                "short is credited with the front of up to a quarter fewer."
            )
        case found.FlowBounds(names):
            from algorithms.flow_bounds import CAUTION

            return f"the search of {_listed(names)} was bounded. {CAUTION}"
        case found.MissingReference(label):
            return f"{label} has no runs, so the others are tested against the leader."
        case found.BestSeenTarget():
            return (
                "no optimum is known, so the target is the best cost seen, which flatters whatever "
                "found it and moves as runs are added. Set one with --target."
            )
        case found.TargetBeaten(best, criterion, name):
            return (
                f"a run found {cost(best)}, below {target_name(criterion)} of "
                f"{cost(criterion.cost)}. It is of {name}. Check that both stand for the same "
                "problem and limits."
            )
