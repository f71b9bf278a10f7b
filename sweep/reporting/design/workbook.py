"""A design as an Excel workbook, whose sheet "Design" `evaluate --design` reads back."""

import io
from collections.abc import Iterable, Sequence
from itertools import groupby
from textwrap import wrap
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.datavalidation import DataValidation

from sweep.reporting.design import basis, elements
from sweep.reporting.design.columns import Column, filled
from sweep.reporting.design.criteria import criteria_columns
from sweep.reporting.design.families import family_columns
from sweep.reporting.design.load_cases import load_case_columns
from sweep.reporting.design.page import DesignPage
from sweep.reporting.design.solved import SolvedDesign
from sweep.reporting.escaping import printable

Style = dict[str, Any]

_BOLD: Style = {"font": Font(name="Calibri", size=11, bold=True)}
_HEADER: Style = {
    "font": Font(name="Calibri", size=11, bold=True, color="FFFFFF"),
    "fill": PatternFill("solid", fgColor="1C2430"),
}
# Text is indented, so that it stands clear of a number to its left.
_TEXT: Style = {"alignment": Alignment(horizontal="left", indent=1)}
_NUMBER: Style = {"alignment": Alignment(horizontal="right")}
_TOTAL: Style = {**_BOLD, "border": Border(top=Side("thin"))}
_EDITABLE: Style = {"fill": PatternFill("solid", fgColor="FFF8DC")}
_WRAPPED: Style = {"alignment": Alignment(vertical="top", horizontal="left", wrap_text=True)}
# The option alone defines a pipe's design, so that an edit cannot contradict another cell.
_DESIGN = ("Pipe", "Option", "Group", "Present diameter", "Length", "Unit cost", "Cost")
_WITH_RESULTS = (
    "Pipe",
    "From",
    "To",
    "Change",
    "Diameter",
    "Duplicate diameter",
    "Material",
    "Roughness",
)
_LONGEST_LIST = 255  # Excel's limit, in characters
_EDITING = (
    "Change the shaded options on the sheet Design, and give this file to 'pipesweep evaluate "
    "--design'. Every figure here is a value, which an edit does not update."
)


def workbook(page: DesignPage) -> bytes:
    """Numbers have full precision, and are only shown rounded, so that every total is exact."""
    solved, book = page.solved, Workbook(write_only=True)
    book.properties.creator = "pipesweep"
    network, loads = solved.network, range(len(solved.problem.loads))
    pipes, junctions = elements.pipe_columns(solved), range(network.junction_count)
    _summary(book, page)
    _table(book, "Bill", elements.bill_columns(solved), total="Total")
    _design(book, solved, pipes)
    _table(book, "Criteria", criteria_columns(page.criteria))
    _table(book, "Load cases", load_case_columns(solved))
    if families := [family_columns(solved, load) for load in solved.evaluation.families]:
        _table(book, "Fires and outages", filled(map(_stacked, zip(*families, strict=True))))
    described = filled(pipes[name] for name in _WITH_RESULTS)
    _table(book, "Pipes", described + elements.pipe_results(solved, loads))
    nodes = [Column("Junction", network.node_ids), *elements.node_columns(solved)]
    nodes = [each.take(junctions) for each in nodes]
    _table(book, "Junctions", nodes + elements.junction_results(solved, loads))
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _stacked(columns: Sequence[Column]) -> Column:
    return columns[0]._replace(values=[value for column in columns for value in column.values])


def _summary(book: Workbook, page: DesignPage) -> None:
    problem, cost, sheet = (
        page.solved.problem,
        page.solved.evaluation.cost,
        book.create_sheet("Summary"),
    )
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 28, 100
    sheet.sheet_view.showGridLines = False
    _fit_to_paper(sheet)
    saving = None if cost is None or not problem.present_cost else problem.present_cost - cost
    energy, objective = page.solved.evaluation.energy_cost, page.solved.evaluation.objective
    blocks: list[Iterable[tuple[str, Any]]] = [
        [("Design report", page.title), ("Description", problem.description)],
        [("Verdict", page.judgement.headline), ("", " ".join(page.verdict))],
        [("Cost", cost), ("Present sizes", problem.present_cost or None), ("Saving", saving)],
        [("Pumping, at present value", energy), ("Pipes and pumping", energy and objective)],
        [("To try another design", _EDITING)],
        basis.assumptions(page.solved).items(),
        [("Warning", text) for text in (*page.cautions, *page.solved.evaluation.warnings)],
        [("Command", basis.repeating_command(problem, page.provenance))],
        basis.fingerprints(problem, page.provenance).items(),
        basis.versions(page.provenance).items(),
    ]
    stated = ([row for row in block if row[1] not in (None, "")] for block in blocks)
    rows = [row for block in filter(None, stated) for row in (*block, ("", ""))]
    for number, (name, value) in enumerate(rows, 1):
        # Not every program fits a row's height to its wrapped text.
        sheet.row_dimensions[number].height = 15 * max(len(wrap(str(value), 95)), 1)
        heading = _cell(sheet, name, None, _BOLD | _WRAPPED)
        sheet.append([heading, _cell(sheet, value, 2, _WRAPPED)])


def _design(book: Workbook, solved: SolvedDesign, pipes: dict[str, Column]) -> None:
    decided, problem = list(solved.options), solved.problem
    columns = [pipes[name].take(decided) for name in _DESIGN]
    total, taken = "Total", {*problem.network.pipe_ids, *(each.name for each in problem.decisions)}
    while total in taken:
        total += " cost"
    sheet = _table(book, "Design", columns[:2] + filled(columns[2:]), total, editable="Option")
    lists: dict[str, DataValidation] = {}
    rows = enumerate(problem.decision_of_pipe[decided].tolist(), 2) if problem.decisions else ()
    for options, run in groupby(rows, lambda row: problem.decisions[row[1]].options):
        labels, numbers = [printable(each.label) for each in options], [row[0] for row in run]
        text = ",".join(labels)
        if len(text) <= _LONGEST_LIST and text.split(",") == labels and '"' not in text:
            if text not in lists:
                lists[text] = DataValidation("list", f'"{text}"')
                sheet.data_validations.append(lists[text])
            lists[text].sqref.ranges.add(CellRange(f"B{numbers[0]}:B{numbers[-1]}"))


def _table(
    book: Workbook, title: str, columns: Sequence[Column], total: str = "", editable: str = ""
) -> Any:
    sheet, rows = book.create_sheet(title), len(columns[0].values)
    for number, column in enumerate(columns, 1):
        longest = max(map(len, column.take(range(min(rows, 500))).texts()), default=0)
        width = max(longest + 5 * column.summed, len(column.header) + 1, 8) + 4
        sheet.column_dimensions[get_column_letter(number)].width = min(width, 50)
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    _fit_to_paper(sheet)
    if not total:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{rows + 1}"
    sheet.append([_cell(sheet, c.header, None, _HEADER | _aligned(c)) for c in columns])
    # One cell serves a whole column, since a row is written as soon as it is appended.
    cells = [
        _cell(sheet, "", c.decimals, _aligned(c) | (_EDITABLE if c.name == editable else {}))
        for c in columns
    ]
    for row in zip(*(column.cells for column in columns), strict=True):
        sheet.append([_filled(cell, value) for cell, value in zip(cells, row, strict=True)])
    if total:
        sums = [c._replace(values=[c.total]).cells[0] if c.summed else None for c in columns]
        pairs = zip([total, *sums[1:]], columns, strict=True)
        sheet.append(
            [
                _cell(sheet, value, column.decimals, _TOTAL | _aligned(column))
                for value, column in pairs
            ]
        )
    return sheet


def _aligned(column: Column) -> Style:
    return _TEXT if column.decimals is None else _NUMBER


def _cell(sheet: Any, value: Any, decimals: int | None, style: Style) -> Any:
    cell = WriteOnlyCell(sheet)
    # As text, an ID such as 007 or =A1 also survives being edited.
    is_text = decimals is None or (isinstance(value, str) and bool(value))
    cell.number_format = "@" if is_text else f"#,##0.{'0' * (decimals or 0)}".rstrip(".")
    if is_text and len(value or "") > _LONGEST_LIST:
        cell.number_format = "General"  # Excel shows a longer text in the text format as ####.
    for name, setting in style.items():
        setattr(cell, name, setting)
    return _filled(cell, value)


def _filled(cell: Any, value: Any) -> Any:
    is_text = isinstance(value, str)
    cell.value = (printable(value) or None) if is_text else value
    if is_text and value:
        cell.data_type = "s"  # openpyxl would take =A1 for a formula, and #N/A for an error
    return cell


def _fit_to_paper(sheet: Any) -> None:
    sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = 9, 0  # A4, as many as it takes
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
