"""A problem with its demands or its roughness multiplied, for a study of sensitivity."""

from dataclasses import replace
from functools import cache

from hydraulics.loads import LoadCase
from hydraulics.problem import Option, Problem


def scaled(problem: Problem, demand: float, roughness: float) -> Problem:
    """`demand` multiplies every demand of every load case, but no flow of a family of fires.

    `roughness` multiplies the coefficient of the head-loss formula, of old and new pipes alike.
    """
    if demand == roughness == 1:
        return problem

    @cache
    def options(menu: tuple[Option, ...]) -> tuple[Option, ...]:
        return tuple(
            replace(
                each,
                roughness=each.roughness and each.roughness * roughness,
                duplicate_roughness=each.duplicate_roughness * roughness,
            )
            for each in menu
        )

    return replace(
        problem,
        network=replace(problem.network, roughness=problem.network.roughness * roughness),
        decisions=tuple(replace(each, options=options(each.options)) for each in problem.decisions),
        loads=tuple(_scaled_load(load, demand) for load in problem.loads),
        replay=problem.replay and _scaled_load(problem.replay, demand),
        best_known=None,
        best_known_is_proven=False,
        origin=problem.origin._replace(arguments=()),  # no flags give this problem
    )


def _scaled_load(load: LoadCase, factor: float) -> LoadCase:
    schedule = load.schedule and replace(
        load.schedule, demand_base=load.schedule.demand_base * factor
    )
    return replace(load, demand=load.demand * factor, schedule=schedule)
