"""An .inp file as a Network, read the way EPANET reads it."""

import os
from dataclasses import replace

import numpy as np

from hydraulics.arrays import Floats
from hydraulics.controls import Premise
from hydraulics.equipment import NO_PATTERN, Equipment, PressureDrivenDemand
from hydraulics.files.inp.controls import Operation
from hydraulics.files.inp.conversion import Factors, converted
from hydraulics.files.inp.device_text import device_text
from hydraulics.files.inp.devices import Devices
from hydraulics.files.inp.options import Options, read_options
from hydraulics.files.inp.scales import FOOT, Scales, scales_of
from hydraulics.files.inp.sections import MOST_ID_BYTES, Row, Sections, is_number
from hydraulics.files.inp.topology import InpTopology
from hydraulics.files.text import decode, read_bytes
from hydraulics.network import US_FLOW_UNITS, Network, Schedule
from hydraulics.units import Measure, units_of
from hydraulics.wording import some

# EPANET reads no more words of a row than this.
_MOST_WORDS = 40


def read_network(path: str | os.PathLike[str]) -> Network:
    return parse_network(read_bytes(path), os.fspath(path))


def parse_network(data: bytes, name: str) -> Network:
    """The network in the bytes of an .inp file, or an InputError that begins with `name`."""
    file = Sections(decode(data)[0], name)
    topology, options = InpTopology(file), read_options(file)
    scales, patterns = scales_of(options.flow_units, options.formula), _patterns(file)
    length, diameter, roughness, minor_loss = np.array(
        [_pipe(file, row) for row in topology.pipes]
    ).T.copy()
    elevation = np.array([_elevation(file, row) for row in topology.node_rows])
    devices = Devices(file, topology, {name: len(each) for name, each in patterns.items()})
    operation = Operation(file, topology, devices)
    schedule = _schedule(file, topology, options, scales, patterns, elevation * scales.length)
    as_written = _equipment(file, options, devices, operation)

    pipes, junctions = np.arange(len(topology.pipes)), np.arange(len(topology.junctions))
    topology.require_supply(
        shut=np.isin(pipes, list(operation.closed - as_written.operated_links)),
        has_demand=np.isin(junctions, schedule.demand_junction),
    )
    _note_what_is_assumed(file, topology)
    units = units_of(options.flow_units, options.formula, options.flow_units in US_FLOW_UNITS)
    start, end = np.array(topology.ends, dtype=np.int64).T.copy()
    network = Network(
        node_ids=tuple(topology.nodes),
        junction_count=len(junctions),
        elevation=elevation * scales.length,
        coordinates=_coordinates(file, topology),
        link_ids=tuple(topology.links),
        pipe_count=len(pipes),
        start=start,
        end=end,
        length=length * scales.length,
        diameter=_as_in_a_catalogue(diameter, units.diameter),
        roughness=_as_in_a_catalogue(roughness, units.roughness),
        minor_loss=minor_loss,
        closed=np.isin(pipes, list(operation.closed)),
        schedule=schedule,
        formula=options.formula,
        flow_units=options.flow_units,
        viscosity=options.viscosity,
        equipment=_in_si(as_written, options, scales, elevation * scales.length, len(junctions)),
        original=data,
        warnings=tuple(file.warnings),
    )
    bottoms = [elevation[tank.node] for tank in devices.tanks]
    text = device_text(network, as_written, options, devices.pump_keywords, bottoms)
    return replace(network, device_text=text)


def pipe_tags(network: Network) -> dict[str, list[int]]:
    """The pipes that have each tag under [TAGS]. A link's last tag is the one that it has."""
    rows = Sections(decode(network.original)[0], "").on_demand("TAGS")
    of_links = (row.words for row in rows if row.words[0].upper().startswith(("LINK", "PIPE")))
    tag_of = {words[1]: " ".join(words[2:]) for words in of_links if words[2:]}
    tags: dict[str, list[int]] = {}
    for pipe, name in enumerate(network.pipe_ids):
        if name in tag_of:
            tags.setdefault(tag_of[name], []).append(pipe)
    return tags


def _equipment(
    file: Sections, options: Options, devices: Devices, operation: Operation
) -> Equipment:
    """In the file's units."""
    pressures = options.minimum_pressure, options.required_pressure, options.pressure_exponent
    return Equipment(
        tanks=tuple(devices.tanks),
        pumps=tuple(devices.pumps),
        valves=tuple(devices.valves),
        check_valves=tuple(sorted(operation.check_valves)),
        emitters=tuple(devices.emitters),
        emitter_exponent=options.emitter_exponent,
        emitter_backflow=options.emitter_backflow,
        leaks=tuple(devices.leaks),
        pressure_driven=PressureDrivenDemand(*pressures) if options.pressure_driven else None,
        statuses=tuple(operation.statuses),
        controls=tuple(operation.controls),
        rules=tuple(operation.rules),
        times=options.times,
        energy=devices.energy,
        specific_gravity=options.specific_gravity,
        status_checks=tuple(options.status_checks.items()),
        period_fault=file.period_fault,
    )


def _in_si(
    as_written: Equipment, options: Options, scales: Scales, elevation: Floats, junctions: int
) -> Equipment:
    pressures = FOOT / options.pressure_in_a_foot, FOOT / options.emitter_pressure_in_a_foot
    equipment = converted(as_written, Factors.to_si(scales, *pressures), junctions)
    reservoirs = set(range(junctions, len(elevation))) - {tank.node for tank in equipment.tanks}

    def on_head(premise: Premise) -> Premise:
        """A reservoir has only a head, even one that the file gives as a tank of no diameter."""
        if premise.quantity not in ("LEVEL", "PRESSURE") or premise.element not in reservoirs:
            return premise
        head = float(elevation[premise.element]) + float(premise.value)
        return replace(premise, quantity="HEAD", value=head)

    rules = (replace(rule, premises=tuple(map(on_head, rule.premises))) for rule in equipment.rules)
    if model := as_written.pressure_driven:
        # To the bit as in stored problems, whose limits were raised to this pressure.
        required = model.required / options.pressure_in_a_foot * FOOT
        model = replace(model, minimum=model.minimum * pressures[0], required=required)
    return replace(equipment, rules=tuple(rules), pressure_driven=model)


def _note_what_is_assumed(file: Sections, topology: InpTopology) -> None:
    if bare := [row for row in file["JUNCTIONS"] if len(row.words) == 1]:
        names = some([f"{row.words[0]!r:.60}" for row in bare])
        file.warn(bare[0], f"no elevation is given for {names}, so it is 0, as in EPANET.")
    named = (*topology.node_rows, *topology.link_rows, *file["PATTERNS"], *file["CURVES"])
    if long := {row.words[0]: row for row in named if len(row.words[0]) > MOST_ID_BYTES}:
        file.warn(
            next(iter(long.values())),
            f"EPANET opens no file with an ID of more than {MOST_ID_BYTES} characters, so it will "
            f"not open this one or its designs. Shorten {some([f'{n!r:.100}' for n in long])}.",
        )
    if file.decimal_comma:
        file.warn(
            file.decimal_comma,
            "commas are read as decimal points. EPANET itself opens the file only with points.",
        )


def _as_in_a_catalogue(numbers: Floats, measure: Measure) -> Floats:
    """In SI with one rounding, so that 12 inches here equal 12 inches in a catalogue."""
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.array([measure.to_si(number) for number in distinct.tolist()])[places]


def _pipe(file: Sections, row: Row) -> tuple[float, float, float, float]:
    file.require(row, "ID", "start node", "end node", "length", "diameter", "roughness")
    only_status = len(row.words) == 7 and not is_number(row.words[6])
    return (
        file.positive(row, 3, "length"),
        file.positive(row, 4, "diameter"),
        file.positive(row, 5, "roughness"),
        0.0 if only_status else file.not_negative(row, 6, "minor loss"),
    )


def _elevation(file: Sections, row: Row) -> float:
    what = "head" if row.section == "RESERVOIRS" else "elevation"
    if row.section != "JUNCTIONS":
        file.require(row, "ID", what)
    return file.number(row, 1, what)


def _patterns(file: Sections) -> dict[str, Floats]:
    factors: dict[str, list[float]] = {}
    for row in file["PATTERNS"]:
        columns = range(1, min(len(row.words), _MOST_WORDS))
        numbers = (file.number(row, column, "multiplier") for column in columns)
        factors.setdefault(row.words[0], []).extend(numbers)
    if cut := [row for row in file["PATTERNS"] if row.words[_MOST_WORDS:]]:
        file.warn(
            cut[0],
            f"as in EPANET, only the first {_MOST_WORDS - 1} factors of a row are read, and the "
            f"pattern {cut[0].words[0]!r:.60} has more. To use them all, split the row.",
        )
    return {name: np.array(values or [1.0]) for name, values in factors.items()}


def _schedule(
    file: Sections,
    topology: InpTopology,
    options: Options,
    scales: Scales,
    patterns: dict[str, Floats],
    elevation: Floats,
) -> Schedule:
    places = {name: place for place, name in enumerate(patterns)}

    def pattern(row: Row, column: int, default: int) -> int:
        named = column < len(row.words) and row.words[column]
        return file.lookup(row, column, "pattern", places) if named else default

    default, multiplier = places.get(options.default_pattern, NO_PATTERN), options.demand_multiplier
    listed = []
    for row in file["DEMANDS"]:
        file.require(row, "junction", "demand")
        if row.words[0] not in topology.nodes and row.words[0].upper().startswith("MULT"):
            factor = file.positive(row, 1, "factor")
            multiplier = factor if row.start > options.multiplier_at else multiplier
        elif (node := file.lookup(row, 0, "node", topology.nodes)) < len(topology.junctions):
            listed.append((node, file.number(row, 1, "demand"), pattern(row, 2, default)))
    own = [
        (node, file.number(row, 2, "demand"), pattern(row, 3, default))
        for node, row in enumerate(topology.junctions)
    ]
    # Rows under [DEMANDS] replace a junction's own demand; they do not add to it.
    replaced = {node for node, _, _ in listed}
    demands = [each for each in own if each[0] not in replaced] + listed
    table = np.array([each for each in demands if each[1]]).reshape(-1, 3)

    levels = [0.0] * len(topology.reservoirs) + [
        file.number(row, 2, "level") for row in topology.tanks
    ]
    followed = [pattern(row, 2, NO_PATTERN) for row in topology.reservoirs]
    return Schedule(
        demand_junction=table[:, 0].astype(np.int64),
        demand_base=table[:, 1] * (multiplier * scales.flow),
        demand_pattern=table[:, 2].astype(np.int64),
        source_head=elevation[len(topology.junctions) :] + np.array(levels) * scales.length,
        source_pattern=np.array(followed + [NO_PATTERN] * len(topology.tanks), dtype=np.int64),
        patterns=tuple(patterns.values()),
        step_s=options.pattern_step_s,
        start_s=options.pattern_start_s,
    )


def _coordinates(file: Sections, topology: InpTopology) -> Floats:
    """A map has no effect on hydraulics, so a row that makes no sense is passed over."""
    coordinates = np.full((len(topology.node_rows), 2), np.nan)
    for row in file["COORDINATES"]:
        name, *place = row.words[:3]
        if name in topology.nodes and len(place) == 2 and all(map(is_number, place)):
            coordinates[topology.nodes[name]] = [float(word.replace(",", ".")) for word in place]
    return np.where(np.isfinite(coordinates), coordinates, np.nan)
