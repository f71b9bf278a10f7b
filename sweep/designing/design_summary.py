"""The account of a design that an engineer reads first: cost, verdict, and what is critical."""

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.solvers.verifier import Verifier
from hydraulics.units import Measure
from hydraulics.wording import count, money
from sweep.designing.evaluation import Evaluation

_MOST_LISTED = 3


def summary_lines(evaluation: Evaluation) -> list[str]:
    """Lines for the terminal, in the network's units."""
    return [
        _cost(evaluation),
        *_verdict(evaluation),
        *(_junctions(evaluation) + _pipes(evaluation) if evaluation.converged.any() else ()),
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
    units = evaluation.problem.network.units
    heads, speeds = (np.nanmin(slack, initial=np.inf) for slack in _slacks(evaluation))
    measure = units.velocity if speeds < heads else _level(evaluation)[0]
    amount = measure.show(abs(margin), ".3f" if abs(margin) >= 0.001 else ".1g")
    return f"feasible, with a margin of {amount}" if feasible else f"infeasible, by {amount}"


def _limits(evaluation: Evaluation, name: str) -> Floats:
    return np.array([getattr(load, name) for load in evaluation.problem.loads])


def _speeds(evaluation: Evaluation) -> Floats:
    """[loads, pipes and then their duplicates]"""
    return np.hstack([evaluation.velocity, evaluation.duplicate_velocity])


def _slacks(evaluation: Evaluation) -> tuple[Floats, Floats]:
    head, speed = evaluation.head, _speeds(evaluation)
    slowest, fastest = (np.tile(_limits(evaluation, f"{s}_velocity"), 2) for s in ("min", "max"))
    return (
        np.minimum(head - _limits(evaluation, "min_head"), _limits(evaluation, "max_head") - head),
        np.minimum(speed - slowest, fastest - speed),
    )


def _level(evaluation: Evaluation) -> tuple[Measure, Floats]:
    """Heads or pressures, as the limits were stated, and the datum of each junction."""
    network = evaluation.problem.network
    if all(load.stated_as_heads for load in evaluation.problem.loads):
        return network.units.head, np.zeros(network.junction_count)
    return network.units.pressure, network.elevation[: network.junction_count]


def _junctions(evaluation: Evaluation) -> list[str]:
    ids, (measure, datum) = evaluation.problem.network.junction_ids, _level(evaluation)
    slack, values = _slacks(evaluation)[0], evaluation.head - datum
    if not np.isfinite(slack).any():
        return ["Lowest pressures:", *_listed(evaluation, ids, measure, values, values)]
    lower, upper = (_limits(evaluation, name) - datum for name in ("min_head", "max_head"))
    listed = _listed(evaluation, ids, measure, values, slack, (lower, upper))
    return [f"Critical junctions{_missed(slack)}:", *listed]


def _pipes(evaluation: Evaluation) -> list[str]:
    network = evaluation.problem.network
    ids = (*network.pipe_ids, *(f"duplicate of {pipe}" for pipe in network.pipe_ids))
    slack, speeds, measure = _slacks(evaluation)[1], _speeds(evaluation), network.units.velocity
    if not np.isfinite(slack).any():
        return ["Fastest pipes:", *_listed(evaluation, ids, measure, speeds, -speeds)]
    lower, upper = (np.tile(_limits(evaluation, f"{s}_velocity"), 2) for s in ("min", "max"))
    listed = _listed(evaluation, ids, measure, speeds, slack, (lower, upper))
    return [f"Critical pipes{_missed(slack)}:", *listed]


def _missed(slack: Floats) -> str:
    missed = int((slack < 0).sum())
    return f" ({count(missed, 'limit')} missed)" if missed else ""


def _listed(
    evaluation: Evaluation,
    ids: tuple[str, ...],
    measure: Measure,
    values: Floats,
    rank: Floats,
    limits: tuple[Floats, Floats] | None = None,
) -> list[str]:
    """The few that rank lowest, each in its worst load case. Arrays are [loads, ids]."""
    rank = np.where(np.isnan(rank), np.inf, rank)
    least, loads = rank.min(axis=0), evaluation.problem.loads
    chosen = [at for at in np.argsort(least, kind="stable")[:_MOST_LISTED] if least[at] < np.inf]
    width = max((len(ids[at]) for at in chosen), default=0)
    lines = []
    for at in chosen:
        load = rank[:, at].argmin()
        value = values[load, at]
        line = f"  {ids[at]:<{width}}  {measure.name} {measure.show(value, '.3f')}"
        if limits:
            lower, upper = (limit[load, at] for limit in limits)
            side, limit = ("least", lower) if value - lower <= upper - value else ("most", upper)
            line += f", {'NOT ' * int(least[at] < 0)}at {side} {measure.show(round(limit, 9))}"
        lines.append(line + (f" ({loads[load].name})" if len(loads) > 1 else ""))
    return lines
