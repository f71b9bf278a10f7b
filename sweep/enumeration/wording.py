"""An enumeration's conclusion in sentences, for the command line and the report."""

from collections.abc import Iterator

from algorithms.enumeration.findings import CLOSE_CALL
from hydraulics.solvers.margins import margin_texts
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import big_number, count, money
from sweep.enumeration.conclusion import Conclusion


def summary(found: Conclusion) -> list[str]:
    """The verdict, its restrictions, the work that it rests on, and any cautions."""
    name, searched = found.problem.name, count(found.searched, "design")
    if not found.finished:
        best = "none feasible" if found.cost is None else f"the best at {money(found.cost)}"
        return [
            f"{name}: not finished, so nothing is proven. {found.covered:,} of {searched} are "
            f"settled, with {best} so far. Repeat the enumerate command to go on."
        ]
    work = f"Every one of the {searched}" if found.searched > 1 else "The only design"
    work += " was solved"
    if found.solved != found.searched:
        work = f"Of {searched}, {found.solved:,} had to be solved, and the rest were ruled out"
    if found.feasible_count:
        work += f", and {found.feasible_count:,} met the limits"
    return [f"{name}: {_verdict(found)}", *restrictions(found), f"{work}.", *_cautions(found)]


def restrictions(found: Conclusion) -> Iterator[str]:
    job, better = found.job, "feasible" if found.cost is None else "cheaper"
    if found.searched < found.space:
        velocity = found.problem.network.units.velocity
        least, most = velocity.from_si(job.bounds_min_velocity), job.bounds_max_velocity
        yield (
            f"This is proven only within the flow bounds ({least:.4g} to "
            f"{velocity.show(most, '.4g')}), which keep {big_number(found.searched)} of "
            f"{big_number(found.space)} designs and may leave out a {better} one."
        )
    if found.pipe_groups:
        yield (
            f"This is proven only within the problem's {count(found.pipe_groups, 'pipe group')}: "
            f"a design that sizes their pipes one by one may be {better}."
        )


def _verdict(found: Conclusion) -> str:
    if found.cost is not None:
        what = "the proven optimum" if found.proven else "the cheapest feasible design found"
        more = " or more" if found.ties == found.job.top else ""
        shared = f", shared by {found.ties}{more} designs" if found.ties > 1 else ""
        return f"{what} costs {money(found.cost)}{shared}."
    if (miss := found.findings.nearest_miss) is None:
        return "no feasible design was found, since none could be solved."
    none = "no design is feasible" if found.proven else "no feasible design was found"
    amount = margin_texts(found.problem, [miss.options], [miss.margin])[0].removeprefix("-")
    return f"{none}. The nearest miss costs {money(miss.cost)}, and misses a limit by {amount}."


def _cautions(found: Conclusion) -> Iterator[str]:
    if found.close_calls:
        near = f"{CLOSE_CALL * 1000:g} mm (or mm/s)"
        if found.problem.network.us_units:
            near = f"{found.problem.network.units.head.show(CLOSE_CALL, '.2g')} (or ft/s)"
        yield (
            f"Close calls, within {near} of a limit and solved "
            f"again more tightly: {found.close_calls:,}."
        )
    if found.rejected:
        yield f"EPANET rejected {count(found.rejected, 'design')} that seemed feasible."
    if (unconverged := found.findings.cheapest_unconverged) is None:
        yield "Every solution converged."
    else:
        bearing = "so the proof has a gap" if found.in_doubt else "no less than the best"
        yield (
            f"{count(found.unconverged, 'design')} could not be solved, and counted as "
            f"infeasible. The cheapest of them costs {money(unconverged.cost)}, {bearing}."
        )
    if not Verifier(found.problem).epanet_decides:
        yield (
            "The problem's own Hazen-Williams constants decide what is feasible. "
            "EPANET's margin, under its constants, is for comparison."
        )
