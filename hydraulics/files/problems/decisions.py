"""From a problem file's [[decisions]] and the catalogue to each pipe's options."""

import math
from collections.abc import Sequence

from hydraulics.errors import InputError
from hydraulics.files.catalogue import Catalogue, Size, check_roughness
from hydraulics.files.names import Names
from hydraulics.files.problems.schema import DecisionBlock
from hydraulics.files.quantities import quantity
from hydraulics.network import Network
from hydraulics.problem import Decision, Option
from hydraulics.wording import some

# Pipes times options. The solvers hold several tables of this size.
MOST_CHOICES = 5_000_000
# An old 6 in pipe is cleaned or replaced as the catalogue's 150 mm.
_NEAR_SIZE = 0.05
LEAVE = Option(0.0)


def build_decisions(
    blocks: Sequence[DecisionBlock], network: Network, catalogue: Catalogue, where: str
) -> tuple[tuple[Decision, ...], list[str]]:
    """The decisions, in the order of the network's pipes, and warnings."""
    if network.pipe_count * len(catalogue.sizes) > MOST_CHOICES:
        raise InputError(
            f"{where}: {network.pipe_count:,} pipes times {len(catalogue.sizes)} sizes are more "
            f"than the limit of {MOST_CHOICES:,}. Shorten the catalogue."
        )
    places = [f"{where}: decisions[{number}]" for number in range(1, len(blocks) + 1)]
    decisions, warnings = [], []
    groups: set[str] = set(network.pipe_ids)
    for block, pipes, place in zip(blocks, _pipes(blocks, places, network), places, strict=True):
        if block.action == "keep" or not pipes:
            continue
        menu, kind = _BlockOptions(block, network, catalogue, place), block.action
        if block.group is None:
            decisions += [Decision(network.pipe_ids[p], kind, (p,), menu.of(p)) for p in pipes]
        elif block.group in groups:
            raise InputError(
                f"{place}: {block.group!r} is already the name of a pipe or group. Choose another."
            )
        elif len({menu.of(pipe) for pipe in pipes}) > 1:
            raise InputError(
                f"{place}: the pipes of the group {block.group!r} differ in their present "
                "diameter, so they have different options. Make one group for each diameter."
            )
        else:
            groups.add(block.group)
            decisions.append(Decision(block.group, kind, tuple(pipes), menu.of(pipes[0])))
        warnings += menu.warnings()
    return tuple(sorted(decisions, key=lambda decision: decision.pipes[0])), warnings


def present_cost(
    decisions: Sequence[Decision], network: Network, catalogue: Catalogue
) -> tuple[float | None, dict[float, float]]:
    """What the file's own sizes cost for the pipes to be sized or replaced, if all are on sale.

    Also the cost of a metre of each such diameter.
    """
    pipes = [pipe for each in decisions if each.kind != "rehabilitate" for pipe in each.pipes]
    sizes = {each: catalogue.find(each) for each in set(network.diameter[pipes].tolist())}
    prices = {each: size.cost for each, size in sizes.items() if size and size.cost is not None}
    if not decisions or len(prices) < len(sizes):
        return None, {}
    costs = (network.length[pipe] * prices[network.diameter[pipe]] for pipe in pipes)
    return math.fsum(costs), dict(sorted(prices.items()))


def _pipes(blocks: Sequence[DecisionBlock], places: list[str], network: Network) -> list[list[int]]:
    """Each block's pipes. One block may name none, and so take all that the others leave."""
    names, owner = Names.of_pipes(network), dict[int, int]()
    for index, (block, place) in enumerate(zip(blocks, places, strict=True)):
        for pipe in names.matching(block.pipes or (), f"{place}.pipes"):
            if owner.setdefault(pipe, index) != index:
                raise InputError(
                    f"{place}: pipe {network.pipe_ids[pipe]!r} is also in "
                    f"decisions[{owner[pipe] + 1}]. Name each pipe once."
                )
    rest = [index for index, block in enumerate(blocks) if block.pipes is None]
    if len(rest) > 1:
        raise InputError(
            f"{places[rest[1]]}: only one block may leave out 'pipes' and take all the other "
            "pipes. Name this block's pipes."
        )
    pipes: list[list[int]] = [[] for _ in blocks]
    for pipe in range(network.pipe_count):
        for index in [owner[pipe]] if pipe in owner else rest:
            pipes[index].append(pipe)
    return pipes


class _BlockOptions:
    """The options that one block offers. Pipes of one present diameter share them."""

    def __init__(
        self, block: DecisionBlock, network: Network, catalogue: Catalogue, place: str
    ) -> None:
        self.block, self.network, self.catalogue, self.place = block, network, catalogue, place
        self.sizes = self._chosen_sizes()
        self.roughness = self._stated_roughness("roughness")
        self.cleaned_roughness = self._stated_roughness("cleaned_roughness")
        self._options: dict[float, tuple[Option, ...]] = {}
        self._unlisted: list[float] = []

    def of(self, pipe: int) -> tuple[Option, ...]:
        action, name = self.block.action, self.network.pipe_ids[pipe]
        present = 0.0 if action == "size" else float(self.network.diameter[pipe])
        if action == "rehabilitate" and self.network.closed[pipe]:
            raise InputError(
                f"{self.place}: pipe {name!r} is closed, so cleaning or duplicating it would do "
                "nothing. Open it in the network file, or give it the action 'keep'."
            )
        if present not in self._options:
            if action == "size":
                options = [self._new(size) for size in self.sizes]
            elif action == "replace":
                options = self._replacements(present, name)
            else:
                options = self._repairs(present, name)
            self._options[present] = tuple(options)
        return self._options[present]

    def warnings(self) -> list[str]:
        if not self._unlisted:
            return []
        sizes = some([self.network.units.diameter.show(each) for each in sorted(self._unlisted)])
        if self.block.action == "replace":
            return [f"{self.place}: {sizes} is not on offer, so steps count from the nearest size."]
        return [f"{self.place}: pipes of {sizes} have no cleaning cost, so they are not cleaned."]

    def _chosen_sizes(self) -> list[Size]:
        offered = self.catalogue.for_sale
        chosen = set()
        for given in self.block.sizes or ():
            diameter = quantity(given, self.network.units.diameter, f"{self.place}.sizes")
            size = self.catalogue.find(diameter)
            if size not in offered:
                raise InputError(
                    f"{self.place}.sizes: {self.network.units.diameter.show(diameter)} is not in "
                    f"the catalogue. Choose from: {some([each.label for each in offered], 30)}."
                )
            chosen.add(size)
        return [size for size in offered if size in chosen or not chosen]

    def _stated_roughness(self, key: str) -> float | None:
        given, place = getattr(self.block, key), f"{self.place}.{key}"
        if given is None:
            return None
        value = quantity(given, self.network.units.roughness, place)
        return check_roughness(value, self.network, place)

    def _new_roughness(self, size: Size) -> float:
        """The old pipe's roughness would be a poor guess for a pipe laid in its place."""
        roughness = self.roughness or size.roughness
        if roughness is None:
            raise InputError(
                f"{self.place}: the roughness of a new or cleaned pipe of {size.label} is not "
                "known. Add 'roughness' here, or a roughness column to the catalogue."
            )
        return roughness

    def _new(self, size: Size) -> Option:
        keeps_roughness = self.block.action == "size" and not (self.roughness or size.roughness)
        roughness = None if keeps_roughness else self._new_roughness(size)
        return Option(size.cost or 0.0, size.diameter, roughness, unit=size.unit)

    def _replacements(self, present: float, name: str) -> list[Option]:
        gaps = [abs(size.diameter - present) for size in self.sizes]
        here = gaps.index(min(gaps))
        if gaps[here] > _NEAR_SIZE * present:
            self._unlisted.append(present)
        options = [LEAVE] * self.block.leave + [
            self._new(size)
            for position, size in enumerate(self.sizes)
            if position - here in self.block.steps
        ]
        if not options:
            raise InputError(
                f"{self.place}: every step from pipe {name!r} ({self.sizes[here].label}) leads "
                "out of the catalogue. Add the step 0, or leave = true."
            )
        return options

    def _repairs(self, present: float, name: str) -> list[Option]:
        options = [LEAVE]
        size = self.catalogue.find(present, _NEAR_SIZE)
        if self.block.clean is not False and size and size.cleaning_cost is not None:
            roughness = self.cleaned_roughness or self._new_roughness(size)
            options.append(Option(size.cleaning_cost, roughness=roughness))
        elif self.block.clean:
            raise InputError(
                f"{self.place}: the catalogue has no cleaning cost for pipe {name!r} of "
                f"{self.network.units.diameter.show(present)}. Add one, or remove clean = true."
            )
        elif self.block.clean is None and any(each.cleaning_cost for each in self.catalogue.sizes):
            self._unlisted.append(present)
        if self.block.duplicate:
            options += [
                Option(
                    size.cost or 0.0,
                    duplicate_diameter=size.diameter,
                    duplicate_roughness=self._new_roughness(size),
                    unit=size.unit,
                )
                for size in self.sizes
            ]
        # "Leave" stays first even where something else is free.
        return sorted(options, key=lambda option: option.unit_cost)
