"""The registry of result folders: which command writes each kind, and which files it holds."""

from typing import NamedTuple


class FolderKind(NamedTuple):
    command: str
    files: tuple[str, ...]  # all that the command may write at the folder's top


_COMMON = ("environments.json", "problems", "damaged", "report.html")
_RUNS = ("study.json", "runs", "failures.parquet", "plugins", *_COMMON)
_RANGES = ("enumeration.json", "ranges", *_COMMON)
_BEST = ("best.inp", "best.csv")

# A key is stored in each folder's pipesweep.json, so it never changes.
KINDS = {
    "study": FolderKind("run", _RUNS),
    "optimize": FolderKind("optimize", (*_RUNS, *_BEST, "runners-up.csv", "nearest-miss.csv")),
    "enumeration": FolderKind(
        "enumerate", (*_RANGES, *_BEST, "designs.parquet", "distribution.parquet")
    ),
}
