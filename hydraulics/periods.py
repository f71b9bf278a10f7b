"""What both solvers must agree on about an extended period: its size, and what an empty tank is."""

from hydraulics.network import Network

# A period that would have more hydraulic steps, or more tests of its rules, is refused.
MOST_STEPS, MOST_RULE_TESTS = 100_000, 2_000_000

# A tank within this of its minimum level, in m, is empty.
EMPTY_WITHIN = 1e-9
LEAST_EMPTY_VIOLATION = 0.1


def regular_steps(network: Network, duration_s: int) -> int:
    """The solves of a period in which no tank, control or rule cuts a step short."""
    return -(-duration_s // network.equipment.times.hydraulic_step_s) + 1


def rule_tests(network: Network, duration_s: int) -> int:
    return duration_s // network.equipment.times.rule_step_s if network.equipment.rules else 0


def step_limit(network: Network, duration_s: int) -> int:
    """A design that needs more solves than this has controls that never settle, and fails."""
    return 1000 + 20 * regular_steps(network, duration_s) + rule_tests(network, duration_s)


def judged_level(level: float, min_level: float, time_s: float, duration_s: float) -> float:
    """A tank's level as its reserve is checked at a step after the first, in m.

    An empty tank is at its minimum exactly, which would miss a reserve of zero by nothing, and no
    penalty would deter a search. So it counts as 0.1 to 1.1 m lower: the earlier, the lower.
    Compiled code calls this too.
    """
    if level > min_level + EMPTY_WITHIN:
        return level
    return min_level - LEAST_EMPTY_VIOLATION - max(1.0 - time_s / duration_s, 0.0)
