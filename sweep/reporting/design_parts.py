"""The parts that all reports share: a design's map, its pipe schedule and its alternatives."""

import json

import numpy as np
import pandas as pd

from hydraulics.arrays import Ints
from hydraulics.problem import Problem
from hydraulics.solvers.margins import margin_texts
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import count, limit_lines, some
from sweep.designing.design_summary import summary_lines
from sweep.designing.evaluation import Evaluation, evaluate
from sweep.reporting.page import Part
from sweep.reporting.pictures.network import design_map
from sweep.reporting.tables import Table, texts
from sweep.reporting.wording import formatting

_MOST_CHANGES_NAMED = 5


def solved(problem: Problem, design: Ints) -> Evaluation:
    """By EPANET, unless the problem has Hazen-Williams constants of its own."""
    return evaluate(problem, design, solver=Verifier(problem).deciding_solver)


def design_parts(
    evaluation: Evaluation, design: Ints, title: str = "", origin: str = ""
) -> list[Part]:
    account = "\n".join([*limit_lines(evaluation.problem), *summary_lines(evaluation)])
    picture = design_map(evaluation, design, account)
    warnings = [f"Warning: {text}" for text in evaluation.warnings]
    blocks = [*([origin] if origin else []), *warnings]
    return [Part(title, [*blocks, [picture]]), schedule_part(evaluation, design)]


def schedule_part(evaluation: Evaluation, design: Ints) -> Part:
    return Part("Every decided pipe", [_schedule(evaluation, design)], folded=True)


def alternatives_part(problem: Problem, designs: pd.DataFrame, caption: str) -> Part:
    """`designs` has rank, cost, epanet_margin, design (JSON) and design_options, the best first."""
    if len(designs) < 2:
        return Part("Alternatives", [])
    best, *others = map(json.loads, designs["design"])
    changes = [
        [f"{pipe} → {option}" for pipe, option in other.items() if option != best[pipe]]
        for other in others
    ]
    extra = (designs["cost"] - designs["cost"].iloc[0]).round(2)
    columns = {
        "rank": texts(designs["rank"]),
        "cost": texts(designs["cost"], formatting.cost),
        "extra": texts(extra, "{:+,.0f}" if extra.abs().max() >= 100 else "{:+,.2f}"),
        "margin": margin_texts(problem, list(designs["design_options"]), designs["epanet_margin"]),
        "pipes that differ from the first": [
            "",
            *(some(each, _MOST_CHANGES_NAMED) for each in changes),
        ],
    }
    caption += " The margin is EPANET's least slack to any limit."
    if problem.energy:
        caption += " The costs are of the pipes. If the search counted pumping, so does the order."
    data = designs.drop(columns="design_options")
    table = Table("alternatives", caption, columns, data, words=(4,))
    return Part("Alternatives", [table])


def _schedule(evaluation: Evaluation, design: Ints) -> Table:
    problem = evaluation.problem
    network, units = problem.network, problem.network.units
    pipes = np.flatnonzero(problem.decision_of_pipe >= 0)
    options = [problem.decisions[at].options[design[at]] for at in problem.decision_of_pipe[pipes]]
    data = pd.DataFrame(
        {
            "pipe": [network.pipe_ids[pipe] for pipe in pipes],
            "option": [option.label for option in options],
            "length_m": network.length[pipes],
            "cost": network.length[pipes] * [option.unit_cost for option in options],
            "top_velocity_m_s": evaluation.velocity[:, pipes].max(axis=0),
        }
    )
    columns = {
        "pipe": list(data["pipe"]),
        "option": list(data["option"]),
        f"length ({units.head.bare})": texts(data["length_m"].map(units.head.from_si), "{:,.0f}"),
        "cost": texts(data["cost"], formatting.cost),
        f"top velocity ({units.velocity.bare})": texts(
            data["top_velocity_m_s"].map(units.velocity.from_si), formatting.rough
        ),
    }
    return Table(
        "design", f"The {count(len(pipes), 'pipe')} that were decided.", columns, data, words=(0, 1)
    )
