"""Read [STATUS], [CONTROLS] and [RULES], in the file's own units."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from hydraulics.controls import DAY_S, Action, Control, Premise, Rule, Status, Trigger
from hydraulics.files.inp.devices import Devices
from hydraulics.files.inp.options import seconds
from hydraulics.files.inp.sections import Row, Sections, is_number
from hydraulics.files.inp.topology import InpTopology

_NODES, _LINKS = ("JUNC", "RESER", "TANK", "NODE"), ("PIPE", "PUMP", "VALVE", "LINK")
_OF_A_NODE = ("DEMA", "HEAD", "GRADE", "LEVEL", "PRES", "FILL", "DRAI")
_OF_A_LINK = ("FLOW", "STATUS", "SETT")
_QUANTITIES = {
    "DEMA": "DEMAND", "GRADE": "HEAD", "PRES": "PRESSURE", "FILL": "FILLTIME", "DRAI": "DRAINTIME",
    "SETT": "SETTING",
}  # fmt: skip
_RELATIONS = {
    **{sign: sign for sign in ("=", "<>", "<=", ">=", "<", ">")},
    "IS": "=",
    "NOT": "<>",
    "BELOW": "<",
    "ABOVE": ">",
}
# The clauses of a rule, and those after which each may stand.
_FOLLOWS = {
    "IF": ("RULE",),
    "OR": ("IF",),
    "AND": ("IF", "THEN", "ELSE"),
    "THEN": ("IF",),
    "ELSE": ("THEN",),
    "PRIO": ("THEN", "ELSE"),
    "DISABLED": ("THEN", "ELSE", "PRIO"),
}


class Operation:
    """The links' first states, and the controls and rules that change them."""

    def __init__(self, file: Sections, topology: InpTopology, devices: Devices) -> None:
        self._file, self._topology, self._devices = file, topology, devices
        self._tanks = {tank.node for tank in devices.tanks}
        self._without_setting = {valve.link for valve in devices.valves if valve.kind == "GPV"}
        self.check_valves: set[int] = set()
        self.closed: set[int] = set()  # pipes
        self.statuses: list[Action] = []
        for pipe, row in enumerate(topology.pipes):
            self._pipe(pipe, row)
        for row in file["STATUS"]:
            self._status(row)
        self.controls = [control for row in file["CONTROLS"] if (control := self._control(row))]
        self.rules: list[Rule] = []
        for rows in self._rule_rows():
            with file.needed_for_periods("The rule is not applied."):
                self.rules += self._rule(rows)

    def _pipe(self, pipe: int, row: Row) -> None:
        # The minor loss may be left out before the status.
        column = 6 if len(row.words) == 7 and not is_number(row.words[6]) else 7
        if column < len(row.words):
            status = self._file.keyword(row, column, "pipe status", ("OPEN", "CLOSED", "CV"))
            if status != "OPEN":
                (self.check_valves if status == "CV" else self.closed).add(pipe)

    def _status(self, row: Row) -> None:
        file, words = self._file, row.words
        file.require(row, "link", "status or setting")
        if _is_range(row):
            links = self._topology.links
            self._devices.spend(row, len(links))
            within = [link for name, link in links.items() if in_range(row, name)]
            named, column = [link for link in within if link not in self.check_valves], 2
        else:
            named, column = [file.lookup(row, 0, "link", self._topology.links)], 1
        for link in () if words[column].upper() == "ACTIVE" else named:
            action = self._action(row, column, link)
            if link >= len(self._topology.pipes):
                self.statuses.append(action)
            elif isinstance(action.state, str):
                (self.closed.add if action.state == "CLOSED" else self.closed.discard)(link)

    def _control(self, row: Row) -> Control | None:
        file, topology = self._file, self._topology
        if row.words[-1].upper() == "DISABLED":
            return None
        file.require(row, "LINK", "link", "status", "IF or AT", "NODE, TIME or CLOCKTIME", "value")
        action = self._action(row, 2, file.lookup(row, 1, "link", topology.links))
        if row.words[4].upper().startswith("TIME"):
            return Control(action, "TIME", seconds(file, row, 5))
        if row.words[4].upper().startswith("CLOCKTIME"):
            return Control(action, "CLOCKTIME", seconds(file, row, 5) % DAY_S)
        file.require(row, "LINK", "link", "status", "IF", "NODE", "node", "ABOVE or BELOW", "value")
        node = file.lookup(row, 5, "node", topology.nodes)
        side = cast(Trigger, file.keyword(row, 6, "comparison", ("ABOVE", "BELOW")))
        control = Control(action, side, file.number(row, 7, "level"), node)
        return control if self._can_hold(control) else None

    def _can_hold(self, control: Control) -> bool:
        """A tank of no diameter keeps its level, which EPANET compares through its volume curve."""
        row = self._topology.node_rows[control.node]
        if control.node < len(self._topology.junctions) or control.node in self._tanks:
            return True
        if not (curve := self._devices.volume_curve(row)):
            return True
        level = self._file.number(row, 2, "level")
        held, asked = np.interp([level, control.value], *np.transpose(curve))
        return held >= asked if control.trigger == "ABOVE" else held <= asked

    def _action(self, row: Row, column: int, link: int) -> Action:
        file = self._file
        if link in self.check_valves:
            raise file.error(row, "a check valve cannot be opened or closed. Remove this row.")
        if link in self._without_setting or not is_number(row.words[column]):
            status = file.keyword(row, column, "status", ("OPEN", "CLOSED"))
            return Action(link, cast(Status, status))
        return Action(link, file.not_negative(row, column, "setting"))

    def _rule_rows(self) -> Iterator[list[Row]]:
        rows = self._file["RULES"]
        starts = [i for i, row in enumerate(rows) if i == 0 or row.words[0].upper() == "RULE"]
        return (rows[a:b] for a, b in zip(starts, [*starts[1:], len(rows)], strict=False))

    def _rule(self, rows: list[Row]) -> list[Rule]:
        """The rule in these rows, unless it is disabled."""
        file, part, priority = self._file, "RULE", 0.0
        file.keyword(rows[0], 0, "start of a rule", ("RULE",))
        premises: list[Premise] = []
        actions: dict[str, list[Action]] = {"THEN": [], "ELSE": []}
        for row in rows[1:]:
            word = file.keyword(row, 0, "clause", tuple(_FOLLOWS))
            if part not in _FOLLOWS[word]:
                raise file.error(row, f"{word} is out of place. Write IF, THEN, ELSE, PRIORITY.")
            part = part if word in ("AND", "OR") else word
            if part == "IF":
                premises.append(replace(self._premise(row), follows_or=word == "OR"))
            elif part == "PRIO":
                priority = file.number(row, 1, "priority")
            elif part in actions:
                file.require(row, word, "LINK", "link", "STATUS or SETTING", "IS", "value")
                link = file.lookup(row, 2, "link", self._topology.links)
                if row.words[5].upper() != "ACTIVE":  # which EPANET takes, and does nothing with
                    actions[part].append(self._action(row, 5, link))
        if part in ("RULE", "IF"):
            raise file.error(rows[0], "the rule has no THEN. Add its action, or remove it.")
        then, otherwise = map(tuple, actions.values())
        rule = Rule(" ".join(rows[0].words[1:]), tuple(premises), then, otherwise, priority)
        return [rule] if part != "DISABLED" and (then or otherwise) else []

    def _premise(self, row: Row) -> Premise:
        file = self._file
        file.require(row, "IF", "object", "name or attribute", "relation", "value")
        kind = file.keyword(row, 1, "object", ("SYST", *_NODES, *_LINKS))
        quantity: Any
        if kind == "SYST":
            quantity = file.keyword(row, 2, "attribute", ("DEMA", "TIME", "CLOCKTIME"))
            quantity, element, column = "SYSTEM DEMAND" if quantity == "DEMA" else quantity, -1, 3
        else:
            file.require(row, "IF", "object", "name", "attribute", "relation", "value")
            what, known = ("node", _OF_A_NODE) if kind in _NODES else ("link", _OF_A_LINK)
            element = file.lookup(row, 2, what, getattr(self._topology, f"{what}s"))
            quantity = file.keyword(row, 3, "attribute", known)
            quantity, column = _QUANTITIES.get(quantity, quantity), 4
        relation: Any = _RELATIONS[file.keyword(row, column, "relation", tuple(_RELATIONS))]
        value: Any
        if quantity in ("TIME", "CLOCKTIME"):
            value = seconds(file, row, 4)
        elif quantity == "STATUS":
            value = file.keyword(row, 5, "status", ("OPEN", "CLOSED", "ACTIVE"))
        elif quantity in ("FILLTIME", "DRAINTIME"):
            if element < len(self._topology.junctions):
                raise file.error(row, f"a junction has no {quantity}. Name a tank.")
            value = 3600 * file.number(row, 5, "time")
        else:
            value = file.number(row, len(row.words) - 1, "value")
        return Premise(quantity, element, relation, value)


def in_range(row: Row, name: str) -> bool:
    """Whether a row of [STATUS] is a range that takes this ID.

    It goes by the numbers that the IDs begin with, if both its ends have one, and else by text.
    """
    if not _is_range(row):
        return False
    key: Any = _leading_number if all(map(_leading_number, row.words[:2])) else str
    return key(row.words[0]) <= key(name) <= key(row.words[1])


def _is_range(row: Row) -> bool:
    statuses = [word.upper().startswith(("OPEN", "CLOSED", "ACTIVE")) for word in row.words[:3]]
    return len(statuses) == 3 and not statuses[1] and (statuses[2] or is_number(row.words[2]))


@lru_cache(maxsize=4)
def _leading_number(name: str) -> int:
    found = re.match(r"\+?[0-9]{1,18}", name)
    return int(found[0]) if found else 0
