"""The folders of the first release, as a later one with more columns would read them."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import sweep
from sweep.store import failures, folder
from sweep.store.kinds import KINDS
from sweep.store.parts import Parts, PartWriter
from sweep.store.rows import FAILURES, RUNS
from sweep.store.upgrades import Backfill, TableFormat
from tests.support.commands import pipesweep
from tests.support.folders import contents

RELEASED = Path(__file__).parents[2] / "formats" / "1"


def later(table):
    added = {
        "unknown": Backfill(),
        "double": Backfill(("seed",), lambda rows: pc.multiply(rows["seed"], 2)),
        "quadruple": Backfill(("double",), lambda rows: pc.multiply(rows["double"], 2)),
    }
    schema = pa.schema([*table.schema, *((name, pa.float64()) for name in added)])
    return TableFormat(table.path, schema, {**table.added, **added})


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(RELEASED / "swept", tmp_path / "old")


def test_new_columns_are_filled_in_and_no_file_changes(old):
    before, parts = contents(old), Parts(old, later(RUNS))
    rows = parts.read()
    assert rows.select(RUNS.schema.names) == Parts(old, RUNS).read()
    assert rows["unknown"].to_pylist() == [None] * 5
    assert rows["quadruple"].to_pylist() == [4 * seed for seed in rows["seed"].to_pylist()]
    assert pa.concat_tables(parts.groups()) == rows
    for name in ("unknown", "quadruple"):
        assert parts.read([name], np.array([3, 0])) == rows.select([name]).take([3, 0])
    assert contents(old) == before


def test_a_resumed_folder_keeps_the_values_of_its_newer_parts(old):
    writer = PartWriter(Parts(old, later(RUNS)))
    writer.add({"seed": 1, "unknown": 7.0, "double": 9.0})
    writer.commit()
    rows = Parts(old, later(RUNS)).read(["unknown", "double"]).to_pylist()
    assert (len(rows), rows[0]["unknown"], rows[-1]) == (6, None, {"unknown": 7.0, "double": 9.0})


def test_older_failures_are_not_called_damaged_but_another_table_is(old, monkeypatch):
    monkeypatch.setattr(failures, "FAILURES", later(FAILURES))
    assert failures.read_failures(old)["double"].to_pylist() == [4.0]
    shutil.copy(RELEASED / "enumerated" / "designs.parquet", old / FAILURES.path)
    assert failures.read_failures(old) is None


def test_an_older_format_opens(old, monkeypatch):
    monkeypatch.setattr(folder, "FORMAT", folder.FORMAT + 1)
    assert len(sweep.load(old)) == 5


@pytest.mark.parametrize("name", ["swept", "enumerated"])
def test_the_registry_names_all_that_a_command_writes(name):
    kind = KINDS[folder.folder_kind(RELEASED / name)]
    written = {path.name for path in (RELEASED / name).glob("[!.]*")} - {"pipesweep.json"}
    assert written <= {kind.parts, *kind.files}
    assert pipesweep(kind.command, "--help").status == 0
