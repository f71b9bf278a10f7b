"""What the finished ranges of an enumeration prove, as numbers and flags."""

import numpy as np

from hydraulics.problem import Problem
from sweep.enumeration.ranges import CompletedRanges


class Conclusion:
    """`Enumeration` adds the tables, and documents the public attributes."""

    def __init__(self, problem: Problem, completed: CompletedRanges) -> None:
        job, findings = completed.job, completed.findings
        self.problem, self.job, self.findings = problem, job, findings
        self.space, self.searched, self.covered = problem.space, job.size, completed.covered
        self.finished = self.covered == self.searched
        self.seconds = completed.seconds

        self.solved, self.close_calls = findings.solved, findings.close_calls
        self.unconverged, self.rejected = findings.unconverged, findings.rejected
        counts, miss = findings.distribution, findings.nearest_miss
        self.feasible_count = None if counts is None else int(counts[1].sum())
        self.cost = findings.best[0].cost if findings.best else None
        self.nearest_miss = None if miss is None else np.array(miss.options)

        self.ties = sum(each.cost == self.cost for each in findings.best)  # ranked at `cost`
        self.pipe_groups = sum(len(decision.pipes) > 1 for decision in problem.decisions)

    @property
    def in_doubt(self) -> bool:
        """Whether a design that could not be solved would, if it is feasible, be the cheapest."""
        unconverged = self.findings.cheapest_unconverged
        return unconverged is not None and (self.cost is None or unconverged.cost < self.cost)

    @property
    def proven(self) -> bool:
        """Whether no feasible design of the problem can be cheaper than `cost`."""
        return self.finished and self.searched == self.space and not self.in_doubt
