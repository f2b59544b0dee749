"""What a net holds that would change pandapower's flow, and that a feeder has no place for."""

from collections import defaultdict
from collections.abc import Sequence

from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.pandapower.branches import Branch
from dntpdp_milp.formats.pandapower.buses import Buses
from dntpdp_milp.formats.pandapower.frames import Frames, Row

_CONVERTERS = ("vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc")
_UNSUPPORTED = ("tcsc", "svc", "ssc", *_CONVERTERS, "line_dc", "load_dc", "source_dc")
_VOLTAGE_SHARES = [f"const_{kind}{part}_percent" for kind in "zi" for part in ("", "_p", "_q")]
_OPTIONS = {
    "tdpf": "resistances do not follow the current, though the net sets tdpf",
    "distributed_slack": "the sources alone take up the balance, though the net sets distributed_slack",
}
_SAME_DEGREES = 1e-6


def note_omissions(draft: Draft, frames: Frames, buses: Buses, branches: Sequence[Branch]) -> None:
    def connected(*tables: str) -> list[Row]:
        return [row for table in tables for row in frames.in_service(table) if buses.id(row)]

    options = frames.options
    if options.flag("voltage_depend_loads", True):
        draft.note(
            "voltage-dependent loads (constant impedance or current) are taken as constant power",
            (row for row in connected("load") if any(row.number(x, 0.0) for x in _VOLTAGE_SHARES)),
        )
    draft.note(
        "asymmetric loads and generators are spread evenly over the phases",
        connected("asymmetric_load", "asymmetric_sgen"),
    )
    draft.note(
        "only external grids and slack generators are sources or hold a voltage; these supply no reactive power for it",
        (row for row in connected("gen", "xward") if not row.flag("slack", False)),
    )
    if options.flag("enforce_q_lims", False):
        draft.note(
            "reactive capability curves are ignored",
            (row for row in connected("sgen") if row.flag("reactive_capability_curve", False)),
        )
    draft.note(
        "controllers are not run, so taps and set points stay as saved", frames.in_service("controller")
    )
    for name, text in _OPTIONS.items():
        if options.flag(name, False):
            draft.note(text)
    if options.text("trafo_loading") == "power":
        draft.note("a transformer's loading is its current, though the net sets trafo_loading to power")
    if options.get("calculate_voltage_angles") == "auto" or options.flag("calculate_voltage_angles", True):
        draft.note(
            "phase shifts and the sources' angles are ignored, though they drive a current around the loops at",
            _out_of_phase(buses, branches),
        )
    draft.warn(
        "ignored these tables, which hold links or controlled devices",
        (table for table in _UNSUPPORTED if frames.in_service(table)),
    )


def _out_of_phase(buses: Buses, branches: Sequence[Branch]) -> list[str]:
    """The branches and sources that close a loop whose angles do not add up. Elsewhere angles change no flow."""
    earth = None
    links = [(str(x), earth, buses.id(x), -x.number("va_degree", 0.0)) for x in buses.supplies if buses.id(x)]
    if not any(lag for *_, lag in links) and not any(branch.shift_degrees for branch in branches):
        return []
    neighbours: dict[str | None, list[tuple[str, str | None, float]]] = defaultdict(list)
    for name, start, end, lag in [
        *links,
        *((x.name, x.start.bus, x.end.bus, x.shift_degrees) for x in branches if x.is_closed),
    ]:
        neighbours[start].append((name, end, -lag))
        neighbours[end].append((name, start, lag))
    angles: dict[str | None, float] = {earth: 0.0}
    waiting: list[str | None] = [earth]
    found = []
    for bus in waiting:
        for name, other, turn in neighbours[bus]:
            if other not in angles:
                angles[other] = angles[bus] + turn
                waiting.append(other)
            elif abs((angles[bus] + turn - angles[other] + 180) % 360 - 180) > _SAME_DEGREES:
                found.append(name)
    return found
