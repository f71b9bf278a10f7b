"""Small seeded problems of every kind that a proof takes, and two checks of a proof on them."""

import itertools
import math
from dataclasses import replace

import numpy as np

from algorithms.proof.arrays import Box
from algorithms.proof.bounds import reported_bound
from algorithms.proof.cases import binding_cases, under_cases
from algorithms.proof.cut_sets import cut_sets
from algorithms.proof.frontier import Frontier
from algorithms.proof.lagrangian import lagrangian
from algorithms.proof.leaves import Design
from algorithms.proof.model import TOLERANCE, build_model
from algorithms.proof.propagation import propagate
from algorithms.proof.reduction import reduce
from algorithms.proof.relaxation import Relaxation
from algorithms.proof.scope import modelled_cases, refusal
from algorithms.proof.subtrees import Explorer
from hydraulics.files.problems.families import with_fires, with_outages
from hydraulics.files.problems.schema import Fire
from hydraulics.gradients import gradient
from hydraulics.problem import HazenWilliams, Option
from hydraulics.solvers.choice import open_solver
from hydraulics.solvers.native.solver import NativeSolver
from hydraulics.solvers.verifier import Verifier
from hydraulics.topology import Graph
from tests.support.generated import FLOW_UNITS, FORMULAS, generated_problem, random_designs


def small_problem(seed):
    """At most a few thousand designs, so that EPANET can solve them all."""
    rng = np.random.default_rng([seed, 2])

    def pick(*values):
        return values[rng.integers(len(values))]

    # Scaled down, pipes of a few centimetres carry flows on both sides of turbulence.
    scale = pick(1.0, 1.0, 0.2)
    problem = generated_problem(
        int(rng.integers(8, 12)),
        seed,
        diameters=[scale * each for each in pick((0.08, 0.15, 0.3), (0.05, 0.1, 0.15, 0.25))],
        decisions=int(rng.integers(3, 6)),
        rehabilitated=pick(0, 0, 1, 2),
        grouped=pick(0, 0, 1),
        loads=pick(1, 1, 2, 3),
        loops=int(rng.integers(5)),
        sources=pick(1, 1, 2, 3),
        closed=pick(0, 1),
        parallel=pick(0, 0, 1),
        formula=pick(*FORMULAS),
        flow_units=pick(*FLOW_UNITS),
        minor_losses=pick(False, True),
        min_pressure=pick(20.0, 35.0, 45.0),
        max_pressure=pick(np.inf, np.inf, np.inf, 65.0),
        max_velocity=pick(np.inf, np.inf, 2.0),
        min_velocity=pick(*[-np.inf] * 5, 0.03 * scale**2),
    )
    problem = replace(
        problem, loads=tuple(_varied(problem, each, scale, rng) for each in problem.loads)
    )
    if rng.random() < 0.25:
        problem = _with_optional_pipes(problem, rng)
    if rng.random() < 0.4:
        # One design is then a hair's breadth inside its limits, or outside them.
        problem = fitted_to(problem, random_designs(problem, 1, seed)[0], pick(1e-4, -1e-4), rng)
    if rng.random() < 0.2:
        return replace(problem, loads=(*problem.loads, _family(problem, scale, rng)))
    if problem.network.formula == "H-W" and not problem.criteria and rng.random() < 0.4:
        return replace(problem, hazen_williams=HazenWilliams(10.5, 1.85, 4.87))
    return problem


def _varied(problem, load, scale, rng):
    demand, changes = load.demand * scale**2.6, {}
    if rng.random() < 0.25:  # a well, beyond which a junction may be above every source
        demand[rng.integers(len(demand))] = -0.03 * scale**2.6
    if rng.random() < 0.25:
        changes["min_head"] = np.where(rng.random(len(demand)) < 0.6, -np.inf, load.min_head)
    if rng.random() < 0.2:
        changes["source_head"] = np.full_like(load.source_head, 66.0)
    if rng.random() < 0.1:
        changes["max_gradient"] = np.full(problem.network.pipe_count, 30.0)
    return replace(load, demand=demand, **changes)


def _with_optional_pipes(problem, rng):
    decisions = [
        replace(each, options=(Option(0.0, 0.0), *each.options[1:]))
        if each.kind == "size" and rng.random() < 0.7
        else each
        for each in problem.decisions
    ]
    return replace(problem, decisions=tuple(decisions))


def _family(problem, scale, rng):
    """A fire at each junction, or an outage of each open pipe."""
    network, base = problem.network, problem.loads[0]
    free = np.full(network.pipe_count, np.inf)
    least = network.elevation[: network.junction_count] - 20
    base = replace(
        base,
        name="emergency",
        min_head=least,
        max_head=least + np.inf,
        max_velocity=free,
        max_gradient=free[:0],
    )
    if rng.random() < 0.5:
        return with_outages(base, np.array(network.pipe_ids)[~network.closed].tolist(), network, "")
    fire, junctions = Fire(flow=f"{15 * scale**2.6:.4f} L/s"), np.arange(network.junction_count)
    return with_fires(base, fire, junctions, base.demand == 0, network, "")


def steady_state(problem, design):
    """Heads, flows and duplicates' flows [loads, ...] to 1e-10 m, or None if there are none.

    A junction that is cut off is put at the head of the highest source.
    """
    absent, found = problem.sizing(design[None]).diameter[0] == 0, []
    laid = problem.narrowed(
        *[
            np.where(
                [
                    d.options[o].action == "none"
                    for d, o in zip(problem.decisions, design, strict=True)
                ],
                1,
                design,
            )
        ]
        * 2
    )
    for load in problem.loads:
        closed = problem.network.closed | absent | (np.arange(len(absent)) == load.closed_link)
        network = replace(problem.network, closed=closed)
        plain = replace(load, closed_link=-1, max_gradient=np.empty(0))
        solver = NativeSolver(replace(laid, network=network, loads=(plain,)), tolerance=1e-10)
        state = solver.solve(0 * design[None])[1]
        if not state.converged.all() or np.abs(state.head).max() > 1e3:
            return None
        head = np.where(Graph.of(network).fed, state.head[0, 0], load.source_head.max())
        found.append((head, state.flow[0, 0], state.duplicate_flow[0, 0]))
    return tuple(map(np.array, zip(*found, strict=True)))


def fitted_to(problem, design, margin, rng):
    """With limits on some heads, velocities and gradients, each `margin` from the design's."""
    if not (state := steady_state(problem, design)):
        return problem
    sizing, loads = [each[0] for each in problem.sizing(design[None])], []
    for load, head, *flows in zip(problem.loads, *state, strict=True):
        pipes = list(zip(sizing[::2], sizing[1::2], flows, strict=True))
        speeds = [abs(flow) / (np.pi / 4 * np.where(d > 0, d, np.nan) ** 2) for d, _, flow in pipes]
        steepest, moves = np.fmax(*(gradient(problem, *each) for each in pipes)), speeds[0] > 0.01
        limits = {
            "min_head": (head - margin, -np.inf, 0.5),
            "max_head": (head + margin, np.inf, 0.1),
            "min_velocity": (np.fmin(*speeds) - margin, -np.inf, 0.1 * moves),
            "max_velocity": (np.fmax(*speeds) + margin, np.inf, 0.2 * moves),
            "max_gradient": (steepest + margin, np.inf, rng.choice([0, 0, 0.3]) * (steepest > 0.1)),
        }
        chosen = {
            name: np.where(rng.random(len(values)) < share, values, absent)
            for name, (values, absent, share) in limits.items()
        }
        loads.append(replace(load, **chosen))
    return replace(problem, loads=tuple(loads))


def feasible_designs(problem):
    """Cheapest first, by solving every design with the solver whose verdict stands."""
    designs = np.array(list(itertools.product(*map(range, problem.option_counts))))
    designs = designs[
        open_solver(problem, Verifier(problem).deciding_solver).assess(designs).feasible
    ]
    found = zip(problem.cost(designs).tolist(), map(tuple, designs.tolist()), strict=True)
    return sorted(Design(*each) for each in found)


def check_against_enumeration(problem, seed=0):
    """Prove `problem` with leaves of one design, and tasks that come back in any order.

    Returns the optimum's cost, or None if there is none, and the number of nodes.
    """
    assert refusal(problem) is None
    rng, feasible = np.random.default_rng(seed), feasible_designs(problem)
    optimum, frontier = feasible[0].cost if feasible else None, Frontier(problem)
    if feasible and rng.random() < 0.7:
        frontier.offer(feasible[rng.integers(min(len(feasible), 5))])
    explorer = Explorer(
        problem, binding_cases(problem, frontier.best), int(rng.choice([1, 20_000]))
    )
    explorer.leaves.most, running = 1, []
    while not frontier.finished:
        while len(running) < 3 and (task := frontier.assign(2, 0.0, math.inf)):
            running.append(task)
        if running:
            key, assignment = running.pop(rng.integers(len(running)))
            frontier.receive(key, explorer.explore(assignment))
        assert optimum is None or frontier.bound <= optimum
    cost = frontier.best.cost if frontier.best else None
    assert reported_bound(problem, frontier.bound, cost) == cost
    assert cost == optimum or math.isclose(cost, optimum, rel_tol=1e-9)
    return optimum, frontier.nodes


def check_that_a_steady_state_survives(problem, seed=0):
    """No multipliers, in no box round a design's steady state, may cut it off or overprice it.

    The design misses its limits by almost the tolerance, and the cutoff is just above its cost.
    """
    rng, design = np.random.default_rng(seed), random_designs(problem, 1, seed + 1)[0]
    problem = under_cases(problem, rng.permutation(modelled_cases(problem))[:3].tolist())
    if not (state := steady_state(problem, design)):
        return False
    problem = fitted_to(problem, design, -0.98 * TOLERANCE, rng)
    model, root = build_model(problem, int(rng.choice([1, 20_000])))
    point, cost = _as_box(problem, model, root, design, state), float(problem.cost(design[None])[0])
    relaxation, cutoff = Relaxation(model), cost + 1e-6
    for reach in (1e-6, 1e-3, 0.1, 1e3):
        box = _round(point, root, reach, model.flow_scale, rng)
        relaxed = relaxation.relax(box, 0.0, None, cutoff)
        assert relaxed and relaxed.bound <= cost and _holds(relaxed.box, point, model.flow_scale)
        random_sets = (rng.random((8, len(box.head))) < rng.random((8, 1))) & (
            model.continuity >= 0
        )
        start = relaxed.start.with_sets(random_sets)
        for size in (0.0, 1.0, 1e3, 1e8):
            # Noise in few multipliers, so that no term's slack hides another's error.
            noisy = rng.random(len(start.multipliers)) < rng.choice([0.05, 0.5])
            multipliers = start.multipliers + size * rng.standard_cauchy(len(noisy)) * noisy
            spans = propagate(model, cut := box.copy())[1]
            cuts = cut_sets(model, cut, start.sets)
            dual = lagrangian(model, cut, spans, cuts, multipliers, rng.choice([1e-6, 1e9]))
            assert dual.bound <= reduce(model, cut, spans, dual, cutoff) <= cost
            assert _holds(cut, point, model.flow_scale)
    return True


def _as_box(problem, model, root, design, state):
    sources = np.array([load.source_head for load in problem.loads])
    head = (np.hstack([state[0], sources]) - sources.max(axis=1, keepdims=True)).ravel()
    in_model = np.isin(np.arange(len(head)), [model.start, model.end])
    load = model.start // len(problem.network.node_ids)
    shift = np.zeros(len(root.shift))
    flow = (state[1] + state[2])[load, model.pipe]
    shift[model.chain] = model.sign * (flow - model.base_flow)
    options = np.pad(design, (0, len(root.allowed) - len(design)))
    allowed = options[:, None] == np.arange(root.allowed.shape[1])
    return Box(shift[:, None], np.where(in_model, head, root.head[:, 0])[:, None], allowed)


def _round(point, root, reach, flow_scale, rng):
    """A random box within the root, that reaches about so far round the point."""

    def intervals(centre, within, unit):
        widths = unit * (1e-7 + reach * rng.random((len(centre), 2)) ** 3) * [-1, 1]
        return np.clip(centre + widths, within[:, :1], within[:, 1:])

    allowed = point.allowed | root.allowed & (rng.random(root.allowed.shape) < reach**0.2)
    return Box(
        intervals(point.shift, root.shift, flow_scale),
        intervals(point.head, root.head, 50),
        allowed,
    )


def _holds(box, point, flow_scale):
    """To within the error of the point itself."""
    pairs = (box.shift, point.shift[:, 0], 1e-7 * flow_scale), (box.head, point.head[:, 0], 1e-7)
    inside = all(((b[:, 0] - e <= x) & (x <= b[:, 1] + e)).all() for b, x, e in pairs)
    return inside and box.allowed[point.allowed].all()
