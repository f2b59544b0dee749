"""Straight-line lengths between buses."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Network

_EARTH_RADIUS_KM = 6371.0088
_KM_PER_UNIT = {"km": 1.0, "m": 0.001, "ft": 0.0003048}


class Ruler:
    """Measures between bus indices, in km to the millimetre: great circles, or straight lines in the plane."""

    def __init__(self, network: Network, buses: Iterable[int], purpose: str) -> None:
        chosen = [network.buses[at] for at in buses]
        if missing := [bus.id for bus in chosen if bus.x is None or bus.y is None]:
            raise InputError(
                f"{purpose} needs the lengths of new lines, but there are no coordinates for buses "
                f"{name_some(missing)}; give coordinates, or candidates with lengths (--candidates)"
            )
        if network.coordinates == "schematic":
            raise InputError(
                f"{purpose} needs the lengths of new lines, but the unit of the coordinates is not known; "
                "state it with --coordinates geographic|km|m|ft"
            )
        self._unit = network.coordinates
        if self._unit == "geographic" and (
            wrong := [bus.id for bus in chosen if abs(bus.x or 0) > 360 or abs(bus.y or 0) > 90]
        ):
            raise InputError(f"x and y are not a longitude and a latitude at buses {name_some(wrong)}")
        self._x = np.array([bus.x or 0.0 for bus in network.buses])
        self._y = np.array([bus.y or 0.0 for bus in network.buses])

    def km(self, first: NDArray[np.int64] | int, second: NDArray[np.int64]) -> NDArray[np.float64]:
        across, up = self._x[first] - self._x[second], self._y[first] - self._y[second]
        if self._unit == "geographic":
            squeeze = np.cos(np.radians(self._y[first])) * np.cos(np.radians(self._y[second]))
            haversine = np.sin(np.radians(up) / 2) ** 2 + squeeze * np.sin(np.radians(across) / 2) ** 2
            length = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
        else:
            length = np.hypot(across, up) * _KM_PER_UNIT[self._unit]
        return np.asarray(np.round(length, 6))
