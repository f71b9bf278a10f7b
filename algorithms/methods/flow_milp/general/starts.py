"""First designs, sized for the power that their flows lose.

Each pipe takes the option of least cost plus a price on the power lost at its peak flow, and the
network is solved again. Water then leaves the pipes that carry little, so a tree of mains forms.
The price falls step by step, until the limits are missed.
"""

import math

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.general.frozen import frozen_problem
from algorithms.methods.flow_milp.general.search import SolvedStates, StateSearch
from algorithms.methods.flow_milp.model import Model, build_model, losses
from algorithms.methods.flow_milp.multistart import MultiStart
from algorithms.methods.flow_milp.neighbourhood_search import SolvedDesign
from hydraulics.arrays import Floats, Ints
from hydraulics.compiled import lean_kernel
from hydraulics.topology import Graph

_FEWEST_STEPS, _MOST_STEPS, _FALL, _PATIENCE = 8, 30, 0.6, 2
_MOST_WORK = 5e7  # links solved, for all designs
_BEARABLE = 3.0  # times the least violation
_FIRST_PRICE = 30.0  # times the price at which a good design loses the head at hand


def economic_designs(
    search: StateSearch, model: Model, count: int, rng: np.random.Generator
) -> list[SolvedDesign]:
    """The first owes nothing to chance, and each later one more."""
    search.surveyed(model.ranks - 1)
    flow, steps = search.cases.peak_flow, int(_MOST_WORK / search.cases.survey_work / count)
    return [_economic_design(search, model, flow, steps, i / count, rng) for i in range(count)]


def _economic_design(
    search: StateSearch,
    model: Model,
    first_flow: Floats,
    steps: int,
    noise: float,
    rng: np.random.Generator,
) -> SolvedDesign:
    """The cheapest design on the way that is feasible, or if none is, not far from the nearest.

    There are about so many `steps`, and each solves every case. `noise`, from 0 to 1, is how
    far chance picks the mains. With more of it the design must be nearer, so starts differ in size.
    """
    steps = min(max(steps, _FEWEST_STEPS), _MOST_STEPS)
    fall = math.pow(_FALL, _MOST_STEPS / steps)
    span = model.cost.max(axis=1, where=np.isfinite(model.cost), initial=0.0)
    price = _FIRST_PRICE * math.fsum(span) / max(first_flow.max(), 1e-6) / model.head_range
    flow, path = first_flow, []
    favour = np.float_power(8.0, noise * rng.uniform(-1, 1, len(flow)))
    for _ in range(steps):
        value = model.cost + price * _power(model, flow, favour)
        path.append(search.surveyed(value.argmin(axis=1)))
        bearable = (1 + (_BEARABLE - 1) * max(1 - 2 * noise, 0.0)) * min(
            each.violation for each in path
        )
        near = [index for index, each in enumerate(path) if each.violation <= bearable]
        if (len(path) - 1 - near[-1]) * _MOST_STEPS > _PATIENCE * steps:
            break
        flow, price, favour = search.cases.peak_flow, price * fall, np.float_power(favour, 0.7)
    return search.judged(min((path[index] for index in near), key=lambda each: each.cost))


def designs_from_flows(
    evaluate: Evaluator, point: SolvedStates, count: int, effort: float, rng: np.random.Generator
) -> list[Ints]:
    """The best designs that the search for flows finds with the equipment frozen as at `point`.

    There are none where tanks move, or where most pipes exist already: a tree is then no guide.
    """
    problem, at = evaluate.problem, point.working
    is_sized = np.ptp(problem.option_sizing.diameter, axis=0) > 0
    has_storage = problem.has_period and problem.network.equipment.tanks
    if has_storage or 2 * is_sized.sum() < len(is_sized) or not len(at.load):
        return []
    # The state that loads the pipes most; a family's cases each load a few only.
    in_family = np.array([bool(load.family) for load in problem.loads])[at.load]
    state = np.lexsort((np.median(at.slacks.headroom, axis=1), in_family))[0]
    load = problem.loads[at.load[state]]
    frozen = frozen_problem(problem, load, at.states.head[state], at.states.flow[state])
    graph = Graph.of(frozen.network)
    model = build_model(frozen, graph)
    if not (model.ranks[model.decision] > 1).any():
        return []
    multistart = MultiStart(evaluate, model, graph, rng, frozen)
    multistart.explore(max(min(multistart.affordable(effort), evaluate.remaining // 20), 1))
    designs = []
    for mix in multistart.best(min(count, len(multistart.found))):
        ranks = np.minimum((np.cumsum(mix, axis=1) < 0.7).sum(axis=1), model.ranks - 1)
        designs.append(model.option[np.arange(len(ranks)), ranks][:-1])
    return designs


def _power(model: Model, flow: Floats, favour: Floats) -> Floats:
    """[decisions + 1, ranks] flow times loss. An option that is too fast counts as losing more."""
    loss = np.empty(model.fastest.shape)
    _fill_losses(model.table, model.knot_spacing, np.maximum(flow, 1e-9), loss)
    excess = flow[:, None] * model.fastest / model.max_velocity.min(axis=0).clip(1e-3)[:, None]
    loss += 100 * model.head_range * np.maximum(excess - 1, 0.0)
    power = np.zeros(model.cost.shape)
    np.add.at(power, model.decision, (flow * favour)[:, None] * loss)
    return power


@lean_kernel
def _fill_losses(table: Floats, spacing: float, flow: Floats, found: Floats) -> None:
    for pipe in range(len(flow)):
        losses(table, spacing, pipe, flow[pipe], found[pipe])
