"""Which runs of a study's plan the stored rows cover, and which rows are outside the plan."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydraulics.arrays import Ints
from sweep.plan import Study
from sweep.store.tuning_record import TuningRecord

KEYS = ["config_id", "seed"]
VERSIONS = ["problem", "problem_version", "algorithm", "algorithm_version"]
UNPLANNED = -1
RACED = -2  # in a tuning's race, which is no part of its study


def plan_positions(study: Study, rows: pa.Table) -> Ints:
    """Each row's position in the plan, counted by configuration and then by seed, or UNPLANNED."""
    configuration = _index(rows["config_id"], [each.id for each in study.configurations])
    seed = _index(rows["seed"], study.seeds)
    planned = (configuration >= 0) & (seed >= 0)
    return np.where(planned, configuration * len(study.seeds) + seed, UNPLANNED)


def raced_rows(record: TuningRecord, rows: pa.Table) -> Ints:
    """The first row of each run of the races, by candidate and then by seed."""
    seeds = record.raced_seeds
    order = list(
        dict.fromkeys(n for m in record.methods for c in m.candidates for n in c.config_ids)
    )
    counts = np.array([*(seeds[name] for name in order), 0])
    configuration = _index(rows["config_id"], order)
    seed = rows["seed"].to_numpy() - record.first_seed
    raced = (seed >= 0) & (seed < counts[configuration])
    return first_in_plan_order(np.where(raced, configuration * counts.max() + seed, UNPLANNED))[1]


def first_in_plan_order(found: Ints) -> tuple[Ints, Ints]:
    """The positions that have a row, in order, and the number of the first row at each."""
    place, row = np.unique(found, return_index=True)
    return place[place != UNPLANNED], row[place != UNPLANNED]


def unplanned_notes(study: Study, rows: pa.Table) -> list[str]:
    """Say why `rows`, which have the columns VERSIONS, are no part of the study as it stands."""
    problems: dict[str, set[str]] = {}
    algorithms: dict[str, set[str]] = {}
    for each in study.configurations:
        problems.setdefault(each.problem.name, set()).add(each.problem_version)
        algorithms.setdefault(each.method.name, set()).add(each.method.version)
    counts: dict[str, int] = {}
    for group in (
        rows.group_by(VERSIONS, use_threads=False).aggregate([([], "count_all")]).to_pylist()
    ):
        reason = "with settings or seeds that the study no longer has"
        for kind, current in (("algorithm", algorithms), ("problem", problems)):
            name = group[kind]
            if name in current and group[f"{kind}_version"] not in current[name]:
                reason = f"with an earlier version of the {kind} {name}"
        counts[reason] = counts.get(reason, 0) + group["count_all"]
    return [
        f"{count:,} stored {'run was' if count == 1 else 'runs were'} made {reason}: "
        "kept in the folder, but left out of the study's results."
        for reason, count in counts.items()
    ]


def _index(column: pa.ChunkedArray, values: list[str] | tuple[int, ...]) -> Ints:
    found = pc.index_in(column, pa.array(values, column.type))
    return found.fill_null(-1).to_numpy().astype(np.int64)
