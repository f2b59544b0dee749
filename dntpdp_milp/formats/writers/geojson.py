"""GeoJSON (RFC 7946): a point for each bus and a straight segment for each line."""

import math

from dntpdp_milp.formats.records import dumps
from dntpdp_milp.formats.writers.snapshot import Record, Snapshot, Written
from dntpdp_milp.model.errors import InputError, name_some

Position = list[float]


def geojson(snapshot: Snapshot) -> Written:
    network = snapshot.network
    places = {bus.id: [bus.x, bus.y] for bus in network.buses if bus.x is not None and bus.y is not None}
    if not places:
        raise InputError("cannot export to GeoJSON: no bus has coordinates. GraphML and CSV need none")
    on_earth = network.coordinates == "geographic" and all(abs(y) <= 90 for _, y in places.values())
    if on_earth:
        places = {bus: [_longitude(x), y] for bus, (x, y) in places.items()}
    features = []
    for bus in snapshot.bus_records():
        point = {"type": "Point", "coordinates": places[bus["id"]]} if bus["id"] in places else None
        features.append(_feature("bus", point, bus | {"x": None, "y": None}))
    for line in snapshot.line_records():
        start, end = places.get(line["from"]), places.get(line["to"])
        parts = (
            [] if not (start and end) else _cut_at_antimeridian(start, end) if on_earth else [[start, end]]
        )
        features.append(_feature("line", _geometry(parts), line))
    remarks = []
    if not on_earth:
        remarks.append(
            "the coordinates are not longitudes and latitudes; set the layer's reference system by hand"
        )
    if unplaced := [bus.id for bus in network.buses if bus.id not in places]:
        remarks.append(
            f"buses {name_some(unplaced, 5)} have no coordinates, so they and their lines have no geometry"
        )
    return Written(dumps({"type": "FeatureCollection", "features": features}), tuple(remarks))


def _longitude(degrees: float) -> float:
    """
    >>> _longitude(180.03)
    -179.97
    """
    return degrees if abs(degrees) <= 180 else round(math.remainder(degrees, 360), 12)


def _cut_at_antimeridian(start: Position, end: Position) -> list[list[Position]]:
    """The shorter way, in parts that do not cross longitude 180 (RFC 7946, section 3.1.9)."""
    (x, y), (end_x, end_y) = start, end
    if abs(end_x - x) <= 180:
        return [[start, end]]
    if abs(x) == 180:
        return [[[-x, y], end]]
    if abs(end_x) == 180:
        return [[start, [-end_x, end_y]]]
    edge = math.copysign(180.0, x)
    crossing = y + (end_y - y) * (edge - x) / (end_x + 2 * edge - x)
    return [[start, [edge, crossing]], [[-edge, crossing], end]]


def _geometry(parts: list[list[Position]]) -> Record | None:
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]} if parts else None


def _feature(element: str, geometry: Record | None, record: Record) -> Record:
    properties = {"element": element} | {key: value for key, value in record.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
