"""A design held against each of its criteria: the worst value, its place and case, the margin."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hydraulics.arrays import Bools, Floats
from hydraulics.diagnostics.causes import time_of
from hydraulics.limits import HEAD, LEAST_LEVEL, QUANTITIES
from hydraulics.units import Measure
from hydraulics.wording import clock, count, some
from sweep.designing.design_summary import Checked
from sweep.reporting.design.columns import Column, filled
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.tables import Table

# A limit with more values than this, or on more sets of elements, is shown as one criterion.
_MOST_VALUES = 4


class Criterion(NamedTuple):
    """One limit, with the elements and load cases that it applies to. Numbers are in SI."""

    name: str  # "Pressure at least 40 psi"
    scope: str
    measure: Measure
    # At the element and load case with the least margin; NaN and empty if none was solved.
    limit: float
    value: float
    margin: float
    place: str
    element: str  # "junction"
    load_case: str
    missed: int  # the elements that miss it in some load case
    unsolved: bool  # whether one of its load cases has no solution

    @property
    def where(self) -> str:
        return place_text(self.element, self.place)

    @property
    def result(self) -> str:
        if self.missed:
            return f"{self.missed:,} missed" if self.missed > 1 else "Missed"
        return "Not known" if self.unsolved else "Met"


def criteria(solved: SolvedDesign) -> list[Criterion]:
    return [
        _criterion(solved, checked, side, bounds, applies)
        for checked in solved.checked
        for side, bounds in (("least", checked.lower), ("most", checked.upper))
        for applies in _scopes(bounds)
    ]


def tightest(found: list[Criterion]) -> Criterion | None:
    """The one that sets the design's margin."""
    return min(
        (each for each in found if each.place),
        key=lambda each: (not each.missed, each.margin),
        default=None,
    )


def place_text(element: str, name: str) -> str:
    """As in "at junction J1", "in pipe P1" and "in the duplicate of P1"."""
    noun = "the" if name.startswith("duplicate of ") else element
    return f"{'at' if element == 'junction' else 'in'} {noun} {name}"


def amount(value: float, measure: Measure, decimals: int = 3) -> str:
    """With its unit. A small amount keeps a digit, and does not show as zero."""
    if not np.isfinite(value):
        return ""
    # A tank that ends as it began has a margin of round-off.
    shown = 0.0 if 0 < value < 1e-7 else measure.from_si(value)
    if 0 < abs(shown) < 0.5 * 10**-decimals:
        decimals = -int(np.floor(np.log10(abs(shown))))
    return f"{shown:z,.{decimals}f} {measure.bare}".replace("-", "−")


def criteria_columns(found: list[Criterion]) -> list[Column]:
    """With numbers as numbers, and so with a column of units."""

    def numbers(name: str, field: str) -> Column:
        return Column(name, [each.measure.from_si(getattr(each, field)) for each in found], "", 3)

    return [
        Column("Criterion", [each.name for each in found]),
        Column("Applies to", [each.scope for each in found]),
        Column("Unit", [each.measure.bare for each in found]),
        numbers("Limit", "limit"),
        numbers("Worst", "value"),
        numbers("Margin", "margin"),
        Column("Place", [each.place for each in found]),
        *filled([Column("When", [each.load_case for each in found])]),
        Column("Result", [each.result for each in found]),
    ]


def criteria_table(found: list[Criterion]) -> Table:
    columns = {each.name: each for each in criteria_columns(found)}
    shown = {name: list(columns[name].values) for name in ("Criterion", "Applies to")}
    shown["Worst"] = [amount(each.value, each.measure, 2) for each in found]
    shown |= {name: list(columns[name].values) for name in ("Place", "When") if name in columns}
    shown["Margin"] = [amount(each.margin, each.measure) for each in found]
    shown["Result"] = [each.result for each in found]
    words = tuple(at for at, name in enumerate(shown) if name not in ("Worst", "Margin"))
    data = pd.DataFrame({each.key: each.values for each in columns.values()})
    caption = "Each limit as it was understood, at the place and in the case where it is tightest."
    met = [each.result == "Met" for each in found]
    return Table("criteria", caption, shown, data, words, met=met)


def _scopes(bounds: Floats) -> list[Bools]:
    """[loads, elements] for each value of a bound, and each set of elements that has it."""
    limited = np.isfinite(bounds)
    # Adding an elevation and taking it away again leaves round-off.
    bounds = bounds.round(9)
    values = np.unique(bounds[limited])
    scopes: list[Bools] = []
    for applies in [limited] if len(values) > _MOST_VALUES else (bounds == at for at in values):
        rows = {row.tobytes(): row for row in applies if row.any()}.values()
        apart = (applies & (applies == row).all(axis=1, keepdims=True) for row in rows)
        scopes += [applies] if len(rows) > _MOST_VALUES else apart
    return sorted(scopes, key=lambda applies: (applies.any(axis=1).argmax(), -applies.sum()))


def _criterion(
    solved: SolvedDesign, checked: Checked, side: str, bounds: Floats, applies: Bools
) -> Criterion:
    measure = checked.measure
    values = checked.values if side == "least" else checked.greatest
    slack = values - bounds if side == "least" else bounds - values
    slack = np.where(applies & ~np.isnan(slack), slack, np.inf)
    at = np.unravel_index(slack.argmin(), slack.shape)
    known = bool(np.isfinite(slack[at]))
    ends = (f"{measure.from_si(end(bounds[applies]).round(6)):z.5g}" for end in (np.min, np.max))
    relation = "above" if checked.quantity == LEAST_LEVEL else f"at {side}"
    return Criterion(
        name=f"{measure.name.capitalize()} {relation} {' to '.join(dict.fromkeys(ends))} "
        f"{measure.bare}",
        scope=_scope(solved, checked, applies),
        measure=measure,
        limit=float(bounds[at]) if known else np.nan,
        value=float(values[at]) if known else np.nan,
        margin=float(slack[at]) if known else np.nan,
        place=checked.ids[at[1]] if known else "",
        element=checked.quantity.element,
        load_case=_moment(solved, checked, side, int(at[0]), int(at[1])) if known else "",
        # The verdict's own slack decides: subtracting the datum may round a miss to zero.
        missed=int(((slack <= 0) & (checked.slack < 0)).any(axis=0).sum()),
        unsolved=not solved.evaluation.converged[applies.any(axis=1)].all(),
    )


def _moment(solved: SolvedDesign, checked: Checked, side: str, load: int, element: int) -> str:
    """The load case if there are several, and in a period the hour."""
    loads = solved.problem.loads
    # A duplicate follows the pipes, and carries most when its pipe does.
    element %= len(getattr(solved.network, f"{checked.quantity.element}_ids"))
    if load in solved.evaluation.families:
        return _case_of_family(solved, checked, side, load, element)
    name = loads[load].name if len(loads) > 1 else ""
    if loads[load].duration_s:
        trace = solved.evaluation.traces[load]
        time_s = time_of(trace, checked.quantity, int(side == "most"), element)
        return f"{name}, {clock(time_s)}" if name else f"hour {clock(time_s)}"
    return name


def _case_of_family(
    solved: SolvedDesign, checked: Checked, side: str, load: int, element: int
) -> str:
    """The case in which an element is nearest to its limit, if that is known. Else the family."""
    margins, at = solved.evaluation.families[load].margins, (load, element)
    below, above = checked.values[at] - checked.lower[at], checked.upper[at] - checked.greatest[at]
    if checked.quantity == HEAD and (side == "least") == (below <= above):
        return solved.evaluation.case_name(load, element)
    governs = (margins.quantity == QUANTITIES.index(checked.quantity)) & (margins.place == element)
    governs &= np.isclose(margins.margin, below if side == "least" else above, rtol=0, atol=1e-9)
    if governs.any():
        return solved.problem.case_name(load, int(governs.argmax()))
    return solved.problem.loads[load].name


def _scope(solved: SolvedDesign, checked: Checked, applies: Bools) -> str:
    noun, loads = checked.quantity.element, solved.problem.loads
    ids = getattr(solved.network, f"{noun}_ids")
    chosen, cases = np.flatnonzero(applies[:, : len(ids)].any(axis=0)), applies.any(axis=1)
    if len(chosen) == len(ids) > 1:
        places = f"every {noun}"
    elif len(chosen) <= 3:
        places = f"{noun}{'s' * (len(chosen) > 1)} {some([ids[at] for at in chosen])}"
    else:
        places = count(len(chosen), noun)
    if cases.all():
        return places if len(loads) == 1 else f"{places}; all cases"
    return f"{places}; {some([loads[at].name for at in np.flatnonzero(cases)], 3)}"
