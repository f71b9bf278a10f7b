"""A design written into the user's own .inp file, with every other byte kept."""

import re
from collections.abc import Iterator
from itertools import count

import numpy as np

from hydraulics.arrays import Ints
from hydraulics.files.inp.controls import in_range
from hydraulics.files.inp.scales import as_written, scales_of
from hydraulics.files.inp.sections import MOST_ID_BYTES, WORD, Row, Sections, is_number
from hydraulics.files.text import decode_whole, encode_whole
from hydraulics.problem import Problem

_ID, _DIAMETER, _ROUGHNESS, _MINOR_LOSS = 0, 4, 5, 6
_LINE_END = re.compile(r"\r\n|\r|\n|(?=[\0\x1a])|\Z")


def design_inp(problem: Problem, design: Ints) -> bytes:
    """The network's file with the decided pipes changed or closed, and duplicates below theirs."""
    network = problem.network
    text, encoding = decode_whole(network.original)
    file, scales = Sections(text, problem.name), scales_of(network.flow_units, network.formula)
    rows, taken = file["PIPES"], set(network.link_ids)
    point = "," if any("," in word for row in rows for word in row.words[3:7]) else "."
    newline = _LINE_END.search(text)[0] or "\n"  # type: ignore[index]

    def spelt(value: float, scale: float) -> str:
        return f"{as_written(np.array(value), scale):.15g}".replace(".", point)

    sizing = problem.sizing(design[None])
    pieces, copied, absent = [], 0, []
    for pipe in np.flatnonzero(problem.decision_of_pipe >= 0).tolist():
        row, words = rows[pipe], {}
        diameter, roughness, new_diameter, new_roughness = (part[0, pipe] for part in sizing)
        if diameter == 0:
            pieces += [text[copied : row.start], _closed(text, row)]
            copied = row.end
            absent.append(_first_word(text, row))
            continue
        if diameter != network.diameter[pipe]:
            words[_DIAMETER] = spelt(diameter, scales.diameter)
        if roughness != network.roughness[pipe]:
            words[_ROUGHNESS] = spelt(roughness, scales.roughness)
        pieces += [text[copied : row.start], _with_words(text, row, words)]
        copied = row.end
        if new_diameter:
            words = {
                _ID: _new_id(row.words[_ID], taken, encoding, file["STATUS"]),
                _DIAMETER: spelt(new_diameter, scales.diameter),
                _ROUGHNESS: spelt(new_roughness, scales.roughness),
                **dict(_new_and_open(row)),
            }
            copied = _LINE_END.search(text, row.end).start()  # type: ignore[union-attr]
            indent = text[len(text[: row.start].rstrip(" \t")) : row.start]
            duplicate = f"{_with_words(text, row, words).rstrip()} ;duplicate of {row.words[_ID]}"
            pieces += [text[row.end : copied], newline, indent, duplicate]
    text = "".join([*pieces, text[copied:]])
    if absent and (statuses := Sections(text, problem.name)["STATUS"]):  # one may open them again
        end = _LINE_END.search(text, statuses[-1].end).start()  # type: ignore[union-attr]
        text = text[:end] + "".join(f"{newline} {name} Closed" for name in absent) + text[end:]
    return encode_whole(text, encoding)


def _closed(text: str, row: Row) -> str:
    """An optional pipe that is left out stays, since other sections may name it."""
    if len(row.words) > _MINOR_LOSS and not is_number(row.words[:8][-1]):
        return _with_words(text, row, {min(len(row.words), 8) - 1: "Closed"})
    line = text[row.start : row.end]
    ending = " Closed" if len(row.words) > _MINOR_LOSS else " 0 Closed"
    return line.rstrip() + ending + line[len(line.rstrip()) :]


def _first_word(text: str, row: Row) -> str:
    """As it is written, with any quotes."""
    return next(WORD.finditer(text, row.start, row.end))[0]


def _with_words(text: str, row: Row, words: dict[int, str]) -> str:
    """The row with some of its words replaced. Columns that spaces line up stay lined up."""
    line = text[row.start : row.end]
    for column, found in reversed(list(enumerate(WORD.finditer(line)))):
        if column in words:
            word, rest = words[column], line[found.end() :]
            gap = len(rest) - len(rest.lstrip(" "))
            least = 0 if rest[gap:].startswith("\t") else 1
            if gap > least:
                rest = " " * max(gap + len(found[0]) - len(word), least) + rest[gap:]
            line = line[: found.start()] + word + rest
    return line


def _new_and_open(row: Row) -> Iterator[tuple[int, str]]:
    """A duplicate has no minor loss and is open. Beside a check valve it has one too."""
    for column, word in enumerate(row.words[_MINOR_LOSS:8], _MINOR_LOSS):
        if is_number(word):
            yield column, "0"
        elif word.upper().startswith("CLOSED"):
            yield column, "Open"


def _new_id(pipe_id: str, taken: set[str], encoding: str, statuses: list[Row]) -> str:
    """An unused ID. A prefix keeps it out of any range under [STATUS], which would close it."""
    narrow = encoding if not encoding.startswith("utf") else "utf-8"
    plain = re.sub(r'[ \t"]', "_", pipe_id)
    for number in count(1):
        suffix = f"_dup{number if number > 1 else ''}"
        stems = ((prefix + plain).encode(narrow, "ignore") for prefix in ("", "_", "~", "!"))
        ids = [s[: MOST_ID_BYTES - len(suffix)].decode(narrow, "ignore") + suffix for s in stems]
        new = min(ids, key=lambda name: any(in_range(row, name) for row in statuses))
        if new not in taken:
            break
    taken.add(new)
    return new
