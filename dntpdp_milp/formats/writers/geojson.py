"""GeoJSON (RFC 7946): a point for each bus and a straight segment for each line."""

from dntpdp_milp.formats.records import dumps
from dntpdp_milp.formats.writers.snapshot import Record, Snapshot, Written
from dntpdp_milp.model.errors import InputError, name_some


def geojson(snapshot: Snapshot) -> Written:
    network = snapshot.network
    places = {bus.id: [bus.x, bus.y] for bus in network.buses if bus.x is not None and bus.y is not None}
    if not places:
        raise InputError("cannot export to GeoJSON: no bus has coordinates. GraphML and CSV need none")
    features = []
    for bus in snapshot.bus_records():
        point = {"type": "Point", "coordinates": places[bus["id"]]} if bus["id"] in places else None
        features.append(_feature("bus", point, bus | {"x": None, "y": None}))
    for line in snapshot.line_records():
        ends = [places.get(line["from"]), places.get(line["to"])]
        features.append(
            _feature("line", {"type": "LineString", "coordinates": ends} if all(ends) else None, line)
        )
    remarks = []
    if network.coordinates != "geographic":
        remarks.append(
            "the coordinates are not longitudes and latitudes; set the layer's reference system by hand"
        )
    if unplaced := [bus.id for bus in network.buses if bus.id not in places]:
        remarks.append(
            f"buses {name_some(unplaced, 5)} have no coordinates, so they and their lines have no geometry"
        )
    return Written(dumps({"type": "FeatureCollection", "features": features}), tuple(remarks))


def _feature(element: str, geometry: Record | None, record: Record) -> Record:
    properties = {"element": element} | {key: value for key, value in record.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
