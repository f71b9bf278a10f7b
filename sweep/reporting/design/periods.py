"""A design through the day: in each of its periods, or else in the replay."""

from hydraulics.problem import LoadCase
from hydraulics.solvers.epanet.tracing import Trace
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.page import Part
from sweep.reporting.pictures import periods as pictures

_MOST_PERIODS = 4


def period_parts(solved: SolvedDesign) -> list[Part]:
    """Of many periods, those with the least margin."""
    evaluation, problem = solved.evaluation, solved.problem
    if evaluation.replay and problem.replay:
        replay = evaluation.replay
        outcome = "; ".join(replay.faults) or "nothing fails"
        text = (
            "The criteria are for single moments. As a check beside them, the design was run "
            f"through {replay.hours:g} hours of the network's own patterns and controls: {outcome}."
        )
        return [_part(solved, "", problem.replay, replay.trace, text)]
    periods = [load for load in solved.leading_cases if problem.loads[load].duration_s]
    parts = []
    for index in sorted(periods[:_MOST_PERIODS]):
        load, faults = problem.loads[index], "; ".join(evaluation.faults[index])
        name = load.name
        if index in evaluation.families:
            name = problem.case_name(index, evaluation.families[index].worst)
        text = f"The load case '{name}' lasts {load.duration_s / 3600:g} hours."
        text += f" In it, {faults}." if faults else ""
        if not load.family and (energy := evaluation.energy[index].sum()) > 0:
            text += f" The pumps use {energy:,.0f} kWh."
        title = load.name if len(periods) > 1 else ""
        parts.append(_part(solved, title, load, evaluation.traces[index], text))
    return parts


def _part(solved: SolvedDesign, title: str, load: LoadCase, trace: Trace, text: str) -> Part:
    gallery = [pictures.least_pressure(solved.network, load, trace)]
    if solved.network.tank_ids and trace.tanks:
        gallery.append(pictures.tank_levels(solved.network, load, trace.tanks))
    return Part(title, [text, gallery])
