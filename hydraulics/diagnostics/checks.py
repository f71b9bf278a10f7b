"""Checks for what would make a search fail or its result mislead. They return `findings`."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from hydraulics.diagnostics import findings
from hydraulics.diagnostics.findings import Finding
from hydraulics.diagnostics.largest_pipes import largest_pipes
from hydraulics.files.catalogue import roughness_doubt
from hydraulics.limits import FINAL_LEVEL, HEAD, LEAST_LEVEL, VELOCITY
from hydraulics.problem import Problem
from hydraulics.solvers.epanet.tracing import Trace
from hydraulics.solvers.interface import Solution

_NOTABLE_SHARE = 0.05  # of the whole demand


def check_problem(problem: Problem) -> list[Finding]:
    found = [*missing_parts(problem), *_prices(problem)]
    if (closed := problem.network.always_closed & (problem.decision_of_pipe >= 0)).any():
        found.append(findings.ClosedPipesSized(closed))
    hopeless = [*_above_every_source(problem), *_still_dead_ends(problem)]
    return [*found, *verdict_doubts(problem), *(hopeless or largest_pipes(problem))]


def missing_parts(problem: Problem) -> Iterator[Finding]:
    if not problem.decisions:
        yield findings.Missing("decisions")
    # A tank has limits by default, and the smallest pipes would meet them.
    if not set(problem.limit_kinds) - {LEAST_LEVEL.kind, FINAL_LEVEL.kind}:
        yield findings.Missing("limits")


def verdict_doubts(problem: Problem) -> Iterator[Finding]:
    """Why a design that is feasible here may still fail its customers."""
    # Changing the formula in EPANET leaves each pipe's roughness as it was.
    if roughness_doubt(median := float(np.median(problem.network.roughness)), problem.network):
        yield findings.UnlikelyRoughness(median)
    yield from _missed_peak(problem) or _missed_local_peak(problem)
    yield from _unprotected_demands(problem)


def check_design(
    problem: Problem, solution: Solution, traces: Mapping[int, Trace], cases: Mapping[int, int]
) -> Iterator[findings.DesignFaults]:
    ground = problem.network.elevation[: problem.network.junction_count]
    heads = np.maximum(solution.head[0], problem.limits[HEAD].lower)
    for load, case in enumerate(problem.loads):
        dry = case.draws & (heads[load] < ground)
        failure, faults = (
            (traces[load].failure, traces[load].faults) if load in traces else (None, [])
        )
        solved = bool(solution.converged[0, load]) and not failure
        if faults or dry.any() or not solved:
            yield findings.DesignFaults(load, cases.get(load, -1), solved, failure, faults, dry)


def _unprotected_demands(problem: Problem) -> list[Finding]:
    """EPANET delivers every demand at any pressure, so a search would take it far below zero."""
    ground = problem.network.elevation[: problem.network.junction_count]
    for load, min_head in enumerate(problem.limits[HEAD].lower if problem.has_limits else ()):
        exposed = problem.loads[load].draws & (min_head < ground)
        if (buried := exposed & np.isfinite(min_head)).any():
            return [findings.MinimumBelowGround(load, buried)]
        if exposed.any():
            return [findings.NoMinimumPressure(load, exposed)]
    return []


def _missed_local_peak(problem: Problem) -> list[Finding]:
    """A factory that fills its tanks by night draws nothing at the town's peak hour."""
    schedule = problem.network.schedule
    highest = np.array([*(pattern.max() for pattern in schedule.patterns), 0.0])
    peak = np.maximum(schedule.demand_base, 0.0) * highest[schedule.demand_pattern]
    analysed = np.max([load.demand_range[1] for load in problem.loads], axis=0)
    drawn = np.maximum(analysed[schedule.demand_junction], 0.0)
    missed = np.where(drawn < peak / 2, peak - drawn, 0.0)
    if missed.sum() <= _NOTABLE_SHARE * np.maximum(analysed, 0.0).sum():
        return []
    worst = int(missed.argmax())
    pattern = schedule.patterns[schedule.demand_pattern[worst]]
    period = (int(pattern.argmax()) - schedule.start_s // schedule.step_s) % len(pattern)
    junction = schedule.demand_junction[worst]
    return [findings.MissedLocalPeak(junction, drawn[worst], peak[worst], period * schedule.step_s)]


def _missed_peak(problem: Problem) -> list[Finding]:
    """Whether the load cases miss the hour of the greatest demand."""
    network = problem.network
    peak_time = network.schedule.peak_time()
    peak = np.maximum(network.demands_at(peak_time), 0.0)
    if not peak.any():
        has_demand = any(np.any(load.demand_range) for load in problem.loads)
        return [] if has_demand else [findings.Missing("demand")]
    shares = []
    for load in problem.loads:
        if load.duration_s and load.duration_s >= peak_time:
            return []
        patterned = np.maximum(network.demands_at(load.time_s), 0.0)
        if patterned.sum() >= 0.999 * peak.sum():
            return []
        # A multiplier can make up for the hour; a fire at one junction cannot.
        drawn = patterned > 0
        multiplier = np.median(load.demand[drawn] / patterned[drawn]) if drawn.any() else 0.0
        shares.append(multiplier * patterned.sum() / peak.sum())
    if max(shares) >= 0.999:
        return []
    return [findings.MissedPeak(int(np.argmax(shares)), max(shares), peak.sum(), peak_time)]


def _prices(problem: Problem) -> Iterator[Finding]:
    pairs, free = [], []
    for options in dict.fromkeys(decision.options for decision in problem.decisions):
        new = [option for option in options if option.new_diameter]
        new.sort(key=lambda option: (option.material, option.new_diameter, option.unit_cost))
        alike = ((a, b) for a, b in pairwise(new) if a.material == b.material)
        pairs += [(a, b) for a, b in alike if b.unit_cost < a.unit_cost]
        free += [option for option in new if option.unit_cost == 0]
    if pairs:
        yield findings.LargerIsCheaper(pairs)
    if free:
        yield findings.FreePipes(free)


def _above_every_source(problem: Problem) -> list[Finding]:
    """With no pump and no inflow, no head is above the highest source's."""
    if problem.network.equipment.pumps:
        return []
    for load, case in enumerate(problem.loads):
        above = problem.limits[HEAD].in_load(load)[0] > case.source_head.max()
        if above.any() and (case.demand >= 0).all():
            return [findings.AboveEverySource(load, above)]
    return []


def _still_dead_ends(problem: Problem) -> list[Finding]:
    network, pipes = problem.network, problem.network.pipe_count
    if network.equipment.emitters or network.equipment.leaks:
        return []
    links = np.bincount([*network.start, *network.end], minlength=len(network.node_ids))
    for load, min_velocity in enumerate(problem.limits[VELOCITY].lower):
        dead_end = np.zeros(len(links), dtype=np.bool_)
        dead_end[: network.junction_count] = ~np.any(problem.loads[load].demand_range, axis=0)
        dead_end &= links == 1
        still = (dead_end[network.start] | dead_end[network.end])[:pipes] & (min_velocity > 0)
        still &= problem.option_sizing.diameter.all(axis=0)  # an optional pipe can be left out
        if still.any():
            return [findings.StillDeadEnds(load, still)]
    return []
