"""The summary of a design that an engineer reads first: cost, verdict and critical elements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.limits import HEAD, LEAST_LEVEL, VELOCITY, Quantity
from hydraulics.solvers.verifier import Verifier
from hydraulics.units import Measure
from hydraulics.wording import count, money, shown_as
from sweep.designing.evaluation import Evaluation

_MOST_LISTED = 3
# What is listed of a quantity without limits: the heading, and 1 for the lowest values first.
_EXTREMES = {HEAD: ("Lowest pressures", 1), VELOCITY: ("Fastest pipes", -1)}


class Checked(NamedTuple):
    """One quantity beside its limits. Arrays are [loads, ids], less the datum of `measure`."""

    quantity: Quantity
    measure: Measure
    ids: tuple[str, ...]
    values: Floats  # that meet the lower bounds
    greatest: Floats  # that meet the upper; they differ from `values` only over several solves
    lower: Floats
    upper: Floats
    slack: Floats


def summary_lines(evaluation: Evaluation) -> list[str]:
    """Lines for the terminal, in the network's units."""
    replay, resilience = evaluation.replay, evaluation.resilience
    return [
        _cost(evaluation),
        *_objective(evaluation),
        *_verdict(evaluation),
        *fault_lines(evaluation),
        *(replay.lines() if replay and replay.holds else ()),
        *(each.verdict() for each in evaluation.families.values()),
        *(_critical(evaluation) if evaluation.converged.any() else ()),
        *_energy(evaluation),
        *([] if resilience is None else [f"Network resilience: {resilience:.4f}"]),
        *(line for each in evaluation.families.values() for line in each.fire_flow_lines()),
    ]


def fault_lines(evaluation: Evaluation) -> list[str]:
    """When and where the design fails in each period, or in the replay."""
    problem, replay = evaluation.problem, evaluation.replay
    names = {at: problem.case_name(at, each.worst) for at, each in evaluation.families.items()}
    faults = evaluation.faults.items()
    failing = [(names.get(at, problem.loads[at].name), each) for at, each in faults if each]
    lines = [f"In the load case {name!r}: {'; '.join(each)}." for name, each in failing]
    return lines[:_MOST_LISTED] + (replay.lines() if replay and not replay.holds else [])


def _objective(evaluation: Evaluation) -> list[str]:
    energy, value, total = evaluation.problem.energy, evaluation.energy_cost, evaluation.objective
    if energy is None or value is None:
        return []
    return [
        f"Energy: {money(value)} at present value, over {energy.years:g} years at "
        f"{100 * energy.discount_rate:g}%" + (f"; with the pipes, {money(total)}" if total else "")
    ]


def _energy(evaluation: Evaluation) -> Iterator[str]:
    for index in list(evaluation.tank_levels)[:_MOST_LISTED]:
        if (energy := evaluation.energy[index].sum()) > 0:
            yield f"Pumping ({evaluation.problem.loads[index].name}): {energy:,.0f} kWh"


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
    critical = min(checked(evaluation), key=lambda each: each.slack.min(initial=np.inf))
    if not feasible and critical.quantity == LEAST_LEVEL:
        return "infeasible, since a tank falls too low"
    margin = round(margin, 9) if feasible else margin
    amount = critical.measure.show(abs(margin), ".3f" if abs(margin) >= 0.001 else ".1g")
    return f"feasible, with a margin of {amount}" if feasible else f"infeasible, by {amount}"


def checked(evaluation: Evaluation) -> Iterator[Checked]:
    """Each quantity that was measured. A pipe's comes twice in `ids`: again for its duplicate."""
    problem, network = evaluation.problem, evaluation.problem.network
    as_heads = all(load.stated_as_heads for load in problem.loads)
    for quantity, (least, greatest) in evaluation.measured.items():
        ids = getattr(network, f"{quantity.element}_ids")
        if not ids:
            continue
        limits, (measure, datum) = problem.limits[quantity], shown_as(network, quantity, as_heads)
        lower, upper = limits.lower, limits.upper
        if quantity.element == "pipe":
            ids += tuple(f"duplicate of {pipe}" for pipe in ids)
            lower, upper = np.tile(lower, 2), np.tile(upper, 2)
        slack = np.where(np.isnan(least), np.inf, np.minimum(least - lower, upper - greatest))
        if quantity == LEAST_LEVEL:  # an empty tank is judged as if it were lower still
            least = greatest = np.maximum(least, [t.min_level for t in network.equipment.tanks])
        least, greatest, lower, upper = (each - datum for each in (least, greatest, lower, upper))
        yield Checked(quantity, measure, ids, least, greatest, lower, upper, slack)


def _critical(evaluation: Evaluation) -> Iterator[str]:
    for each in checked(evaluation):
        if np.isfinite(each.slack).any():
            missed = int((each.slack < 0).sum())
            note = f" ({count(missed, 'limit')} missed)" if missed else ""
            which = "" if each.quantity in _EXTREMES else f", by {each.quantity.name}"
            yield f"Critical {each.quantity.element}s{which}{note}:"
            yield from _listed(each, each.slack, evaluation)
        elif each.quantity in _EXTREMES:
            heading, sign = _EXTREMES[each.quantity]
            yield f"{heading}:"
            yield from _listed(each, each.values if sign > 0 else -each.greatest, evaluation)


def _listed(found: Checked, rank: Floats, evaluation: Evaluation) -> Iterator[str]:
    """The few elements that `rank` [loads, ids] puts lowest, each in its worst load case."""
    rank, ids, measure = np.where(np.isnan(rank), np.inf, rank), found.ids, found.measure
    least = rank.min(axis=0)
    chosen = [at for at in np.argsort(least, kind="stable")[:_MOST_LISTED] if least[at] < np.inf]
    width = max((len(ids[at]) for at in chosen), default=0)
    for at in chosen:
        load = rank[:, at].argmin()
        low, high, lower, upper, slack = (each[load, at] for each in found[3:])
        is_low = low - lower <= upper - high if np.isfinite(slack) else found.quantity == HEAD
        line = (
            f"  {ids[at]:<{width}}  {measure.name} {measure.show(low if is_low else high, '.3f')}"
        )
        if np.isfinite(slack):
            side = "above" if found.quantity == LEAST_LEVEL else "at least" if is_low else "at most"
            limit = measure.show(round(lower if is_low else upper, 8))
            line += f", {'NOT ' * int(slack < 0)}{side} {limit}"
        loads = evaluation.problem.loads
        name = evaluation.case_name(int(load), at) if found.quantity == HEAD else loads[load].name
        yield line + (f" ({name})" if len(loads) > 1 or evaluation.families else "")
