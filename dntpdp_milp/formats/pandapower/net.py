"""A net's elements as buses and lines."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.pandapower.frames import Frames, Row
from dntpdp_milp.formats.pandapower.powers import POWERS
from dntpdp_milp.formats.pandapower.transformers import star_legs, two_windings
from dntpdp_milp.formats.text import located, parse_json
from dntpdp_milp.formats.topology import Groups
from dntpdp_milp.model.errors import InputError

# `dntpdp export` keeps bus ids in this column, and line ids in `name`.
_OWN_ID = "dntpdp_id"
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_UNSUPPORTED = ("dcline", "tcsc", "svc", "ssc", "vsc", "line_dc")
# pandapower's converters write this many kA or more for "no limit".
_NO_LIMIT_KA = 9_999


def read_net(draft: Draft, net: Any) -> None:
    frames = Frames(net)
    reader = _NetReader(draft, frames)
    reader.add_buses()
    reader.add_branches()
    reader.add_powers()
    in_use = (table for table in _UNSUPPORTED if any(row.in_service for row in frames.rows(table)))
    draft.warn("ignored these tables, which hold links or controlled devices", in_use)


class _NetReader:
    def __init__(self, draft: Draft, frames: Frames) -> None:
        self._draft, self._frames = draft, frames
        self._rows = {row.index: row for row in frames.rows("bus")}
        limits.require_at_most(len(self._rows), limits.MAX_BUSES, "buses")
        self._is_export = bool(self._rows) and all(row.text(_OWN_ID) for row in self._rows.values())
        names = {at: row.text(_OWN_ID if self._is_export else "name") for at, row in self._rows.items()}
        self._labels = draft.names_as_ids(names, self._is_export)
        # The bus that stands for each index in service.
        self._bus_of: dict[str, str] = {}
        self._bus_switches: list[Row] = []
        self._switches: dict[str, list[Row]] = defaultdict(list)
        for switch in frames.rows("switch"):
            if switch.text("et") == "b":
                self._bus_switches.append(switch)
            elif switch.text("et") in _SWITCHED_TABLES:
                self._switches[f"{_SWITCHED_TABLES[switch.text('et')]}.{switch.text('element')}"].append(
                    switch
                )
            else:
                raise InputError(f"{switch}: et must be b, l, t or t3, not {switch.text('et')!r}")

    def _index(self, row: Row, column: str) -> str:
        if row.text(column) not in self._rows:
            raise InputError(f"{row}: its {column} {row.text(column)[:40]!r} is not in the bus table")
        return row.text(column)

    def _bus(self, row: Row, column: str = "bus") -> str | None:
        """None if that bus is out of service."""
        return self._bus_of.get(self._index(row, column))

    def _kv(self, row: Row, column: str) -> float:
        return self._rows[self._index(row, column)].number("vn_kv")

    def _fuses(self, switch: Row) -> bool:
        return switch.flag("closed", True) and not switch.number("z_ohm", 0.0) and not self._is_export

    def add_buses(self) -> None:
        draft, labels = self._draft, self._labels
        slacks = [row for row in self._frames.rows("gen") if row.flag("slack", False)]
        supplies = [row for row in self._frames.rows("ext_grid") + slacks if row.in_service]
        live = {at: row for at, row in self._rows.items() if row.in_service}
        groups = Groups()
        for switch in filter(self._fuses, self._bus_switches):
            if (first := self._index(switch, "bus")) in live and (
                second := self._index(switch, "element")
            ) in live:
                groups.join(first, second)
        keeper: dict[str, str] = {}  # a source keeps its id, else the first bus of the group
        for at in [*(self._index(row, "bus") for row in supplies), *live]:
            keeper.setdefault(groups.of(at), at)
        self._bus_of = {at: labels[keeper[groups.of(at)]] for at in live}
        places = {
            row.index: (row.optional("x"), row.optional("y")) for row in self._frames.rows("bus_geodata")
        }
        for at, row in live.items():
            x, y = _point(row) or places.get(at, (None, None))
            bus = draft.bus(self._bus_of[at], base_kv=row.optional("vn_kv"))
            if x is not None and y is not None and (labels[at] == self._bus_of[at] or "x" not in bus):
                bus.update(x=x, y=y)
        fused = {labels[at]: bus for at, bus in self._bus_of.items() if labels[at] != bus}
        draft.aliases |= fused
        draft.note("closed bus-bus switches fuse buses", (f"{a} into {b}" for a, b in fused.items()))
        draft.note(
            "left out buses that are out of service", (labels[at] for at in self._rows if at not in live)
        )
        for row in supplies:
            self._add_source(row)

    def _add_source(self, row: Row) -> None:
        if bus := self._bus(row):
            self._draft.sources.append(bus)
            self._draft.bus(bus, voltage_pu=row.optional("vm_pu"))
            if 0 < (most := row.number("max_p_mw", 0.0)) < 1e6:
                self._draft.add_to_bus(bus, capacity_kva=most * 1000)
                self._draft.note("a source's capacity is its max_p_mw")

    def add_branches(self) -> None:
        draft, inside = self._draft, []
        for row, name, ends, switches, fields in self._branches():
            if ends[0] is None or ends[1] is None:
                continue
            if ends[0] == ends[1] and not self._is_self_loop(row):
                inside.append(name)
                continue
            closed = row.in_service and all(switch.flag("closed", True) for switch in switches)
            switchable = bool(switches) or not draft.options.switches_only
            if row.table == "line" and row.in_service:
                fields["live_end"] = _live_end(row, switches)
            with located(row):
                line_id = (self._is_export and row.text("name")) or name
                draft.add_line(ends[0], ends[1], id=line_id, closed=closed, switchable=switchable, **fields)
        draft.note("left out branches whose ends are fused", inside)

    @staticmethod
    def _is_self_loop(row: Row) -> bool:
        return row.table == "line" and row.text("from_bus") == row.text("to_bus")

    def _branches(
        self,
    ) -> Iterator[tuple[Row, str, tuple[str | None, str | None], list[Row], dict[str, Any]]]:
        """Each branch with its name, ends, switches and data."""
        for table, first, second, data_of in (
            ("line", "from_bus", "to_bus", self._line_data),
            ("trafo", "hv_bus", "lv_bus", self._transformer_data),
            ("impedance", "from_bus", "to_bus", self._impedance_data),
        ):
            for row in self._frames.rows(table):
                ends = self._bus(row, first), self._bus(row, second)
                yield row, str(row), ends, self._switches[str(row)], data_of(row)
        for row in self._frames.rows("trafo3w"):
            yield from self._star(row)
        for row in self._bus_switches:
            if not self._fuses(row):
                ends = self._bus(row), self._bus(row, "element")
                yield row, str(row), ends, [row], self._switch_data(row)

    def _rating(self, row: Row, current: str, bus: str, factor: float = 1.0) -> float | None:
        ka = row.number(current, 0.0)
        return math.sqrt(3) * self._kv(row, bus) * ka * 1000 * factor if 0 < ka < _NO_LIMIT_KA else None

    def _line_data(self, row: Row) -> dict[str, Any]:
        km, parallel = row.number("length_km"), row.number("parallel", 1.0)
        if parallel < 1:
            raise InputError(f"{row}: parallel must be at least 1, not {parallel:g}")
        if parallel > 1:
            self._draft.note(
                "a line with parallel systems is one line, with their joint impedance and rating"
            )
        r, x = row.optional("r_ohm_per_km"), row.optional("x_ohm_per_km")
        us_per_nf = 2 * math.pi * self._frames.setting("f_hz", 50.0) / 1000
        return {
            "length_km": km,
            "r_ohm": r and r * km / parallel,
            "x_ohm": x and x * km / parallel,
            "g_us": row.number("g_us_per_km", 0.0) * km * parallel or None,
            "b_us": row.number("c_nf_per_km", 0.0) * us_per_nf * km * parallel or None,
            "rating_kva": self._rating(row, "max_i_ka", "to_bus", parallel * row.number("df", 1.0)),
        }

    def _transformer_data(self, row: Row) -> dict[str, Any]:
        self._warn_of_tap_tables(row)
        fields = two_windings(row).line_fields(self._kv(row, "hv_bus"), self._kv(row, "lv_bus"))
        return fields | {"rating_kva": fields["rating_kva"] * row.number("df", 1.0)}

    def _warn_of_tap_tables(self, row: Row) -> None:
        if row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False):
            self._draft.warn("transformers' characteristic tables are ignored; their rated data are used")

    def _impedance_data(self, row: Row) -> dict[str, Any]:
        ohms = self._kv(row, "to_bus") ** 2 / row.number("sn_mva")
        self._draft.note("an impedance element is a branch of length 0")
        return {
            "kind": "line" if self._kv(row, "from_bus") == self._kv(row, "to_bus") else "transformer",
            "length_km": 0.0,
            "r_ohm": row.number("rft_pu") * ohms,
            "x_ohm": row.number("xft_pu") * ohms,
            "g_us": (row.number("gf_pu", 0.0) + row.number("gt_pu", 0.0)) / ohms * 1e6 or None,
            "b_us": (row.number("bf_pu", 0.0) + row.number("bt_pu", 0.0)) / ohms * 1e6 or None,
        }

    def _switch_data(self, row: Row) -> dict[str, Any]:
        x = row.number("z_ohm", 0.0) / math.sqrt(5)  # pandapower's default R/X of a switch is 2
        return {"kind": "switch", "r_ohm": 2 * x, "x_ohm": x, "rating_kva": self._rating(row, "in_ka", "bus")}

    def _star(
        self, row: Row
    ) -> Iterator[tuple[Row, str, tuple[str | None, str | None], list[Row], dict[str, Any]]]:
        self._warn_of_tap_tables(row)
        star, star_kv = str(row), self._kv(row, "hv_bus")
        for side, leg in star_legs(row).items():
            column = f"{side}_bus"
            if (bus := self._bus(row, column)) is None:
                continue
            place = {key: value for key, value in self._draft.buses[bus].items() if key in ("x", "y")}
            self._draft.bus(star, base_kv=star_kv, **({} if star in self._draft.buses else place))
            switches = [switch for switch in self._switches[star] if switch.text("bus") == row.text(column)]
            ends = (bus, star) if side == "hv" else (star, bus)
            yield row, f"{star}.{side}", ends, switches, leg.line_fields(star_kv, self._kv(row, column))
        self._draft.note(
            "a three-winding transformer is three branches to a star point, which counts as a bus"
        )

    def add_powers(self) -> None:
        for table, kind, power_of in POWERS:
            for row in self._frames.rows(table):
                bus = self._bus(row)
                if bus and row.in_service and not row.flag("slack", False):
                    kva = power_of(row) * row.number("scaling", 1.0) * 1000
                    if table == "shunt":
                        kva *= (self._kv(row, "bus") / row.number("vn_kv", self._kv(row, "bus"))) ** 2
                    self._draft.add_to_bus(bus, **{f"{kind}_kw": kva.real, f"{kind}_kvar": kva.imag})
                    if row.number("scaling", 1.0) != 1:
                        self._draft.note("loads and generation are multiplied by their scaling")
                    if table in ("gen", "xward"):
                        self._draft.note(
                            "only external grids and slack generators are sources or hold a voltage"
                        )


def _live_end(line: Row, switches: list[Row]) -> str | None:
    """The end at which a line that is open at its other end stays charged."""
    open_at = {switch.text("bus") for switch in switches if not switch.flag("closed", True)}
    live = [end for end in ("from", "to") if line.text(f"{end}_bus") not in open_at]
    return live[0] if len(live) == 1 else None


def _point(bus: Row) -> tuple[float | None, float | None] | None:
    """The GeoJSON point in the `geo` column of pandapower 3."""
    geo = bus.get("geo")
    if geo is None or geo in ("", "null"):
        return None
    with located(f"{bus}, geo"):
        geo = parse_json(geo) if isinstance(geo, str) else geo
        if not isinstance(geo, dict) or not isinstance(geo.get("coordinates"), list | tuple):
            raise InputError("not a GeoJSON geometry")
    position = list(geo["coordinates"])
    while position and isinstance(position[0], list | tuple):  # a busbar drawn as a line
        position = list(position[0])
    point = Row(bus.table, bus.index, dict(zip("xy", position, strict=False)))
    return point.optional("x"), point.optional("y")
