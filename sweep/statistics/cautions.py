"""Detect what makes a comparison incomplete or uneven. `reporting/wording/` has the sentences."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from sweep.statistics.analysis import Analysis
from sweep.statistics.ranking import ProblemRanking
from sweep.statistics.targets import SuccessCriterion


@dataclass(frozen=True)
class Unfinished:
    done: int
    planned: int


@dataclass(frozen=True)
class FailedRuns:
    runs: int


@dataclass(frozen=True)
class TruncatedRuns:
    evaluations: int


@dataclass(frozen=True)
class UnequalBudgets:
    least: int
    most: int


@dataclass(frozen=True)
class UncountedPrograms:
    algorithms: tuple[str, ...]


@dataclass(frozen=True)
class OtherObjective:
    names: tuple[str, ...]
    truncated: bool


@dataclass(frozen=True)
class BestSeenTarget:
    pass


@dataclass(frozen=True)
class TargetBeaten:
    best: float
    criterion: SuccessCriterion


StudyCaution = Unfinished | FailedRuns | TruncatedRuns
ProblemCaution = UnequalBudgets | UncountedPrograms | OtherObjective | BestSeenTarget | TargetBeaten


def on_study(analysis: Analysis) -> Iterator[StudyCaution]:
    planned, done, failed = analysis.progress[:3]
    if done + failed < planned:
        yield Unfinished(done, planned)
    if failed:
        yield FailedRuns(failed)
    if analysis.evaluations and any(each.is_truncated for each in analysis.rankings):
        yield TruncatedRuns(analysis.evaluations)


def on_problems(analysis: Analysis) -> dict[ProblemCaution, list[str]]:
    """Each distinct caution, with the problems that it applies to."""
    problems = defaultdict(list)
    for ranking in analysis.rankings:
        for caution in _on_problem(ranking):
            problems[caution].append(ranking.problem.name)
    return problems


def _on_problem(ranking: ProblemRanking) -> Iterator[ProblemCaution]:
    summary, criterion, entries = ranking.summary, ranking.criterion, ranking.entries
    least, most, best = summary["budget"].min(), summary["budget"].max(), summary["best"].min()
    if least < most:
        yield UnequalBudgets(least, most)
    solvers = [e.configuration.method.name for e in entries if e.configuration.solves_programs]
    if solvers and len(entries) > 1:
        yield UncountedPrograms(tuple(dict.fromkeys(solvers)))
    if apart := [entries[index].name for index in summary.index[~summary["minimises_cost"]]]:
        yield OtherObjective(tuple(apart), ranking.is_truncated)
    if criterion.kind == "best seen" and summary["successes"].any():
        yield BestSeenTarget()
    if criterion.kind in ("proven", "best known") and best < criterion.cost - criterion.slack:
        yield TargetBeaten(best, criterion)
