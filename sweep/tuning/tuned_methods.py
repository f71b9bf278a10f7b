"""The methods that are tuned, each with its race, its defaults and its share of the runs."""

from collections import Counter
from dataclasses import replace

from algorithms.objectives import objective_named
from algorithms.registry import MethodSpec
from hydraulics.errors import InputError
from hydraulics.spelling import setting
from sweep.plan import Configuration, Study
from sweep.store.tuning_record import CandidateRecord, MethodRecord
from sweep.studies.definition import Definition, MethodBlock
from sweep.studies.labels import method_label
from sweep.studies.schema import MOST_RUNS
from sweep.tuning.race import LEAST_SEEDS, Race

# Past any seed that a race can reach.
_FRESH_SEED_OFFSET = 2 * MOST_RUNS


class TunedMethod:
    """One [[algorithms]] block. With nothing to tune it has no race, and is only confirmed."""

    def __init__(self, definition: Definition, block: MethodBlock, seeds: int) -> None:
        self.block, space = block, block.space
        self._definition = definition
        space.require_valid_lists()
        self.race, self.first_round = None, []
        if seeds:
            self.race = Race(space, self._configure, seeds, first_seed(definition))
            self.first_round = self.race.next_round({})
        try:
            self.defaults = self._configure(space.specify({}))
        except InputError:
            if not self.race:
                raise
            self.defaults = []  # a tuned parameter has no default, or one that does not fit
        self.sample = self.race.candidates[0].configurations if self.race else self.defaults
        self.label = self.sample[0].algorithm

    @property
    def winner(self) -> list[Configuration]:
        """For each problem, the configuration that leads now."""
        leader = self.race and self.race.leader
        return leader.configurations if leader else self.sample

    def to_confirm(self) -> list[Configuration]:
        if not self.race:
            return _named(self.winner, self.label)
        tuned, defaults = (f"{self.label} ({word})" for word in ("tuned", "defaults"))
        if not self.race.leader:  # so that a folder has a study from the start
            return _named(self.defaults, defaults) or _named(self.sample, self.label)
        return _named(self.winner, tuned) + _named(self.defaults, defaults)

    def record(self, ended: bool) -> MethodRecord:
        record, race, space = MethodRecord(label=self.label), self.race, self.block.space
        if race:
            problems = len(self.sample)
            record.ranges = {name: str(each) for name, each in space.ranges.items()}
            record.lists, record.share = space.choices, race.budget * problems
            record.spent = [seeds * problems for seeds in race.spent]
            record.candidates = [
                CandidateRecord(
                    values=each.values,
                    point=list(each.point),
                    config_ids=[configuration.id for configuration in each.configurations],
                    seeds=each.seeds,
                    first_round=each.rounds[0],
                    last_round=each.rounds[-1],
                    dropped=each.dropped,
                    score=race.standings.scores.get(each),
                )
                for each in race.candidates
            ]
        if ended:
            record.winner = race.candidates.index(race.leader) if race and race.leader else None
            record.winner_ids = [each.id for each in self.winner]
            record.default_ids = [each.id for each in self.defaults]
        return record

    def _configure(self, spec: MethodSpec) -> list[Configuration]:
        return list(self._definition.configurations(self.block, spec))


def tuned_methods(definition: Definition, runs: int) -> list[TunedMethod]:
    """Give each block that has something to tune an equal share of the runs."""
    blocks, where = definition.blocks, definition.where
    for block in blocks:
        if len(block.budgets) > 1:
            own = (
                "evaluations"
                in definition.settings.algorithms[blocks.index(block)].model_fields_set
            )
            raise InputError(
                f"{block.space.where if own else where}: evaluations: tune takes one budget for a "
                "method, since the best settings depend on it. Tune each in a study of its own."
            )
        if set(block.problems) != set(blocks[0].problems):
            raise InputError(
                f"{block.space.where}: problems: tune compares all methods on the same problems. "
                "List them once, at the top of the study."
            )
    _require_one_objective(blocks)
    tuned = [block for block in blocks if block.space.ranges or block.space.choices]
    if not tuned:
        raise InputError(
            f"{where}: algorithms: there is nothing to tune. Give a parameter a list of values, or "
            "a range, as in population = { from = 20, to = 400 }."
        )
    cost = len(tuned) * len(blocks[0].problems)
    if type(runs) is not int or not LEAST_SEEDS * cost <= runs <= MOST_RUNS:
        raise InputError(
            f"{setting('runs', runs)}: for these methods and problems it should be a whole number "
            f"from {LEAST_SEEDS * cost:,} to {MOST_RUNS:,}. About {500 * cost:,} is a useful start."
        )
    methods = [TunedMethod(definition, each, runs // cost * (each in tuned)) for each in blocks]
    uses, seen = Counter(each.label for each in methods), Counter[str]()
    for each in methods:
        if uses[each.label] > 1:
            seen[each.label] += 1
            each.label += f" #{seen[each.label]}"
    return methods


def _require_one_objective(blocks: list[MethodBlock]) -> None:
    """Runs are ranked against each other, so all must seek the least cost, or all a front."""
    kinds = set()
    for space in (block.space for block in blocks):
        space.require_no_budget()
        own = space.method.model_fields.get("objective")
        for each in map(objective_named, space.lists.get("objective", [own and own.default])):
            kinds.add(each)
            if len(kinds) > 1 or not (each.is_cost or each.has_front):
                raise InputError(
                    f"{space.where}: objective: tune ranks all runs together, so it takes one "
                    'objective, "cost" or "cost-resilience". To compare others, sample the ranges '
                    "with 'pipesweep run'."
                )


def first_seed(definition: Definition) -> int:
    return min(definition.settings.all_seeds)


def confirmation_study(definition: Definition, methods: list[TunedMethod]) -> Study:
    """Each method's leader and defaults, on seeds that no race reaches."""
    unique: dict[str, Configuration] = {}
    warnings = []
    for method in methods:
        for each in method.to_confirm():
            unique.setdefault(each.id, each)
        tried = [each.configurations for each in method.race.candidates] if method.race else []
        space = method.block.space
        notes = space.warnings(each[0].method for each in tried or [method.sample])
        warnings += [f"{space.where}: {text}" for text in notes]
    start = first_seed(definition) + _FRESH_SEED_OFFSET
    seeds = range(start, start + len(definition.settings.all_seeds))
    return definition.study(list(unique.values()), seeds, warnings)


def _named(configurations: list[Configuration], alias: str) -> list[Configuration]:
    return [
        replace(
            each, alias=alias, sampled=(), label=method_label(each.method, each.non_default, alias)
        )
        for each in configurations
    ]
