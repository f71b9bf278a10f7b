"""Where compiled code is kept, and the note that some is being compiled."""

import logging
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_dir

from hydraulics.files.paths import user_path


def cache_folder() -> Path | None:
    """The first of the candidate folders that can be written to, or None."""
    for folder in candidate_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def candidate_folders() -> list[Path]:
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return [user_path(named).absolute()]
    beside = Path(__file__).parents[1] / "__pycache__" / "kernels"
    return [beside, Path(user_cache_dir("pipesweep", appauthor=False))]


@cache
def announce() -> None:
    kept = "only the first use waits" if cache_folder() else "set NUMBA_CACHE_DIR to keep it"
    # Unless the program has set up logging, Python writes a warning's bare text to standard error.
    logging.getLogger("pipesweep").warning("Compiling code for this processor (%s).", kept)
