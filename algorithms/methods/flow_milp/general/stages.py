"""Run the general search's stages in order, and divide the effort among them."""

import math
from functools import partial

import numpy as np

from algorithms.evaluator import Evaluator
from algorithms.methods.flow_milp.evolution import evolve
from algorithms.methods.flow_milp.general.excursions import make_excursions
from algorithms.methods.flow_milp.general.search import StateSearch
from algorithms.methods.flow_milp.general.starts import designs_from_flows, economic_designs
from algorithms.methods.flow_milp.model import Model, build_model
from algorithms.methods.flow_milp.neighbourhood_search import SolvedDesign
from hydraulics.topology import Graph

# Work at an effort of 1, in links solved. The usual is exceeded only to give each decision
# the fewest programs, and is not spent on more than the most.
_USUAL_WORK, _MOST_WORK = 1.5e8, 6e8
_FEWEST_PROGRAMS, _MOST_PROGRAMS = 8, 160
# For all descents together. One takes about the usual steps, and may have between these.
_DESCENDING_WORK, _USUAL_STEPS, _STEPS, _MOST_EFFECTS = 2.5e8, 14, (9, 30), 1e7
# Excursions get this share of the programs, unless more decisions are above their first rank.
_EXCURSION_SHARE, _MOST_FOR_EXCURSIONS = 0.65, 150
_DESCENTS, _DESIGNS = 16, 8  # at most, and of their designs those that are refined side by side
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
    """The best of the descents. One comes first, so that an early Ctrl-C keeps a good design."""
    decisions, cases = len(model.ranks) - 1, local_search.cases
    # A step of a descent solves every case twice, and has an effect for each decision and limit.
    step_work = 2 * cases.survey_work + min(decisions * len(model.first_touching), _MOST_EFFECTS)
    steps = effort * _DESCENDING_WORK / step_work
    count = min(programs / decisions / 4, _DESCENTS * math.sqrt(effort), steps / _USUAL_STEPS)
    count = max(int(count), 1)
    descended = partial(local_search.descended, steps=int(np.clip(steps / count, *_STEPS)))

    designs = economic_designs(local_search, model, count, rng)
    local_search.scale_by(designs[0])
    first = [descended(designs.pop(0))] if steps > 2 * _USUAL_STEPS else []
    point = local_search.solved((first or designs)[0].ranks)
    if found := designs_from_flows(evaluate, point, count, effort / 2, rng):
        designs = [*designs[: count // 5], *map(local_search.of_design, found)]
    if evaluate.start is not None:
        designs.append(local_search.of_design(evaluate.start))
    distinct = {each.sort_key: each for each in [*first, *map(descended, designs)]}
    designs = [distinct[key] for key in sorted(distinct)]
    local_search.scale_by(designs[0])
    return designs[: math.ceil(_DESIGNS * math.sqrt(effort))]
