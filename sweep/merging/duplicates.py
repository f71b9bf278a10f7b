"""Find the runs that several folders hold, and refuse those whose results differ."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from hydraulics.arrays import Ints
from hydraulics.errors import InputError
from sweep.store.metadata import stored_environments
from sweep.store.parts import Parts
from sweep.store.rows import RUNS

_ROWS_AT_A_TIME = 20_000
# Names may be changed, and a later release lists more parameters for the same run.
_NO_RESULT = ("host", "problem", "config", "params", "engine")
# Two versions of EPANET measure the same designs a little differently.
_BY_ENGINE = ("velocity_index", *(name for name in RUNS.schema.names if "margin" in name))
_COMPARED = [
    "best_cost",
    *(n for n in RUNS.schema.names if n not in _NO_RESULT and "seconds" not in n),
]


def first_copies(folders: Sequence[Path], parts: Sequence[Parts]) -> tuple[list[Ints], list[int]]:
    """For each folder, the rows whose run no earlier row holds, and the number of all its rows.

    Raises:
        InputError: Two rows of one run hold different results.
    """
    ids = [each.read(["run_id"])["run_id"] for each in parts]
    starts = np.cumsum([0, *map(len, ids)])
    chunks = [chunk for column in ids for chunk in column.chunks]
    runs = pd.factorize(pa.chunked_array(chunks, pa.string()).to_pandas())[0]
    first = np.unique(runs, return_index=True)[1][runs]
    rows = np.arange(len(runs))
    owner = np.searchsorted(starts, rows, side="right") - 1
    repeated = rows[first != rows]
    for later, earlier in sorted(set(zip(owner[repeated], owner[first[repeated]], strict=True))):
        found = repeated[(owner[repeated] == later) & (owner[first[repeated]] == earlier)]
        for some in np.split(found, range(_ROWS_AT_A_TIME, len(found), _ROWS_AT_A_TIME)):
            originals, which = np.unique(first[some] - starts[earlier], return_inverse=True)
            one = parts[earlier].read(None, originals).take(which)
            other = parts[later].read(None, some - starts[later])
            _require_same(one, other, folders[earlier], folders[later])
    kept = [rows[(first == rows) & (owner == at)] - starts[at] for at in range(len(parts))]
    return kept, list(map(len, ids))


def _require_same(one: pa.Table, other: pa.Table, first: Path, second: Path) -> None:
    for name in dict.fromkeys(_COMPARED):
        if one[name].equals(other[name]):
            continue
        for row, pair in enumerate(
            zip(one[name].to_pylist(), other[name].to_pylist(), strict=True)
        ):
            if name in _BY_ENGINE and one["engine"][row] != other["engine"][row]:
                continue
            # As text, so that NaN equals NaN. An earlier release left a newer column empty.
            if repr(pair[0]) != repr(pair[1]) and not (name in RUNS.added and None in pair):
                run = (
                    one.select(["run_id", "config", "problem", "seed"]).slice(row, 1).to_pylist()[0]
                )
                raise InputError(
                    f"{first} and {second} hold different results for the run {run['run_id']} "
                    f"({run['config']} on {run['problem']}, seed {run['seed']}): its {name} is "
                    f"{pair[0]!r:.60} in the first, and {pair[1]!r:.60} in the second. "
                    f"{_likely_cause(first, second)} Nothing was merged."
                )


def environment_differences(first: Path, second: Path) -> list[str]:
    one, other = ((stored_environments(each) or [{}])[-1] for each in (first, second))
    shared = (name for name in one if name in other and one[name] != other[name])
    return [f"{name} {one[name]} and {other[name]}" for name in shared]


def _likely_cause(first: Path, second: Path) -> str:
    if differences := environment_differences(first, second):
        return f"They were made with {', '.join(differences)}."
    return "If the method is your own, check it with sweep.check_method."
