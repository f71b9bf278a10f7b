"""One writer to a folder, on any file system: a lease that its holder renews every second.

File locks would not do. Cluster file systems may lack them, honour them within one node only, or
keep a dead node's. Instead each driver creates a file of its own, and then looks at the others':

- that of a process on this machine is in force for as long as the process lives;
- any other is in force while its content keeps changing, so the clocks of nodes need not agree.

A file that is not in force is removed. Its driver may only have been suspended, so every write
checks that the writer's own file is still there.
"""

import contextlib
import errno
import hashlib
import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import psutil

from hydraulics.errors import InputError
from hydraulics.files.atomic import guards, remove_file
from hydraulics.spelling import setting

_PREFIX, _SUFFIX = ".pipesweep-lease-", ".lock"
_RENEW_EVERY_S, _EXPIRY_S = 1.0, 20.0
# A file that is this much older than ours, or seems a copy, is watched only briefly. It is watched
# all the same, since a node's clock may be wrong, and some file systems renumber their files.
_LONG_EXPIRED_S, _BRIEF_RENEWALS = 300.0, 3
_FIRST_RELEASES_LOCK = ".pipesweep.lock"
# Renewing overwrites these bytes in place, so it needs no free space.
_BYTES = 512


@contextlib.contextmanager
def lease(folder: Path) -> Iterator[list[str]]:
    """Hold the folder's lease. Yields a warning for each driver that it was taken over from.

    Raises:
        InputError: Another driver holds it.
    """
    own = folder.absolute() / f"{_PREFIX}{_machine()}-{os.getpid()}-{os.urandom(4).hex()}{_SUFFIX}"
    with contextlib.ExitStack() as stack:
        stack.callback(_remove, own)
        own.touch(exist_ok=False)
        state = {
            "host": socket.gethostname(),
            "started": psutil.Process().create_time(),
            "inode": own.stat().st_ino,
            "holds": False,
        }
        renew = stack.enter_context(_renewed(own, state))
        others = [each for each in own.parent.glob(f"{_PREFIX}*{_SUFFIX}") if each != own]
        warnings = [text for other in others if (text := _outwait(other, own, folder))]
        stack.enter_context(_first_release_excluded(folder, own))
        state["holds"] = True
        renew()
        guards.append(guard := partial(_require_lease, own))
        stack.callback(guards.remove, guard)
        yield warnings


@contextlib.contextmanager
def _first_release_excluded(folder: Path, own: Path) -> Iterator[None]:
    """Version 0.1.0 takes an exclusive lock on a file. A shared one excludes that and no other,
    so a suspended or lost driver's lock keeps no later version out."""
    path = own.with_name(_FIRST_RELEASES_LOCK)
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            is_new, file = not path.exists(), stack.enter_context(path.open("a+b"))
            # Where locks do not work, 0.1.0 takes the file itself for a lock.
            stack.callback(lambda: _remove(path) if is_new and own.exists() else None)
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            is_new = False
            raise _refusal(folder, {}) from None
        except (ImportError, OSError):
            pass  # the lease does not need it
        yield


def _refusal(folder: Path, holder: dict[str, Any]) -> InputError:
    place = f", on {holder['host']}" if holder.get("host") else ""
    return InputError(
        f"{folder}: another pipesweep is writing to this folder{place}. "
        f"Wait for it to end, or set {setting('out')} to another folder."
    )


def _require_lease(own: Path, path: Path) -> None:
    """A driver that takes over after this check removes the unfinished file before it reads."""
    if path.absolute().is_relative_to(own.parent) and _read(own) is None:
        raise OSError(
            f"{own.parent} was removed, or another pipesweep took it over while this one was "
            "suspended or cut off. This one stores no more. Repeat the command to go on."
        )


@contextlib.contextmanager
def _renewed(own: Path, state: dict[str, Any]) -> Iterator[Callable[[], None]]:
    writing = threading.Lock()

    def renew() -> None:
        with writing, own.open("r+b") as file:  # which does not bring back a file that was removed
            file.write(json.dumps(state | {"renewal": os.urandom(4).hex()}).encode().ljust(_BYTES))

    def keep_renewing() -> None:
        while not ended.wait(_RENEW_EVERY_S):
            with contextlib.suppress(OSError):
                renew()

    renew()
    ended, thread = threading.Event(), threading.Thread(target=keep_renewing, daemon=True)
    thread.start()
    try:
        yield renew
    finally:
        ended.set()
        thread.join()


def _outwait(other: Path, own: Path, folder: Path) -> str | None:
    """Return once the other lease has gone or expired. Raise InputError if it is in force."""
    last = _read(other) or {}
    with contextlib.suppress(FileNotFoundError):
        lives, found = _lives_here(other, last), other.stat()
        if lives is False:
            _remove(other)
            return None
        is_copy = bool(lives) and last.get("inode") != found.st_ino
        lives = lives and not is_copy
        is_left = is_copy or own.stat().st_mtime - found.st_mtime > _LONG_EXPIRED_S
        deadline = time.monotonic() + (_BRIEF_RENEWALS * _RENEW_EVERY_S if is_left else _EXPIRY_S)
        while (now := _read(other)) is not None:
            # Of two drivers that start together, the one with the later name gives way.
            if (lives or now != last) and (now.get("holds") or other.name < own.name):
                raise _refusal(folder, now)
            if now != last:
                last, deadline, is_left = now, time.monotonic() + _EXPIRY_S, False
            elif time.monotonic() > deadline:
                # If it cannot be removed, its driver could wake and write beside this one.
                other.unlink()
                if is_left:
                    return None
                return (
                    f"the pipesweep that was writing to {folder} on {now.get('host', 'a node')} "
                    f"gave no sign of life for {_EXPIRY_S:g} s, so this one has taken over."
                )
            time.sleep(_RENEW_EVERY_S / 10)
    return None


def _lives_here(other: Path, state: dict[str, Any]) -> bool | None:
    """Whether the lease's process is alive, or None if this machine cannot tell."""
    machine, _, rest = other.name.removeprefix(_PREFIX).partition("-")
    if machine != _machine() or not (pid := rest.partition("-")[0]).isdigit():
        return None
    if not psutil.pid_exists(int(pid)):
        return False
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(int(pid))
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        if process.create_time() == state.get("started"):
            return True
    return None


def _read(path: Path) -> dict[str, Any] | None:
    """None if the file has gone. Opening it makes NFS ask the server, which `stat` would not."""
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):  # not yet written
        return {}
    except PermissionError:  # another user's
        return {"holds": True, "renewal": path.stat().st_mtime_ns}
    except OSError as error:
        if error.errno == errno.ESTALE:  # NFS's word for a file that another node has removed
            return None
        raise


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        remove_file(path)


def _machine() -> str:
    """The same for processes that can look each other up by their IDs."""
    parts = [socket.gethostname()]
    with contextlib.suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
