"""Which nodes and links a file has, in the order that a Network keeps, and how they join."""

import numpy as np

from hydraulics.arrays import Bools
from hydraulics.errors import InputError
from hydraulics.files.inp.sections import Row, Sections
from hydraulics.topology import Graph
from hydraulics.wording import some

MOST_LINKS = 200_000
MOST_NODES = 200_000


class InpTopology:
    def __init__(self, file: Sections) -> None:
        self._file = file
        self.junctions, self.pipes = file["JUNCTIONS"], file["PIPES"]
        self.pumps, self.valves = file["PUMPS"], file["VALVES"]
        # EPANET tells a reservoir from a tank by the length of its row, not by its section.
        sources = file["RESERVOIRS"] + file["TANKS"]
        self.reservoirs = [row for row in sources if len(row.words) <= 3]
        self.tanks = [row for row in sources if len(row.words) > 3]
        self.node_rows = self.junctions + self.reservoirs + self.tanks
        self.link_rows = self.pipes + self.pumps + self.valves
        self._require_parts()
        self.nodes = file.index(self.node_rows, "node")
        self.links = file.index(self.link_rows, "link")
        self.ends = [self._ends(row) for row in self.link_rows]

    def require_supply(self, shut: Bools, has_demand: Bools) -> None:
        """Refuse junctions that no link joins to a source, and demands behind `shut` pipes."""
        if apart := np.flatnonzero(~self._reached(np.zeros_like(shut))).tolist():
            raise self._file.error(
                self.junctions[apart[0]],
                f"no link leads from a reservoir or a tank to {self._named(apart)}. "
                "Add the missing pipe, or remove what is not connected.",
            )
        if shut.any() and (dry := np.flatnonzero(~self._reached(shut) & has_demand).tolist()):
            raise self._file.error(
                self.junctions[dry[0]],
                f"closed pipes cut off the demand at {self._named(dry)} from every reservoir and "
                "tank. Open a pipe, or set that demand to zero.",
            )

    def _reached(self, shut: Bools) -> Bools:
        """[junctions]"""
        is_open = np.pad(~shut, (0, len(self.ends) - len(shut)), constant_values=True)
        start, end = np.array(self.ends).T
        return Graph(len(self.junctions), len(self.node_rows), start, end, is_open).fed

    def _named(self, junctions: list[int]) -> str:
        names = [f"{self.junctions[junction].words[0]!r:.60}" for junction in junctions]
        return f"junction{'s' if names[1:] else ''} {some(names)}"

    def _ends(self, row: Row) -> tuple[int, int]:
        file = self._file
        file.require(row, "ID", "start node", "end node")
        start, end = (file.lookup(row, column, "node", self.nodes) for column in (1, 2))
        if start == end:
            raise file.error(
                row, f"{row.words[0]!r:.60} starts and ends at the same node. Mend one of its ends."
            )
        return start, end

    def _require_parts(self) -> None:
        file = self._file
        if not self.node_rows and not self.link_rows:
            raise InputError(f"{file.name}: {_what_it_is(file.text)}")
        for rows, what in (
            (self.junctions, "[JUNCTIONS]"),
            (self.reservoirs + self.tanks, "[RESERVOIRS] or [TANKS]"),
            (self.pipes, "[PIPES]"),
        ):
            if not rows:
                raise InputError(
                    f"{file.name}: there is no row under {what}, and a network needs one. "
                    + " ".join(["Check that the file is whole.", *file.warnings])
                )
        for rows, most, what in (
            (self.link_rows, MOST_LINKS, "links"),
            (self.node_rows, MOST_NODES, "nodes"),
        ):
            if len(rows) > most:
                raise InputError(
                    f"{file.name}: there are {len(rows):,} {what}, and the limit is {most:,}. "
                    "Skeletonise the model, or take one zone at a time."
                )


def _what_it_is(text: str) -> str:
    if not text.strip():
        return "the file is empty. Export the network again."
    if "<EPANET2>" in text[:32]:
        return "this is an EPANET project (.net). In EPANET, use File > Export > Network."
    return "there are no [JUNCTIONS] or [PIPES]. Give a network in EPANET's .inp format."
