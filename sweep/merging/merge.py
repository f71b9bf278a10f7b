"""`sweep.merge`: one result folder from several."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from hydraulics.arrays import Ints
from hydraulics.errors import InputError
from hydraulics.files.atomic import remove_file
from hydraulics.files.paths import user_path
from hydraulics.spelling import setting
from sweep.merging.duplicates import environment_differences, first_copies
from sweep.merging.union import union
from sweep.observer import Observer
from sweep.plan import Study
from sweep.store.failures import read_failures
from sweep.store.folder import folder_kind, lock_for_writing, require_usable, write_file
from sweep.store.kinds import KINDS
from sweep.store.metadata import store_environments, store_study, stored_environments
from sweep.store.parts import Parts, PartWriter, parquet_bytes
from sweep.store.reading import Results
from sweep.store.rows import FAILURES, RUNS

_BYTES_IN_A_PART = 2**28  # before compression


@dataclass(frozen=True)
class Merge:
    """The result of `merge`. It can be passed wherever a result folder is expected.

    Attributes:
        folder: The merged result folder.
        runs: The number of distinct runs that it holds.
        duplicates: The number of the inputs' rows that were dropped as copies of others.
        planned: The number of runs in the union of the studies.
        done: The number of those that are stored.
        failed: The number of those that have failed in an input, and succeeded in none.
    """

    folder: Path
    runs: int
    duplicates: int
    planned: int
    done: int
    failed: int

    def __fspath__(self) -> str:
        return str(self.folder)


def merge(
    *folders: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], out: str | os.PathLike[str]
) -> Merge:
    """Join the result folders of studies into one, whose study is the union of theirs.

    Args:
        *folders: Two or more folders that `run` or `merge` wrote, or a list of them. They are only
            read. Where their names, labels or targets differ, the first stands.
        out: The folder to write. If it holds a study already, that stays, and the rest is added.

    Returns:
        The folder, and the numbers of distinct runs and of dropped copies.

    Raises:
        InputError: Two results under one `run_id` differ in more than hosts and times, a folder
            holds no study, or `out` is in use or is one of the inputs. No run is written then.
        OSError: The disk failed or is full. Calling it again finishes the merge.
    """
    listed = [[each] if isinstance(each, str | os.PathLike) else each for each in folders]
    paths, target = [user_path(path) for each in listed for path in each], user_path(out)
    _check_folders(paths, target)
    inputs = [Results(each) for each in paths]
    # Before the folder is made, so that a refusal leaves nothing behind.
    parts = [Parts(each, RUNS) for each in paths]
    kept, sizes = first_copies(paths, parts)
    duplicates, study = sum(sizes) - sum(map(len, kept)), union(inputs, list(map(str, paths)))
    with lock_for_writing(target, "study") as warnings:
        own = Parts(target, RUNS)
        warnings += own.set_damaged_aside()
        runs = sum(map(len, kept))
        if own.whole:
            earlier = Results(target)
            study = union([earlier, *inputs], [*earlier.study.merged_from, *study.merged_from])
            held, *kept = first_copies([target, *paths], [own, *parts])[0]
            runs = len(held) + sum(map(len, kept))
        _copy_descriptions(paths, target, study)
        _copy_rows(parts, kept, PartWriter(own))
        _copy_failures([target, *paths], target)
    warnings += [*study.warnings, *(note for each in parts for note in each.damage_notes())]
    for text in (*warnings, *_unlike_environments(paths)):
        Observer().warn(text)
    return Merge(target, runs, duplicates, *Results(target).progress()[:3])


def _check_folders(paths: list[Path], out: Path) -> None:
    if len(paths) < 2:
        raise InputError(f"merge needs two result folders or more, besides {setting('out')}.")
    for path in paths:
        if (kind := folder_kind(path)) != "study":
            raise InputError(
                f"{path} holds the results of 'pipesweep {KINDS[kind].command}'. Only those of "
                "'pipesweep run' can be merged."
            )
        if out.resolve().is_relative_to(path.resolve()):
            raise InputError(
                f"{setting('out', str(out))} would change the input {path}. "
                "Give a folder outside the inputs."
            )
    require_usable(out, "study")


def _copy_descriptions(paths: list[Path], out: Path, study: Study) -> None:
    """Each version of each problem and plug-in, the package versions, and last the study."""
    for path in paths:
        for file in (each for name in ("problems", "plugins") for each in (path / name).rglob("*")):
            copy = out / file.relative_to(path)
            if file.is_file() and not file.is_symlink() and not copy.exists():
                write_file(copy, file.read_bytes())
    store_environments(out, [each for path in (out, *paths) for each in stored_environments(path)])
    store_study(out, study)


def _copy_rows(parts: Sequence[Parts], kept: Sequence[Ints], writer: PartWriter) -> None:
    waiting = 0
    for each, rows in zip(parts, kept, strict=True):
        for group in each.groups(None, rows):
            writer.add_group(group)
            waiting += group.nbytes
            if waiting > _BYTES_IN_A_PART:
                writer.commit()
                waiting = 0
    writer.commit()


def _copy_failures(paths: list[Path], out: Path) -> None:
    done = set(Parts(out, RUNS).read(["run_id"])["run_id"].to_pylist())
    tables = (table for path in paths if (table := read_failures(path)) is not None)
    rows = {row["run_id"]: row for table in tables for row in table.to_pylist()}
    if standing := [row for run_id, row in rows.items() if run_id not in done]:
        write_file(
            out / FAILURES.path, parquet_bytes(pa.Table.from_pylist(standing, FAILURES.schema))
        )
    else:
        remove_file(out / FAILURES.path)


def _unlike_environments(paths: list[Path]) -> list[str]:
    return [
        f"{paths[0]} and {path} were made with {', '.join(differences)}, so the same seeds may "
        "give other results in the two."
        for path in paths[1:]
        if (differences := environment_differences(paths[0], path))
    ]
