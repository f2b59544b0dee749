"""The elements that draw or feed in power."""

import math
from collections.abc import Iterator

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.pandapower.buses import Buses
from dntpdp_milp.formats.pandapower.frames import Frames, Row
from dntpdp_milp.formats.pandapower.remarks import Remarks
from dntpdp_milp.model.errors import name_some

# The tables that have a `scaling`, and the fields of Bus that they add to.
_SCALED = {
    **dict.fromkeys(("load", "asymmetric_load", "motor"), "load"),
    **dict.fromkeys(("sgen", "asymmetric_sgen", "gen", "storage"), "generation"),
}
_WARDS = ("ward", "xward")
POWER_TABLES = (*_SCALED, "shunt", *_WARDS)


def add_power(draft: Draft, bus: str, kind: str, mva: complex) -> None:
    draft.add_to_bus(bus, **{f"{kind}_kw": mva.real * 1000, f"{kind}_kvar": mva.imag * 1000})


class Powers:
    def __init__(self, draft: Draft, frames: Frames, buses: Buses, remarks: Remarks) -> None:
        self._draft, self._frames, self._buses, self._remarks = draft, frames, buses, remarks

    def add(self) -> None:
        self._add_scaled()
        for row, bus in self._connected("shunt"):
            kv = self._buses.kv(row)
            add_power(self._draft, bus, "shunt", self._shunt(row) * (kv / row.number("vn_kv", kv)) ** 2)
        for row, bus in self._connected(*_WARDS):
            add_power(self._draft, bus, "generation", -_power(row, "ps_mw", "qs_mvar"))
            add_power(self._draft, bus, "shunt", _power(row, "pz_mw", "qz_mvar"))
        for row in self._frames.in_service("dcline"):
            self._add_dc_line(row)

    def _connected(self, *tables: str) -> Iterator[tuple[Row, str]]:
        for table in tables:
            for row in self._frames.rows(table):
                bus = self._buses.id(row)
                if bus and row.in_service and not (table == "gen" and row.flag("slack", False)):
                    yield row, bus

    def _add_scaled(self) -> None:
        idle_mw = {}
        for row, bus in self._connected(*_SCALED):
            mva, scaling = self._unscaled(row), row.number("scaling", 1.0)
            add_power(self._draft, bus, _SCALED[row.table], mva * scaling)
            if scaling != 1:
                self._draft.note("loads and generation are multiplied by their scaling")
            if scaling == 0 and mva and row.table.endswith("gen"):
                idle_mw[str(row)] = mva.real
        if idle_mw:
            self._draft.note(
                f"generators of {1000 * sum(idle_mw.values()):,.0f} kW have a scaling of 0 and feed in nothing, "
                f"whatever a scenario's factor; set their scaling in the net to use them: {name_some(idle_mw, 5)}"
            )

    def _unscaled(self, row: Row) -> complex:
        if row.table.startswith("asymmetric"):
            return sum((_power(row, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"), 0j)
        if row.table == "motor":
            return _motor(row)
        if row.table == "gen":
            return complex(self._within_limits(row, "p_mw", row.number("p_mw")))
        mva = _power(row)
        if row.table == "sgen":
            return complex(
                self._within_limits(row, "p_mw", mva.real), self._within_limits(row, "q_mvar", mva.imag)
            )
        return -mva if row.table == "storage" else mva

    def _within_limits(self, generator: Row, column: str, value: float) -> float:
        if not self._frames.options.flag(f"enforce_{column[0]}_lims", False):
            return value
        least, most = (
            generator.number(f"min_{column}", -math.inf),
            generator.number(f"max_{column}", math.inf),
        )
        if not least <= value <= most:
            self._remarks.note(f"the net sets enforce_{column[0]}_lims, which limits {column} of", generator)
        return min(max(value, least), most)

    def _shunt(self, row: Row) -> complex:
        """At its own rated voltage."""
        if row.flag("step_dependency_table", False):
            if step := self._frames.characteristic(row, "step"):
                return complex(step.number("p_mw", 0.0), step.number("q_mvar", 0.0))
            self._remarks.warn("rated data are used, since the characteristic table lacks the step of", row)
        return _power(row) * row.number("step", 1.0)

    def _add_dc_line(self, row: Row) -> None:
        sent = abs(row.number("p_mw"))
        received = sent * (1 - row.number("loss_percent", 0.0) / 100) - row.number("loss_mw", 0.0)
        ends = ("from_bus", "to_bus") if row.number("p_mw") > 0 else ("to_bus", "from_bus")
        for column, mw in zip(ends, (-sent, received), strict=True):
            if bus := self._buses.id(row, column):
                add_power(self._draft, bus, "generation", mw)
        self._remarks.warn(
            "a DC line is no branch and holds no voltage, but is fixed generation at the ends of", row
        )


def _power(row: Row, active: str = "p_mw", reactive: str = "q_mvar") -> complex:
    return complex(row.number(active), row.number(reactive, 0.0))


def _motor(row: Row) -> complex:
    mw = (
        row.number("pn_mech_mw")
        * row.number("loading_percent", 100.0)
        / row.number("efficiency_percent", 100.0)
    )
    return complex(mw, mw * math.sqrt(max(row.number("cos_phi") ** -2 - 1, 0.0)))
