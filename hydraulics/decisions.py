"""What may be chosen for a pipe, or for a group of pipes. All in SI."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from hydraulics.units import diameter_label

DecisionKind = Literal["size", "rehabilitate", "replace"]


@dataclass(frozen=True)
class Option:
    """One choice for a decision's pipes. None leaves a property as the network file has it."""

    unit_cost: float  # a metre
    diameter: float | None = None  # 0 for no pipe
    roughness: float | None = None
    duplicate_diameter: float = 0.0  # of a new pipe beside the old, with no minor loss; 0 is none
    duplicate_roughness: float = 0.0
    unit: str = "mm"  # in which the label gives the new pipe's diameter
    material: str = ""  # of the new pipe
    names_material: bool = False  # in the label, since its diameter comes in several

    @property
    def action(self) -> Literal["leave", "clean", "duplicate", "new", "none"]:
        if self.diameter == 0:
            return "none"
        if self.new_diameter:
            return "new" if self.diameter else "duplicate"
        return "leave" if self.roughness is None else "clean"

    @property
    def new_diameter(self) -> float:
        """Of the pipe that is bought, be it a duplicate or not; 0 if none is."""
        return self.diameter or self.duplicate_diameter

    @cached_property
    def size_label(self) -> str:
        """The pipe that is bought, as in "12 in" or "300 mm PVC"."""
        size = diameter_label(self.new_diameter, self.unit)
        return f"{size} {self.material}" if self.names_material else size

    @property
    def label(self) -> str:
        """Unique within its decision: "300 mm", "leave", "clean", "duplicate 12 in", "no pipe"."""
        if self.action == "none":
            return "no pipe"
        if self.action == "duplicate":
            return f"duplicate {self.size_label}"
        return self.size_label if self.action == "new" else self.action


@dataclass(frozen=True)
class Decision:
    """One pipe, or a group that takes one option together. Options rise in capacity or cost."""

    name: str  # the pipe's ID, or the group's name
    kind: DecisionKind
    pipes: tuple[int, ...]
    options: tuple[Option, ...]
