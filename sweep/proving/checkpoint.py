"""Store the open nodes of a proof's present pass, and take them up again.

The file is replaced whole. A log of changes would be smaller, but a node lost from it would leave
a false bound, whereas a lost checkpoint only makes the pass start again.
"""

import io
import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path

import numpy as np

from algorithms.proof import VERSION
from algorithms.proof.arrays import Box
from algorithms.proof.frontier import Frontier
from algorithms.proof.schedule import Schedule
from algorithms.proof.subtrees import Node
from sweep.store.folder import set_aside, write_file

FILE = "open-nodes.npz"


def store_checkpoint(folder: Path, frontier: Frontier, identity: str) -> None:
    """`identity` names the problem, and the model in whose terms the boxes are."""
    nodes = frontier.open_nodes()
    boxed = [(node.bound, *node.box) for node in nodes if node.box]
    state = {
        "identity": [identity, VERSION],
        "cutoff": frontier.cutoff,
        "root_bounds": [node.bound for node in nodes if not node.box],
        "schedule": asdict(frontier.schedule),
    }
    arrays = {
        name: np.array([each[place] for each in boxed])
        for place, name in enumerate(("bound", *Box._fields))
    }
    arrays["state"] = np.frombuffer(json.dumps(state).encode(), np.uint8)
    if frontier.pseudo_costs is not None:
        arrays["pseudo_costs"] = frontier.pseudo_costs
    np.savez_compressed(buffer := io.BytesIO(), **arrays)  # type: ignore[arg-type]
    write_file(folder / FILE, buffer.getvalue())


def restore_checkpoint(folder: Path, frontier: Frontier, identity: str) -> str | None:
    """Put the stored pass into `frontier`, if it has this identity. Returns a warning, if any."""
    path = folder / FILE
    if not path.is_file():
        return None
    try:
        # Each array has a checksum, which reading it checks.
        with np.load(io.BytesIO(path.read_bytes())) as stored:
            arrays = dict(stored)
        state = json.loads(arrays["state"].tobytes())
        if state["identity"] != [identity, VERSION]:
            return None
        rows = zip(arrays["bound"].tolist(), *(arrays[name] for name in Box._fields), strict=True)
        nodes = [Node(bound, Box(*box)) for bound, *box in rows]
        nodes += [Node(bound, None) for bound in state["root_bounds"]]
        cutoff, schedule = state["cutoff"], Schedule(**state["schedule"])
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        ValueError,
        TypeError,
        RuntimeError,
    ):
        return (
            f"{path} is damaged, and was moved to {set_aside(path, folder)}. The bound and the "
            "best design are kept, and the work on the next bound is done again."
        )
    frontier.resume(nodes, cutoff, schedule, arrays.get("pseudo_costs"))
    return None
