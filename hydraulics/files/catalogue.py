"""Read a pipe catalogue: the commercial diameters and their costs."""

import math
import re
from dataclasses import dataclass
from itertools import combinations
from statistics import median

from hydraulics.errors import InputError
from hydraulics.files.headers import UNIT, TableSchema, words
from hydraulics.files.names import plain_words
from hydraulics.files.tables import Table, TableSource, is_mapping, read_table
from hydraulics.network import Network
from hydraulics.units import diameter_label

MOST_SIZES = 200
# 152 mm and 6 in are one size, rounded two ways.
SAME_SIZE = 0.005
_US_BORES = ("in", "ft")

COST = r"\b(costs?|prices?|unitcost|unitprice|rate|preis|kosten|prix|cout|precio|cost[eo]|custo)\b"
_BORE = r"\b(diam\w*|dia|bore|d|\w*durchmesser)\b"
_INNER = r"\b(inner|inside|internal|int|interior|interno|interieur|hydraulic|actual)\b"
_OUTER = r"\b(outer|outside|external|ext|od|aussen\w*)\b"
DIAMETER = (
    rf"{_INNER}.*{_BORE}|{_BORE}.*{_INNER}|^innendurchmesser"
    rf"|^(id|i d|di|{_INNER}) (mm|in|inch|inches)$",
    rf"^(?!.*({_OUTER}|\bnominal\b|{COST})).*{_BORE}",
    rf"^(?!.*({_OUTER}|{COST})).*\b(diam\w*|dia|bore|size|dn|nps|nb|nennweite)\b",
    _OUTER,
)
MATERIAL = (
    r"\b(materials?|matl|mat|werkstoff|materiaux?|materiale|materiaal)\b",
    r"^(pipe )?type$",
)
_ANY_ROUGHNESS = r"\b(rough\w*|rauh?(ig|h)\w*|rugosi\w*)\b"
_ROUGHNESS = {
    "H-W": r"\b(hazen|hw|h w|hwc|chw)\b|^c( (factor|value|coefficient))?$",
    "D-W": r"\b(darcy|dw|d w|colebrook)\b|^(k|ks|e|epsilon|ε)( (mm|m|mft|ft))?$",
    "C-M": r"\bmannings?\b|^n$",
}
_PLAUSIBLE_ROUGHNESS = {
    "H-W": (10.0, 200.0, "a Hazen-Williams C, such as 130"),
    "D-W": (1e-12, 0.015, "a Darcy-Weisbach roughness height, such as '0.1 mm'"),
    "C-M": (0.001, 0.1, "a Manning's n, such as 0.011"),
}


@dataclass(frozen=True)
class Size:
    unit: str  # of its label: "mm" or "in"
    diameter: float  # m
    cost: float | None  # a metre; None for a size that is listed only to be cleaned
    roughness: float | None
    cleaning_cost: float | None  # a metre
    material: str = ""

    @property
    def label(self) -> str:
        return diameter_label(self.diameter, self.unit)


@dataclass(frozen=True)
class Catalogue:
    sizes: tuple[Size, ...]  # by rising diameter, then cost
    warnings: tuple[str, ...]

    @property
    def for_sale(self) -> list[Size]:
        return [size for size in self.sizes if size.cost is not None]

    def find(self, diameter: float, within: float = SAME_SIZE) -> Size | None:
        """The nearest size, in its cheapest material."""
        return next(iter(self.find_all(diameter, within)), None)

    def find_all(self, diameter: float, within: float = SAME_SIZE) -> list[Size]:
        """The nearest size in each of its materials, or none."""
        nearest = min(self.sizes, key=lambda size: abs(size.diameter - diameter))
        if abs(nearest.diameter - diameter) > within * diameter:
            return []
        return [size for size in self.sizes if _is_one_size(size, nearest)]

    def has_rivals(self, size: Size) -> bool:
        """Whether this diameter is on sale in another material too."""
        return sum(_is_one_size(size, other) for other in self.for_sale) > 1


def _is_one_size(first: Size, second: Size) -> bool:
    return abs(second.diameter - first.diameter) < 1e-5 * max(first.diameter, second.diameter)


def read_catalogue(source: TableSource, network: Network, where: str = "") -> Catalogue:
    """Read a table, or a mapping from diameter to cost. The network gives bare numbers units."""
    if is_mapping(source):
        source = [{"diameter": diameter, "cost": cost} for diameter, cost in source.items()]
    table, units = read_table(source, _layout(network), where), network.units
    if len(table.rows) > MOST_SIZES:
        raise InputError(
            f"{table.where}: {len(table.rows):,} sizes are more than the limit of {MOST_SIZES}. "
            "List each diameter once."
        )
    diameters = table.numbers("diameter", units.diameter)
    costs = table.quantities("cost", units.cost)
    roughness = table.quantities("roughness", units.roughness)
    cleaning = table.quantities("cleaning_cost", units.cost)
    materials = [plain_words(text)[:40] for text in table.texts("material")]
    sizes: dict[Size, int] = {}
    for row, written in enumerate(diameters):
        if written is None:
            raise InputError(f"{table.place(row)}: there is no diameter. Add it or drop the row.")
        diameter = units.diameter.to_si(*written)
        unit = "in" if (written[1] or units.diameter.bare) in _US_BORES else "mm"
        sizes[Size(unit, diameter, costs[row], roughness[row], cleaning[row], materials[row])] = row
    if all(each and each[1] is None for each in diameters):
        _check_bare_diameters(table, [size.diameter for size in sizes], network)
    for size, row in sizes.items():
        _check_size(size, table.place(row), network)
    ordered = sorted(sizes, key=lambda s: (s.diameter, math.inf if s.cost is None else s.cost))
    _require_distinct(sizes, table)
    if all(size.cost is None for size in ordered):
        raise InputError(f"{table.where}: no size has a cost. Add the costs.")
    return Catalogue(tuple(ordered), tuple(_warnings(table, network)))


def _require_distinct(rows: dict[Size, int], table: Table) -> None:
    for first, second in combinations(rows, 2):
        materials = {first.material.casefold(), second.material.casefold()}
        if _is_one_size(first, second) and (len(materials) == 1 or "" in materials):
            raise InputError(
                f"{table.place(rows[second])}: {second.label} is listed twice, with different "
                "values. Keep one row for each diameter, or tell them apart in a column 'material'."
            )


def check_roughness(value: float, network: Network, where: str) -> float:
    """Refuse a roughness that was meant for another head-loss formula."""
    if doubt := roughness_doubt(value, network):
        raise InputError(f"{where}: {doubt}")
    return value


def roughness_doubt(value: float, network: Network) -> str | None:
    least, most, wanted = _PLAUSIBLE_ROUGHNESS[network.formula]
    if least <= value <= most:
        return None
    return (
        f"the roughness {network.units.roughness.show(value)} does not suit the network's "
        f"head-loss formula ({network.formula}). Give {wanted}."
    )


def _layout(network: Network) -> TableSchema:
    columns = {
        "cleaning_cost": (r"\b(clean\w*|relin\w*)\b",),
        "cost": (
            rf"\btotal\b.*{COST}.*\bper\b",
            rf"^(unit )?{COST}( per \w+)?$",
            COST,
            r"^(\w{3} )?per (m|metre|meter|ft|foot|lf|km)$",
        ),
        "roughness": (_ROUGHNESS[network.formula], _ANY_ROUGHNESS),
        "diameter": DIAMETER,
        "material": MATERIAL,
        "unit": (UNIT,),
    }
    example = "diameter_in,cost_per_ft" if network.us_units else "diameter_mm,cost_per_m"
    measures = {"diameter": network.units.diameter, "cost": network.units.cost}
    return TableSchema("catalogue", columns, (("diameter",), ("cost",)), example, measures)


def _check_size(size: Size, place: str, network: Network) -> None:
    if not 0.001 <= size.diameter <= 20:
        raise InputError(
            f"{place}: no pipe has a diameter of {size.label}. Correct the number or its unit; "
            "for the choice to lay no pipe, use optional = true or the action 'rehabilitate' in a "
            "problem file."
        )
    if size.cost is None and size.cleaning_cost is None:
        raise InputError(f"{place}: {size.label} has no cost. Add it or drop the row.")
    if min(size.cost or 0, size.cleaning_cost or 0) < 0:
        raise InputError(f"{place}: the cost of {size.label} is negative. Correct it.")
    if size.roughness is not None:
        check_roughness(size.roughness, network, place)


def _check_bare_diameters(table: Table, diameters: list[float], network: Network) -> None:
    """Refuse inches that would be read as millimetres, and the reverse. In doubt, warn."""
    measure, present = network.units.diameter, median(network.diameter.tolist())
    smallest, largest = min(diameters), max(diameters)
    if network.us_units:
        unusual = smallest > 0.5 or median(diameters) > 1.5 or largest < 0.0125
    else:
        unusual = largest <= 0.072
    # Tunnels and irrigation lines are unusual too, but then so are the network's own pipes.
    if smallest / 1.5 <= present <= largest * 1.5:
        return
    likely = "m" if measure.from_si(largest) < 4 else "mm" if network.us_units else "in"
    doubt = (
        f"{table.where}: the diameters have no unit, so the network's makes them "
        f"{measure.show(smallest)} to {measure.show(largest)}, which is unlikely. "
        f"Are they inches, millimetres or metres? Say so in the header, as in diameter_{likely}."
    )
    if unusual:
        raise InputError(doubt)
    if smallest <= measure.to_si(measure.from_si(present, likely)) <= largest:
        table.warnings.append(doubt)


def _warnings(table: Table, network: Network) -> list[str]:
    units, found = network.units, []
    in_inches = {e[1] in _US_BORES for e in table.numbers("diameter", units.diameter) if e and e[1]}
    bare_cost = any(each and not each[1] for each in table.numbers("cost", units.cost))
    if bare_cost and in_inches == {not network.us_units}:
        found.append(
            f"the costs name no length, so they were read as costs for each {units.cost.bare}, "
            "the network's unit. To be sure, head the column cost_per_m or cost_per_ft."
        )
    if re.search(_OUTER, words(table.header("diameter"))):
        found.append(
            f"the column {table.header('diameter')!r} was taken for the bore, though it seems to "
            "hold outer diameters. Add a column of inner diameters."
        )
    if len({each is None for each in table.numbers("roughness", units.roughness)}) > 1:
        found.append("some sizes have no roughness, so pipes of those sizes keep the network's.")
    if unread := table.unread():
        used = ", ".join(repr(table.header(column)) for column in table.columns)
        found.append(f"read the columns {used}, and not {', '.join(map(repr, unread))}.")
    return [*dict.fromkeys(table.warnings), *(f"{table.where}: {text}" for text in found)]
