"""Tank levels, advanced by explicit Euler steps."""

from hydraulics.compiled import routine
from hydraulics.solvers.operation.tables import OperatingState, Tanks

# A tank's inflow below this counts as none, in m³/s.
LEAST_INFLOW = 2.8317e-8


@routine
def capacity(tanks: Tanks, tank: int) -> float:
    return tanks.volume[tanks.starts[tank + 1] - 1]


@routine
def advance_tanks(tanks: Tanks, state: OperatingState, lane: int, seconds: int) -> None:
    """A tank that is within one second of full or empty is so.

    EPANET would leave a trace of water in a draining tank, which then feeds for a whole step more.
    """
    for tank in range(tanks.size):
        inflow = state.inflow[tank, lane]
        if abs(inflow) <= LEAST_INFLOW:
            continue
        point, last = tanks.starts[tank], tanks.starts[tank + 1] - 1
        volume = state.volume[tank, lane] + inflow * seconds
        if inflow > 0 and volume + inflow >= tanks.volume[last]:
            volume, head = tanks.volume[last], tanks.head[last]
        elif inflow < 0 and volume + inflow <= 0:
            volume, head = 0.0, tanks.head[point]
        else:
            while point + 1 < last and tanks.volume[point + 1] < volume:
                point += 1
            share = (volume - tanks.volume[point]) / (tanks.volume[point + 1] - tanks.volume[point])
            head = tanks.head[point] + share * (tanks.head[point + 1] - tanks.head[point])
        if volume != state.volume[tank, lane]:
            state.volume[tank, lane], state.tank_head[tank, lane] = volume, head


@routine
def until_volume(state: OperatingState, lane: int, tank: int, volume: float, step: int) -> int:
    """`step`, or the whole seconds until the tank has `volume` if those are fewer, but not 0."""
    inflow = state.inflow[tank, lane]
    if abs(inflow) > LEAST_INFLOW:
        seconds = (volume - state.volume[tank, lane]) / inflow + 0.5
        if 1 <= seconds < step:
            return int(seconds)
    return step
