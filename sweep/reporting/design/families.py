"""The governing cases of each family of fires or outages, and the fire flow that is available."""

from dataclasses import replace

import numpy as np

from hydraulics.limits import QUANTITIES
from hydraulics.solvers.families import CaseMargins, family_of
from hydraulics.solvers.fire_flow import FireFlows
from hydraulics.units import Measure
from hydraulics.wording import count, shown_as, some
from sweep.reporting.design.columns import Column, filled, table_of
from sweep.reporting.design.criteria import amount, place_text
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.page import Part
from sweep.reporting.tables import Table

_MOST_SHOWN = 10


def family_parts(solved: SolvedDesign) -> list[Part]:
    return [
        Part(solved.problem.loads[load].name, [_summary(solved, load), _governing(solved, load)])
        for load in solved.evaluation.families
    ]


def family_columns(solved: SolvedDesign, load: int) -> list[Column]:
    """A row for each case. Every family has the same columns, so that they can share a sheet."""
    margins, flow = solved.evaluation.families[load].margins, solved.network.units.flow
    cases, flows = range(len(margins.margin)), solved.fire_flows.get(load)
    limits = [_limit(solved, load, margins, case) for case in cases]
    numbers = [
        measure.from_si(margin) if measure else np.nan
        for (_, measure), margin in zip(limits, margins.margin.tolist(), strict=True)
    ]
    available, set_by = np.full(len(cases), np.nan), [""] * len(cases)
    if flows is not None:
        available = flows.flow
        for case in np.flatnonzero(~np.isnan(available)).tolist():
            unlimited = "the supply" if np.isfinite(available[case]) else "no limit"
            set_by[case] = _limit(solved, load, flows, case)[0] or unlimited
    words = [text for text, _ in limits]
    for case in np.flatnonzero(~margins.converged).tolist():
        words[case] = "no hydraulic solution"
    names = [solved.problem.case_name(load, case) for case in cases]
    return [
        Column("Case", names),
        Column("Cuts off", [some(solved.cut_off.get(name, ()), 3) for name in names]),
        Column("Tightest limit", words),
        Column("Margin", numbers, "", 3),
        Column("Unit", [measure.bare if measure else "" for _, measure in limits]),
        Column.measured("Available flow", available, flow).to_digits(4),
        Column("Set by", set_by),
        Column("Result", ["Met" if margin >= 0 else "Missed" for margin in margins.margin]),
    ]


def _summary(solved: SolvedDesign, load: int) -> str:
    family, margin = (
        family_of(solved.problem, load),
        solved.evaluation.families[load].margins.margin,
    )
    failing = int((margin < 0).sum())
    outcome = "The limits are met in every case."
    if failing:
        outcome = f"A limit is missed in {count(failing, 'case')}."
    if family.kind == "fire":
        flow = solved.network.units.flow.show(family.flow.max(), ",.6g")
        places = count(len(family), "junction")
        return f"A fire flow of {flow} is drawn at {places}, one at a time. {outcome}"
    text = f"Each case closes one link, of {len(family):,} in all. {outcome}"
    if cutting := solved.evaluation.families[load].cutting_cases:
        text += (
            f" In {count(cutting, 'case')}, junctions with demand are cut off from every source. "
            "They have no supply then, and their limits are not applied."
        )
    return text


def _governing(solved: SolvedDesign, load: int) -> Table:
    margins = solved.evaluation.families[load].margins
    # Margins in m/s and in m cannot tell which hydrant is the weakest; available flows can.
    flows = solved.fire_flows.get(load)
    order = "available flow" if flows else "margin"
    keys = margins.margin, *([flows.flow] if flows else []), margins.margin >= 0
    shown = np.lexsort(keys)[:_MOST_SHOWN].tolist()
    caption = f"The cases, by their {order}."
    if len(shown) < len(margins.margin):
        caption = f"The {len(shown)} cases with the least {order}. The workbook has them all."
    if flows:
        caption += " The available flow is the greatest at which the limits hold."
    columns = filled(column.take(shown) for column in family_columns(solved, load))
    table = table_of(f"{solved.problem.loads[load].name}-cases", caption, columns)
    cells = {name: texts for name, texts in table.columns.items() if name != "Unit"}
    if "Margin" in cells:
        measures = [_limit(solved, load, margins, case)[1] for case in shown]
        pairs = zip(margins.margin[shown], measures, strict=True)
        cells["Margin"] = [amount(margin, measure) if measure else "" for margin, measure in pairs]
    words = tuple(at for at, name in enumerate(cells) if not name.startswith(("Margin", "Avail")))
    return replace(table, columns=cells, words=words, met=(margins.margin[shown] >= 0).tolist())


def _limit(
    solved: SolvedDesign, load: int, found: CaseMargins | FireFlows, case: int
) -> tuple[str, Measure | None]:
    """The limit that governs a case, in words, with what it is measured in."""
    if found.quantity[case] < 0:
        return "", None
    quantity, network = QUANTITIES[found.quantity[case]], solved.network
    measure = shown_as(network, quantity, solved.problem.loads[load].stated_as_heads)[0]
    name = getattr(network, f"{quantity.element}_ids")[found.place[case]]
    side = "maximum " if found.is_upper[case] and quantity.element == "junction" else ""
    return f"{side}{measure.name} {place_text(quantity.element, name)}", measure
