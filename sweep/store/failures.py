"""Runs that failed, kept apart from the finished ones and only until they succeed.

They are one file that is replaced whole, so a failing sweep does not double the number of parts.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store.rows import FAILURES


def read_failures(folder: Path) -> pa.Table | None:
    """The failed runs, or None if their file is damaged."""
    empty = FAILURES.schema.empty_table()
    try:
        data = (folder / FAILURES.path).read_bytes()
    except FileNotFoundError:
        return empty
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        if not FAILURES.can_read(file):
            return None
        groups = [FAILURES.read(file, group) for group in range(file.num_row_groups)]
    except (OSError, ValueError, pa.ArrowException):
        return None
    return pa.concat_tables([empty, *groups])
