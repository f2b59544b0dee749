"""Reading back a source's impedance, which an export writes as a branch from an extra, inner bus."""

from dntpdp_milp.formats.draft import Draft

_SOURCE_FIELDS = ("voltage_pu", "capacity_kva")


def fold_inner_bus(draft: Draft, inner: str) -> None:
    """Make the bus behind `inner` the source, unless the user has since connected something else to `inner`."""
    lines = [line for line in draft.lines if inner in (line.from_bus, line.to_bus)]
    fields = draft.buses.get(inner, {})
    if inner not in draft.sources or len(lines) != 1 or not lines[0].closed or lines[0].from_bus != inner:
        return
    if any(value for name, value in fields.items() if name.endswith(("_kw", "_kvar"))):
        return
    (line,) = lines
    draft.bus(line.to_bus, source_r_ohm=line.r_ohm, source_x_ohm=line.x_ohm)
    draft.bus(line.to_bus, **{name: fields.get(name) for name in _SOURCE_FIELDS})
    draft.sources[:] = [line.to_bus if bus == inner else bus for bus in draft.sources]
    draft.lines.remove(line)
    del draft.buses[inner]
