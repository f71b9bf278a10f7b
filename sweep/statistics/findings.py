"""What a comparison shows, as typed records. `reporting/wording/verdict.py` words them."""

import math
from typing import NamedTuple

import numpy as np

from sweep.statistics.analysis import Analysis, CrossProblemRanking
from sweep.statistics.friedman import Friedman
from sweep.statistics.rank_tests import (
    ALPHA,
    MOST_FOR_ALL_PAIRS,
    can_separate,
    least_p,
    seeds_needed,
)
from sweep.statistics.ranking import ProblemRanking
from sweep.statistics.targets import SuccessCriterion


class Leader(NamedTuple):
    name: str
    runs: int
    feasible_runs: int
    best: float
    median: float  # infinite unless most runs are feasible
    successes: int
    success_interval: tuple[float, float]


class Separation(NamedTuple):
    """The names of the other configurations, by their outcome against the reference."""

    worse: list[str]
    not_separable: list[str]
    better: list[str]
    reference_pairs_only: bool
    not_tested: tuple[str, ...] = ()
    reference: str | None = None  # None if it is the leader


class TooFewSeeds(NamedTuple):
    """With this many seeds, no difference between untied costs can be significant."""

    needed: int
    ties_could_separate: bool


class Fastest(NamedTuple):
    """The configuration with the least expected running time."""

    name: str
    measure: str  # "evaluations" or "seconds"
    expected: float


class ProblemFindings(NamedTuple):
    problem: str
    criterion: SuccessCriterion
    configurations: int
    best: float  # of all runs; NaN if none is feasible
    leader: Leader
    tests: Separation | TooFewSeeds | None  # None with nothing to test
    failed: list[tuple[str, int]]  # the failed runs of each configuration that has any
    finished: int  # runs
    fastest: Fastest | None  # None if no run reached the target


class CrossProblemFindings(NamedTuple):
    test: Friedman
    leaders: list[str]  # those with the best mean rank
    mean_rank: float
    behind: int  # configurations that trail them by more than the critical difference
    left_out: int  # configurations that did not run on every problem


class Confirmation(NamedTuple):
    """The leader was selected from several, so it should be run again on fresh seeds."""

    configurations: int
    first_seed: int


class Findings(NamedTuple):
    problems: list[ProblemFindings]
    cross_problem: CrossProblemFindings | None
    confirmation: Confirmation | None


def findings(analysis: Analysis) -> Findings:
    problems, across = [_on_problem(each) for each in analysis.rankings], analysis.across
    return Findings(problems, _across_problems(across) if across else None, confirmation(analysis))


def confirmation(analysis: Analysis) -> Confirmation | None:
    """None if no problem has both a feasible run and two configurations, or for a tuning."""
    if analysis.results.kind == "tuning":
        return None
    sizes = [len(each.entries) for each in analysis.rankings if each.summary["feasible_rate"].any()]
    if max(sizes, default=0) < 2:
        return None
    return Confirmation(max(sizes), (max(analysis.study.seeds) // 1000 + 1) * 1000)


def _across_problems(across: CrossProblemRanking) -> CrossProblemFindings:
    ranks = across.ranks["mean_rank"].to_numpy()
    leaders = across.names[: int((ranks == ranks[0]).sum())]
    behind = int((ranks - ranks[0] > across.test.critical_difference).sum())
    return CrossProblemFindings(across.test, leaders, ranks[0], behind, across.left_out)


def _on_problem(ranking: ProblemRanking) -> ProblemFindings:
    row, size = ranking.summary.iloc[0], len(ranking.entries)
    leader = Leader(
        ranking.entries[0].name,
        row["runs"],
        round(row["feasible_rate"] * row["runs"]),
        ranking.values["best"].iloc[0],
        ranking.values["median"].iloc[0],
        row["successes"],
        (row["success_low"], row["success_high"]),
    )
    best = ranking.values["best"].min()
    tests = _too_few_seeds(ranking) or _separation(ranking) if size > 1 else None
    counts = zip(ranking.entries, ranking.summary["failed"], strict=True)
    failed = [(entry.name, runs) for entry, runs in counts if runs]
    runs = failed, sum(entry.finished for entry in ranking.entries)
    return ProblemFindings(
        ranking.problem.name, ranking.criterion, size, best, leader, tests, *runs, _fastest(ranking)
    )


def _separation(ranking: ProblemRanking) -> Separation:
    worse, level, better, untested = (
        [ranking.entries[index].name for index, found in ranking.outcomes.items() if found == kind]
        for kind in ("worse", "not separable", "better", "not tested")
    )
    reference = ranking.entries[ranking.reference].name if ranking.reference else None
    many = len(ranking.entries) > MOST_FOR_ALL_PAIRS
    return Separation(worse, level, better, many, tuple(untested), reference)


def _too_few_seeds(ranking: ProblemRanking) -> TooFewSeeds | None:
    family = math.comb(len(ranking.entries), 2)
    fewer, more = map(int, np.sort(ranking.summary["runs"])[-2:])
    if (ranking.tests["p_adjusted"] <= ALPHA).any() or can_separate(fewer, more, family):
        return None
    return TooFewSeeds(seeds_needed(family), least_p(fewer, more) * family <= ALPHA)


def _fastest(ranking: ProblemRanking) -> Fastest | None:
    if not ranking.summary["successes"].any():
        return None
    # Evaluations do not measure the work of a method that solves LPs or MILPs.
    by_clock = ranking.seconds or any(e.configuration.solves_programs for e in ranking.entries)
    measure = "seconds" if by_clock else "evaluations"
    expected = ranking.summary[f"expected_{measure}"]
    return Fastest(ranking.entries[int(expected.argmin())].name, measure, expected.min())
