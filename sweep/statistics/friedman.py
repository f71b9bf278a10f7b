"""Configurations across problems, after Demšar, JMLR 7 (2006): Friedman, then Nemenyi."""

import math
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from sweep.statistics.rank_tests import ALPHA


class Friedman(NamedTuple):
    """Friedman's test of whether configurations rank differently across problems.

    Attributes:
        problems: The number of problems, which is the sample size.
        configurations: The number of configurations that ran on all of them.
        statistic: Friedman's chi-squared.
        p: Its p-value; with two configurations, that of the exact sign test.
        critical_difference: The least significant gap in mean rank, by Nemenyi's test at 5%.
        problems_needed: The fewest problems on which any gap could be significant.
    """

    problems: int
    configurations: int
    statistic: float
    p: float
    critical_difference: float
    problems_needed: int


def friedman(scores: Floats) -> tuple[Friedman, Floats]:
    """The test and the mean ranks, from [problems, configurations] scores; lower is better."""
    from scipy import stats

    problems, k = scores.shape
    ranks = stats.rankdata(scores, axis=1)
    spread = stats.studentized_range.ppf(1 - ALPHA, k, np.inf) * math.sqrt(k * (k + 1) / 12)
    needed = math.floor((spread / (k - 1)) ** 2) + 1

    if np.ptp(ranks) == 0:
        statistic, p = 0.0, 1.0
    elif k == 2:
        # Here Friedman's test is the sign test, whose exact form is known.
        wins, decided = int(np.sum(ranks[:, 0] == 1)), int(np.sum(ranks[:, 0] != 1.5))
        statistic = (2 * wins - decided) ** 2 / decided
        p = float(stats.binomtest(wins, decided).pvalue)
    else:
        statistic, p = map(float, stats.friedmanchisquare(*ranks.T))
    if k == 2:
        needed = math.ceil(1 - math.log2(ALPHA))
    difference = float(spread / math.sqrt(problems))
    return Friedman(problems, k, statistic, p, difference, needed), ranks.mean(axis=0)


def cliques(mean_ranks: Floats, difference: float) -> list[tuple[int, int]]:
    """The first and last index of each maximal group of sorted ranks within `difference`."""
    last = np.searchsorted(mean_ranks, mean_ranks + difference, side="right") - 1
    return [
        (first, int(end))
        for first, end in enumerate(last)
        if end > first and (first == 0 or end > last[first - 1])
    ]
