"""A table that grows by immutable Parquet files, each named by its checksum."""

import re
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hydraulics.arrays import Ints
from sweep.store.folder import set_aside, write_file
from sweep.store.upgrades import TableFormat

_NAME = re.compile(r"part-(\d+)-([0-9a-f]{8})\.parquet")
_ROWS_IN_A_GROUP = 2_000
_MOST_BYTES_TO_JOIN = 2**28
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 2.0, 60.0


def wait_after(elapsed_s: float) -> float:
    """Seconds to the next commit: a kill loses a twentieth of the work, or a minute at most."""
    return min(max(elapsed_s / 20, _SHORTEST_WAIT_S), _LONGEST_WAIT_S)


def parquet_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def take_rows(column: pa.ChunkedArray, rows: Ints) -> pa.ChunkedArray:
    """As `column.take(rows)`, which joins the chunks first, and so overflows at 2 GiB."""
    needed, order = np.unique(rows, return_inverse=True)
    if len(needed) < len(column):
        mask = np.zeros(len(column), dtype=bool)
        mask[needed] = True
        column = column.filter(mask)
    if column.nbytes <= _MOST_BYTES_TO_JOIN or len(column) <= 1:
        return column.take(order)
    halves = (take_rows(column, half) for half in np.array_split(order, 2))
    return pa.chunked_array([chunk for half in halves for chunk in half.chunks], column.type)


class Parts:
    """A snapshot of a table's parts, so that two readings agree while a sweep goes on."""

    def __init__(self, folder: Path, table: TableFormat) -> None:
        self.directory, self.schema, self._table = folder / table.path, table.schema, table
        self.whole: list[Path] = []
        self.damaged: list[Path] = []
        # Parquet readers skip the same names, and stumble over every other stray file.
        for path in sorted(self.directory.glob("[!._]*")):
            try:
                (self.whole if _is_whole(path) else self.damaged).append(path)
            except FileNotFoundError:
                continue  # the writer has just set it aside

    def read(self, columns: Sequence[str] | None = None, rows: Ints | None = None) -> pa.Table:
        """All rows as they are stored, or those with the distinct numbers `rows`, in that order."""
        wanted = None if rows is None else np.sort(rows)
        table = pa.concat_tables([self.empty(columns), *self.groups(columns, wanted)])
        if rows is None or wanted is None or np.array_equal(rows, wanted):
            return table
        order = np.searchsorted(wanted, rows)
        return pa.table([take_rows(column, order) for column in table.columns], schema=table.schema)

    def empty(self, columns: Sequence[str] | None = None) -> pa.Table:
        return self.schema.empty_table().select(self.schema.names if columns is None else columns)

    def groups(
        self, columns: Sequence[str] | None = None, rows: Ints | None = None
    ) -> Iterator[pa.Table]:
        """All rows, or those with the rising numbers `rows`, one row group at a time."""
        end = 0
        for path in self.whole:
            with pq.ParquetFile(path) as part:
                for group in range(part.num_row_groups):
                    start, end = end, end + part.metadata.row_group(group).num_rows
                    here = np.arange(start, end)
                    if rows is not None:
                        here = rows[slice(*np.searchsorted(rows, [start, end]))]
                    if len(here):
                        table = self._table.read(part, group, columns)
                        yield table if len(here) == len(table) else table.take(here - start)

    def set_damaged_aside(self) -> list[str]:
        """Move damaged parts to damaged/, with a warning for each. Only the writer may do so."""
        damaged, self.damaged = self.damaged, []
        return [
            f"{path} is damaged, or no part that pipesweep wrote. It was moved to "
            f"{set_aside(path, self.directory.parent)}, and the work that it held is done again."
            for path in damaged
        ]

    def damage_notes(self) -> list[str]:
        return [
            f"{path} is damaged, or no part that pipesweep wrote, and is left out. "
            "Repeat the command that made the folder to do its work again."
            for path in self.damaged
        ]


class PartWriter:
    """Collects rows, compressed as they come, and commits them as one part after another."""

    def __init__(self, parts: Parts) -> None:
        self._directory, self._schema = parts.directory, parts.schema
        numbers = (int(path.name.split("-")[1]) for path in parts.whole)
        self._number = max(numbers, default=-1) + 1
        self._rows: list[dict[str, Any]] = []
        self._open: tuple[pq.ParquetWriter, pa.BufferOutputStream] | None = None
        self._sealed: dict[Path, bytes] = {}
        self._started = time.monotonic()
        self._due = self._started + wait_after(0)
        if not parts.whole:
            # A part with no rows gives readers the columns before any work has ended.
            self._seal(parquet_bytes(self._schema.empty_table()))
            self.commit()

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def add(self, row: dict[str, Any]) -> None:
        self._rows.append(row)
        if len(self._rows) >= _ROWS_IN_A_GROUP:
            self._compress()

    def commit(self) -> None:
        """Safe to repeat after a full disk or an interruption: no row is written twice."""
        self._compress()
        if self._open is not None:
            (writer, sink), self._open = self._open, None
            writer.close()
            self._seal(sink.getvalue().to_pybytes())
        for path, data in list(self._sealed.items()):
            write_file(path, data)
            del self._sealed[path]
        now = time.monotonic()
        self._due = now + wait_after(now - self._started)

    def _compress(self) -> None:
        if not self._rows:
            return
        # As Table.from_pylist, which is slow over a column that no row has.
        rows, present = self._rows, set().union(*self._rows)
        columns = [
            pa.array([row.get(name) for row in rows], kind)
            if name in present
            else pa.nulls(len(rows), kind)
            for name, kind in zip(self._schema.names, self._schema.types, strict=True)
        ]
        group, self._rows = pa.table(columns, schema=self._schema), []
        self.add_group(group)

    def add_group(self, group: pa.Table) -> None:
        if self._open is None:
            sink = pa.BufferOutputStream()
            # Statistics would be a third of a small part, and rows come in no useful order.
            writer = pq.ParquetWriter(
                sink, self._schema, compression="zstd", write_statistics=False
            )
            self._open = writer, sink
        self._open[0].write_table(group)

    def _seal(self, data: bytes) -> None:
        name = f"part-{self._number:06d}-{zlib.crc32(data):08x}.parquet"
        self._sealed[self._directory / name] = data
        self._number += 1


def _is_whole(path: Path) -> bool:
    named = _NAME.fullmatch(path.name)
    return bool(named and path.is_file() and zlib.crc32(path.read_bytes()) == int(named[2], 16))
