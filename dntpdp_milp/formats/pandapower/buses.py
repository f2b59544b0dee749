"""A net's buses: which are in service, which are fused, where they lie, and which are sources."""

import math
from collections import defaultdict

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.pandapower import own_columns
from dntpdp_milp.formats.pandapower.frames import Frames, Row
from dntpdp_milp.formats.text import located, parse_json
from dntpdp_milp.formats.topology import Groups
from dntpdp_milp.model.errors import InputError

# pandapower's converters write this many MW or more for "no limit".
_NO_LIMIT_MW = 1e6


class Buses:
    """`supplies` are the external grids and slack generators that are in service."""

    def __init__(self, draft: Draft, frames: Frames) -> None:
        self._draft, self._frames = draft, frames
        self._rows = {row.index: row for row in frames.rows("bus")}
        limits.require_at_most(len(self._rows), limits.MAX_BUSES, "buses")
        self.is_export = bool(self._rows) and all(row.text(own_columns.BUS_ID) for row in self._rows.values())
        column = own_columns.BUS_ID if self.is_export else "name"
        names = {at: row.text(column) for at, row in self._rows.items()}
        self._labels = draft.names_as_ids(names, self.is_export)
        slacks = [row for row in frames.in_service("gen") if row.flag("slack", False)]
        self.supplies = frames.in_service("ext_grid") + slacks
        self._keeper = self._keepers()

    def index(self, row: Row, column: str) -> str:
        if (at := row.text(column)) not in self._rows:
            raise InputError(f"{row}: its {column} {at[:40]!r} is not in the bus table")
        return at

    def id(self, row: Row, column: str = "bus") -> str | None:
        """None if that bus is out of service."""
        keeper = self._keeper.get(self.index(row, column))
        return None if keeper is None else self._labels[keeper]

    def kv(self, row: Row, column: str = "bus") -> float:
        at = self.index(row, column)
        return self._rows[self._keeper.get(at, at)].number("vn_kv")

    def fuses(self, switch: Row) -> bool:
        is_ideal = switch.text("et") == "b" and switch.number("z_ohm", 0.0) <= 0
        return is_ideal and switch.flag("closed", True) and not self.is_export

    def add(self) -> None:
        draft, labels, rows = self._draft, self._labels, self._rows
        places = {
            row.index: (row.optional("x"), row.optional("y")) for row in self._frames.rows("bus_geodata")
        }
        for at, keeper in self._keeper.items():
            x, y = _point(rows[at]) or places.get(at, (None, None))
            bus = draft.bus(labels[keeper], base_kv=rows[keeper].optional("vn_kv"))
            if x is not None and y is not None and (at == keeper or "x" not in bus):
                bus.update(x=x, y=y)
        fused = {at: keeper for at, keeper in self._keeper.items() if at != keeper}
        draft.aliases |= {labels[at]: labels[keeper] for at, keeper in fused.items()}
        said = {at: f"{labels[at]} into {labels[keeper]}" for at, keeper in fused.items()}
        draft.note("closed bus-bus switches fuse buses", said.values())
        draft.warn(
            "buses take the nominal voltage of the bus that they are fused into, though their own differs",
            (said[at] for at in fused if rows[at].optional("vn_kv") != rows[fused[at]].optional("vn_kv")),
        )
        draft.note(
            "left out buses that are out of service", (labels[x] for x in rows if x not in self._keeper)
        )
        self._add_sources()

    def _keepers(self) -> dict[str, str]:
        """The bus that stands for each one in service: a source of its group, else the group's first."""
        live = dict.fromkeys(at for at, row in self._rows.items() if row.in_service)
        groups = Groups()
        for switch in filter(self.fuses, self._frames.rows("switch")):
            first, second = self.index(switch, "bus"), self.index(switch, "element")
            if first in live and second in live:
                groups.join(first, second)
        keeper: dict[str, str] = {}
        for at in [*(self.index(row, "bus") for row in self.supplies), *live]:
            keeper.setdefault(groups.of(at), at)
        return {at: keeper[groups.of(at)] for at in live}

    def _add_sources(self) -> None:
        """Short-circuit data are no impedance: pandapower's power flow ignores them."""
        most_mw: dict[str, float] = defaultdict(float)
        for row in self.supplies:
            if bus := self.id(row):
                self._draft.bus(bus, voltage_pu=row.optional("vm_pu"))
                most = row.number("max_p_mw", 0.0)
                most_mw[bus] += most if 0 < most < _NO_LIMIT_MW else math.inf
        for bus, most in most_mw.items():
            self._draft.sources.append(bus)
            if most < math.inf:
                self._draft.bus(bus, capacity_kva=most * 1000)
                self._draft.note("a source's capacity is its max_p_mw")


def _point(bus: Row) -> tuple[float | None, float | None] | None:
    """The GeoJSON point in the `geo` column of pandapower 3."""
    geo = bus.get("geo")
    with located(f"{bus}, geo"):
        for _ in range(2):  # a workbook holds the JSON text once more as a JSON string
            geo = parse_json(geo) if isinstance(geo, str) and geo else geo
        if geo is None or geo == "" or (isinstance(geo, float) and math.isnan(geo)):
            return None
        if not isinstance(geo, dict) or not isinstance(geo.get("coordinates"), list | tuple):
            raise InputError("not a GeoJSON geometry")
    position = list(geo["coordinates"])
    while position and isinstance(position[0], list | tuple):  # a busbar drawn as a line
        position = list(position[0])
    point = Row(bus.table, bus.index, dict(zip("xy", position, strict=False)))
    return point.optional("x"), point.optional("y")
