"""The messages between a pool and its dispatcher. Calls and values pass through as bytes."""

from typing import NamedTuple


class UserFolders(NamedTuple):
    """The user's own folders. A private Ray runs without them, and its actors go back to them."""

    directory: str
    home: str


class Start(NamedTuple):
    """The first message."""

    address: str | None
    workers: int | None
    wanted: int
    private: UserFolders | None = None  # None on a Ray that we did not start


class Want(NamedTuple):
    actors: int


class Share(NamedTuple):
    key: int
    call: bytes


class Task(NamedTuple):
    number: int
    call: bytes
    needs: tuple[int, ...]  # keys of shared values, each after those that it needs itself
    tries: int
    time_limit: float | None
    team: int


class Reply(NamedTuple):
    """An actor's answer to a call."""

    value: bytes = b""
    seconds: float = 0.0
    failure: str | None = None
    details: str = ""


class TaskEnded(NamedTuple):
    number: int
    reply: Reply
    host: str
    tries: int
    timed_out: bool = False


class Status(NamedTuple):
    ready: int
    capacity: int


class Note(NamedTuple):
    text: str


class Fatal(NamedTuple):
    text: str


Order = Start | Want | Share | Task
Report = TaskEnded | Status | Note | Fatal
