"""WNTR's WaterNetworkModel to and from the bytes of an .inp file."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.inp.options import given_options, read_options
from hydraulics.files.inp.sections import Row, Sections, is_number
from hydraulics.files.text import decode

_OPENING_COMMENTS = re.compile(rb"\A(?:;.*\n)*")
_QUALITY_AND_TOLERANCES = ("QUAL", "DIFF", "TOLER", "UNBA", "TRIAL", "ACCU", "HEADERROR", "FLOWCH")


def model_to_bytes(model: Any) -> bytes:
    import wntr

    for name, node in model.nodes():
        if getattr(node, "leak_area", 0):
            raise InputError(
                f"the WNTR model has a leak at {name!r}, which EPANET does not model. "
                "Remove it, or make it an emitter."
            )
    with tempfile.TemporaryDirectory(prefix="pipesweep-") as folder:
        path = Path(folder, "network.inp")
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        # WNTR begins with the time of writing, and one model must always give the same bytes.
        return _OPENING_COMMENTS.sub(b"", path.read_bytes())


def bytes_to_model(data: bytes, name: str) -> Any:
    try:
        import wntr
    except ImportError:
        raise InputError(
            "a WNTR model needs the package wntr, which has no wheel for this Python or machine. "
            "Use the .inp file instead, or build it with `pip install wntr` and a C++ compiler."
        ) from None

    file = Sections(decode(data)[0], name)
    if any(file.number(row, column, "leak") for row in file["LEAKAGE"] for column in (1, 2)):
        raise InputError(f"{name}: WNTR cannot hold leaking pipes. Use the .inp file instead.")
    text = _as_wntr_reads(file)
    with tempfile.TemporaryDirectory(prefix="pipesweep-") as folder, warnings.catch_warnings():
        # Its reader warns of a formula that is not the default, and of curves that are not used.
        warnings.simplefilter("ignore", UserWarning)
        path = Path(folder, "network.inp")
        path.write_text(text, encoding="utf-8")
        try:
            model = wntr.network.read_inpfile(str(path))
        except Exception as error:  # WNTR's reader lets any kind escape.
            raise InputError(
                f"{name}: WNTR cannot hold this network ({error.__cause__ or error}). "
                "Use the .inp file instead."
            ) from error
    model.name = name
    if read_options(file).default_pattern not in model.pattern_name_list:
        model.options.hydraulic.pattern = None
    return model


def _as_wntr_reads(file: Sections) -> str:
    """The file without what EPANET forgives and WNTR does not, such as additions of version 2.3."""
    parts = ["[OPTIONS]\n", *(f"{line}\n" for line in _option_lines(file))]
    for section, start, end in file.spans:
        if section in ("OPTIONS", "LEAKAGE"):
            continue
        parts.append(f"\n[{section}]")
        for row in (row for row in file[section] if start <= row.start < end):
            parts += [file.text[start : row.start], _line(row)]
            start = row.end
        parts.append(file.text[start:end])
    return "".join(parts)


def _line(row: Row) -> str:
    words = [word.replace(",", ".") if is_number(word) else word for word in row.words]
    if row.section == "PIPES" and len(words) == 7 and not is_number(words[6]):
        words.insert(6, "0")
    if row.section == "TIMES" and words[-1].upper() == "AVERAGE":
        words[-1] = "AVERAGED"
    return "" if row.section == "CONTROLS" and words[-1].upper() == "DISABLED" else " ".join(words)


def _option_lines(file: Sections) -> list[str]:
    options = read_options(file)
    given = {name: _line(row).split()[-1] for name, row in given_options(file).items()}
    given.pop("Backflow Allowed", None)
    if options.default_pattern not in (row.words[0] for row in file["PATTERNS"]):
        given.pop("Pattern", None)
    # WNTR converts each option as it reads it, so the units come first.
    settled = {"Units": options.flow_units, "Headloss": options.formula}
    lines = [f"{name} {value}" for name, value in (settled | given | settled).items()]
    others = (r for r in file["OPTIONS"] if r.words[0].upper().startswith(_QUALITY_AND_TOLERANCES))
    return lines + [_line(row) for row in others]
