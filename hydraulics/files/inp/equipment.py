"""What only EPANET models: tanks, pumps, valves, emitters and controls.

Their rows are checked here, where an error can name its line, and restated for EPANET 2.2.
"""

import math
from collections import defaultdict
from itertools import pairwise

from hydraulics.arrays import Floats
from hydraulics.files.inp.options import DAY_S, Options, seconds, toolkit_rows
from hydraulics.files.inp.scales import FOOT, scales_of, toolkit_scales
from hydraulics.files.inp.sections import Row, Sections, is_number
from hydraulics.files.inp.toolkit_text import Words, link_name, node_name
from hydraulics.files.inp.topology import InpTopology
from hydraulics.wording import count

_VALVES = ("PRV", "PSV", "FCV", "PBV", "TCV", "GPV")
# Ends of two valves that cannot share a node.
_CLASHES = (
    *(("PRV outlet", end) for end in ("PRV outlet", "PRV inlet", "PSV inlet", "FCV inlet")),
    *(("PSV inlet", end) for end in ("PSV inlet", "PSV outlet", "FCV outlet")),
)
# A curve or a pattern is restated for each link that uses it, and a range is gone through.
_MOST_RESTATED = 2_000_000
# Within this of its top or bottom, EPANET shuts the links that would fill or drain a tank.
_LEVEL_TOLERANCE = 0.0005 * FOOT
Points = list[tuple[float, float]]


class Equipment:
    def __init__(
        self, file: Sections, topology: InpTopology, options: Options, patterns: dict[str, Floats]
    ) -> None:
        self._file, self._topology, self._options, self._patterns = (
            file,
            topology,
            options,
            patterns,
        )
        units = options.flow_units, options.formula
        self._scales = scales_of(*units)
        self._flow = self._scales.flow / toolkit_scales(*units)[1].flow
        self._curves: dict[str, list[Row]] = {}
        for row in file["CURVES"]:
            self._curves.setdefault(row.words[0], []).append(row)
        self._valve_kinds: dict[int, str] = {}
        self._tanks_at_a_limit = self._restated = 0

        self.rows: dict[str, list[Words]] = defaultdict(list)
        self.check_valves: set[int] = set()
        self.closed: set[int] = set()  # pipes
        self.controlled: set[int] = set()  # links

        for pipe, row in enumerate(topology.pipes):
            self._pipe(pipe, row)
        for read, rows in (
            (self._tank, topology.tanks),
            (self._pump, topology.pumps),
            (self._valve, topology.valves),
            (self._emitter, file["EMITTERS"]),
            (self._status, file["STATUS"]),
            (self._control, file["CONTROLS"]),
        ):
            for row in rows:
                read(row)
        self._require_valves_apart()
        self.rows |= toolkit_rows(options)

    def in_words(self) -> tuple[str, ...]:
        counts = (
            (len(self._topology.pumps), "pump"),
            (len(self._topology.valves), "valve"),
            (len(self.check_valves), "check valve"),
            (len(self.rows["EMITTERS"]), "emitter"),
            (len(self.rows["CONTROLS"]), "control"),
            (self._tanks_at_a_limit, "full or empty tank"),
        )
        words = [count(number, what) for number, what in counts if number]
        return (*words, "pressure-driven demand") if self._options.pressure_driven else (*words,)

    def _pipe(self, pipe: int, row: Row) -> None:
        # The minor loss may be left out before the status.
        column = 6 if len(row.words) == 7 and not is_number(row.words[6]) else 7
        if column < len(row.words):
            status = self._file.keyword(row, column, "pipe status", ("OPEN", "CLOSED", "CV"))
            if status != "OPEN":
                (self.check_valves if status == "CV" else self.closed).add(pipe)

    def _tank(self, row: Row) -> None:
        file, levels = self._file, ("initial level", "minimum level", "maximum level")
        file.require(row, "ID", "elevation", *levels, "diameter")
        level, least, most = (file.not_negative(row, 2 + i, what) for i, what in enumerate(levels))
        if not least <= level <= most:
            raise file.error(
                row,
                f"the tank {row.words[0]!r:.60} starts at level {level:g}, outside its range of "
                f"{least:g} to {most:g}. Mend one of the three.",
            )
        has_curve = len(row.words) > 7 and row.words[7] not in ("*", "")
        if has_curve:
            file.lookup(row, 7, "curve", self._curves)
        if not file.not_negative(row, 5, "diameter"):
            return  # To EPANET this is a reservoir.
        overflows = len(row.words) > 8 and file.keyword(row, 8, "answer", ("YES", "NO")) == "YES"
        room = min(level - least, math.inf if overflows else most - level)
        self._tanks_at_a_limit += room * self._scales.length <= _LEVEL_TOLERANCE
        # A tank's shape has no effect on a single moment.
        shape = (10, 0, "*", "YES" if overflows else "NO")
        name, bottom = (
            node_name(self._topology.nodes[row.words[0]]),
            file.number(row, 1, "elevation"),
        )
        self.rows["TANKS"].append((name, bottom, level, least, most, *shape))

    def _pump(self, row: Row) -> None:
        file, link = self._file, self._topology.links[row.words[0]]
        file.require(row, "ID", "start node", "end node", "HEAD or POWER")
        settings: dict[str, str | float] = {}
        if is_number(row.words[3]):
            settings = self._pump_of_version_1(link, row)
        for column in () if settings else range(3, len(row.words) - 1, 2):
            key = file.keyword(row, column, "pump keyword", ("HEAD", "POWER", "SPEED", "PATT"))
            if key == "HEAD":
                settings[key] = self._head_curve(link, row, self._points(row, column + 1))
            elif key == "PATT":
                factors = file.lookup(row, column + 1, "pattern", self._patterns)
                self._spend(row, len(factors))
                self.rows["PATTERNS"] += [(f"p{link}", factor) for factor in factors.tolist()]
                settings["PATTERN"] = f"p{link}"
            else:
                read = file.positive if key == "POWER" else file.not_negative
                settings[key] = read(row, column + 1, key.lower())
        if not {"HEAD", "POWER"} & settings.keys():
            raise file.error(row, f"give the pump {row.words[0]!r:.60} a HEAD curve or a POWER.")
        words = [word for setting in settings.items() for word in setting]
        self.rows["PUMPS"].append((*self._link(link), *words))

    def _pump_of_version_1(self, link: int, row: Row) -> dict[str, str | float]:
        """Bare numbers: a power; a head and a flow; or a shut-off head and two such points."""
        numbers = [self._file.positive(row, i, "curve") for i in range(3, min(len(row.words), 8))]
        if len(numbers) == 1:
            return {"POWER": numbers[0]}
        heads_and_flows = [numbers[0], 0.0, *numbers[1:]] if len(numbers) == 5 else numbers[:2]
        points = list(zip(heads_and_flows[1::2], heads_and_flows[::2], strict=True))
        return {"HEAD": self._head_curve(link, row, points)}

    def _head_curve(self, link: int, row: Row, points: Points) -> str:
        falls = all(q0 < q1 and h0 > h1 for (q0, h0), (q1, h1) in pairwise(points))
        if not falls or points[-1][0] <= 0 or points[0][1] <= 0:
            raise self._file.error(
                row,
                f"the head curve of the pump {row.words[0]!r:.60} is not valid. From each point to "
                "the next, the flow must rise and the head must fall.",
            )
        return self._curve(link, points)

    def _valve(self, row: Row) -> None:
        file, link = self._file, self._topology.links[row.words[0]]
        file.require(row, "ID", "start node", "end node", "diameter", "type", "setting")
        if row.words[4].upper() == "PCV":
            raise file.error(
                row,
                f"{row.words[0]!r:.60} is a positional control valve (PCV), which is not "
                "modelled. Make it a TCV with the same loss coefficient.",
            )
        kind = self._valve_kinds[link] = file.keyword(row, 4, "valve type", _VALVES)
        setting: str | float
        if kind == "GPV":
            setting = self._curve(link, self._points(row, 5))
        else:
            setting = file.number(row, 5, "setting") * (self._flow if kind == "FCV" else 1)
        diameter, loss = file.positive(row, 3, "diameter"), file.not_negative(row, 6, "minor loss")
        self.rows["VALVES"].append((*self._link(link), diameter, kind, setting, loss))

    def _require_valves_apart(self) -> None:
        """EPANET cannot solve for a head that a source or another valve fixes already."""
        topology = self._topology
        at_node: dict[tuple[int, str], Row] = {}
        for link, kind in self._valve_kinds.items():
            row = topology.link_rows[link]
            for side, node in enumerate(topology.ends[link] if kind in _VALVES[:3] else ()):
                if node >= len(topology.junctions):
                    raise self._file.error(
                        row,
                        f"the {kind} {row.words[0]!r:.60} is joined directly to a reservoir or a "
                        "tank, which EPANET forbids. Put a short pipe between them.",
                    )
                end = f"{kind} {('inlet', 'outlet')[side]}"
                for pair in (pair for pair in _CLASHES if end in pair):
                    if other := at_node.get((node, pair[pair[0] == end])):
                        raise self._file.error(
                            row,
                            f"the valves {other.words[0]!r:.60} and {row.words[0]!r:.60} meet in a "
                            "way that EPANET forbids. Put a short pipe between them.",
                        )
                at_node[node, end] = row

    def _emitter(self, row: Row) -> None:
        file, options = self._file, self._options
        file.require(row, "junction", "coefficient")
        node = file.lookup(row, 0, "node", self._topology.nodes)
        coefficient = file.not_negative(row, 1, "coefficient")
        if coefficient and node < len(self._topology.junctions):
            ratio = options.emitter_pressure_in_a_foot / options.pressure_in_a_foot
            factor = self._flow * ratio ** min(options.emitter_exponent, 10)
            self.rows["EMITTERS"].append((node_name(node), coefficient * factor))

    def _status(self, row: Row) -> None:
        file, links = self._file, self._topology.links
        file.require(row, "link", "status or setting")
        if len(row.words) == 2 or not (row.words[0].isdecimal() and row.words[1].isdecimal()):
            named, column = [file.lookup(row, 0, "link", links)], 1
        else:
            self._spend(row, len(links))
            first, last = (file.number(row, column, "range") for column in (0, 1))
            named = [i for ID, i in links.items() if ID.isdecimal() and first <= float(ID) <= last]
            named, column = [link for link in named if link not in self.check_valves], 2
        for link in () if row.words[column].upper() == "ACTIVE" else named:
            state = self._state(row, column, link)
            if link >= len(self._topology.pipes):
                self.rows["STATUS"].append((link_name(link), state))
            elif isinstance(state, str):
                (self.closed.add if state == "CLOSED" else self.closed.discard)(link)

    def _control(self, row: Row) -> None:
        file, topology = self._file, self._topology
        if row.words[-1].upper() == "DISABLED":
            return
        file.require(row, "LINK", "link", "status", "IF or AT", "NODE, TIME or CLOCKTIME", "value")
        link = file.lookup(row, 1, "link", topology.links)
        action = ("LINK", link_name(link), self._state(row, 2, link))
        condition: Words
        if row.words[4].upper().startswith("TIME"):
            condition = ("AT TIME", seconds(file, row, 5), "SEC")
        elif row.words[4].upper().startswith("CLOCKTIME"):
            since_start = (seconds(file, row, 5) - self._options.clock_start_s) % DAY_S
            condition = ("AT CLOCKTIME", since_start, "SEC")
        else:
            file.require(
                row, "LINK", "link", "status", "IF", "NODE", "node", "ABOVE or BELOW", "value"
            )
            node = node_name(file.lookup(row, 5, "node", topology.nodes))
            side = file.keyword(row, 6, "comparison", ("ABOVE", "BELOW"))
            condition = ("IF NODE", node, side, file.number(row, 7, "level"))
        self.rows["CONTROLS"].append((*action, *condition))
        self.controlled.add(link)

    def _state(self, row: Row, column: int, link: int) -> str | float:
        """OPEN, CLOSED or a setting."""
        file, kind = self._file, self._valve_kinds.get(link)
        if link in self.check_valves:
            raise file.error(row, "a check valve cannot be opened or closed. Remove this row.")
        if kind == "GPV" or not is_number(row.words[column]):
            return file.keyword(row, column, "status", ("OPEN", "CLOSED"))
        return file.not_negative(row, column, "setting") * (self._flow if kind == "FCV" else 1)

    def _link(self, link: int) -> tuple[str, ...]:
        return link_name(link), *map(node_name, self._topology.ends[link])

    def _points(self, row: Row, column: int) -> Points:
        file, points = self._file, []
        for point in file.lookup(row, column, "curve", self._curves):
            file.require(point, "ID", "x", "y")
            points.append((file.number(point, 1, "x"), file.number(point, 2, "y")))
        self._spend(row, len(points))
        return points

    def _spend(self, row: Row, rows: int) -> None:
        self._restated += rows
        if self._restated > _MOST_RESTATED:
            raise self._file.error(
                row,
                f"curves, patterns and ranges of links come to more than {_MOST_RESTATED:,} "
                "entries in all. Shorten them.",
            )

    def _curve(self, link: int, points: Points) -> str:
        self.rows["CURVES"] += [(f"c{link}", flow * self._flow, head) for flow, head in points]
        return f"c{link}"
