"""Propose configurations to race: Sobol points at first, and then Optuna's TPE."""

from collections.abc import Iterator, Sequence
from typing import Any

from sweep.studies.ranges import sobol_points
from sweep.studies.space import Space

# A share from 0 to 1 along each range, and then an index into each list.
Point = tuple[float, ...]

_TRIALS_BEFORE_TPE = 10
_MOST_SOBOL_POINTS = 2**13


class Proposer:
    def __init__(self, space: Space, seed: int) -> None:
        self._space, self._seed = space, seed
        self._sizes = [len(values) for values in space.choices.values()]
        self.names = [*space.ranges, *space.choices]
        self.unguided = self._sobol() if self.names else iter([()])

    def values(self, point: Point) -> dict[str, Any]:
        space, place = self._space, dict(zip(self.names, point, strict=True))
        drawn = {name: each.at(place[name]) for name, each in space.ranges.items()}
        return drawn | {name: each[int(place[name])] for name, each in space.choices.items()}

    def point(self, params: dict[str, Any]) -> Point | None:
        """Where these parameters lie, or None if that is outside the space."""
        space = self._space
        try:
            shares = [each.share_of(params[name]) for name, each in space.ranges.items()]
            return (*shares, *(each.index(params[name]) for name, each in space.choices.items()))
        except (LookupError, TypeError, ValueError):
            return None

    def guided(self, trials: Sequence[tuple[Point, float]], round_: int) -> Iterator[Point]:
        """TPE's proposals, which depend on the scored `trials` and the seeds alone."""
        if len(trials) < _TRIALS_BEFORE_TPE:
            return
        import optuna

        kinds = optuna.distributions
        axes: list[Any] = [kinds.FloatDistribution(0, 1) for _ in self._space.ranges]
        axes += [kinds.CategoricalDistribution(range(size)) for size in self._sizes]
        named = dict(zip(self.names, axes, strict=True))
        seed = (self._seed * 1_000_003 + round_) % 2**32
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=0, multivariate=True)
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)  # else each round prints a line
        study = optuna.create_study(sampler=sampler)
        optuna.logging.set_verbosity(verbosity)
        for point, score in trials:
            params = dict(zip(self.names, point, strict=True))
            study.add_trial(
                optuna.trial.create_trial(params=params, distributions=named, value=score)
            )
        while True:
            params = study.ask(named).params
            yield tuple(params[name] for name in self.names)

    def _sobol(self) -> Iterator[Point]:
        ranges = len(self._space.ranges)
        for shares in sobol_points(_MOST_SOBOL_POINTS, len(self.names), self._seed).tolist():
            indices = (int(u * size) for u, size in zip(shares[ranges:], self._sizes, strict=True))
            yield (*shares[:ranges], *indices)
