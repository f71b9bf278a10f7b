"""What a tuning found, read from its folder: the winners, judged on the fresh seeds alone."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hydraulics.arrays import Floats, Ints
from sweep.plan import Configuration
from sweep.statistics.analysis import Analysis
from sweep.statistics.rank_tests import mann_whitney
from sweep.statistics.ranking import ConfigurationRuns
from sweep.statistics.runs import FAILED
from sweep.store.tuning_record import MethodRecord, stored_record


@dataclass(frozen=True)
class Tuning:
    """The result of `tune`. It can be passed wherever a result folder is expected.

    Attributes:
        folder: The result folder, which also holds tuned.toml, a study of the winner.
        runs: The number of runs that the races took, without the confirmation.
        winners: For each method, best first by their ranks on the fresh seeds: its `algorithm`,
            `label`, all `params` and the `tuned` ones, the `runs` and `candidates` of its race,
            its `mean_rank` among the winners' runs from 0 to 1, and its `confirmation`.
        failed: The number of runs that failed. The next call tries them again.
        winner: The first of `winners`.
        confirmation: The winner's: the number of fresh `seeds` and their `first_seed`, its `median`
            cost, the `default_median`, and the two-sided `p` of a rank test between the two. With
            several problems a median is the geometric mean of those in `problems`. A median is
            None unless most runs are feasible, and `p` if every seed of a plug-in gave one run.
            Where `ranked_by` is "hypervolume", the medians are of that.
    """

    folder: Path
    runs: int
    winners: list[dict[str, Any]] = field(repr=False)
    failed: int = 0

    @property
    def winner(self) -> dict[str, Any]:
        """The best method with its best parameters."""
        return self.winners[0]

    @property
    def confirmation(self) -> dict[str, Any]:
        """The winner beside its method's defaults, on fresh seeds."""
        return self.winner["confirmation"]

    def as_dict(self) -> dict[str, Any]:
        """Give what `pipesweep tune --json` prints.

        Returns:
            The attributes as JSON values.
        """
        found = {"winner": self.winner, "confirmation": self.confirmation}
        return {**vars(self), "folder": str(self.folder), **found}

    def __fspath__(self) -> str:
        return str(self.folder)


def read_tuning(folder: str | os.PathLike[str], failed: int = 0) -> Tuning:
    """It has no winners until every run of the confirmation has ended."""
    analysis = Analysis(folder)
    record, (planned, done, lost) = stored_record(analysis.results.folder), analysis.progress[:3]
    winners: list[dict[str, Any]] = []
    if done + lost == planned and all(each.winner_ids for each in record.methods):
        entries = {e.configuration.id: e for each in analysis.rankings for e in each.entries}
        stored = analysis.results.table(["seed"])["seed"].to_numpy() - analysis.study.seeds[0]
        costs = {name: _by_seed(entry, stored) for name, entry in entries.items()}
        ranks = _mean_ranks(
            [np.array([costs[name] for name in m.winner_ids]) for m in record.methods]
        )
        shared = {"seeds": len(analysis.study.seeds), "first_seed": analysis.study.seeds[0]}
        shared |= {"ranked_by": analysis.rankings[0].summary["ranked_by"][0]}
        for method, rank in zip(record.methods, ranks, strict=True):
            found = shared | _confirmation(method, entries, costs)
            winner = _winner(method, entries[method.winner_ids[0]].configuration, rank.mean())
            winners.append(winner | {"confirmation": found})
    runs = sum(record.raced_seeds.values())
    winners.sort(key=lambda each: each["mean_rank"])
    return Tuning(analysis.results.folder, runs, winners, failed)


def _by_seed(entry: ConfigurationRuns, seed_of_row: Ints) -> Floats:
    """The costs in the order of their seeds, with the failed runs in their places."""
    costs, finished = np.full(len(entry.costs), np.inf), entry.rows != FAILED
    costs[seed_of_row[entry.rows[finished]]] = entry.costs[finished]
    return costs


def _mean_ranks(costs: list[Floats]) -> list[Floats]:
    """From each one's [problems, seeds] costs, its [seeds] mean ranks within the problems."""
    from scipy.stats import rankdata

    pooled = np.hstack(costs)
    shares = (rankdata(pooled, axis=1) - 0.5) / pooled.shape[1]
    return np.split(shares.mean(axis=0).round(12), len(costs))


def _winner(method: MethodRecord, configuration: Configuration, rank: float) -> dict[str, Any]:
    return {
        "algorithm": configuration.method.name,
        "label": method.label,
        "params": configuration.method.params,
        "tuned": {} if method.winner is None else method.candidates[method.winner].values,
        "runs": method.spent[-1],
        "candidates": len(method.candidates),
        "mean_rank": float(rank),
    }


def _confirmation(
    method: MethodRecord, entries: dict[str, ConfigurationRuns], costs: dict[str, Floats]
) -> dict[str, Any]:
    tuned, usual = (
        [costs[name] for name in ids] for ids in (method.winner_ids, method.default_ids)
    )
    problems: list[dict[str, Any]] = [
        {"problem": entries[name].configuration.problem.name}
        | _compared(tuned[at : at + 1], usual[at : at + 1])
        for at, name in enumerate(method.winner_ids)
    ]
    overall = _compared(tuned, usual)
    # A race picks the luckiest of such runs, and fresh seeds only repeat it.
    if any(entries[name].is_one_run for name in (*method.winner_ids, *method.default_ids)):
        for each in (overall, *problems):
            each["p"] = None
    return {**overall, "problems": problems}


def _compared(tuned: list[Floats], usual: list[Floats]) -> dict[str, Any]:
    """Each list has the costs on each problem. `usual` is empty if the method has no defaults."""
    p = a12 = None
    if usual:
        # A seed is one observation: its runs on related problems share their luck.
        first, second = _mean_ranks([np.array(tuned), np.array(usual)])
        p, a12 = (float(each[0]) for each in mann_whitney([(first, second)]))
    return {"median": _median(tuned), "default_median": _median(usual), "p": p, "a12": a12}


def _median(costs: list[Floats]) -> float | None:
    medians = [abs(float(np.median(each))) for each in costs]  # a hypervolume comes negated
    if not medians or not all(map(math.isfinite, medians)):
        return None
    return math.prod(each ** (1 / len(medians)) for each in medians)
