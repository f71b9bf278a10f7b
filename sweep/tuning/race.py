"""One method's race. Each round drops what a rank test finds worse, and admits new candidates.

A round is planned from the results of all rounds but the one before it, which may still be running.
So actors need not wait between rounds, and yet nothing depends on the order in which runs end.
"""

import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algorithms.registry import MethodSpec
from hydraulics.errors import InputError
from sweep.orchestration.backlog import Run
from sweep.plan import Configuration
from sweep.studies.space import Space
from sweep.tuning.proposer import Point, Proposer
from sweep.tuning.standings import Standings

LAG = 2  # a round may be planned when the one so many before it has ended
LEAST_SEEDS = 4  # that a race needs in all: two candidates with two seeds each

_ROUNDS = 24
# Shares of the budget: until the first, newcomers are spread evenly, and after the second there
# are none.
_UNGUIDED_UNTIL, _NEWCOMERS_UNTIL = 0.2, 0.75
_CONTENDERS = 6
_FIRST_FINALISTS, _LAST_FINALISTS = 16, 3
_ROUNDS_FOR_A_CONTENDER = 10  # after which it waits, for as long as newcomers are admitted


@dataclass(eq=False)
class Candidate:
    point: Point
    values: dict[str, Any]
    configurations: list[Configuration]  # one for each problem
    seeds: int = 0  # that it has been given, from the race's first on
    rounds: list[int] = field(default_factory=list)  # in which it was given any
    dropped: bool = False


class Race:
    def __init__(
        self,
        space: Space,
        configure: Callable[[MethodSpec], list[Configuration]],
        seeds: int,
        first_seed: int,
    ) -> None:
        """`seeds` is the budget: each one that a candidate is given costs a run on each problem."""
        self._space, self._configure, self._first_seed = space, configure, first_seed
        self.proposer, self.budget = Proposer(space, first_seed), seeds
        # So the number of candidates and the care taken over each grow alike with the budget.
        self._step = max(2, round(math.sqrt(seeds) / 11))
        self.candidates: list[Candidate] = []
        self.rounds: list[dict[Candidate, int]] = []  # the seeds that each has after that round
        self.spent: list[int] = [0]  # before each round, and after the last
        self.standings = Standings[Candidate]({})
        self._is_exhausted = False
        self._tried: set[str] = set()
        self._refusal: InputError | None = None

    @property
    def is_planned(self) -> bool:
        return self.spent[-1] >= self.budget

    def next_round(self, outcomes: Mapping[str, tuple[float, float]]) -> list[Run]:
        """`outcomes` must hold, by run ID, every run of the rounds up to LAG before this one."""
        number, left = len(self.rounds), self.budget - self.spent[-1]
        size = max(self.budget // _ROUNDS, 4 * self._step)
        size = left if left < 1.5 * size else size
        self.judge(outcomes, number + 1 - LAG)
        is_final = number > 0 and self.spent[-1] + size > _NEWCOMERS_UNTIL * self.budget
        contenders, given = self._contenders(is_final), dict[Candidate, int]()
        if not is_final:
            hungry = [e for e in contenders if e.seeds < _ROUNDS_FOR_A_CONTENDER * self._step]
            given = dict.fromkeys(hungry[: size // (2 * self._step)], self._step)
            count = size // self._step - len(given)
            given |= dict.fromkeys(
                itertools.islice(self._newcomers(number, count), count), self._step
            )
        if not self.candidates:
            raise self._refusal or InputError(f"{self._space.where}: there is nothing to race.")
        # What is left levels the contenders' seeds. With nothing new to try, all that live contend.
        rivals = self._living() if self._is_exhausted or not contenders else contenders
        for _ in range(size - sum(given.values())):
            behind = min(rivals, key=lambda each: each.seeds + given.get(each, 0))
            given[behind] = given.get(behind, 0) + 1
        return self._started(given)

    def judge(self, outcomes: Mapping[str, tuple[float, float]], rounds: int) -> None:
        """Rank the runs of the first `rounds`, and drop what is worse than the leader."""
        known = {c: seeds for each in self.rounds[: max(rounds, 0)] for c, seeds in each.items()}
        seeds = range(self._first_seed, self._first_seed + max(known.values(), default=0))
        self.standings = Standings(
            {
                candidate: np.array(
                    [
                        [outcomes[c.run_id(s)] for s in seeds[:count]]
                        for c in candidate.configurations
                    ]
                )
                for candidate, count in known.items()
            }
        )
        # The runner-up stays, so that the leader always has a rival.
        ranked = self._ranked()
        for each in ranked[2:]:
            each.dropped = self.standings.is_worse(each, ranked[0])

    @property
    def leader(self) -> Candidate | None:
        return next(iter(self._ranked()), None)

    def _living(self) -> list[Candidate]:
        return [each for each in self.candidates if not each.dropped]

    def _ranked(self) -> list[Candidate]:
        """Those that live and have results, by a mean rank that few runs count against."""
        judged = (each for each in self._living() if each in self.standings.scores)
        return sorted(judged, key=self.standings.cautious_score)

    def _contenders(self, is_final: bool) -> list[Candidate]:
        """The leader and the most promising others. In the final rounds they are ever fewer."""
        ranked, count = self._ranked(), _CONTENDERS
        if is_final:
            along = max(self.spent[-1] / self.budget - _NEWCOMERS_UNTIL, 0) / (1 - _NEWCOMERS_UNTIL)
            count = round(_FIRST_FINALISTS * (_LAST_FINALISTS / _FIRST_FINALISTS) ** along)
        return (ranked[:1] + sorted(ranked[1:], key=self.standings.scores.__getitem__))[:count]

    def _newcomers(self, round_: int, count: int) -> Iterator[Candidate]:
        """The defaults come first, if they lie in the space."""
        trials = [(each.point, score) for each, score in self.standings.scores.items()]
        if self.spent[-1] < _UNGUIDED_UNTIL * self.budget:
            trials = []
        guided = itertools.islice(self.proposer.guided(trials, round_), 2 * count)
        first = [] if round_ else self._default()
        points = itertools.chain(guided, self.proposer.unguided)
        for point, values in itertools.chain(first, ((p, self.proposer.values(p)) for p in points)):
            if candidate := self._admitted(point, values):
                yield candidate
        self._is_exhausted = True

    def _default(self) -> list[tuple[Point, dict[str, Any]]]:
        try:
            params = self._space.specify({}).params
        except InputError:
            return []
        point = self.proposer.point(params)
        return (
            [] if point is None else [(point, {name: params[name] for name in self.proposer.names})]
        )

    def _admitted(self, point: Point, values: dict[str, Any]) -> Candidate | None:
        """None if it repeats an earlier candidate, or if the method refuses these values."""
        if not self._is_new(values):
            return None
        try:
            spec = self._space.specify(values)
            if not self._is_new([spec.version, spec.params]):
                return None
            effective = {name: value for name, value in values.items() if name in spec.params}
            self.candidates.append(Candidate(point, effective, self._configure(spec)))
        except InputError as error:
            self._refusal = self._refusal or error
            return None
        return self.candidates[-1]

    def _is_new(self, content: Any) -> bool:
        before = len(self._tried)
        self._tried.add(json.dumps(content, sort_keys=True, default=repr))
        return len(self._tried) > before

    def _started(self, given: dict[Candidate, int]) -> list[Run]:
        runs = []
        for each, count in given.items():
            start = self._first_seed + each.seeds
            runs += [Run(c, s) for c in each.configurations for s in range(start, start + count)]
            each.seeds += count
            each.rounds.append(len(self.rounds))
        self.rounds.append({each: each.seeds for each in given})
        self.spent.append(self.spent[-1] + sum(given.values()))
        return runs
