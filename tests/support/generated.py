"""Seeded networks and problems of any size, for tests and benchmarks."""

import math

import numpy as np

from hydraulics.files.inp.reader import parse_network
from hydraulics.network import US_FLOW_UNITS
from hydraulics.problem import Decision, LoadCase, Option, Problem

FORMULAS = ("H-W", "D-W", "C-M")
# Roughly one litre a second in each unit.
FLOW_UNITS = {
    "LPS": 1.0, "LPM": 60.0, "MLD": 0.0864, "CMH": 3.6, "CMD": 86.4,
    "CFS": 0.0353, "GPM": 15.85, "MGD": 0.0228, "IMGD": 0.019, "AFD": 0.07,
}  # fmt: skip
DIAMETERS = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6)
# Old and new pipe. Darcy-Weisbach heights are in metres.
_ROUGHNESS = {"H-W": (90.0, 140.0), "D-W": (1.5e-3, 2e-5), "C-M": (0.016, 0.01)}


def generated_inp(
    pipes=20, seed=0, *, formula="H-W", flow_units="LPS", loops=None, sources=1, tanks=0,
    minor_losses=False, closed=0, parallel=0, idle=0.2,
):  # fmt: skip
    """The text of an .inp: streets on a grid, a random tree of them and `loops` more.

    By default a sixth of the pipes close a loop. `closed` and `parallel` pipes are added to
    `pipes`, and cut nothing off. `tanks` of the `sources` are tanks. A share `idle` of the
    junctions has no demand.
    """
    rng = np.random.default_rng(seed)
    junctions = max(pipes - sources + 1 - (pipes // 6 if loops is None else loops), 1)
    side = math.ceil(math.sqrt(junctions))
    ends = [(f"J{a}", f"J{b}") for a, b in _streets(junctions, side, pipes - sources, rng)]
    ends += [(f"S{source}", f"J{rng.integers(junctions)}") for source in range(sources)]
    # A grid too small for the loops asked for gets parallel pipes instead.
    extra = max(pipes - len(ends), 0) + parallel + closed
    ends += [ends[index] for index in rng.integers(len(ends), size=extra)]

    us = flow_units in US_FLOW_UNITS
    metre, bore = (1 / 0.3048, 1 / 0.0254) if us else (1.0, 1000.0)
    # A large network's demands are thinned, so that its largest pipes can still carry them.
    litre = FLOW_UNITS[flow_units] * min(1.0, 40 * sources / junctions)
    lines = ["[JUNCTIONS]"]
    for junction in range(junctions):
        demand = rng.uniform(2, 12) * litre * (rng.random() >= idle)
        lines.append(f"J{junction} {rng.uniform(0, 15) * metre:.3f} {demand:.6g}")
    for source in range(sources):
        head = rng.uniform(60, 70) * metre
        if source < sources - tanks:
            lines += ["[RESERVOIRS]", f"S{source} {head:.3f}"]
        else:
            lines += ["[TANKS]", f"S{source} {head - 4:.3f} 4 0 8 20 0"]
    lines.append("[PIPES]")
    for pipe, pair in enumerate(ends):
        start, end = rng.permutation(pair)
        length, diameter = rng.uniform(100, 900) * metre, rng.choice(DIAMETERS[1:5]) * bore
        roughness = rng.uniform(*sorted(_ROUGHNESS[formula]))
        roughness *= 1000 * metre if formula == "D-W" else 1
        minor = rng.choice([0, 0.5, 10]) if minor_losses else 0
        status = "Closed" if pipe >= len(ends) - closed else "Open"
        sizes = f"{length:.2f} {diameter:.4f} {roughness:.5g} {minor}"
        lines.append(f"P{pipe} {start} {end} {sizes} {status}")
    lines += ["[OPTIONS]", f"Units {flow_units}", f"Headloss {formula}", "[COORDINATES]"]
    lines += [f"J{node} {node % side * 100} {node // side * 100}" for node in range(junctions)]
    lines += [f"S{source} -100 {source * 100}" for source in range(sources)]
    return "\n".join([*lines, "[END]", ""])


def generated_network(pipes=20, seed=0, **layout):
    """The network of `generated_inp`."""
    return parse_network(generated_inp(pipes, seed, **layout).encode(), "generated.inp")


def generated_problem(
    pipes=20, seed=0, *, diameters=DIAMETERS, decisions=None, rehabilitated=0, grouped=0, loads=1,
    min_pressure=20.0, max_pressure=np.inf, min_velocity=-np.inf, max_velocity=np.inf,
    network=None, **layout,
):  # fmt: skip
    """A problem on `network`, by default `generated_network(pipes, seed, **layout)`.

    There are `decisions` (by default, enough for every open pipe). The first `rehabilitated` of
    them leave, clean or duplicate a pipe, and the last `grouped` size two pipes together.
    """
    network = network or generated_network(pipes, seed, **layout)
    rng = np.random.default_rng([seed, 1])
    smooth = _ROUGHNESS[network.formula][1]
    sizes = tuple(Option(1100 * d**1.5, d) for d in diameters)
    repairs = (
        Option(0.0),
        Option(15.0, roughness=smooth),
        *(Option(size.unit_cost, None, None, size.diameter, smooth) for size in sizes),
    )
    free = rng.permutation(np.flatnonzero(~network.closed)).tolist()
    count = len(free) - grouped if decisions is None else decisions
    made = []
    for index in range(count):
        members = tuple(free.pop() for _ in range(2 if index >= count - grouped else 1))
        kind, options = ("rehabilitate", repairs) if index < rehabilitated else ("size", sizes)
        made.append(
            Decision("+".join(network.link_ids[m] for m in members), kind, members, options)
        )
    made.sort(key=lambda decision: decision.pipes)

    ground = network.elevation[: network.junction_count]
    cases = tuple(
        LoadCase(
            f"load {index + 1}",
            0,
            network.demands_at(0) * (rng.uniform(0.3, 1.8, len(ground)) if index else 1.0),
            network.source_heads_at(0),
            ground + min_pressure,
            ground + max_pressure,
            np.where(network.closed, -np.inf, min_velocity),
            np.full(network.pipe_count, max_velocity),
        )
        for index in range(loads)
    )
    return Problem(f"generated-{network.pipe_count}-{seed}", network, tuple(made), cases)


def random_designs(problem, count, seed=0):
    """[count, decisions], uniform over the options."""
    shape = (count, len(problem.decisions))
    return np.random.default_rng(seed).integers(problem.option_counts, size=shape)


def _streets(junctions, side, count, rng):
    """Up to `count` pairs of grid neighbours: a spanning tree (Kruskal), then others."""
    pairs = [(node, node + 1) for node in range(junctions - 1) if (node + 1) % side]
    pairs += [(node, node + side) for node in range(junctions - side)]
    leader = list(range(junctions))

    def find(node):
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    tree, spare = [], []
    for index in rng.permutation(len(pairs)):
        a, b = map(find, pairs[index])
        (spare if a == b else tree).append(pairs[index])
        leader[a] = b
    spare = [spare[index] for index in rng.permutation(len(spare))]
    return sorted((tree + spare)[:count])
