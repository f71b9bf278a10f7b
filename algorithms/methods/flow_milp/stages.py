"""Run flow-milp's stages in order, and divide the effort among them."""

import math

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.evolution import evolve
from algorithms.methods.flow_milp.model import build_model
from algorithms.methods.flow_milp.multistart import MultiStart
from algorithms.methods.flow_milp.neighbourhood_search import PipeSearch
from hydraulics.topology import Graph

# Work at an effort of 1. It grows with the problem until the size of each step, in rows (pipes ×
# load cases), would make the run too long.
_PROGRAMS_A_DECISION, _PROGRAMS_A_LOOP_PAIR, _MOST_PROGRAM_ROWS = 25, 6, 1.5e7
_TRIALS_A_DECISION, _TRIALS_A_DECISION_PAIR, _MOST_EVOLVED = 10_240, 300, 100
_DESIGNS = 12  # that are rounded and refined side by side


def search(evaluate: Evaluator, rng: np.random.Generator, effort: float) -> None:
    problem = evaluate.problem
    graph = Graph.of(problem.network)
    model = build_model(problem, graph)
    decisions, rows = len(problem.decisions), len(model.pipes) * len(problem.loads)
    # The largest options are the likeliest to be feasible, and the cheapest cannot be beaten.
    evaluate(model.option[np.arange(decisions), model.ranks[:-1] - 1][None])
    cheapest = evaluate(problem.option_costs.argmin(axis=1)[None])
    if cheapest.feasible[0] or not (model.ranks[model.decision] > 1).any():
        return

    multistart = MultiStart(evaluate, model, graph, rng)
    local_search = PipeSearch(evaluate, model, graph, multistart.scale, rng)
    multistart.explore(1)
    designs = [local_search.rounded(multistart.best(1)[0])]
    multistart.explore(min(multistart.affordable(effort), evaluate.remaining // 20))

    # Loops make the linearisation rougher and the local optima many.
    wanted = max(_PROGRAMS_A_DECISION * decisions, _PROGRAMS_A_LOOP_PAIR * multistart.loops**2)
    programs = min(effort * min(wanted, _MOST_PROGRAM_ROWS / rows), evaluate.remaining)
    count = min(programs / decisions / 2, _DESIGNS * math.sqrt(effort))
    designs += [local_search.rounded(mix) for mix in multistart.best(max(int(count), 1))]
    if evaluate.start is not None:
        designs.append(local_search.of_design(evaluate.start))
    local_search.successive_halving(designs, programs)

    if decisions <= _MOST_EVOLVED:
        wanted = max(_TRIALS_A_DECISION * decisions, _TRIALS_A_DECISION_PAIR * decisions**2)
        trials = min(effort * wanted * min(500 / rows, 1.0), evaluate.remaining / 2)
        evolved = [local_search.of_design(design) for design in evolve(evaluate, trials, rng)]
        evolved.sort(key=lambda design: design.sort_key)
        local_search.successive_halving([designs[0], *evolved[:2]], programs / 5)
