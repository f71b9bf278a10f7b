"""The child process that is Ray's driver. Its working directory is its private folder."""

import contextlib
import os
import pickle
import queue
import threading
from pathlib import Path
from typing import BinaryIO

from clusters.errors import ClusterError
from clusters.messages import Fatal, Order, Report, Start


def main() -> None:
    # The pipes are moved aside, so that what Ray starts or prints cannot hold or spoil them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, orders), daemon=True).start()

    def report(message: Report) -> None:
        with contextlib.suppress(OSError):
            pickle.dump(message, outgoing)
            outgoing.flush()

    from clusters.driver.dispatcher import dispatch
    from clusters.driver.joining import join
    from clusters.driver.local import start_local

    start = orders.get()
    assert isinstance(start, Start)
    try:
        if start.address:
            join(start.address)
        else:
            start_local(start, Path.cwd(), report)
        dispatch(start, orders, report)
    except ClusterError as error:
        report(Fatal(str(error)))
    threading.Event().wait()  # until the pool closes


def _listen(incoming: BinaryIO, orders: "queue.SimpleQueue[Order | None]") -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            orders.put(pickle.load(incoming))
    # The pool has closed, or its process was killed. The process reaper clears up after us.
    os._exit(0)


main()
