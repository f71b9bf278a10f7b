"""Run the general search's stages in order, and divide the effort among them."""

import math

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.evolution import evolve
from algorithms.methods.flow_milp.general.excursions import make_excursions
from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.general.starts import designs_from_flows, economic_design
from algorithms.methods.flow_milp.model import Model, build_model
from algorithms.methods.flow_milp.neighbourhood_search import SolvedDesign
from hydraulics.topology import Graph

# Work at an effort of 1, in links solved. The usual is exceeded only to give each decision
# the fewest programs, and is not spent on more than the most.
_USUAL_WORK, _MOST_WORK, _MOST_STARTING_WORK = 1.5e8, 6e8, 5e7
_FEWEST_PROGRAMS, _MOST_PROGRAMS = 8, 100
_FIRST_SHARE = 0.1  # of the programs, for the first design alone
# Excursions get this share of the programs, unless more decisions are above their first rank.
_EXCURSION_SHARE, _MOST_FOR_EXCURSIONS = 0.5, 150
_DESIGNS = 8  # that are refined side by side
_TRIALS_A_DECISION, _MOST_EVOLVED, _MOST_EVOLVED_WORK = 5000, 60, 1.5e7


def search(evaluate: Evaluator, rng: np.random.Generator, effort: float) -> None:
    problem = evaluate.problem
    model = build_model(problem, Graph.of(problem.network), every_pipe=True)
    decisions = len(problem.decisions)
    evaluate(model.option[np.arange(decisions), model.ranks[:-1] - 1][None])
    cheapest = evaluate(problem.option_costs.argmin(axis=1)[None])
    if (cheapest.feasible[0] and not problem.energy) or model.ranks.max() == 1:
        return

    local_search = StateSearch(evaluate, model, rng)
    usual, most = (work / local_search.work_of_a_program for work in (_USUAL_WORK, _MOST_WORK))
    affordable = min(max(usual, _FEWEST_PROGRAMS * decisions), most)
    programs = min(effort * min(_MOST_PROGRAMS * decisions, affordable), evaluate.remaining)
    designs = _first_designs(evaluate, local_search, model, programs, effort, rng)
    is_sparse = np.count_nonzero(designs[0].ranks) <= _MOST_FOR_EXCURSIONS
    local_search.successive_halving(designs, programs * (1 - _EXCURSION_SHARE * is_sparse))
    if is_sparse:
        designs[0] = make_excursions(
            local_search, model, designs[0], _EXCURSION_SHARE * programs, rng
        )

    if decisions <= _MOST_EVOLVED:
        wanted = min(
            _TRIALS_A_DECISION * decisions, _MOST_EVOLVED_WORK / local_search.cases.survey_work
        )
        found = evolve(evaluate, min(effort * wanted, evaluate.remaining / 2), rng)
        evolved = sorted(map(local_search.of_design, found), key=lambda design: design.sort_key)
        local_search.successive_halving([designs[0], *evolved[:2]], programs / 5)


def _first_designs(
    evaluate: Evaluator,
    local_search: StateSearch,
    model: Model,
    programs: float,
    effort: float,
    rng: np.random.Generator,
) -> list[SolvedDesign]:
    """The first is improved at once, so that an early Ctrl-C keeps a good design."""
    decisions, cases = len(model.ranks) - 1, local_search.cases
    count = max(int(min(programs / decisions / 4, _DESIGNS * math.sqrt(effort))), 1)
    steps = int(_MOST_STARTING_WORK / cases.survey_work / count)
    designs: list[SolvedDesign] = [local_search.surveyed(model.ranks - 1)]
    flow = cases.peak_flow
    for index in range(count):
        designs.append(economic_design(local_search, model, flow, steps, index / count, rng))
    designs = sorted(designs, key=lambda design: design.sort_key)[:count]
    local_search.scale = math.fsum(model.cost[np.arange(decisions + 1), designs[0].ranks])
    local_search.scale = local_search.scale or designs[0].cost or 1.0

    own = [] if evaluate.start is None else [local_search.of_design(evaluate.start)]
    designs = sorted([*designs, *own], key=lambda design: design.sort_key)
    designs[0] = local_search.improve(designs[0], math.ceil(_FIRST_SHARE * programs), designs)
    point = local_search.solved(designs[0].ranks)
    if found := designs_from_flows(evaluate, point, count, effort / 2, rng):
        designs = [*designs[: max(count // 4, 1)], *map(local_search.of_design, found)]
    return designs + [each for each in own if each not in designs]
