"""The summary of a design that an engineer reads first: cost, verdict and critical elements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.limits import HEAD, VELOCITY, Quantity
from hydraulics.solvers.verifier import Verifier
from hydraulics.units import Measure
from hydraulics.wording import count, money, shown_as
from sweep.designing.evaluation import Evaluation

_MOST_LISTED = 3
# What is listed of a quantity without limits: the heading, and 1 for the lowest values first.
_EXTREMES = {HEAD: ("Lowest pressures", 1), VELOCITY: ("Fastest pipes", -1)}


class _Checked(NamedTuple):
    """One quantity beside its limits. Arrays are [loads, ids], less the datum of `measure`."""

    quantity: Quantity
    measure: Measure
    ids: tuple[str, ...]
    values: Floats
    lower: Floats
    upper: Floats
    slack: Floats


def summary_lines(evaluation: Evaluation) -> list[str]:
    """Lines for the terminal, in the network's units."""
    return [
        _cost(evaluation),
        *_verdict(evaluation),
        *(_critical(evaluation) if evaluation.converged.any() else ()),
    ]


def _cost(evaluation: Evaluation) -> str:
    cost, present = evaluation.cost, evaluation.problem.present_cost
    if cost is None:
        if evaluation.problem.decisions:
            return "Cost: unknown, since the catalogue lacks some of the file's diameters"
        return "Cost: unknown without a catalogue"
    if evaluation.design is None:
        return f"Cost: {money(cost)}, with the pipes as the network file has them"
    if not present:
        return f"Cost: {money(cost)}"
    change = f"{abs(cost / present - 1):.1%} {'less' if cost <= present else 'more'}"
    return f"Cost: {money(cost)}, which is {change} than the file's own sizes ({money(present)})"


def _verdict(evaluation: Evaluation) -> list[str]:
    if evaluation.feasible is None:
        return [f"Verdict: none, since there are no limits (solver: {evaluation.solver})"]
    epanet = _judgement(evaluation, evaluation.epanet_feasible, evaluation.epanet_margin)
    if Verifier(evaluation.problem).epanet_decides:
        return [f"EPANET's verdict: {epanet}"]
    own = _judgement(evaluation, evaluation.feasible, evaluation.margin)
    return [
        f"Verdict, with the problem's Hazen-Williams constants: {own}",
        f"EPANET, with its own constants: {epanet}",
    ]


def _judgement(evaluation: Evaluation, feasible: bool | None, margin: float | None) -> str:
    if margin is None:
        return "infeasible, with no hydraulic solution"
    measure = min(_checked(evaluation), key=lambda each: each.slack.min()).measure
    amount = measure.show(abs(margin), ".3f" if abs(margin) >= 0.001 else ".1g")
    return f"feasible, with a margin of {amount}" if feasible else f"infeasible, by {amount}"


def _checked(evaluation: Evaluation) -> Iterator[_Checked]:
    problem, network = evaluation.problem, evaluation.problem.network
    as_heads = all(load.stated_as_heads for load in problem.loads)
    duplicates = tuple(f"duplicate of {pipe}" for pipe in network.pipe_ids)
    for quantity, ids, parts in (
        (HEAD, network.junction_ids, [evaluation.head]),
        (
            VELOCITY,
            network.pipe_ids + duplicates,
            [evaluation.velocity, evaluation.duplicate_velocity],
        ),
    ):
        limits, (measure, datum) = problem.limits[quantity], shown_as(network, quantity, as_heads)
        lower, upper = (np.tile(each, len(parts)) - datum for each in (limits.lower, limits.upper))
        slack = np.hstack([limits.slack(part) for part in parts])
        yield _Checked(quantity, measure, ids, np.hstack(parts) - datum, lower, upper, slack)


def _critical(evaluation: Evaluation) -> Iterator[str]:
    names = [load.name for load in evaluation.problem.loads]
    for checked in _checked(evaluation):
        if np.isfinite(checked.slack).any():
            missed = int((checked.slack < 0).sum())
            note = f" ({count(missed, 'limit')} missed)" if missed else ""
            yield f"Critical {checked.quantity.element}s{note}:"
            yield from _listed(checked, checked.slack, names)
        else:
            heading, sign = _EXTREMES[checked.quantity]
            yield f"{heading}:"
            yield from _listed(checked, sign * checked.values, names)


def _listed(checked: _Checked, rank: Floats, loads: list[str]) -> Iterator[str]:
    """The few elements that `rank` [loads, ids] puts lowest, each in its worst load case."""
    rank, ids, measure = np.where(np.isnan(rank), np.inf, rank), checked.ids, checked.measure
    least = rank.min(axis=0)
    chosen = [at for at in np.argsort(least, kind="stable")[:_MOST_LISTED] if least[at] < np.inf]
    width = max((len(ids[at]) for at in chosen), default=0)
    for at in chosen:
        load = rank[:, at].argmin()
        value, lower, upper, slack = (
            each[load, at] for each in (checked.values, checked.lower, checked.upper, checked.slack)
        )
        line = f"  {ids[at]:<{width}}  {measure.name} {measure.show(value, '.3f')}"
        if np.isfinite(slack):
            side, limit = ("least", lower) if value - lower <= upper - value else ("most", upper)
            line += f", {'NOT ' * int(slack < 0)}at {side} {measure.show(round(limit, 9))}"
        yield line + (f" ({loads[load]})" if len(loads) > 1 else "")
