"""Which runs a tuning wants next: the rounds of every race, and at last the confirmation."""

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from sweep.orchestration.backlog import Run
from sweep.plan import Study
from sweep.store.tuning_record import MethodRecord, TuningRecord
from sweep.studies.definition import Definition
from sweep.tuning.race import LAG
from sweep.tuning.tuned_methods import TunedMethod, confirmation_study, first_seed

_Planned = tuple[list[Run], MethodRecord]


class Schedule:
    """A function of the runs' outcomes alone, so a resumed tuning replays it from the store.

    Proposing takes a while, so it is done in a thread, while the caller keeps the actors fed.
    """

    def __init__(self, definition: Definition, methods: list[TunedMethod], runs: int) -> None:
        self._definition, self.methods, self._runs = definition, methods, runs
        self.outcomes: dict[str, tuple[float, float]] = {}  # by run ID, of all that have ended
        self.study: Study = confirmation_study(definition, methods)
        self.is_confirming = False
        self._records = {each: each.record(ended=False) for each in methods}
        self.record = self._whole_record()
        self._thread = ThreadPoolExecutor(1, "proposer")
        self._planning: dict[TunedMethod, Future[_Planned]] = {}
        # For each round, the runs that it still awaits.
        self._rounds: dict[TunedMethod, list[set[str]]] = defaultdict(list)
        for each in methods:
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
        for method in [each for each, future in self._planning.items() if future.done()]:
            runs, self._records[method] = self._planning.pop(method).result()
            ids = (each.configuration.run_id(each.seed) for each in runs)
            self._rounds[method].append({each for each in ids if each not in self.outcomes})
            self.record, due = self._whole_record(), due + runs
        self._begin_planning()
        awaited = any(each for rounds in self._rounds.values() for each in rounds[-LAG:])
        if not (self.is_confirming or self._planning or awaited):
            due += self._conclude()
        return due

    def _begin_planning(self) -> None:
        for method, rounds in self._rounds.items():
            is_free = method not in self._planning and method.race and not method.race.is_planned
            if is_free and (len(rounds) < LAG or not rounds[-LAG]):
                self._planning[method] = self._thread.submit(self._plan, method)

    def _plan(self, method: TunedMethod) -> _Planned:
        assert method.race
        return method.race.next_round(self.outcomes), method.record(ended=False)

    def _conclude(self) -> list[Run]:
        for each in self.methods:
            if each.race:
                each.race.judge(self.outcomes, len(each.race.rounds))
            self._records[each] = each.record(ended=True)
        self.is_confirming, self.record = True, self._whole_record()
        self.study = confirmation_study(self._definition, self.methods)
        return [Run(each, seed) for each in self.study.configurations for seed in self.study.seeds]

    def _whole_record(self) -> TuningRecord:
        methods = list(self._records.values())
        return TuningRecord(
            runs=self._runs, first_seed=first_seed(self._definition), methods=methods
        )
