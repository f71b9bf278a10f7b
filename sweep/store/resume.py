"""Opening a result folder to resume its work. The work to do is the plan minus what is stored."""

import contextlib
import os
from abc import ABC, abstractmethod
from typing import Self

from hydraulics.files.paths import user_path
from sweep.store.folder import lock_for_writing
from sweep.store.metadata import store_environment
from sweep.store.parts import Parts, PartWriter
from sweep.store.upgrades import TableFormat


class FolderWriter(ABC):
    """The one writer of a result folder: a context manager, for one thread.

    Entering locks the folder, sets damaged parts aside and reads what is done. Leaving commits,
    also after an error. `warnings` is for the user, and complete once the folder is open.
    """

    def __init__(self, folder: str | os.PathLike[str], kind: str, table: TableFormat) -> None:
        self.folder, self._kind, self._table = user_path(folder), kind, table
        self.warnings: list[str] = []
        self.imported: set[str] = set()  # by plug-ins; the versions of these are recorded too

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self.warnings += stack.enter_context(lock_for_writing(self.folder, self._kind))
            parts = Parts(self.folder, self._table)
            self.warnings += parts.set_damaged_aside()
            self._parts = PartWriter(parts)
            self._begun, finished = self._resume(parts)
            if not finished:
                self.record_environment()
            stack.callback(self.commit)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @abstractmethod
    def _resume(self, parts: Parts) -> tuple[bool, bool]:
        """Store what was asked, and read `parts`. Returns whether any work is done, and all."""

    def record_environment(self) -> None:
        """Before new work: store the package versions, and warn if earlier work had others."""
        changed = store_environment(self.folder, self.imported)
        self.warnings += changed if self._begun else []

    def commit_if_due(self) -> None:
        if self._parts.due:
            self.commit()

    def commit(self) -> None:
        """Write the rows that were added since the last commit as a new part."""
        self._parts.commit()
