"""The page of one design, for `optimize`, `evaluate` and any other command that ends in one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from hydraulics.wording import count
from sweep.reporting.design import basis, elements
from sweep.reporting.design.colouring import by_diameter
from sweep.reporting.design.columns import Column, filled, table_of
from sweep.reporting.design.criteria import Criterion, criteria, criteria_table
from sweep.reporting.design.families import family_parts
from sweep.reporting.design.load_cases import load_cases_table
from sweep.reporting.design.network_map import NetworkMap
from sweep.reporting.design.periods import period_parts
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.design.verdict import Figure, Verdict, figures, verdict
from sweep.reporting.design_parts import schedule_part
from sweep.reporting.page import Block, Page, Part, Section

_CHANGE_COLUMNS = ("Pipe", "From", "To", "Present diameter", "Option", "Change", "Length", "Cost")


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignPage(Page):
    """Besides the page, it holds all that the workbook and the GeoJSON are made from."""

    template: ClassVar[str] = "design.html"

    solved: SolvedDesign
    provenance: basis.Provenance
    criteria: list[Criterion]
    judgement: Verdict
    figures: list[Figure]


def design_page(
    solved: SolvedDesign,
    provenance: basis.Provenance,
    standing: Sequence[str] = (),
    sections: Sequence[Section] = (),
    cautions: Sequence[str] = (),
) -> DesignPage:
    """`standing` is added to the verdict, and `sections`, on the method, come near the end."""
    problem, found = solved.problem, criteria(solved)
    judgement, warnings = verdict(solved, found), list(solved.evaluation.warnings)
    if warnings:
        standing = [
            *standing,
            f"See also the warning{'s' * (len(warnings) > 1)} under Assumptions.",
        ]
    own: dict[str, list[Part]] = {
        "Criteria": [Part("", [criteria_table(found)] if found else [])],
        "Bill of quantities": [Part("", _bill(solved))],
        "Map": [Part("", _maps(solved))],
        "Pipes that change": _changes(solved),
        "Through the day": period_parts(solved),
        "Fires and outages": family_parts(solved),
        "Load cases": [Part("", [load_cases_table(solved)])],
        "Assumptions": [Part("", [_assumptions(solved)]), Part("Warnings", warnings)],
    }
    made = [Section(title, parts, prefix=problem.name) for title, parts in own.items()]
    made = [section for section in made if any(part.blocks for part in section.parts)]
    return DesignPage(
        problem.name,
        "design report",
        {},
        [" ".join(judgement.sentences), *filter(None, [" ".join(standing)])],
        list(cautions),
        [*made, *sections, basis.reproduction_section(problem, provenance)],
        solved=solved,
        provenance=provenance,
        criteria=found,
        judgement=judgement,
        figures=figures(solved, found),
    )


def _maps(solved: SolvedDesign) -> list[Block]:
    return [NetworkMap(solved), NetworkMap(solved, ["pressure"], on_paper_only=True)]


def _bill(solved: SolvedDesign) -> list[Block]:
    lines = elements.bill_lines(solved)
    if not lines:
        return ["No pipe is laid or cleaned, so there is nothing to buy."]
    priced = solved.evaluation.cost is not None
    shares = [line.cost if priced else line.length for line in lines]
    colouring = by_diameter(solved, [line.diameter for line in lines])
    bars = [(share / (max(shares) or 1), colouring.colour(at)) for at, share in enumerate(shares)]
    caption = f"A bar shows a line's {'cost' if priced else 'length'}, in its colour on the map."
    table = table_of("bill", caption, elements.bill_columns(solved), total=True)
    return [replace(table, bars=bars)]


def _changes(solved: SolvedDesign) -> list[Part]:
    if solved.design is None:
        return []
    every, changed = elements.pipe_columns(solved), solved.changed
    columns = filled(every[name].take(changed) for name in _CHANGE_COLUMNS)
    caption = f"The design differs from the network's file in {count(len(changed), 'pipe')}."
    block = table_of("changes", caption, columns) if changed else "No pipe changes."
    return [Part("", [block]), schedule_part(solved.evaluation, solved.design)]


def _assumptions(solved: SolvedDesign) -> Block:
    stated = basis.assumptions(solved)
    columns = [Column("Subject", list(stated)), Column("Assumption", list(stated.values()))]
    return table_of("assumptions", "", columns)
