"""Detect what makes a comparison incomplete or uneven. `reporting/wording/` has the sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from algorithms.front_archive import checkpoints
from algorithms.method import LockstepMethod
from algorithms.registry import BUILTIN, method_class
from sweep.statistics.analysis import Analysis
from sweep.statistics.machines import HostSpeeds, host_speeds
from sweep.statistics.ranking import ConfigurationRuns, ProblemRanking
from sweep.statistics.targets import SuccessCriterion
from sweep.studies.short_names import short_names

Names = tuple[str, ...]


@dataclass(frozen=True)
class Unfinished:
    done: int
    planned: int
    names: Names


@dataclass(frozen=True)
class FailedRuns:
    runs: tuple[tuple[str, int], ...]  # by the configuration's name


@dataclass(frozen=True)
class TruncatedRuns:
    limit: float
    measure: str


@dataclass(frozen=True)
class UnequalBudgets:
    least: int
    most: int
    favoured: Names


@dataclass(frozen=True)
class UnspentBudgets:
    shares: tuple[tuple[str, float], ...]  # that were used, by name
    measure: str


@dataclass(frozen=True)
class RepeatedRuns:
    """Different seeds gave the same run."""

    names: Names
    all_one: bool


@dataclass(frozen=True)
class UncountedPrograms:
    names: Names


@dataclass(frozen=True)
class SharedSeconds:
    """These may have run in lockstep, and the others cannot."""

    names: Names


@dataclass(frozen=True)
class OtherObjective:
    names: Names
    truncated: bool


@dataclass(frozen=True)
class Pumping:
    """The problem prices energy."""

    is_counted: bool  # in the costs that are compared


@dataclass(frozen=True)
class FrontsRankedByCost:
    names: Names


@dataclass(frozen=True)
class BetweenCheckpoints:
    """Fronts are judged at a moment at which they were not logged."""


@dataclass(frozen=True)
class FlowBounds:
    names: Names


@dataclass(frozen=True)
class MissingReference:
    label: str


@dataclass(frozen=True)
class BestSeenTarget:
    pass


@dataclass(frozen=True)
class TargetBeaten:
    best: float
    criterion: SuccessCriterion
    name: str


@dataclass(frozen=True)
class RelatedProblems:
    """The test across problems counts variants of one problem as independent."""

    families: Names


StudyCaution = Unfinished | RelatedProblems | FailedRuns | TruncatedRuns | HostSpeeds
ProblemCaution = (
    UnequalBudgets
    | UnspentBudgets
    | RepeatedRuns
    | UncountedPrograms
    | SharedSeconds
    | OtherObjective
    | Pumping
    | FrontsRankedByCost
    | BetweenCheckpoints
    | FlowBounds
    | MissingReference
    | BestSeenTarget
    | TargetBeaten
)


def on_study(analysis: Analysis) -> Iterator[StudyCaution]:
    names, seeds = short_names(analysis.study.configurations), len(analysis.study.seeds)
    done, lacking, failed = 0, dict[str, None](), Counter[str]()
    for each in analysis.configurations:
        finished, failures = analysis.progress.per_configuration[each.id]
        done += finished
        failed[names[each.id]] += failures
        if finished + failures < seeds:
            lacking[names[each.id]] = None
    if lacking:
        yield Unfinished(done, seeds * len(analysis.configurations), tuple(lacking))
    if failed.total():
        yield FailedRuns(tuple((+failed).most_common()))
    variants = (analysis.study.variants.get(each.problem.name) for each in analysis.rankings)
    families = Counter(each.family for each in variants if each)
    if (related := tuple(name for name, size in families.items() if size > 1)) and analysis.across:
        yield RelatedProblems(related)
    if analysis.evaluations and any(each.is_truncated for each in analysis.rankings):
        yield TruncatedRuns(analysis.evaluations, "evaluations")
    if analysis.seconds and analysis.rankings:
        yield TruncatedRuns(analysis.seconds, "seconds")
        speeds = host_speeds(analysis.results, [each.id for each in analysis.configurations])
        if len(speeds.hosts) > 1:
            yield speeds


def on_problems(analysis: Analysis) -> dict[ProblemCaution, list[str]]:
    """Each distinct caution, with the problems that it applies to."""
    problems = defaultdict(list)
    for ranking in analysis.rankings:
        found = [*_on_effort(ranking), *_on_methods(ranking), *_on_target(ranking)]
        if analysis.against is not None and ranking.against is None:
            found.append(MissingReference(analysis.against))
        for caution in found:
            problems[caution].append(ranking.problem.name)
    return problems


def _on_effort(ranking: ProblemRanking) -> Iterator[ProblemCaution]:
    entries, budgets = ranking.entries, ranking.summary["budget"]
    if ranking.seconds is None:
        least, most = budgets.min(), budgets.max()
        if least < most:
            yield UnequalBudgets(least, most, _names(e for e in entries if e.budget > least))
        solvers = _names(each for each in entries if each.configuration.solves_programs)
        if solvers and len(entries) > 1:
            yield UncountedPrograms(solvers)
    elif 0 < len(names := _names(filter(_shares_lanes, entries))) < len(entries):
        yield SharedSeconds(names)
    if ranking.has_fronts and ranking.is_truncated:
        cut = budgets[budgets < ranking.summary["full_budget"]]
        if ranking.seconds or cut.max() not in checkpoints(cut.max()):
            yield BetweenCheckpoints()
    # A method that solves programs stops by its own measure of work, which alone misleads nobody.
    if len(entries) > 1 or not entries[0].configuration.solves_programs:
        shares = ranking.shares_used.round(3)
        short = [(entries[at].name, shares[at]) for at in np.flatnonzero(ranking.stops_early)]
        if short:
            yield UnspentBudgets(tuple(short), ranking.measure)


def _shares_lanes(entry: ConfigurationRuns) -> bool:
    each = entry.configuration
    if each.method.name not in BUILTIN or each.method.plugin or each.seeks_front:
        return False
    return each.solver == "native" and issubclass(method_class(each.method.name), LockstepMethod)


def _on_methods(ranking: ProblemRanking) -> Iterator[ProblemCaution]:
    summary, entries = ranking.summary, ranking.entries
    if names := _names(each for each in entries if each.is_one_run):
        yield RepeatedRuns(names, all_one=True)
    if names := _names(each for each in entries if 1 < each.distinct <= each.finished / 2):
        yield RepeatedRuns(names, all_one=False)
    if ranking.problem.energy:
        yield Pumping(bool(summary["minimises_cost"].all()))
    others = [each for each in entries if not each.configuration.minimises_cost]
    if names := _names(each for each in others if not each.configuration.seeks_front):
        yield OtherObjective(names, ranking.is_truncated)
    if not ranking.has_fronts and (
        names := _names(e for e in others if e.configuration.seeks_front)
    ):
        yield FrontsRankedByCost(names)
    if names := _names(e for e in entries if e.configuration.method.params.get("bounds") == "flow"):
        yield FlowBounds(names)


def _on_target(ranking: ProblemRanking) -> Iterator[ProblemCaution]:
    summary, criterion = ranking.summary, ranking.criterion
    best = summary["best"].min()
    if criterion.kind == "best seen" and summary["successes"].any():
        yield BestSeenTarget()
    if criterion.kind in ("proven", "best known") and best < criterion.cost - criterion.slack:
        yield TargetBeaten(best, criterion, ranking.entries[int(summary["best"].argmin())].name)


def _names(entries: Iterable[ConfigurationRuns]) -> Names:
    """Sorted, so that one caution serves the problems that rank them differently."""
    return tuple(sorted(each.name for each in entries))
