"""How a design fares in each load case, and which cases govern it."""

from dataclasses import replace

import numpy as np

from hydraulics.limits import LEAST_LEVEL
from hydraulics.problem import LoadCase
from hydraulics.units import Measure
from hydraulics.wording import clock, count
from sweep.reporting.design.columns import Column, filled, table_of
from sweep.reporting.design.criteria import amount, place_text
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.tables import Table

_MOST_SHOWN = 15


def load_cases_table(solved: SolvedDesign) -> Table:
    """Of many cases, those that govern."""
    cases = len(solved.problem.loads)
    shown, caption = list(range(cases)), "Each load case, and the limit that is tightest in it."
    if cases > _MOST_SHOWN:
        shown = solved.leading_cases[:_MOST_SHOWN]
        caption = f"The {_MOST_SHOWN} governing cases of {cases:,}. The workbook has them all."
    if np.isfinite(solved.checked[0].lower).any():
        caption += " The least pressure is among the junctions that have a minimum."
    if any(load.family and load.family.kind == "fire" for load in solved.problem.loads):
        caption += " A family's demand is without its fire flow."
    table = table_of("load-cases", caption, [c.take(shown) for c in load_case_columns(solved)])
    if "Margin" not in table.columns:
        return table
    columns = {name: cells for name, cells in table.columns.items() if name != "Unit"}
    columns["Margin"] = [amount(*_tightest_in(solved, load)[1:]) for load in shown]
    return replace(table, columns=columns)


def load_case_columns(solved: SolvedDesign) -> list[Column]:
    loads, units, evaluation = solved.problem.loads, solved.network.units, solved.evaluation
    limited = np.isfinite(solved.checked[0].lower)
    limited |= ~limited.any(axis=1, keepdims=True)
    pressure = np.fmin.reduce(np.where(limited, evaluation.pressure, np.nan), axis=1)
    velocity = np.fmax.reduce(np.fmax(evaluation.velocity, evaluation.duplicate_velocity), axis=1)
    demands = [np.nan if load.duration_s else load.demand.sum() for load in loads]
    tightest = [_tightest_in(solved, load) for load in range(len(loads))]
    columns = [
        Column("Load case", list(map(case_title, loads))),
        Column("Hour", list(map(_hours, loads))),
        Column.measured("Demand", demands, units.flow).to_digits(4),
        Column.measured("Least pressure", pressure, units.pressure),
        Column.measured("Greatest velocity", velocity, units.velocity),
        Column("Tightest limit", [limit for limit, _, _ in tightest]),
        Column("Margin", [measure.from_si(margin) for _, margin, measure in tightest], "", 3),
        Column("Unit", [each.bare if np.isfinite(margin) else "" for _, margin, each in tightest]),
    ]
    return filled(columns)


def case_title(load: LoadCase) -> str:
    return f"{load.name} ({count(len(load.family), 'case')})" if load.family else load.name


def _hours(load: LoadCase) -> str:
    return f"0:00 to {clock(load.duration_s)}" if load.duration_s else clock(load.time_s)


def _tightest_in(solved: SolvedDesign, load: int) -> tuple[str, float, Measure]:
    """The limit in words, and the margin to it. That is infinite if there is none."""
    worst = min(solved.checked, key=lambda each: each.slack[load].min(initial=np.inf))
    at = worst.slack[load].argmin()
    margin = float(worst.slack[load, at])
    if worst.quantity == LEAST_LEVEL:  # whose slack counts an empty tank as lower still
        margin = float(worst.values[load, at] - worst.lower[load, at])
    if not solved.evaluation.converged[load]:
        return "no hydraulic solution", np.inf, worst.measure
    limit = f"{worst.measure.name} {place_text(worst.quantity.element, worst.ids[at])}"
    return limit if np.isfinite(margin) else "", margin, worst.measure
