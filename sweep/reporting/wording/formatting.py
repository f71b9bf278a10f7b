"""Format numbers and names, alike in sentences, tables and pictures."""

import math

from hydraulics.wording import money
from sweep.statistics.targets import HypervolumeCriterion, SuccessCriterion

NOTHING = "-"

_TARGETS = {
    "proven": "the proven optimum",
    "best known": "the best known cost",
    "given": "the given target",
    "best seen": "the best cost seen",
    "all runs": "the front of all runs",
}


def cost(value: float) -> str:
    return money(value) if math.isfinite(value) else NOTHING


def hypervolume(value: float) -> str:
    return f"{abs(value):.5f}" if math.isfinite(value) else NOTHING


def noun(criterion: SuccessCriterion) -> str:
    """What the runs are ranked by."""
    return "hypervolume" if isinstance(criterion, HypervolumeCriterion) else "cost"


def ranked(value: float, criterion: SuccessCriterion) -> str:
    """A value by which runs are ranked."""
    return hypervolume(value) if isinstance(criterion, HypervolumeCriterion) else cost(value)


def worse(criterion: SuccessCriterion) -> str:
    """The side of the target on which a worse run lies."""
    return "below" if isinstance(criterion, HypervolumeCriterion) else "above"


def percent(share: float) -> str:
    """A whole percentage. Only exactly 0 and 1 are shown as 0% and 100%."""
    if not math.isfinite(share):
        return NOTHING
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def fine_percent(share: float) -> str:
    if not math.isfinite(share):
        return NOTHING
    return f"{rough(100 * share, 2 if abs(share) < 0.1 else 3) if abs(share) > 1e-11 else 0}%"


def rough(value: float, digits: int = 3) -> str:
    """To a few significant digits, in full: 0.0123, 45.6, 789,000."""
    if not math.isfinite(value):
        return "∞" if value > 0 else NOTHING
    value = float(f"{value:.{digits}g}")
    places = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(places, 0)}f}"


def effort(evaluations: float) -> str:
    """An estimate of evaluations, short enough to stand beside its interval: 850, 12.3k, 4.56M."""
    value = float(f"{evaluations:.3g}")
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= value < math.inf:
            return f"{rough(value / size)}{suffix}"
    return f"{value:.0f}" if math.isfinite(value) else rough(value)


def time(seconds: float) -> str:
    return f"{rough(seconds)} s" if seconds < 3600 else f"{rough(seconds / 3600)} h"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_is(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def target_name(criterion: SuccessCriterion) -> str:
    return _TARGETS[criterion.kind]


def target(criterion: SuccessCriterion) -> str:
    within = f", with a tolerance of {100 * criterion.tolerance:g}%" if criterion.tolerance else ""
    return f"{target_name(criterion)} ({ranked(criterion.cost, criterion)}{within})"


def gap(value: float, criterion: SuccessCriterion) -> str:
    """Where a run's value stands against the target: "2.1% above", "at"."""
    if abs(value - criterion.cost) <= criterion.slack:
        return "at"
    side = "above" if abs(value) > abs(criterion.cost) else "below"
    return f"{fine_percent(abs(value / criterion.cost - 1))} {side}" if criterion.cost else side


def listing(names: list[str], most: int = 3) -> str:
    """Join names with semicolons, since a name may contain spaces and commas."""
    more = [f"and {len(names) - most:,} more"] if len(names) > most else []
    return " and ".join(names) if len(names) == 2 else "; ".join(names[:most] + more)
