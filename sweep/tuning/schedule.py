"""Which runs a tuning wants next: the rounds of every race, and at last the confirmation."""

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from sweep.orchestration.backlog import Run
from sweep.plan import Study
from sweep.store.tuning_record import MethodRecord, TuningRecord
from sweep.studies.definition import Definition
from sweep.tuning.entrants import Entrant, confirmation_study, first_seed
from sweep.tuning.race import LAG

_Planned = tuple[list[Run], MethodRecord]


class Schedule:
    """A function of the runs' outcomes alone, so a resumed tuning replays it from the store.

    Proposing takes a while, so it is done in a thread, while the caller keeps the actors fed.
    """

    def __init__(self, definition: Definition, entrants: list[Entrant], runs: int) -> None:
        self._definition, self.entrants, self._runs = definition, entrants, runs
        self.outcomes: dict[str, tuple[float, float]] = {}  # by run ID, of all that have ended
        self.study: Study = confirmation_study(definition, entrants)
        self.is_confirming = False
        self._records = {each: each.record(ended=False) for each in entrants}
        self.record = self._whole_record()
        self._thread = ThreadPoolExecutor(1, "proposer")
        self._planning: dict[Entrant, Future[_Planned]] = {}
        self._rounds: dict[Entrant, list[set[str]]] = defaultdict(list)  # the runs that each awaits
        for each in entrants:
            if each.race:
                self._planning[each] = Future()
                self._planning[each].set_result((each.first_round, self._records[each]))

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)

    def settle(self, ended: Mapping[str, tuple[float, float]]) -> None:
        self.outcomes.update(ended)
        for rounds in self._rounds.values():
            for awaited in rounds[-LAG:]:
                awaited.difference_update(ended)

    def advance(self, block: bool) -> list[Run]:
        """Runs that have become due, some perhaps ended. With `block`, wait for a proposal."""
        self._begin_planning()
        if block and self._planning:
            wait(self._planning.values(), return_when=FIRST_COMPLETED)
        due: list[Run] = []
        for entrant in [each for each, future in self._planning.items() if future.done()]:
            runs, self._records[entrant] = self._planning.pop(entrant).result()
            ids = (each.configuration.run_id(each.seed) for each in runs)
            self._rounds[entrant].append({each for each in ids if each not in self.outcomes})
            self.record, due = self._whole_record(), due + runs
        self._begin_planning()
        awaited = any(each for rounds in self._rounds.values() for each in rounds[-LAG:])
        if not (self.is_confirming or self._planning or awaited):
            due += self._conclude()
        return due

    def _begin_planning(self) -> None:
        for entrant, rounds in self._rounds.items():
            is_free = entrant not in self._planning and entrant.race and not entrant.race.is_planned
            if is_free and (len(rounds) < LAG or not rounds[-LAG]):
                self._planning[entrant] = self._thread.submit(self._plan, entrant)

    def _plan(self, entrant: Entrant) -> _Planned:
        assert entrant.race
        return entrant.race.next_round(self.outcomes), entrant.record(ended=False)

    def _conclude(self) -> list[Run]:
        for each in self.entrants:
            if each.race:
                each.race.judge(self.outcomes, len(each.race.rounds))
            self._records[each] = each.record(ended=True)
        self.is_confirming, self.record = True, self._whole_record()
        self.study = confirmation_study(self._definition, self.entrants)
        return [Run(each, seed) for each in self.study.configurations for seed in self.study.seeds]

    def _whole_record(self) -> TuningRecord:
        methods = list(self._records.values())
        return TuningRecord(
            runs=self._runs, first_seed=first_seed(self._definition), methods=methods
        )
