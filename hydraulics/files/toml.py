"""Read a TOML file in any encoding, with plain messages for its mistakes."""

import os
import re
import tomllib
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.text import decode, read_bytes

MOST_BYTES = 10 * 2**20

# What the faulty line holds, and the cure.
_CURES = (
    (r'"[^"]*\\', "In a Windows path write / for \\, or put the path in 'single quotes'."),
    (r"[“”„‘’]", "Use straight quotes, not a word processor's curly ones."),
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point, and with no comma for thousands."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"[=\[,]\s*0\d", 'Put an ID that starts with a zero in quotes, as in "007".'),
    (r"=\s*([-+]?[\d.]+ *)?[A-Za-z]", 'Put text, and numbers with units, in quotes: "30 m".'),
)
_STRING_OR_SPACE = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\u00a0\u202f\u3000]""")


def read_toml_text(path: str | os.PathLike[str]) -> str:
    text = re.sub(r"\r+\n?", "\n", decode(read_bytes(path, MOST_BYTES))[0])
    # Text copied from a web page may come with the fence of its code block, and with no-break
    # spaces, which look like spaces and are no TOML.
    if fenced := re.fullmatch(r"(\s*)```\w*(\n.*\n)```\s*", text, re.DOTALL):
        text = fenced[1] + fenced[2]
    return _STRING_OR_SPACE.sub(lambda match: match[1] or " ", text)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's settings, whatever its encoding and line ends."""
    text = read_toml_text(path)
    try:
        return tomllib.loads(text + "\n")  # so that a fault in the last line has a line number
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply to be read.") from None
    except ValueError as error:
        raise InputError(_explain(path, text, str(error))) from None


def _explain(path: str | os.PathLike[str], text: str, error: str) -> str:
    place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", error, re.DOTALL)
    if not place:
        return f"{path}: this is not valid TOML: {error:.200}. Look for an open quote or bracket."
    line = text.split("\n")[int(place[2]) - 1].strip()[:200]
    cure = next((cure for sign, cure in _CURES if re.search(sign, line)), "Write key = value.")
    if re.search("overwrite|twice|Duplicate", place[1]):
        cure = "State each key and each [table] once."
    return f"{path}, line {place[2]}: {line!r:.80} is not valid TOML ({place[1]:.100}). {cure}"
