"""Read and write design files, which have one row for each decided pipe."""

import math
import os
import re
from pathlib import Path

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.errors import InputError
from hydraulics.files.atomic import write_file
from hydraulics.files.catalogue import COST, DIAMETER, MATERIAL, SAME_SIZE
from hydraulics.files.headers import ANY_ID, PIPE_ID, TableSchema
from hydraulics.files.inp.writer import design_inp
from hydraulics.files.names import Names
from hydraulics.files.outputs import refuse_overwrite, write_csv
from hydraulics.files.quantities import split_number
from hydraulics.files.sheets import Cell, text_of
from hydraulics.files.tables import Table, TableSource, is_mapping, read_table
from hydraulics.problem import Decision, Option, Problem
from hydraulics.wording import some

_SCHEMA = TableSchema(
    "design",
    {
        "pipe": (PIPE_ID, ANY_ID),
        "option": (r"^(option|choice|action|decision)$",),
        "cost": (COST,),
        "present": (r"\b(present|existing|old|current|original)\b",),
        "duplicate": (r"\b(duplicate|parallel)\b",),
        "diameter": DIAMETER,
        "material": MATERIAL[:1],
    },
    (("pipe",), ("option", "diameter", "duplicate")),
    "pipe,option",
    ignored=("cost", "present"),
)
_WORDS = {"leave": "leave", "keep": "leave", "none": "leave", "clean": "clean"}
_NO_PIPE = ("no pipe", "none", "no", "omit", "absent", "closed")
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b|sum\b", re.IGNORECASE)
_DUPLICATE = re.compile(r"^(duplicate|dup|parallel)\b\.? *")


def pipe_options(problem: Problem, design: Ints | None) -> dict[int, Option]:
    """The option of each decided pipe, in the order of the network's file.

    With no design they are the file's own sizes, at a unit cost of NaN where the catalogue has
    none. A problem with no decisions then gives every pipe.
    """
    network, decisions, owner = problem.network, problem.decisions, problem.decision_of_pipe
    pipes = np.flatnonzero((owner >= 0) | (not decisions)).tolist()
    if design is not None:
        return {p: decisions[owner[p]].options[design[owner[p]]] for p in pipes if decisions}
    prices, unit = dict(problem.present_prices), network.units.diameter.bare
    own = {
        diameter: Option(prices.get(diameter, math.nan), diameter, unit=unit)
        for diameter in np.unique(network.diameter).tolist()
    }
    return {
        pipe: Option(0.0)
        if decisions and decisions[owner[pipe]].kind == "rehabilitate"
        else own[network.diameter[pipe]]
        for pipe in pipes
    }


def write_design(path: str | os.PathLike[str], problem: Problem, design: Ints | None) -> None:
    """Write a CSV file. `option` defines the design; the other columns are for information."""
    refuse_overwrite([path], problem.inputs)
    network, units = problem.network, problem.network.units
    rows: list[list[str | float | None]] = []
    for pipe, option in pipe_options(problem, design).items():
        rows.append(
            [
                network.pipe_ids[pipe],
                option.label,
                round(units.diameter.from_si(_bore(option, network.diameter[pipe])), 4),
                round(units.diameter.from_si(option.duplicate_diameter), 4) or None,
                round(units.head.from_si(network.length[pipe]), 4),
                round(option.unit_cost * network.length[pipe], 2),
                option.material or None,
            ]
        )
    bore, length = units.diameter.bare, units.head.bare
    headers = [
        "pipe",
        "option",
        f"diameter_{bore}",
        f"duplicate_{bore}",
        f"length_{length}",
        "cost",
        "material",
    ]
    used = [at for at in range(len(headers)) if at not in (3, 6) or any(row[at] for row in rows)]
    write_csv(path, [headers[at] for at in used], [[row[at] for at in used] for row in rows])


def write_design_and_network(stem: Path, problem: Problem, design: Ints) -> None:
    """Write STEM.inp, the user's network with the design built in, and STEM.csv."""
    write_file(stem.with_suffix(".inp"), design_inp(problem, design))
    write_design(stem.with_suffix(".csv"), problem, design)


def _bore(option: Option, present: float) -> float:
    return present if option.diameter is None else option.diameter


def read_design(source: TableSource, problem: Problem) -> Ints:
    """Read a table, or a mapping from pipe to option, as `Problem.labels` gives."""
    return read_design_and_warnings(source, problem)[0]


def read_design_and_warnings(source: TableSource, problem: Problem) -> tuple[Ints, list[str]]:
    if is_mapping(source):
        source = [{"pipe": str(pipe), "option": option} for pipe, option in source.items()]
    table = read_table(source, _SCHEMA)
    if not problem.decisions:
        raise InputError(
            f"{table.where}: {problem.name} has no decisions for this design to settle. "
            "Give the catalogue or the problem file that the design was made with."
        )
    names = Names.of_pipes(problem.network)
    groups = {decision.name: decision.pipes[0] for decision in problem.decisions}
    _drop_totals(table, names.positions.keys() | groups.keys())
    reader = _Rows(table, problem)
    chosen: dict[int, int] = {}
    for row, name in enumerate(table.texts("pipe")):
        if reader.is_empty(row) and name not in names.positions:
            continue  # a note
        pipe = groups[name] if name in groups else names.position(name, table.place(row))
        index = int(problem.decision_of_pipe[pipe])
        option = reader.option(row, pipe, problem.decisions[index] if index >= 0 else None)
        if index >= 0 and chosen.setdefault(index, option) != option:
            decision = problem.decisions[index]
            raise InputError(
                f"{table.place(row)}: {decision.name!r} has another option higher up. Give it one"
                + (" for all its pipes." if len(decision.pipes) > 1 else ".")
            )
    missing = [
        decision.name
        for index, decision in enumerate(problem.decisions)
        if index not in chosen and decision.options[0].action != "leave"
    ]
    if missing:
        raise InputError(f"{table.where}: there is no size for pipe {some(missing)}. Add the rows.")
    design = [chosen.get(index, 0) for index in range(len(problem.decisions))]
    return np.array(design, dtype=np.int64), table.warnings


def _drop_totals(table: Table, names: set[str]) -> None:
    """A row of totals names no pipe, and its other cells may hold any sum, count or formula."""

    def is_total(name: str, cells: list[Cell]) -> bool:
        words = [name] if name else map(text_of, cells)
        return name not in names and any(map(_TOTAL.match, words))

    rows = zip(table.texts("pipe"), table.rows, strict=True)
    table.rows = [row for name, row in rows if not is_total(name, row[1])]


class _Rows:
    """Finds the option that a row means: by its label, by its diameters, or by both."""

    def __init__(self, table: Table, problem: Problem) -> None:
        self.table, self.network = table, problem.network
        self.measure = problem.network.units.diameter
        # Words such as "leave" are welcome in a column of diameters too.
        worded = any(
            re.match("(?i)leave|keep|clean|dup|no pipe", text) for text in table.texts("diameter")
        )
        self.label_column = "diameter" if worded and "option" not in table.columns else "option"
        self.labels = [" ".join(text.casefold().split()) for text in table.texts(self.label_column)]
        self.materials = [" ".join(text.casefold().split()) for text in table.texts("material")]
        self.duplicates = table.numbers("duplicate", self.measure)
        self.diameters = (
            table.numbers("diameter", self.measure)
            if self.label_column == "option"
            else [None] * len(table.rows)
        )

    def is_empty(self, row: int) -> bool:
        return not (self.labels[row] or self.diameters[row] or self.duplicates[row])

    def option(self, row: int, pipe: int, decision: Decision | None) -> int:
        options = decision.options if decision else (Option(0.0),)
        present, name = float(self.network.diameter[pipe]), self.network.pipe_ids[pipe]
        label, diameter, duplicate = self.labels[row], self.diameters[row], self.duplicates[row]
        bores = {at: _bore(option, present) for at, option in enumerate(options)}
        beside = {at: option.duplicate_diameter for at, option in enumerate(options)}
        fits = set(range(len(options)))
        if label:
            fits = self._labelled(row, options, bores if not decision else {})
        elif "duplicate" not in self.table.columns and diameter:
            # Published designs list the duplicates' diameters, with 0 for none.
            bores = {at: beside[at] or bores[at] for at in bores} if diameter[0] else beside
            if not diameter[0] and options[0].action == "none":
                return 0
        is_option = bool(label and fits)
        if diameter:
            fits &= self._nearest(diameter, bores, options)
        if duplicate or (not label and "duplicate" in self.table.columns):
            fits &= self._nearest(duplicate or (0.0, None), beside, options)
        if not label and not (diameter and diameter[0]):
            fits = {at for at in fits if options[at].action != "clean"}
            if not duplicate:
                fits = {at for at in fits if options[at].action == "leave"}
        if material := self.materials[row]:
            fits = {at for at in fits if options[at].material.casefold() in ("", material)}
        if len(fits) == 1:
            return fits.pop()
        given = ", ".join(filter(None, (self.table.texts(c)[row] for c in self._value_columns)))
        start = f"{self.table.place(row)}: {given!r:.60}"
        if decision is None:
            raise InputError(
                f"{start}: pipe {name!r} is not decided in this problem. Drop the row."
            )
        if fits:
            either = " or ".join(repr(options[at].label) for at in sorted(fits))
            raise InputError(f"{start} for pipe {name!r} could be {either}. Write which.")
        agree = " The columns of a row must agree." if is_option else ""
        raise InputError(
            f"{start} is no option of pipe {name!r}.{agree} "
            f"Choose from: {some([option.label for option in options], 20)}."
        )

    _value_columns = ("option", "diameter", "duplicate", "material")

    def _labelled(self, row: int, options: tuple[Option, ...], kept: dict[int, float]) -> set[int]:
        if options[0].action == "none" and self.labels[row] in _NO_PIPE:
            return {0}
        label = _WORDS.get(self.labels[row], self.labels[row])
        if exact := {at for at, option in enumerate(options) if option.label.casefold() == label}:
            return exact
        size, is_duplicate = _DUPLICATE.subn("", label)
        materials = sorted({option.material.casefold() for option in options} - {""}, key=len)
        if named := [each for each in materials if size.endswith(each) or size.startswith(each)]:
            size = size.replace(named[-1], "", 1).strip(" ,-")
        written = split_number(size)
        if written is None or written.before not in ("", "dn"):
            return set()
        place = self.table.place(row, self.label_column)
        unit = self.measure.require_unit(written.after, place) if written.after else None
        sizes = kept or {
            at: option.duplicate_diameter or (0.0 if is_duplicate else option.diameter or 0.0)
            for at, option in enumerate(options)
            if option.action != "clean"
            and option.material.casefold() in (named[-1:] or [*materials, ""])
        }
        unit = unit or self.table.header_unit(self.label_column, self.measure)
        readings = written.readings.values()
        return set().union(*(self._nearest((each, unit), sizes, options) for each in readings))

    def _nearest(
        self, given: tuple[float, str | None], sizes: dict[int, float], options: tuple[Option, ...]
    ) -> set[int]:
        """A bare number is in the network's unit or, where no size is that, the catalogue's."""
        number, unit = given
        for each in [unit] if unit else [None, *(o.unit for o in options[-1:] if o.new_diameter)]:
            wanted = self.measure.to_si(number, each)
            gaps = {at: abs(size - wanted) for at, size in sizes.items()}
            least = min(gaps.values())
            if least <= SAME_SIZE * wanted:
                return {at for at, gap in gaps.items() if gap <= least + 1e-7}
        return set()
