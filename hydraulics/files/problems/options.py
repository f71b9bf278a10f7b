"""The options that one block of [[decisions]] offers each of its pipes, from the catalogue."""

from dataclasses import replace

from hydraulics.errors import InputError
from hydraulics.files.catalogue import Catalogue, Size, check_roughness
from hydraulics.files.names import matching_words
from hydraulics.files.problems.schema import DecisionBlock
from hydraulics.files.quantities import quantity
from hydraulics.network import Network
from hydraulics.problem import Option
from hydraulics.wording import some

# An old 6 in pipe is cleaned or replaced as the catalogue's 150 mm.
_NEAR_SIZE = 0.05
LEAVE, NO_PIPE = Option(0.0), Option(0.0, diameter=0.0)


class BlockOptions:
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
        if self.block.optional:
            self._require_plain(pipe)
        if present not in self._options:
            if action == "size":
                options = [self._new(size) for size in self.sizes]
            elif action == "replace":
                options = self._replacements(present, name)
            else:
                options = self._repairs(present, name)
            self._options[present] = (NO_PIPE,) * self.block.optional + tuple(options)
        return self._options[present]

    def warnings(self) -> list[str]:
        if not self._unlisted:
            return []
        sizes = some([self.network.units.diameter.show(each) for each in sorted(self._unlisted)])
        if self.block.action == "replace":
            return [f"{self.place}: {sizes} is not on offer, so steps count from the nearest size."]
        return [f"{self.place}: pipes of {sizes} have no cleaning cost, so they are not cleaned."]

    def _require_plain(self, pipe: int) -> None:
        network = self.network
        for is_so, fault in (
            (network.closed[pipe], "is closed in the network file. Open it there"),
            (pipe in network.equipment.check_valves, "has a check valve. Remove that"),
            (pipe in network.equipment.operated_links, "has a control or a rule. Remove that"),
        ):
            if is_so:
                raise InputError(
                    f"{self.place}.optional: pipe {network.pipe_ids[pipe]!r} cannot be left out, "
                    f"because it {fault}, or give the pipe a block that is not optional."
                )

    def _in_chosen_materials(self) -> list[Size]:
        offered, place = self.catalogue.for_sale, f"{self.place}.materials"
        if not self.block.materials:
            return offered
        if not (known := list(dict.fromkeys(size.material for size in offered if size.material))):
            raise InputError(f"{place}: the catalogue names none. Add a column 'material' to it.")
        chosen = matching_words("material", self.block.materials, known, place)
        return [size for size in offered if size.material in chosen]

    def _chosen_sizes(self) -> list[Size]:
        offered = self._in_chosen_materials()
        chosen: set[Size] = set()
        for given in self.block.sizes or ():
            diameter = quantity(given, self.network.units.diameter, f"{self.place}.sizes")
            if not (sizes := set(self.catalogue.find_all(diameter)) & set(offered)):
                labels = list(dict.fromkeys(each.label for each in offered))
                raise InputError(
                    f"{self.place}.sizes: {self.network.units.diameter.show(diameter)} is not in "
                    f"the catalogue. Choose from: {some(labels, 30)}."
                )
            chosen |= sizes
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
        return replace(self._bought(size), diameter=size.diameter, roughness=roughness)

    def _bought(self, size: Size) -> Option:
        named = self.catalogue.has_rivals(size)
        return Option(
            size.cost or 0.0, unit=size.unit, material=size.material, names_material=named
        )

    def _replacements(self, present: float, name: str) -> list[Option]:
        bores = sorted({size.diameter for size in self.sizes})
        gaps = [abs(bore - present) for bore in bores]
        here = gaps.index(min(gaps))
        if gaps[here] > _NEAR_SIZE * present:
            self._unlisted.append(present)
        options = [LEAVE] * self.block.leave + [
            self._new(size)
            for size in self.sizes
            if bores.index(size.diameter) - here in self.block.steps
        ]
        if not options:
            label = next(size.label for size in self.sizes if size.diameter == bores[here])
            raise InputError(
                f"{self.place}: every step from pipe {name!r} ({label}) leads "
                "out of the catalogue. Add the step 0, or leave = true."
            )
        return options

    def _repairs(self, present: float, name: str) -> list[Option]:
        options = [LEAVE]
        listed = self.catalogue.find_all(present, _NEAR_SIZE)
        size = next((each for each in listed if each.cleaning_cost is not None), None)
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
                replace(
                    self._bought(size),
                    duplicate_diameter=size.diameter,
                    duplicate_roughness=self._new_roughness(size),
                )
                for size in self.sizes
            ]
        # "Leave" stays first even where something else is free.
        return sorted(options, key=lambda option: option.unit_cost)
