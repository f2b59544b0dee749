"""A net's elements as buses and lines: which branches are kept, and in which state."""

from collections import Counter, defaultdict
from typing import Any

from dntpdp_milp.formats.charging import open_line_mva
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.inner_buses import fold_inner_bus
from dntpdp_milp.formats.pandapower import own_columns
from dntpdp_milp.formats.pandapower.branches import Branch, Branches, End
from dntpdp_milp.formats.pandapower.buses import Buses
from dntpdp_milp.formats.pandapower.frames import Frames
from dntpdp_milp.formats.pandapower.omissions import note_omissions
from dntpdp_milp.formats.pandapower.powers import POWER_TABLES, Powers, add_power
from dntpdp_milp.formats.pandapower.remarks import Remarks
from dntpdp_milp.formats.text import located
from dntpdp_milp.formats.topology import Groups
from dntpdp_milp.model.network import Line

_BUS_COLUMNS = {
    **dict.fromkeys(("line", "impedance", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **dict.fromkeys((*POWER_TABLES, "ext_grid"), ("bus",)),
}


def read_net(draft: Draft, net: Any) -> None:
    frames, remarks = Frames(net), Remarks()
    buses = Buses(draft, frames)
    buses.add()
    branches = _Lines(draft, frames, buses, remarks).add(list(Branches(frames, buses, remarks)))
    Powers(draft, frames, buses, remarks).add()
    remarks.add_to(draft)
    note_omissions(draft, frames, buses, branches)
    for branch in branches:
        if buses.is_export and branch.row.flag(own_columns.OF_SOURCE, False):
            fold_inner_bus(draft, str(branch.start.bus))
        elif branch.row.table == "impedance":
            draft.note("an impedance element is a branch of length 0")


class _Lines:
    def __init__(self, draft: Draft, frames: Frames, buses: Buses, remarks: Remarks) -> None:
        self._draft, self._frames, self._buses, self._remarks = draft, frames, buses, remarks
        self._open_lines_charge = not frames.options.flag("neglect_open_switch_branches", False)
        self._bays = self._switched_bays()

    def add(self, branches: list[Branch]) -> list[Branch]:
        """Returns the branches that have become lines."""
        spares = _spare_stars(branches)
        for star in spares:
            self._remarks.note(
                "a star point needs no supply, so spare three-winding transformers are left out:", star
            )
        branches = [branch for branch in branches if str(branch.row) not in spares]
        kept = []
        for branch in branches:
            if branch.row.table == "trafo3w":
                self._add_star_point(branch)
            start, end = branch.start.bus, branch.end.bus
            with located(branch.row):
                if start is not None and end is not None and (start != end or _is_self_loop(branch)):
                    self._add_line(branch, start, end)
                    kept.append(branch)
                else:
                    self._add_charging(branch)
        self._draft.note(
            "left out branches whose ends are fused",
            (x.name for x in branches if x.start.bus is not None and x.start.bus == x.end.bus),
        )
        self._note_switches(kept)
        return kept

    def _add_star_point(self, leg: Branch) -> None:
        """It lies where its first bus does."""
        star, outer = (leg.start, leg.end) if leg.start.bus == str(leg.row) else (leg.end, leg.start)
        if star.bus not in self._draft.buses:
            self._draft.note(
                "a three-winding transformer is three branches to a star point, which counts as a bus"
            )
        place = self._draft.buses[outer.bus] if outer.bus else {}
        bus = self._draft.bus(str(star.bus), base_kv=star.kv)
        if "x" not in bus:
            bus.update((axis, place[axis]) for axis in "xy" if axis in place)

    def _add_line(self, branch: Branch, start: str, end: str) -> None:
        row, fields = branch.row, dict(branch.fields)
        fields["switchable"] = not self._draft.options.switches_only or self._has_switch(branch)
        if self._buses.is_export:
            fields["switchable"] = row.flag(own_columns.SWITCHABLE, fields["switchable"])
            fields |= {name: row.text(column) or None for name, column in own_columns.PHASES.items()}
        closed = branch.is_closed
        if not closed and (row.table == "line" or fields.get("g_us") or fields.get("b_us")):
            fields["live_end"] = self._live_end(branch)
        line_id = (self._buses.is_export and row.text("name")) or branch.name
        self._draft.add_line(start, end, id=line_id, closed=closed, **fields)

    def _live_end(self, branch: Branch) -> str | None:
        """The end at which a branch that is open at its other end stays charged."""
        if not branch.row.in_service or not (branch.is_closed or self._open_lines_charge):
            return None

        def is_connected(end: End) -> bool:
            # A bus out of service opens a line's end, but takes any other branch out with it.
            return end.is_closed and (end.bus is not None or branch.row.table != "line")

        live = {name: x for name, x in (("from", branch.start), ("to", branch.end)) if is_connected(x)}
        return next((name for name, end in live.items() if len(live) == 1 and end.bus is not None), None)

    def _add_charging(self, branch: Branch) -> None:
        """A branch that leads nowhere is no line, but what it draws stays."""
        line, bus = Line("from", "to", **branch.fields), branch.start.bus
        if live_end := self._live_end(branch):
            bus = bus if live_end == "from" else branch.end.bus
            mva = open_line_mva(line, live_end, branch.end.kv)
        elif branch.is_closed and bus == branch.end.bus:
            mva = complex(line.g_us or 0.0, -(line.b_us or 0.0)) * branch.end.kv**2 / 1e6
        else:
            return
        if bus is not None and mva:
            add_power(self._draft, bus, "shunt", mva)
            self._remarks.note(
                "a live branch that leads to no other bus in service is a shunt at its own bus, so its charging "
                "counts but its losses are left out of the total:",
                branch.name,
            )

    def _switched_bays(self) -> set[str]:
        """Buses that hold one element behind a closed bus-bus switch, which is thus that element's switch."""
        rows = self._frames.rows
        if not any(map(self._buses.fuses, rows("switch"))):
            return set()
        held = Counter(row.text(x) for table, xs in _BUS_COLUMNS.items() for row in rows(table) for x in xs)
        switches = [row for row in rows("switch") if row.text("et") == "b"]
        ends = Counter(row.text(end) for row in switches for end in ("bus", "element"))
        fused = (row.text(end) for row in switches if self._buses.fuses(row) for end in ("bus", "element"))
        return {bus for bus in fused if held[bus] == 1 and ends[bus] == 1}

    def _has_switch(self, branch: Branch) -> bool:
        row = branch.row
        in_bay = row.table == "line" and not self._bays.isdisjoint((row.text("from_bus"), row.text("to_bus")))
        return bool(branch.start.switches or branch.end.switches) or in_bay

    def _note_switches(self, branches: list[Branch]) -> None:
        count = sum(map(self._has_switch, branches))
        if 0 < count < len(branches) and not self._draft.options.switches_only and not self._buses.is_export:
            self._draft.note(
                f"the net has switches on {count:,} of its {len(branches):,} lines and transformers, but all are "
                "taken as switchable; with --switches-only the others keep their state"
            )


def _is_self_loop(branch: Branch) -> bool:
    """A fault in the data, unlike a line between fused buses."""
    return branch.row.table == "line" and branch.row.text("from_bus") == branch.row.text("to_bus")


def _spare_stars(branches: list[Branch]) -> dict[str, None]:
    """Three-winding transformers that are off at every side, and on which no bus depends.

    Every bus must be supplied, so keeping the star point would switch such a transformer on for its own sake.
    """
    if not any(branch.row.table == "trafo3w" for branch in branches):
        return {}
    legs: dict[str, list[tuple[str, str, bool]]] = defaultdict(list)
    groups = Groups()
    for branch in branches:
        start, end = branch.start.bus, branch.end.bus
        own = legs[str(branch.row)] if branch.row.table == "trafo3w" else None
        if start is None or end is None:
            continue
        if own is not None:
            own.append((start, end, branch.is_closed))
        else:
            groups.join(start, end)
    spares: dict[str, None] = {}
    for star, own in sorted(legs.items(), key=lambda item: not any(closed for *_, closed in item[1])):
        reached = {groups.of(bus) for start, end, _ in own for bus in (start, end) if bus != star}
        if len(reached) <= 1 and not any(closed for *_, closed in own):
            spares[star] = None
        else:
            for start, end, _ in own:
                groups.join(start, end)
    return spares
