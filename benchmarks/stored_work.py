"""For benchmarks.kills: some seconds of work for each command, and checks of its folder."""

import json
import zlib
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import sweep
from benchmarks.sweeps import write_study
from sweep.proving.results import read_proof
from tests.support.studies import rows

_TUNING = """
problems = ["hanoi"]
seeds = 20
evaluations = 20_000
[[algorithms]]
name = "de"
population = { from = 20, to = 200 }
"""
_HANOI = Path(__file__).with_name("designs") / "hanoi.csv"
# Their bytes do not depend on when or how they were made.
_EXACT = ("*.inp", "*.csv", "tuned.toml", "designs.parquet", "front.parquet", "problems/*")


class Case(NamedTuple):
    arguments: list[Any]
    result: Callable[[Path], Any]  # all in a finished folder that must not depend on kills


def cases(folder: Path) -> dict[str, Callable[[], Case]]:
    (tuning := folder / "tuning.toml").write_text(_TUNING)
    listed = {
        "run": (["run", write_study(folder, 500, 50_000)], _runs_and_files),
        "tune": (["tune", tuning, "--runs=800"], _runs_and_files),
        "enumerate": (["enumerate", "two-loop"], exact_files),
        "prove": (["prove", "hanoi"], _proof),
        "optimize": (["optimize", "hanoi", "--algorithm=de", "--seed=1"], _runs_and_files),
        "front": (["front", "hanoi", "--algorithm=nsga2", "--seed=1"], _runs_and_files),
        "evaluate": (["evaluate", "hanoi", "--design", _HANOI], exact_files),
    }
    made = {name: partial(Case, *each) for name, each in listed.items()}
    return made | {"merge": partial(_merge, folder)}


def stored_parts(out: Path) -> set[tuple[str, int]]:
    return {(each.name, zlib.crc32(each.read_bytes())) for each in out.glob("*/part-*.parquet")}


def doubled(out: Path) -> int:
    """Runs that are stored twice, and ranges that overlap."""
    ids = [each for part in out.glob("runs/part-*") for each in _column(part, "run_id")]
    spans = sorted(
        span
        for part in out.glob("ranges/part-*")
        for span in zip(_column(part, "start"), _column(part, "stop"), strict=True)
    )
    return len(ids) - len(set(ids)) + sum(a[1] > b[0] for a, b in pairwise(spans))


def unreadable(out: Path, unbroken: Path) -> int:
    """Files that cannot be parsed, or are only the beginning of what they should be."""
    readers = {".parquet": pq.read_table, ".json": _json, ".npz": lambda path: dict(np.load(path))}
    count = 0
    for path in filter(Path.is_file, out.rglob("[!.]*")):
        try:
            readers.get(path.suffix, Path.read_bytes)(path)
        except (OSError, ValueError, pa.ArrowException):
            count += 1
        if (whole := unbroken / path.relative_to(out)).exists():
            data, expected = path.read_bytes(), whole.read_bytes()
            count += data != expected and expected.startswith(data)
    return count


def _merge(folder: Path) -> Case:
    inputs = [
        sweep.run(write_study(folder, seeds, 500), folder / f"input-{seeds}", progress=False).folder
        for seeds in (2000, 3000)
    ]
    return Case(["merge", *inputs], _runs_and_files)


def exact_files(out: Path) -> dict[str, bytes]:
    return {each.name: each.read_bytes() for pattern in _EXACT for each in out.glob(pattern)}


def _runs_and_files(out: Path) -> Any:
    return rows(out), exact_files(out)


def _proof(out: Path) -> Any:
    proof = read_proof(out)
    return proof.proven, proof.cost, proof.lower_bound, exact_files(out)


def _column(part: Path, name: str) -> list[Any]:
    return pq.ParquetFile(part).read([name])[name].to_pylist()


def _json(path: Path) -> Any:
    return json.loads(path.read_bytes())
