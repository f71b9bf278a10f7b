"""The registry of result folders: which command writes each kind, and which files it holds."""

from typing import NamedTuple


class FolderKind(NamedTuple):
    command: str
    parts: str  # the subfolder that holds its work, in which nothing else may be written
    files: tuple[str, ...]  # all else that the command may write at the folder's top


_COMMON = ("environments.json", "problems", "damaged", "report.html")
_STUDY = ("study.json", "failures.parquet", "plugins", *_COMMON)
_BEST = ("best.inp", "best.csv")

# A key is stored in each folder's pipesweep.json, so it never changes.
KINDS = {
    "study": FolderKind("run", "runs", _STUDY),
    "tuning": FolderKind("tune", "runs", (*_STUDY, "tuning.json", "tuned.toml")),
    "evaluation": FolderKind("evaluate", "problems", ("evaluation.json", *_BEST, *_COMMON)),
    "optimize": FolderKind(
        "optimize", "runs", (*_STUDY, *_BEST, "runners-up.csv", "nearest-miss.csv", "bound.json")
    ),
    "front": FolderKind(
        "front", "runs", (*_STUDY, "front.parquet", "knee.inp", "knee.csv", "nearest-miss.csv")
    ),
    "enumeration": FolderKind(
        "enumerate",
        "ranges",
        ("enumeration.json", "designs.parquet", "distribution.parquet", *_BEST, *_COMMON),
    ),
    "proof": FolderKind("prove", "progress", ("proof.json", "open-nodes.npz", *_BEST, *_COMMON)),
}
