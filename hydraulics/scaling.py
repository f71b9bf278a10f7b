"""A problem with its demands or its roughness multiplied, for a study of sensitivity."""

from dataclasses import replace
from functools import cache

import numpy as np

from hydraulics.files.inp.writer import design_inp
from hydraulics.loads import LoadCase
from hydraulics.network import Network
from hydraulics.problem import Decision, Option, Problem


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
        network=problem.network if roughness == 1 else _roughened(problem, roughness),
        decisions=tuple(replace(each, options=options(each.options)) for each in problem.decisions),
        loads=tuple(_scaled_load(load, demand) for load in problem.loads),
        replay=problem.replay and _scaled_load(problem.replay, demand),
        best_known=None,
        best_known_is_proven=False,
        origin=problem.origin._replace(arguments=()),  # no flags give this problem
    )


def _roughened(problem: Problem, factor: float) -> Network:
    """Its file changes too, since a design's .inp is made from that."""
    network, roughness = problem.network, problem.network.roughness * factor
    edits = tuple(
        Decision("", "size", (pipe,), (Option(0.0, roughness=value),))
        for pipe, value in enumerate(roughness.tolist())
    )
    file = design_inp(replace(problem, decisions=edits), np.zeros(len(edits), dtype=np.int64))
    return replace(network, roughness=roughness, original=file)


def _scaled_load(load: LoadCase, factor: float) -> LoadCase:
    schedule = load.schedule and replace(
        load.schedule, demand_base=load.schedule.demand_base * factor
    )
    return replace(load, demand=load.demand * factor, schedule=schedule)
