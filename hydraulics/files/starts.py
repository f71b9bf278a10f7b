"""The design that a search begins from: `optimize --start`."""

import os
from dataclasses import replace

import numpy as np

from hydraulics.errors import InputError
from hydraulics.files.designs import read_design_and_warnings
from hydraulics.files.paths import user_path
from hydraulics.files.tables import TableSource
from hydraulics.problem import Decision, Problem, Start
from hydraulics.spelling import setting

PRESENT = "present"


def with_start(problem: Problem, source: TableSource | None) -> Problem:
    """`source` is a design, or the word "present" for the network file's own sizes."""
    if source is None or not problem.decisions:
        return problem
    if isinstance(source, str) and source.strip().casefold() == PRESENT:
        options = tuple(_nearest_to_present(problem, each) for each in problem.decisions)
        return replace(problem, start=Start(options, PRESENT))
    name, inputs = "", problem.inputs
    if isinstance(source, str | os.PathLike):
        name, inputs = os.fspath(source), (*inputs, user_path(source).resolve())
        if not inputs[-1].suffix and not inputs[-1].exists():
            raise InputError(
                f"{setting('start', name)}: give a design file, or the word {PRESENT!r}."
            )
    design, warnings = read_design_and_warnings(source, problem)
    start = Start(tuple(design.tolist()), name)
    return replace(problem, start=start, inputs=inputs, warnings=(*problem.warnings, *warnings))


def _nearest_to_present(problem: Problem, decision: Decision) -> int:
    """The option to leave the pipes if there is one, and else the nearest size and roughness."""
    actions = [option.action for option in decision.options]
    if "leave" in actions:
        return actions.index("leave")
    network, sizing, pipes = problem.network, problem.option_sizing, list(decision.pipes)
    gaps = [
        (np.abs(table[: len(actions), pipes] - present[pipes]) * network.length[pipes]).sum(axis=1)
        for table, present in zip(sizing, (network.diameter, network.roughness), strict=False)
    ]
    # Of two sizes that are as near, the larger is the safer.
    return int(
        np.lexsort((gaps[1], -sizing.diameter[: len(actions), pipes[0]], gaps[0].round(9)))[0]
    )
