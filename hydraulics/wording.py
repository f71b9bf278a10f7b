"""Formatting for messages: counts, lists, money, times, and a problem's limits with units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.limits import HEAD, Quantity
from hydraulics.network import Network
from hydraulics.problem import Problem
from hydraulics.units import Measure

_MOST_LINES = 8
_FORMULAS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[str], most: int = 5) -> str:
    """A list that stays short however many there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def shortened(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"  and {more:,} more"]


def named(ids: Sequence[str], chosen: Bools | Ints, noun: str) -> str:
    """The elements that a mask or indices choose: "pipe 7", or "12 pipes (7, 8 and 10 more)"."""
    names = [ids[index] for index in np.arange(len(ids))[chosen]]
    return f"{noun} {names[0]}" if len(names) == 1 else f"{count(len(names), noun)} ({some(names)})"


def big_number(number: int) -> str:
    """Exact up to a trillion, then as 2.9e26. A search space may be far beyond any float."""
    if number < 10**12:
        return f"{number:,}"
    exponent, fraction = divmod(math.log10(number), 1)
    mantissa, _, carry = f"{10**fraction:.1e}".partition("e")
    return f"{mantissa}e{int(exponent) + int(carry)}"


def clock(time_s: int) -> str:
    return f"{time_s // 3600}:{time_s // 60 % 60:02}"


def money(cost: float) -> str:
    return f"{cost:,.0f}" if abs(cost) >= 1000 else f"{cost:,.2f}"


def head_loss_formula(problem: Problem) -> str:
    """Its name, and the problem's own constants if it has any."""
    name, own = _FORMULAS[problem.network.formula], problem.hazen_williams
    if own is None:
        return name
    return (
        f"{name}, with the constant {own.constant:g} (in SI) and the exponents "
        f"{own.flow_exponent:g} and {own.diameter_exponent:g}"
    )


def limit_lines(problem: Problem) -> list[str]:
    """The limits as they are enforced, in the network's units. Equal load cases share a line."""
    cases: dict[str, list[str]] = {}
    texts: dict[tuple[int, ...], str] = {}  # load cases that share their limits are worded once
    for index, load in enumerate(problem.loads):
        rows = (load.stated_as_heads, *(each.row[index] for each in problem.limits.values()))
        if rows not in texts:
            texts[rows] = "; ".join(filter(None, _limits(problem, index))) or "none"
        cases.setdefault(texts[rows], []).append(load.name)
    if len(cases) == 1:
        return [f"Limits: {next(iter(cases))}"]
    lines = [f"Limits ({some(names)}): {text}" for text, names in cases.items()]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"Limits: {len(lines) - _MOST_LINES + 1} more sets like these"]
    return lines


def shown_as(network: Network, quantity: Quantity, as_heads: bool) -> tuple[Measure, Floats]:
    """The measure that a quantity is shown in, and the datum to subtract from it first."""
    if quantity == HEAD and not as_heads:
        return network.units.pressure, network.elevation[: network.junction_count]
    return replace(getattr(network.units, quantity.measure), name=quantity.name), np.zeros(1)


def _limits(problem: Problem, load: int) -> Iterator[str]:
    for quantity, limits in problem.limits.items():
        measure, datum = shown_as(problem.network, quantity, problem.loads[load].stated_as_heads)
        ids = getattr(problem.network, f"{quantity.element}_ids")
        for side, bounds in zip(("at least", "at most"), limits.in_load(load), strict=True):
            yield _phrase(measure, side, bounds - datum, quantity.element, ids)


def _phrase(measure: Measure, side: str, limits: Floats, noun: str, ids: Sequence[str]) -> str:
    def extent(chosen: Bools) -> str:
        within, total = "in" if noun == "pipe" else "at", int(chosen.sum())
        if chosen.all():
            return f"{within} every {noun}"
        if total == 1:
            return f"{within} {noun} {ids[int(chosen.argmax())]}"
        return f"{within} {total:,} of {count(len(ids), noun)}"

    # Adding an elevation and taking it away again leaves round-off.
    limits = limits.round(8) + 0.0
    values, counts = np.unique(limits[np.isfinite(limits)], return_counts=True)
    if len(values) > 3:
        span = f"{measure.from_si(values[0]):.5g} to {measure.show(values[-1])}"
        return f"{measure.name} {side} {span}, by {noun}, {extent(np.isfinite(limits))}"
    commonest_first = values[np.argsort(-counts, kind="stable")]
    parts = [f"{measure.show(value)} {extent(limits == value)}" for value in commonest_first]
    return f"{measure.name} {side} {', '.join(parts)}" if parts else ""
