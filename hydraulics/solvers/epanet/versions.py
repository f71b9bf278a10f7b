"""Which EPANET is loaded, and what that version cannot do or gets wrong."""

import ctypes
from collections.abc import Iterator
from functools import cache

from hydraulics.errors import InputError
from hydraulics.files.inp.conversion import HORSEPOWER_W
from hydraulics.problem import Problem
from hydraulics.solvers.epanet import toolkit

FIRST_ENGINE = "EPANET 2.2.0"  # of every result that records none
_CURE = "EPANET 2.3 comes with the package epanet-plus, on the platforms that it has a wheel for."
# 10 kW lift 20 L/s by 51 m.
_PUMP_OF_10_KW = (
    "[OPTIONS]\nUNITS LPS\n[JUNCTIONS]\nj 0 20\n[RESERVOIRS]\nr 0\n[PUMPS]\np r j POWER 10\n"
)


def engine() -> str:
    """The name and version, as results record them: "EPANET 2.3.6"."""
    return "EPANET {}.{}.{}".format(*toolkit.version())


def is_2_2() -> bool:
    return toolkit.version() < (2, 3)


@cache
def kilowatt() -> float:
    """What to write for one kW of a pump's power. EPANET 2.3.6 converts it to horsepower twice.

    The library is asked, and not its version, so that this ends when the fault is mended.
    """
    project, clock = toolkit.Project(_PUMP_OF_10_KW, "a pump of 10 kW"), ctypes.c_long()
    project.start_hydraulics()
    project.call("EN_initH", toolkit.FRESH_FLOWS)
    project.call("EN_runH", ctypes.addressof(clock))
    return HORSEPOWER_W / 1000 if project.value("EN_getnodevalue", 1, toolkit.HEAD) > 60 else 1.0


def require_modelled(problem: Problem) -> None:
    equipment = problem.network.equipment
    absent = ["leakage from pipes"] * bool(equipment.leaks)
    absent += ["positional control valves"] * any(v.kind == "PCV" for v in equipment.valves)
    if absent and is_2_2():
        raise InputError(
            f"{problem.name}: {engine()} does not model {' or '.join(absent)}. {_CURE}"
        )


def version_warnings(problem: Problem) -> list[str]:
    """Where EPANET 2.2 is the referee, what in the problem it treats otherwise than 2.3."""
    if not (is_2_2() and (found := list(_treated_otherwise(problem)))):
        return []
    return [f"{engine()} is the referee here, and unlike 2.3 it {'; it '.join(found)}. {_CURE}"]


def _treated_otherwise(problem: Problem) -> Iterator[str]:
    equipment = problem.network.equipment
    kinds = {valve.kind for valve in equipment.valves}
    pumps = {pump.link for pump in equipment.pumps}
    if any(tank.starts_full_or_empty or problem.has_period for tank in equipment.tanks):
        yield "may let an empty tank drain through a short, wide pipe"
    if "PSV" in kinds:
        yield "opens a PSV that is the only feed of a zone"
    if any(valve.kind == "FCV" and valve.minor_loss for valve in equipment.valves):
        yield "lets an FCV lose less head than when it is fully open"
    if pumps & {control.action.link for control in problem.network.pressure_controls}:
        yield "does not let a control on pressure start a pump that is closed at first"
    if any(pump.power for pump in equipment.pumps):
        yield "keeps a pump of constant power open at no flow"
    if equipment.emitters and not equipment.emitter_backflow:
        yield "lets water flow in through an emitter"
    if equipment.pressure_driven:
        yield "solves pressure-driven demand less exactly"
