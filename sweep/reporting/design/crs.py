"""Turn a network's coordinates into longitude and latitude."""

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from hydraulics.arrays import Bools, Floats
from hydraulics.errors import InputError
from hydraulics.spelling import setting

# A network may reach this many degrees across the edge of its zone.
_OVERLAP = 0.5
_CURE = (
    "Give the code of the system that the network was drawn in, such as EPSG:25830, or leave "
    "it out to keep the network's own coordinates."
)


class Projection:
    """The system that `--crs` names. x is east and y north, as in EPANET, in the system's unit."""

    def __init__(self, code: str) -> None:
        self.code = str(code).strip()
        try:
            self.crs = CRS.from_user_input(self.code)
            is_horizontal = self.crs.is_projected or self.crs.is_geographic
            if is_horizontal:
                self._transformer = Transformer.from_crs(self.crs, "OGC:CRS84", always_xy=True)
        except ProjError:
            raise InputError(
                f"{setting('crs', self.code)}: this is no known coordinate reference system. "
                f"{_CURE}"
            ) from None
        if not is_horizontal:
            raise InputError(
                f"{setting('crs')} {self.name} is no system of map coordinates. {_CURE}"
            )

    @property
    def name(self) -> str:
        return f"{self.code:.80} ({self.crs.name})"

    def degrees(self, points: Floats, places: list[str]) -> Floats:
        """[points, 2]. `places` names each point for the message, if it is outside the area."""
        found = np.column_stack(self._transformer.transform(*points.T.tolist()))
        if (outside := np.flatnonzero(~self._within(found))).size:
            at, area = outside[0], self.crs.area_of_use
            covers = ""
            if area is not None:
                covers = (
                    f", which covers longitudes {area.west:g} to {area.east:g} and latitudes "
                    f"{area.south:g} to {area.north:g}"
                )
            lands = "nowhere on the Earth"
            if (np.abs(found[at]) <= [180, 90]).all():
                lands = "at longitude {:.2f}, latitude {:.2f}".format(*found[at])
            raise InputError(
                f"{setting('crs')} {self.name}: {len(outside):,} of the network's {len(points):,} "
                f"points lie outside this system's area{covers}. For one, {places[at]}, at "
                f"({points[at, 0]:.10g}, {points[at, 1]:.10g}), would be {lands}. {_CURE}"
            )
        return found

    def _within(self, degrees: Floats) -> Bools:
        inside = (np.abs(degrees[:, 0]) <= 180) & (np.abs(degrees[:, 1]) <= 90)
        area = self.crs.area_of_use
        if area is None:
            return inside
        longitude, latitude = np.where(inside[:, None], degrees, 0).T
        # An area may cross the 180th meridian.
        span = area.east - area.west + 360 * (area.east < area.west)
        inside &= (longitude - area.west + _OVERLAP) % 360 <= span + 2 * _OVERLAP
        return inside & (area.south - _OVERLAP <= latitude) & (latitude <= area.north + _OVERLAP)
