"""The report of `front`, and that of any one of its points."""

import os
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from hydraulics.errors import InputError
from hydraulics.files.designs import write_design_and_network
from hydraulics.problem import Problem
from hydraulics.solvers.verifier import Verifier
from hydraulics.wording import count, money
from sweep.designing.front import design_at, landmarks, point_number, stored_points
from sweep.reporting.design.basis import Provenance, reproduction_section
from sweep.reporting.design.network_map import NetworkMap
from sweep.reporting.design.page import DesignPage, design_page
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.front_tables import landmarks_table
from sweep.reporting.page import Page, Part, Section
from sweep.reporting.pictures.fronts import front_picture
from sweep.reporting.reproduction import optimize_flags
from sweep.reporting.wording import formatting
from sweep.reporting.wording.cautions import bounds_caution
from sweep.store.reading import Results

_ROWS, _MAPS = 11, 4
_MEANING = (
    "Network resilience is the share of the spare power that reaches the junctions as pressure "
    "above their minimum, discounted where a junction's pipes differ in size. It stands for the "
    "room that a design has for a burst or for growth, and is no test of either."
)


class _Stored(NamedTuple):
    problem: Problem
    points: pa.Table
    provenance: Provenance
    facts: dict[str, str]
    cautions: list[str]


def front_page(folder: str | os.PathLike[str]) -> Page:
    problem, points, provenance, facts, cautions = _stored(folder)
    repeat = reproduction_section(problem, provenance)
    if not len(points):
        verdict = ["The search found no feasible design. Its nearest miss is in nearest-miss.csv."]
        return Page(problem.name, "front", facts, verdict, cautions, [repeat])
    marked = {number: _name(points, number) for number in landmarks(points, _MAPS)}
    maps = [
        Part(
            f"Point {number}, {name}: {_values(points, number)}",
            [NetworkMap(SolvedDesign.of(problem, design_at(points, number)))],
        )
        for number, name in marked.items()
    ]
    overview = Part(
        "", [[front_picture(points.to_pandas(), marked)], landmarks_table(points, _ROWS)]
    )
    export = "'pipesweep report --point N' gives any point's own report and its EPANET file."
    sections = [
        Section("The front", [overview], _MEANING, problem.name),
        Section("Designs along the front", maps, export, problem.name),
    ]
    facts = {"Points": f"{len(points):,}", **facts}
    verdict = _verdict(problem, points)
    return Page(problem.name, "front", facts, verdict, cautions, [*sections, repeat], ["knee"])


def point_page(folder: str | os.PathLike[str], point: int | str) -> tuple[Page, int]:
    """The design report of one point, and the point's number."""
    problem, points, provenance, _, cautions = _stored(folder)
    try:
        number = point_number(points, point)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    design = design_at(points, number)
    standing = (
        f"It is point {number} of {len(points):,} on the front, with a network resilience of "
        f"{points['resilience'][number - 1].as_py():.4f}."
    )
    marked = {point_number(points, "knee"): "the knee", number: "this design"}
    picture = front_picture(points.to_pandas(), marked)
    section = Section("Its place on the front", [Part("", [[picture]])], _MEANING, problem.name)
    page = design_page(
        SolvedDesign.of(problem, design), provenance, [standing], [section], cautions
    )
    return page, number


def write_point(page: Page, folder: Path) -> None:
    assert isinstance(page, DesignPage) and page.solved.design is not None
    problem, design = page.solved.problem, page.solved.design
    write_design_and_network(folder / "design", problem, design)


def _stored(folder: str | os.PathLike[str]) -> _Stored:
    results = Results(folder)
    (configuration,), (seed,) = results.study.configurations, results.study.seeds
    points, runs = stored_points(results.folder), results.table(["evaluations", "seconds"])
    facts = {"Method": configuration.method.name, "Seed": str(seed)}
    cautions = results.notes + bounds_caution(results.study)
    for run in runs.to_pylist():
        facts["Evaluations"] = f"{run['evaluations']:,}"
        facts["Search time"] = formatting.time(run["seconds"])
    if not len(runs):
        cautions.append(
            "The search was stopped before its end. This is the front as it then stood."
        )
    flags = optimize_flags(configuration, seed)
    provenance = Provenance(results.folder, configuration.problem_version, "front", flags)
    return _Stored(configuration.problem, points, provenance, facts, cautions)


def _name(points: pa.Table, number: int) -> str:
    if number == 1:
        return "the cheapest"
    if number == len(points):
        return "the most resilient"
    knee = point_number(points, "knee")
    return "the knee" if number == knee else "before the knee" if number < knee else "past the knee"


def _values(points: pa.Table, number: int) -> str:
    cost, resilience = (points[name][number - 1].as_py() for name in ("cost", "resilience"))
    return f"a cost of {money(cost)} and a resilience of {resilience:.3f}"


def _verdict(problem: Problem, points: pa.Table) -> list[str]:
    judge = (
        "EPANET confirms that each meets every limit."
        if Verifier(problem).epanet_decides
        else "Each meets every limit with the problem's own Hazen-Williams constants."
    )
    first = (
        f"The search found {count(len(points), 'design')} that no other beats in both cost and "
        f"resilience. {judge} One search is no proof that there is no better."
    )
    knee, costs = point_number(points, "knee"), points["cost"].to_numpy()
    sentences = [f"The cheapest has {_values(points, 1)}."]
    if knee > 1:
        more = (
            f", {formatting.fine_percent(costs[knee - 1] / costs[0] - 1)} dearer,"
            if costs[0]
            else ""
        )
        sentences.append(f"The knee{more} has {_values(points, knee)}.")
    if len(points) > knee:
        sentences.append(f"The most resilient has {_values(points, len(points))}.")
    return [" ".join(sentences), first]
