"""Write a file so that neither a reader, a kill nor a power cut finds half of it."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

# With its leading dot, a file that is still being written is passed over by Parquet readers.
UNFINISHED = ".pipesweep-unfinished-"
# Each is called with a file's path just before the file appears, and may raise to prevent that.
guards: list[Callable[[Path], None]] = []

# Windows neither replaces nor removes a file that is open, as in a reader or a virus scanner.
_PATIENCE_S = 3.0
_LONGEST_ON_WINDOWS = 247  # of a folder's path, unless long paths are enabled; a file's may be 259
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)


def write_file(path: Path, data: bytes) -> None:
    """Write, sync and rename. A file that already holds `data` is left alone."""
    with contextlib.suppress(OSError):
        if path.stat().st_size == len(data) and path.read_bytes() == data:
            return
    unfinished = path.with_name(f"{UNFINISHED}{os.urandom(6).hex()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as file:
            file.write(data)
            file.flush()
            _sync(file.fileno())
        for guard in list(guards):
            guard(path)
        _when_closed(lambda: unfinished.replace(path))
    except OSError as error:
        raise not_written(path, error) if error.errno else error from None
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()
    _sync_names(path.parent)


def remove_file(path: Path) -> None:
    """Remove a file if it is there."""
    try:
        _when_closed(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise not_written(path, error) from None


def move_file(path: Path, target: Path) -> None:
    try:
        _when_closed(lambda: path.rename(target))
    except OSError as error:
        raise not_written(path, error) from None


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def reason(error: OSError) -> str | None:
    """Why a file cannot be made. Windows says of too long a path that it does not exist."""
    is_missing = sys.platform == "win32" and isinstance(error, FileNotFoundError) and error.filename
    if is_missing and len(str(Path(error.filename).absolute())) > _LONGEST_ON_WINDOWS:
        return "Windows allows no path of more than 260 characters"
    return error.strerror


def not_written(path: Path, error: OSError) -> OSError:
    cause, cure = reason(error), "Mend that"
    if is_full(error):
        cause, cure = "the disk is full, or its quota is spent", "Free some space"
    elif _may_be_open(error):
        cause, cure = "it is read-only, or open in another program such as Excel", "Close it"
    return OSError(
        f"{path} was not written: {cause}. All that was stored before is whole. "
        f"{cure}, and repeat the command to go on."
    )


def _when_closed(change: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            change()
            return
        except OSError as error:
            if not _may_be_open(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _may_be_open(error: OSError) -> bool:
    return sys.platform == "win32" and isinstance(error, PermissionError)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:  # as some shared folders and cloud drives cannot
            raise
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _sync_names(directory: Path) -> None:
    """Make a rename durable. Windows and some network file systems cannot, and need not."""
    with contextlib.suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
