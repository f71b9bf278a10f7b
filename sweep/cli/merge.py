"""`pipesweep merge`"""

from pathlib import Path
from typing import Annotated

import typer

from hydraulics.files.paths import shell_word
from sweep.cli.options import Json
from sweep.cli.terminal import print_json, python_warnings_printed, say


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR DIR...", help="Result folders of studies.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")],
    json: Json = False,
) -> None:
    """Join result folders from several machines or colleagues into one. No input is changed."""
    from hydraulics.wording import count
    from sweep.merging.merge import merge

    with python_warnings_printed():
        merged = merge(folders, out=out)
    if json:
        print_json({**vars(merged), "folder": str(merged.folder)})
        return
    runs, duplicates = count(merged.runs, "distinct run"), count(merged.duplicates, "duplicate")
    say(f"{merged.folder} holds {runs}, with {duplicates} dropped.")
    if missing := merged.planned - merged.done - merged.failed:
        say(f"Every configuration with every seed would take {count(missing, 'more run')}.")
    say(f"Tests and a verdict:  pipesweep compare {shell_word(merged.folder.as_posix())}")
