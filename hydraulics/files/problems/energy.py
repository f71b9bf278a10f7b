"""From a problem file's [energy] to the price of pumping."""

import re
from collections.abc import Sequence

from hydraulics.controls import DAY_S
from hydraulics.energy import EnergyCost
from hydraulics.equipment import NO_PATTERN
from hydraulics.errors import InputError, unknown_name
from hydraulics.files.problems.schema import EnergySettings
from hydraulics.files.quantities import either_reading, split_number
from hydraulics.loads import LoadCase
from hydraulics.network import Network

# What may follow a price: a currency, which cents are not, then the energy that it buys.
_AFTER_PRICE = re.compile(
    r"(?:[$€£¥₹]|(?!cts|[km]wh)[a-z]{3})? ?(?:(?:/|per |a )? ?(?P<unit>[km]wh))?"
)


def build_energy(
    given: EnergySettings | None, loads: Sequence[LoadCase], network: Network, where: str
) -> tuple[EnergyCost | None, list[str]]:
    """The cost of pumping, if it is counted, and warnings."""
    if given is None:
        return None, []
    place, pumps, usual = f"{where}: energy", network.equipment.pumps, network.equipment.energy
    rate, load = _rate(given.discount_rate, place), _load(given.load, loads, place)
    if str(given.price).strip().casefold() != "file":
        prices, patterns = [_price(given.price, place)] * len(pumps), [NO_PATTERN] * len(pumps)
    else:
        prices = [pump.price or usual.price for pump in pumps]
        patterns = [usual.price_pattern if p.price_pattern < 0 else p.price_pattern for p in pumps]
        if 0 in prices:
            raise InputError(
                f"{place}: the network file has no price for the pump "
                f"{network.pump_ids[prices.index(0)]!r}. Give that of a kWh, as in price = 0.12."
            )
    if not pumps:
        return None, [f"{place}: the network has no pump, so pumping costs nothing."]
    warnings = []
    if usual.demand_charge:
        warnings.append(f"{place}: the network file's demand charge is not counted.")
    if not loads[load].duration_s:
        warnings.append(
            f"{place}: the pumps are taken to run all day as in the load case "
            f"{loads[load].name!r}. For a real day's energy, add a load case with a duration."
        )
    elif loads[load].duration_s % DAY_S:
        warnings.append(
            f"{place}: the {loads[load].duration_s / 3600:g} hours of the load case "
            f"{loads[load].name!r} are taken to repeat. For a real day's energy, use whole days."
        )
    return EnergyCost(load, given.years, rate, tuple(prices), tuple(patterns)), warnings


def _load(name: str | None, loads: Sequence[LoadCase], place: str) -> int:
    """The load case that is named, or else the first period, or else the first."""
    plain = {load.name: index for index, load in enumerate(loads) if not load.family}
    if not plain:
        raise InputError(
            f"{place}: a fire or an outage is no ordinary day. Add a load case that is one, such "
            'as [[loads]] duration = "24 h".'
        )
    if name is None:
        return min(plain.values(), key=lambda index: not loads[index].duration_s)
    if name not in plain:
        raise InputError(f"{place}.load: {unknown_name('ordinary load case', name[:80], plain)}")
    return plain[name]


def _price(given: str | float, place: str) -> float:
    written = split_number(given)
    after = written and _AFTER_PRICE.fullmatch(written.after.casefold())
    if not (written and after and re.fullmatch(r"[$€£¥₹]?|[A-Z]{2,3}\$?", written.before)):
        raise InputError(
            f"{place}.price: {given!r:.60} is no price. Give that of a kWh in the catalogue's "
            'currency, as in price = 0.12, or "file" for the network file\'s.'
        )
    if written.ambiguous and "," in str(given):
        raise InputError(f"{place}.price: {given!r} {either_reading(written)}. Write no comma.")
    if (price := next(iter(written.readings.values()))) < 0:
        raise InputError(f"{place}.price: a price cannot be negative. Correct it.")
    return price / 1000 if after["unit"] == "mwh" else price


def _rate(given: str | float, place: str) -> float:
    written = split_number(given)
    if written and not written.before and written.after in ("", "%"):
        rate = next(iter(written.readings.values())) / (100 if written.after else 1)
        if -0.1 <= rate < 0.5:
            return rate
    raise InputError(
        f"{place}.discount_rate: {given!r:.60} is no likely rate. For 4% a year, write 0.04 or "
        '"4%".'
    )
