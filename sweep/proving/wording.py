"""What a proof has shown, in sentences. A bound is rounded down and a gap up, so both stay true."""

import math
from typing import TYPE_CHECKING

from hydraulics.spelling import setting
from hydraulics.wording import count, money

if TYPE_CHECKING:
    from sweep.proving.results import Proof

ASSUMPTIONS = (
    "The bound covers every design that takes one of the problem's options for each decision. None "
    "that costs less has a steady state that meets the limits in all the load cases.",
    "Head losses follow EPANET's formulas with EPANET's own rounded constants, unless the problem "
    "sets others. For the bound, each limit is widened by 5 mm or 5 mm/s, which covers the error "
    "of EPANET's solution. A design that this leaves in doubt is solved and judged.",
    "The bound is computed from the duals of linear programs with an allowance for rounding, and "
    "holds whatever their solver reported. Costs within one part in a billion count as equal.",
)


def bound_text(bound: float) -> str:
    return money(math.floor(bound) if bound >= 1000 else math.floor(bound * 100) / 100)


def gap_text(gap: float) -> str:
    """With two significant digits, and three from 10%."""
    if gap <= 0:
        return "0%"
    decimals = max(1 - math.floor(math.log10(100 * gap)), 1)
    return f"{math.ceil(round(100 * gap * 10**decimals, 6)) / 10**decimals:.{decimals}f}%"


def bound_and_gap(bound: float, cost: float | None) -> str:
    gap = f", gap {gap_text(1 - bound / cost)}" if cost else ""
    return f"bound {bound_text(bound)}{gap}"


def standing(bound: float, cost: float) -> str:
    """What a lower bound says of a feasible design."""
    if bound >= cost:
        return f"Proven optimal: no feasible design costs less than {money(cost)}."
    return (
        f"Within {gap_text(1 - bound / cost)} of the optimum: no feasible design costs less than "
        f"{bound_text(bound)}."
    )


def summary(proof: "Proof") -> list[str]:
    cost, bound = proof.cost, proof.lower_bound
    if bound is None:
        sentences = ["Proven: no design of this problem is feasible."]
    elif cost is None:
        sentences = [f"No feasible design was found, and none costs less than {bound_text(bound)}."]
    elif proof.proven:
        sentences = [standing(bound, cost)]
    else:
        sentences = [f"The best design found costs {money(cost)}. {standing(bound, cost)}"]
    sentences.append(f"That took {count(proof.nodes, 'node')} and {proof.seconds:,.1f} s.")
    if groups := sum(len(decision.pipes) > 1 for decision in proof.problem.decisions):
        grouped = count(groups, "group")
        sentences.append(f"This holds where the pipes of a group share one option ({grouped}).")
    return sentences if proof.proven else [*sentences, _next_step(proof)]


def _next_step(proof: "Proof") -> str:
    job, unsolved = proof.job, proof.unsolved_cost
    if unsolved is not None and (proof.lower_bound or 0) >= unsolved:
        return (
            f"The bound can rise no further: a design at {money(unsolved)} could be neither "
            "solved nor ruled out."
        )
    if proof.gap is not None and proof.gap <= job.gap:
        return f"That is the gap asked for. A smaller {setting('gap')} goes on from here."
    if job.time_limit is not None and proof.seconds >= job.time_limit:
        return (
            f"The time limit of {job.time_limit:,g} s is used up. It counts all calls, so a longer "
            f"{setting('time_limit')} goes on from here."
        )
    return "The proof is under way, or was stopped. Repeating its command goes on from here."
