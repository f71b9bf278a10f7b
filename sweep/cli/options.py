"""Arguments and flags that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated

import typer

from hydraulics.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The result folder; by default under results/."),
]


def read_share(flag: str, text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{flag} {text} is no share. Write it as 1% or 0.01.") from None
