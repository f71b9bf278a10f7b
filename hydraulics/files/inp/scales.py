"""Factors from the units of an .inp file to SI. They follow from its flow units."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.network import US_FLOW_UNITS, Formula
from hydraulics.units import units_of

FOOT = 0.3048
FLOW_UNITS = (*US_FLOW_UNITS, "LPS", "LPM", "MLD", "CMH", "CMD", "CMS")


class Scales(NamedTuple):
    flow: float  # m³/s
    length: float  # m, for elevations and heads too
    diameter: float  # m
    roughness: float  # m under Darcy-Weisbach; the other formulas' coefficients have no unit


@cache
def scales_of(flow_units: str, formula: Formula) -> Scales:
    units = units_of(flow_units, formula, flow_units in US_FLOW_UNITS)
    measures = (units.flow, units.head, units.diameter, units.roughness)
    return Scales(*(measure.to_si(1.0) for measure in measures))


def as_written(values: Floats, scale: float) -> Floats:
    """SI values of pipes as a file has them: 8 inches and not 7.999999999999999, and never 0.

    EPANET thus gets the same bits from the solver as from a design's file. That matters where a
    network has two steady states, since the last bit can decide which of them is found. It
    refuses a roughness of zero, which a smooth pipe has under Darcy-Weisbach.
    """
    return np.maximum(np.rint(values * (1e10 / scale)), 1.0) / 1e10


def toolkit_scales(flow_units: str, formula: Formula) -> tuple[str, Scales]:
    """The flow units in which EPANET 2.2 is given a network. It does not know CMS."""
    known = "LPS" if flow_units == "CMS" else flow_units
    return known, scales_of(known, formula)
