"""Reading rows that an earlier release stored, in today's schema. No stored file is changed.

A resumed folder holds parts from several releases, so each part is upgraded by the columns that
it has, not by the folder's format number. A released column never changes its meaning.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq


class Backfill(NamedTuple):
    """How to fill a new column in older rows. `Backfill()` fills it with nulls."""

    sources: tuple[str, ...] = ()  # the columns that `compute` reads, which may be new ones too
    compute: Callable[[pa.Table], pa.Array | pa.ChunkedArray] = lambda rows: pa.nulls(len(rows))


@dataclass(frozen=True)
class TableFormat:
    """A stored table: its path in a result folder, its columns, and those added since format 1."""

    path: str
    schema: pa.Schema
    added: Mapping[str, Backfill] = field(default_factory=dict)

    def can_read(self, file: pq.ParquetFile) -> bool:
        """Whether the file has every column that cannot be backfilled."""
        return set(self.schema.names) <= {*file.schema_arrow.names, *self.added}

    def read(
        self, file: pq.ParquetFile, group: int, columns: Sequence[str] | None = None
    ) -> pa.Table:
        """One row group of the file, with today's columns or those of them in `columns`."""
        names = self.schema.names if columns is None else list(columns)
        # Arrow passes over a name that the file lacks.
        rows = file.read_row_group(group, names, use_threads=False)
        for name in [name for name in names if name not in rows.column_names]:
            sources, compute = self.added[name]
            rows = rows.append_column(name, compute(self.read(file, group, sources)))
        # Parquet gives the items of a list another name than Arrow does, and nulls have no type.
        return rows.select(names).cast(pa.schema(map(self.schema.field, names))) if names else rows
