"""The parameter space of an [[algorithms]] block: its fixed values, lists and ranges."""

import itertools
import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin

from algorithms.method import Goal, Method
from algorithms.plugins.finding import plugin_warnings
from algorithms.registry import MethodSource, MethodSpec, method_class, specify
from hydraulics.errors import InputError, unknown_name
from hydraulics.validation import validate
from sweep.studies.ranges import Range, fault, read_range, sobol_points
from sweep.studies.schema import MOST_CONFIGURATIONS, Block, BlockOptions, Settings


@dataclass(frozen=True, eq=False)
class Space:
    source: MethodSource
    method: type[Method]
    lists: dict[str, list[Any]]  # a fixed value is a list of one
    ranges: dict[str, Range]  # by name, so that the order of the keys changes no sample
    options: BlockOptions
    where: str
    folder: Path

    @property
    def fixed(self) -> dict[str, Any]:
        return {name: values[0] for name, values in self.lists.items() if len(values) == 1}

    @property
    def choices(self) -> dict[str, list[Any]]:
        return {name: values for name, values in self.lists.items() if len(values) > 1}

    def specify(self, values: Mapping[str, Any]) -> MethodSpec:
        """The method with these values, the fixed ones, and its defaults for the rest."""
        return specify(self.source, {**self.fixed, **values}, self.where, self.folder)

    def size(self, samples: int) -> int:
        """The number of combinations, before those that are alike are merged."""
        size = math.prod(map(len, self.lists.values())) * (samples if self.ranges else 1)
        if size > MOST_CONFIGURATIONS:
            longest = max(self.lists, key=lambda name: len(self.lists[name]))
            raise InputError(
                f"{self.where}: {longest} and its other lists{' and samples' * bool(self.ranges)} "
                f"make {size:,} combinations, and the limit is {MOST_CONFIGURATIONS:,}. Shorten "
                "them, or sweep a few parameters at a time."
            )
        return size

    def expand(self, samples: int) -> tuple[list[MethodSpec], list[str]]:
        """Every combination of the lists with every sample of the ranges, and any warnings.

        Those that differ only in parameters with no effect are merged.
        """
        specs: dict[str, MethodSpec] = {}
        refused: list[InputError] = []
        for values in self._combinations(samples):
            try:
                spec = self.specify(values)
            except InputError as error:
                # A sample may break a rule between two parameters. A fault of the block breaks all.
                if not self.ranges:
                    raise
                refused.append(error)
            else:
                specs.setdefault(json.dumps(spec.params, sort_keys=True), spec)
        if not specs:
            raise refused[0]
        warnings = self.warnings(specs.values())
        if refused:
            self.require_valid_lists()
            reason = str(refused[0]).removeprefix(f"{self.where}: ")
            warnings.append(f"{len(refused):,} samples are left out, the first for this: {reason}")
        return list(specs.values()), warnings

    def require_no_budget(self) -> None:
        """Runs are ranked cheapest first, but within a budget the better ones spend more."""
        if "max_cost" in self.lists.keys() | self.ranges.keys() and (
            "max_cost" not in self.method.model_fields
        ):
            raise InputError(
                f"{self.where}: max_cost asks for one design, so give it to 'pipesweep optimize'. "
                'In a study, objective = "cost-resilience" compares methods at every budget.'
            )

    def require_valid_lists(self) -> None:
        """Raise for a listed value that is wrong in itself, whatever it is combined with."""
        fields = Goal.model_fields | self.method.model_fields
        for name, values in self.choices.items():
            for value in values:
                if fault(fields[name], value):
                    middle = {key: each.at(0.5) for key, each in self.ranges.items()}
                    self.specify(middle | {name: value})

    def warnings(self, specs: Iterable[MethodSpec]) -> list[str]:
        found, effective = list[str](), set[str]()
        for spec in specs:
            effective |= spec.params.keys()
            found += plugin_warnings(spec.plugin, spec.params, self.folder) if spec.plugin else ()
        idle = [name for name in (*self.lists, *self.ranges) if name not in effective]
        found += [f"{name} has no effect with these settings." for name in idle]
        return list(dict.fromkeys(found))

    def _combinations(self, samples: int) -> Iterator[dict[str, Any]]:
        points = sobol_points(samples, len(self.ranges)).tolist() if self.ranges else [[]]
        for values in itertools.product(*self.choices.values()):
            for point in points:
                drawn = map(Range.at, self.ranges.values(), point)
                yield dict(zip([*self.choices, *self.ranges], [*values, *drawn], strict=True))


def read_space(source: MethodSource, keys: Mapping[str, Any], where: str, folder: Path) -> Space:
    """`keys` are the block's, less those of `Block`. A method's own field wins over an option."""
    try:
        method = method_class(source)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    fields = Goal.model_fields | method.model_fields
    options = {key: keys[key] for key in BlockOptions.model_fields.keys() - fields if key in keys}
    params = {key: value for key, value in keys.items() if key not in options}
    _check_names(method, params, where)
    read = {name: read_range(name, params[name], fields[name], where) for name in sorted(params)}
    ranges = {name: each for name, each in read.items() if each}
    lists = {n: _axis(method, n, value, where) for n, value in params.items() if n not in ranges}
    return Space(
        source, method, lists, ranges, validate(BlockOptions, options, where), where, folder
    )


def _check_names(method: type[Method], params: Mapping[str, Any], where: str) -> None:
    for name in method.model_fields.keys() & Block.model_fields.keys():
        raise InputError(
            f"{where}: {method.__name__} has a parameter {name!r}, and a study needs that key "
            "for itself. Rename the parameter."
        )
    for name in params:
        if name in method.model_fields or name in Goal.model_fields:
            continue
        if name in Settings.model_fields:
            raise InputError(
                f"{where}: {name!r} belongs to the whole study. "
                "Move it to the top, above the first [[algorithms]]."
            )
        known = [*method.model_fields, *Block.model_fields, *BlockOptions.model_fields]
        raise InputError(f"{where}: {unknown_name('key', name, known)}")


def _axis(method: type[Method], name: str, value: Any, where: str) -> list[Any]:
    """A list is an axis if it is nested more deeply than the parameter's own type."""
    fields = Goal.model_fields | method.model_fields
    if _depth(value) <= _type_depth(fields[name].annotation):
        return [value]
    if not value:
        raise InputError(f"{where}: {name} = [] leaves nothing to run. List at least one value.")
    return value


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _type_depth(annotation: Any) -> int:
    origin = get_origin(annotation) or annotation
    if isinstance(origin, type) and issubclass(origin, str | bytes | Mapping):
        return 0
    nests = isinstance(origin, type) and issubclass(origin, Collection)
    return nests + max(map(_type_depth, get_args(annotation)), default=0)
