"""The cost of pumping, at present value."""

from dataclasses import dataclass

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.controls import DAY_S
from hydraulics.equipment import NO_PATTERN
from hydraulics.network import Schedule

DAYS_A_YEAR = 365


@dataclass(frozen=True)
class EnergyCost:
    """One load case stands for every day of the pipes' life. A single moment lasts all day."""

    load: int
    years: float
    discount_rate: float
    price: tuple[float, ...]  # [pumps] of a kWh
    pattern: tuple[int, ...]  # [pumps] of factors on that price, or NO_PATTERN

    def factor(self, duration_s: int) -> float:
        """From the cost of the load case to the present value. Each year is paid at its end."""
        rate, years = self.discount_rate, self.years
        annuity = (1 - (1 + rate) ** -years) / rate if rate else years
        return annuity * DAYS_A_YEAR * DAY_S / (duration_s or DAY_S)

    def tariff(self, schedule: Schedule, duration_s: int) -> Floats:
        """[pumps, steps] the price in each pattern step that a period reaches, from its first.

        A single moment has one step, at the pattern's mean.
        """
        periods = schedule.periods(duration_s)
        table = np.ones((len(self.price), len(periods)))
        for row, index in zip(table, self.pattern, strict=True):
            if index != NO_PATTERN:
                factors = schedule.patterns[index]
                row[:] = factors[periods % len(factors)] if duration_s else factors.mean()
        return table * np.reshape(self.price, (-1, 1))
