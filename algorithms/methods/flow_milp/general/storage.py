"""What builds up from one state of a period to the next: tank levels, and the cost of pumping."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from algorithms.methods.flow_milp.general.limits import (
    FINAL,
    MAX_FLOW,
    MIN_FLOW,
    RESERVE,
    VALVE_HEAD,
    Limits,
)
from hydraulics.arrays import Bools, Floats, Ints
from hydraulics.controls import DAY_S
from hydraulics.periods import EMPTY_WITHIN, judged_level
from hydraulics.problem import Problem
from hydraulics.solvers.interface import States

# A step that a tank's level ends is rounded to whole seconds.
_ROUNDING_S = 1.5
_KWH = 9.8023 / 3600  # to lift 1 m³ of water by 1 m


class Course(NamedTuple):
    """How the tanks' levels and the cost of pumping change from each state to the next.

    These quantities are called stores: one for each tank, and a last one for the cost.
    """

    tank: Ints  # [tanks] node
    tank_link: Ints  # the links that touch a tank
    pump: Ints  # [pumps] link
    continues: Bools  # [states] whether it has a step
    event: Ints  # [states] the tank whose level ended the step before; -1 for none
    rate: Floats  # [states, stores] in its step: m/s, or cost a second
    gain: Floats  # [states, tanks] m of level for 1 m³/s over the step
    price: Floats  # [states, pumps] the cost of 1 m³/s lifted 1 m over the step


class Storage:
    """The tanks and pumps of one problem."""

    def __init__(self, problem: Problem) -> None:
        network, equipment = problem.network, problem.network.equipment
        self._problem, self._tanks = problem, equipment.tanks * problem.has_period
        self._node = np.array([tank.node for tank in self._tanks], dtype=np.int64)
        self._bottom = network.elevation[self._node]
        self._least = np.array([tank.min_level for tank in self._tanks])
        self._most = np.array([tank.max_level for tank in self._tanks])
        self._area = np.array([np.pi / 4 * tank.diameter * tank.diameter for tank in self._tanks])
        self._links = np.flatnonzero(np.isin([network.start, network.end], self._node).any(axis=0))
        self._pumps = np.array([pump.link for pump in equipment.pumps], dtype=np.int64)
        self._switch_tank, self._switch_level, self._switch_delay = self._switching_levels()

    def course(self, states: States, load: Ints) -> Course:
        """`load` is by state."""
        count, tanks = len(load), len(self._node)
        continues = _continues(states)
        seconds = (continues * np.diff(states.time_s, append=0))[:, None]
        rate, event = np.zeros((count, tanks + 1)), np.full(count, -1)
        gain = np.zeros((count, tanks))
        if tanks and continues.any():
            level = states.head[:, self._node] - self._bottom
            rate[:-1, :tanks] = np.diff(level, axis=0) * (seconds > 0)[:-1] / seconds[:-1].clip(1)
            stays_full = (level > self._most - 1e-6) & (rate[:, :tanks] > -1e-12)
            gain = seconds * ~stays_full / self._areas(level)
            event[1:] = self._events(level, rate)
        price = np.zeros((count, len(self._pumps)))
        if self._problem.energy:
            price = self._prices(states, load)
            rate[:, tanks] = (price * self._lifted(states)).sum(axis=1)
            price *= self._seconds(states, load)[:, None]
        return Course(self._node, self._links, self._pumps, continues, event, rate, gain, price)

    def pumping_cost(self, states: States, load: Ints) -> float:
        """Its present value. It is exact for pumps at full speed, and near otherwise."""
        if not self._problem.energy:
            return 0.0
        rate = (self._prices(states, load) * self._lifted(states)).sum(axis=1)
        return math.fsum(rate * self._seconds(states, load))

    def judge_period(
        self, limits: Limits, states: States, steps: slice, load: int, slack: Floats
    ) -> None:
        """Make `slack` [steps, limits] that of a period, whose states are `steps`."""
        first, duration_s = limits.first, self._problem.loads[load].duration_s
        # A minimum velocity need only be reached at some step.
        slow = slack[:, first[MIN_FLOW] : first[MAX_FLOW]]
        if slow.size:
            slow[np.arange(len(slow))[:, None] != slow.argmax(axis=0)] = np.inf
        head, time_s = states.head[steps, self._node], states.time_s[steps]
        reserve = slack[1:, first[RESERVE] : first[FINAL]]
        reserve[:] = head[1:] - limits.bound[load, first[RESERVE] : first[FINAL]]
        empty = head[1:] - self._bottom <= self._least + EMPTY_WITHIN
        for tank in np.flatnonzero(empty.any(axis=0)):
            step, least = int(empty[:, tank].argmax()), self._least[tank]
            reserve[step, tank] += judged_level(least, least, time_s[step + 1], duration_s) - least
            reserve[step + 1 :, tank] = np.inf
        if time_s[-1] >= duration_s:
            final = slice(first[FINAL], first[VALVE_HEAD])
            slack[-1, final] = head[-1] - limits.bound[load, final]

    def _prices(self, states: States, load: Ints) -> Floats:
        """[states, pumps] the present value of lifting 1 m³ by 1 m."""
        energy, network = self._problem.energy, self._problem.network
        price, equipment = np.zeros((len(load), len(self._pumps))), network.equipment
        assert energy is not None
        rows, case = np.flatnonzero(load == energy.load), self._problem.loads[energy.load]
        schedule = case.schedule or network.schedule
        step = (states.time_s[rows] + schedule.start_s % schedule.step_s) // schedule.step_s
        price[rows] = self._tariff.take(step, axis=1, mode="clip").T
        for index, pump in enumerate(equipment.pumps):
            curve = pump.efficiency_curve or ((0.0, equipment.energy.efficiency),)
            efficiency = np.interp(states.flow[rows, pump.link], *np.transpose(curve))
            price[rows, index] *= 100 / efficiency.clip(1, 100)
        return price * (_KWH * equipment.specific_gravity * energy.factor(case.duration_s))

    @cached_property
    def _tariff(self) -> Floats:
        energy = self._problem.energy
        assert energy is not None
        case = self._problem.loads[energy.load]
        return energy.tariff(case.schedule or self._problem.network.schedule, case.duration_s)

    def _seconds(self, states: States, load: Ints) -> Ints:
        """[states] for how long the pumps run so. A single moment lasts all day."""
        is_moment = np.array([not each.duration_s for each in self._problem.loads])[load]
        return _continues(states) * np.diff(states.time_s, append=0) + DAY_S * is_moment

    def _lifted(self, states: States) -> Floats:
        """[states, pumps] flow times lift."""
        network, pumps = self._problem.network, self._pumps
        lift = states.head[:, network.end[pumps]] - states.head[:, network.start[pumps]]
        return np.abs(lift * states.flow[:, pumps])

    def _areas(self, level: Floats) -> Floats:
        """[states, tanks] m²"""
        area = np.tile(self._area, (len(level), 1))
        for index, tank in enumerate(self._tanks):
            if tank.volume_curve:
                levels, volumes = np.transpose(tank.volume_curve)
                segment = np.searchsorted(levels[1:-1], level[:, index])
                area[:, index] = (np.diff(volumes) / np.diff(levels))[segment]
        return area.clip(1e-6)

    def _switching_levels(self) -> tuple[Ints, Floats, Floats]:
        """Each level at which links may switch: its tank, and how many seconds late they do."""
        equipment, index = self._problem.network.equipment, self._node.tolist()
        found = [(tank.node, tank.max_level, _ROUNDING_S) for tank in self._tanks]
        found += [(each.node, each.value, _ROUNDING_S) for each in equipment.controls]
        for premise in (premise for rule in equipment.rules for premise in rule.premises):
            if premise.quantity in ("LEVEL", "PRESSURE", "HEAD") and premise.element in index:
                datum = self._bottom[index.index(premise.element)] * (premise.quantity == "HEAD")
                delay = equipment.times.rule_step_s
                found.append((premise.element, float(premise.value) - datum, delay))
        rows = [(index.index(node), *rest) for node, *rest in found if node in index]
        tank, level, delay = np.reshape(rows, (-1, 3)).T
        return tank.astype(np.int64), level, delay

    def _events(self, level: Floats, rate: Floats) -> Ints:
        """[states - 1] a tank that has just reached one of its switching levels, or -1."""
        speed, beyond = (
            rate[:-1, self._switch_tank],
            level[:, self._switch_tank] - self._switch_level,
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            since = beyond[1:] / speed
            reached = (since >= -_ROUNDING_S) & (since <= self._switch_delay)
            reached &= beyond[:-1] / speed < -_ROUNDING_S
        return np.where(reached.any(axis=1), self._switch_tank[reached.argmax(axis=1)], -1)


def _continues(states: States) -> Bools:
    return np.append(states.case[1:] == states.case[:-1], False)[: len(states.case)]
