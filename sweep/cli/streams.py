"""Output streams that outlive their reader, so that a closed pipe or terminal ends no work."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any

# Of a closed pipe, of a terminal that has hung up, and of a closed pipe on Windows.
_READER_HAS_GONE = (errno.EPIPE, errno.EIO, errno.EINVAL)


class Output:
    """A text stream that discards what it is given once its reader has gone."""

    rich_proxied_file = property(lambda self: self)  # else Rich would look past this wrapper

    def __init__(self, stream: Any) -> None:
        # It is None in a command that was started with it closed.
        self._stream = stream or io.StringIO()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target(), name)

    def write(self, text: str) -> int:
        with self._forgiving():
            self._target().write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiving():
            self._target().flush()

    def _target(self) -> Any:
        return self._stream

    def _may_discard(self, error: OSError) -> bool:
        return error.errno in _READER_HAS_GONE

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not self._may_discard(error):
                raise
            # Else Python's last flush would fail too, and change the exit status.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._target().fileno())


class StandardError(Output):
    """Whatever `sys.stderr` is at the moment. A log on a full disk ends no work either."""

    def __init__(self) -> None:
        super().__init__(None)

    def _target(self) -> Any:
        # A live display replaces sys.stderr by a proxy that writes to this object.
        return getattr(sys.stderr, "rich_proxied_file", sys.stderr) or self._stream

    def _may_discard(self, error: OSError) -> bool:
        return True
