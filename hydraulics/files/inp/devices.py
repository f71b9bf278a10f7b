"""Read tanks, pumps, valves, emitters, leaks and energy prices, in the file's own units."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, cast, get_args

from hydraulics.equipment import Curve, Emitter, Energy, Leak, Pump, Tank, Valve, ValveKind
from hydraulics.errors import InputError
from hydraulics.files.inp.sections import Row, Sections, is_number
from hydraulics.files.inp.topology import InpTopology

# Ends of two valves that cannot share a node.
_CLASHES = (
    *(("PRV outlet", end) for end in ("PRV outlet", "PRV inlet", "PSV inlet", "FCV inlet")),
    *(("PSV inlet", end) for end in ("PSV inlet", "PSV outlet", "FCV outlet")),
)
# A curve or a pattern is restated for each link that uses it, and a range is gone through.
_MOST_RESTATED = 2_000_000


class Devices:
    def __init__(
        self, file: Sections, topology: InpTopology, pattern_lengths: dict[str, int]
    ) -> None:
        self._file, self._topology, self._restated = file, topology, 0
        self._patterns = {name: index for index, name in enumerate(pattern_lengths)}
        self._pattern_lengths = list(pattern_lengths.values())
        self._curves: dict[str, list[Row]] = {}
        for row in file["CURVES"]:
            self._curves.setdefault(row.words[0], []).append(row)

        self.pump_keywords: list[tuple[str, ...]] = []  # in the order of each pump's row
        self.tanks = [tank for row in topology.tanks if (tank := self._tank(row))]
        self.pumps = [self._pump(row) for row in topology.pumps]
        self.valves = [self._valve(row) for row in topology.valves]
        self._require_valves_apart()
        self.emitters, self.leaks = self._emitters(), self._leaks()
        self.energy = Energy()
        for row in file["ENERGY"]:
            try:
                self._energy(row)
            except InputError as fault:
                file.warnings.append(f"{fault} The row is ignored.")

    def spend(self, row: Row, entries: int) -> None:
        self._restated += entries
        if self._restated > _MOST_RESTATED:
            raise self._file.error(
                row,
                f"curves, patterns and ranges of links come to more than {_MOST_RESTATED:,} "
                "entries in all. Shorten them.",
            )

    def volume_curve(self, row: Row) -> Curve:
        """A tank's, or () if it has none."""
        named = len(row.words) > 7 and row.words[7] not in ("*", "")
        return self._points(row, 7) if named else ()

    def _tank(self, row: Row) -> Tank | None:
        file, levels = self._file, ("initial level", "minimum level", "maximum level")
        file.require(row, "ID", "elevation", *levels, "diameter")
        level, least, most = (file.not_negative(row, 2 + i, what) for i, what in enumerate(levels))
        if len(row.words) > 7 and row.words[7] not in ("*", ""):
            file.lookup(row, 7, "curve", self._curves)
        if not (diameter := file.not_negative(row, 5, "diameter")):
            return None
        if not least <= level <= most:
            raise file.error(
                row,
                f"the tank {row.words[0]!r:.60} starts at level {level:g}, outside its range of "
                f"{least:g} to {most:g}. Mend one of the three.",
            )
        overflows = len(row.words) > 8 and file.keyword(row, 8, "answer", ("YES", "NO")) == "YES"
        tank = Tank(self._topology.nodes[row.words[0]], level, least, most, diameter, (), overflows)
        with file.needed_for_periods():
            curve = self.volume_curve(row)
            rises = len(curve) > 1 and all(a < b and v < w for (a, v), (b, w) in pairwise(curve))
            if curve and not (rises and curve[0][0] <= least and most <= curve[-1][0]):
                raise file.error(
                    row,
                    f"the volume curve of the tank {row.words[0]!r:.60} must rise from each point "
                    f"to the next, and span its levels of {least:g} to {most:g}. Mend the curve.",
                )
            return replace(tank, volume_curve=curve)
        return tank

    def _pump(self, row: Row) -> Pump:
        file, name = self._file, row.words[0]
        file.require(row, "ID", "start node", "end node", "HEAD or POWER")
        given: dict[str, Any] = self._pump_of_version_1(row) if is_number(row.words[3]) else {}
        for column in () if given else range(3, len(row.words) - 1, 2):
            key = file.keyword(row, column, "pump keyword", ("HEAD", "POWER", "SPEED", "PATT"))
            if key == "HEAD":
                given.pop("power", None)
                given["head_curve"] = self._points(row, column + 1)
            elif key == "POWER":
                given.pop("head_curve", None)
                given["power"] = file.positive(row, column + 1, "power")
            elif key == "SPEED":
                given["speed"] = file.not_negative(row, column + 1, "speed")
            else:
                given["speed_pattern"] = file.lookup(row, column + 1, "pattern", self._patterns)
                self.spend(row, self._pattern_lengths[given["speed_pattern"]])
        if not {"head_curve", "power"} & given.keys():
            raise file.error(row, f"give the pump {name!r:.60} a HEAD curve or a POWER.")
        if "head_curve" in given and not _is_head_curve(given["head_curve"]):
            raise file.error(
                row,
                f"the head curve of the pump {name!r:.60} is not valid. From each point to "
                "the next, the flow must rise and the head must fall.",
            )
        self.pump_keywords.append(tuple(given))
        return Pump(self._topology.links[name], **given)

    def _pump_of_version_1(self, row: Row) -> dict[str, Any]:
        """Bare numbers: a power; a head and a flow; or a shut-off head and two such points."""
        numbers = [self._file.positive(row, i, "curve") for i in range(3, min(len(row.words), 8))]
        if len(numbers) == 1:
            return {"power": numbers[0]}
        heads_and_flows = [numbers[0], 0.0, *numbers[1:]] if len(numbers) == 5 else numbers[:2]
        return {"head_curve": tuple(zip(heads_and_flows[1::2], heads_and_flows[::2], strict=True))}

    def _valve(self, row: Row) -> Valve:
        file = self._file
        file.require(row, "ID", "start node", "end node", "diameter", "type", "setting")
        kind = cast(ValveKind, file.keyword(row, 4, "valve type", get_args(ValveKind)))
        column = 5 if kind == "GPV" else 7 if kind == "PCV" and row.words[7:] else 0
        curve = self._points(row, column) if column else ()
        if any(a >= b for (a, _), (b, _) in pairwise(curve)) or (kind == "GPV" and not curve[1:]):
            raise file.error(
                row,
                f"the curve of the {kind} {row.words[0]!r:.60} is not valid. Give it two points or "
                "more, in rising order of x.",
            )
        return Valve(
            self._topology.links[row.words[0]],
            kind,
            diameter=file.positive(row, 3, "diameter"),
            setting=0.0 if kind == "GPV" else file.number(row, 5, "setting"),
            minor_loss=file.not_negative(row, 6, "minor loss"),
            curve=curve,
        )

    def _require_valves_apart(self) -> None:
        """EPANET cannot solve for a head that a source or another valve fixes already."""
        topology = self._topology
        at_node: dict[tuple[int, str], Row] = {}
        for valve in (each for each in self.valves if each.kind in ("PRV", "PSV", "FCV")):
            row = topology.link_rows[valve.link]
            for side, node in zip(("inlet", "outlet"), topology.ends[valve.link], strict=True):
                if node >= len(topology.junctions):
                    raise self._file.error(
                        row,
                        f"the {valve.kind} {row.words[0]!r:.60} is joined directly to a reservoir "
                        "or a tank, which EPANET forbids. Put a short pipe between them.",
                    )
                end = f"{valve.kind} {side}"
                for pair in (pair for pair in _CLASHES if end in pair):
                    if other := at_node.get((node, pair[pair[0] == end])):
                        raise self._file.error(
                            row,
                            f"the valves {other.words[0]!r:.60} and {row.words[0]!r:.60} meet in a "
                            "way that EPANET forbids. Put a short pipe between them.",
                        )
                at_node[node, end] = row

    def _emitters(self) -> list[Emitter]:
        file, found = self._file, {}
        for row in file["EMITTERS"]:
            file.require(row, "junction", "coefficient")
            node = file.lookup(row, 0, "node", self._topology.nodes)
            found[node] = file.not_negative(row, 1, "coefficient")
        junctions = len(self._topology.junctions)
        return [Emitter(node, value) for node, value in found.items() if value and node < junctions]

    def _leaks(self) -> list[Leak]:
        file, found = self._file, {}
        for row in file["LEAKAGE"]:
            sizes = [file.not_negative(row, 1, "leak area"), file.not_negative(row, 2, "expansion")]
            if any(sizes) or row.words[0] in self._topology.links:
                found[file.lookup(row, 0, "pipe", self._topology.links)] = sizes
        pipes = len(self._topology.pipes)
        return [Leak(pipe, *sizes) for pipe, sizes in found.items() if any(sizes) and pipe < pipes]

    def _energy(self, row: Row) -> None:
        file, last = self._file, len(row.words) - 1
        file.require(row, "GLOBAL, PUMP or DEMAND", "keyword", "value")
        scope = file.keyword(row, 0, "energy keyword", ("GLOB", "PUMP", "DEMA"))
        if scope == "DEMA":
            self.energy = replace(self.energy, demand_charge=file.not_negative(row, 2, "charge"))
            return
        given: dict[str, Any]
        key = file.keyword(row, last - 1, "energy keyword", ("PRICE", "PATT", "EFFI"))
        if key == "PRICE":
            given = {"price": file.not_negative(row, last, "price")}
        elif key == "PATT":
            given = {"price_pattern": file.lookup(row, last, "pattern", self._patterns)}
        elif scope == "GLOB":
            given = {"efficiency": file.positive(row, last, "efficiency")}
        else:
            given = {"efficiency_curve": tuple(sorted(dict(self._points(row, last)).items()))}
        if scope == "GLOB":
            self.energy = replace(self.energy, **given)
        else:
            names = {each.words[0]: index for index, each in enumerate(self._topology.pumps)}
            pump = file.lookup(row, 1, "pump", names)
            self.pumps[pump] = replace(self.pumps[pump], **given)

    def _points(self, row: Row, column: int) -> Curve:
        file, points = self._file, []
        for point in file.lookup(row, column, "curve", self._curves):
            file.require(point, "ID", "x", "y")
            points.append((file.number(point, 1, "x"), file.number(point, 2, "y")))
        self.spend(row, len(points))
        return tuple(points)


def _is_head_curve(points: Curve) -> bool:
    if not all(q0 < q1 and h0 > h1 for (q0, h0), (q1, h1) in pairwise(points)):
        return False
    if len(points) == 3 and points[0][0] == 0:
        (_, h0), (q1, h1), (q2, h2) = points
        if math.log((h0 - h2) / (h0 - h1)) > 20 * math.log(q2 / q1):
            return False
    return points[-1][0] > 0 and points[0][1] > 0
