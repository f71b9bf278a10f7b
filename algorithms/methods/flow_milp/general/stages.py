"""Run the general search's stages in order, and divide the effort among them."""

import math

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.evolution import evolve
from algorithms.methods.flow_milp.general.excursions import make_excursions
from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.general.starts import designs_from_flows, economic_design
from algorithms.methods.flow_milp.model import build_model
from hydraulics.topology import Graph

# Work at an effort of 1, in links solved and in programs.
_MOST_WORK = 1.5e8
_PROGRAMS_A_DECISION = 100
_FIRST_SHARE = 0.1  # of the programs, for the first design alone
# Excursions get this share of the programs, unless more decisions are above their first rank.
_EXCURSION_SHARE, _MOST_FOR_EXCURSIONS = 0.5, 150
_DESIGNS = 8  # that are refined side by side
_TRIALS_A_DECISION, _MOST_EVOLVED, _MOST_EVOLVED_WORK = 5000, 60, 5e7


def search(evaluate: Evaluator, rng: np.random.Generator, effort: float) -> None:
    problem = evaluate.problem
    model = build_model(problem, Graph.of(problem.network), every_pipe=True)
    decisions = len(problem.decisions)
    evaluate(model.option[np.arange(decisions), model.ranks[:-1] - 1][None])
    cheapest = evaluate(problem.option_costs.argmin(axis=1)[None])
    if (cheapest.feasible[0] and not problem.energy) or model.ranks.max() == 1:
        return

    local_search = StateSearch(evaluate, model, rng)
    cases = local_search.cases
    affordable = _MOST_WORK / local_search.work_of_a_program
    programs = min(effort * min(_PROGRAMS_A_DECISION * decisions, affordable), evaluate.remaining)
    count = max(int(min(programs / decisions / 4, _DESIGNS * math.sqrt(effort))), 1)

    largest = local_search.surveyed(model.ranks - 1)
    flow = cases.peak_flow
    designs = [economic_design(local_search, model, flow, n / count, rng) for n in range(count)]
    designs = sorted([*designs, largest], key=lambda design: design.sort_key)[:count]
    pipes_cost = math.fsum(model.cost[np.arange(decisions + 1), designs[0].ranks])
    local_search.scale = pipes_cost or designs[0].cost or 1.0
    # One design is improved at once, so that an early Ctrl-C keeps a good one.
    designs[0] = local_search.improve(designs[0], math.ceil(_FIRST_SHARE * programs), designs)
    found = designs_from_flows(
        evaluate, local_search.solved(designs[0].ranks), count, effort / 2, rng
    )
    designs = designs[: max(count - len(found), count // 4, 1)]
    designs += map(local_search.of_design, found)
    if evaluate.start is not None:
        designs.append(local_search.of_design(evaluate.start))
    roaming = (
        _EXCURSION_SHARE * programs * (np.count_nonzero(designs[0].ranks) <= _MOST_FOR_EXCURSIONS)
    )
    local_search.successive_halving(designs, programs - roaming)
    designs[0] = make_excursions(local_search, model, designs[0], roaming, rng)

    if decisions <= _MOST_EVOLVED:
        wanted = min(_TRIALS_A_DECISION * decisions, _MOST_EVOLVED_WORK / cases.survey_work)
        found = evolve(evaluate, min(effort * wanted, evaluate.remaining / 2), rng)
        evolved = sorted(map(local_search.of_design, found), key=lambda design: design.sort_key)
        local_search.successive_halving([designs[0], *evolved[:2]], programs / 5)
