"""Table the constants of network resilience for the kernel."""

import math

import numpy as np

from hydraulics.arrays import Floats, Ints
from hydraulics.problem import Problem
from hydraulics.resilience import pipe_ends, required_heads
from hydraulics.solvers.native.option_lookup import packed
from hydraulics.solvers.native.resilience import Terms
from hydraulics.solvers.native.sparse import indices


def junction_terms(problem: Problem) -> Terms:
    """Those of the uniformity and the required heads, which hold in any network."""
    network, sizing = problem.network, problem.option_sizing
    (junction, pipe), junctions = pipe_ends(problem), network.junction_count
    pipes, row = np.unique(pipe, return_inverse=True)
    return Terms(
        junctions=junctions,
        pipes=len(pipes),
        decision=indices(problem.decision_of_pipe[pipes % network.pipe_count] + 1),
        diameter=packed(np.hstack([sizing.diameter, sizing.duplicate_diameter])[:, pipes].T),
        first_end=indices(np.searchsorted(junction, np.arange(junctions + 1))),
        end_row=indices(1 + junctions + row),
        required_head=required_heads(problem).ravel(),
    )


def resilience_terms(problem: Problem, pipe_of_link: Ints, way: Floats) -> Terms:
    """The kernel's link i lies along `pipe_of_link[i]`, and against it where `way[i]` is -1."""
    network, junctions = problem.network, problem.network.junction_count
    demand, required = np.array([load.demand for load in problem.loads]), required_heads(problem)
    fixed = np.zeros((len(demand), len(network.node_ids)))
    fixed[:, junctions:] = [load.source_head for load in problem.loads]
    start, end = network.start[pipe_of_link], network.end[pipe_of_link]
    outlets = np.flatnonzero(np.maximum(start, end) >= junctions)
    return junction_terms(problem)._replace(
        demand=demand.ravel(),
        required_power=np.where(demand.any(axis=1), [*map(math.fsum, demand * required)], np.nan),
        outlets=len(outlets),
        outlet_link=indices(outlets),
        outlet_head=((fixed[:, start[outlets]] - fixed[:, end[outlets]]) * way[outlets]).ravel(),
    )
