"""pandapower's JSON format."""

from dntpdp_milp.formats.pandapower import own_columns
from dntpdp_milp.formats.writers.inner_buses import inner_bus_remarks
from dntpdp_milp.formats.writers.pandapower_model import (
    UNRATED_MVA,
    PandapowerModel,
    quiet_pandapower,
    require_pandapower,
)
from dntpdp_milp.formats.writers.snapshot import Snapshot, Written
from dntpdp_milp.model.errors import name_some


def pandapower_json(snapshot: Snapshot) -> Written:
    require_pandapower("the pandapower format")
    lines, remarks = snapshot.electrical_lines("pandapower")
    with quiet_pandapower() as pp:
        model = PandapowerModel(pp, snapshot.circuit, lines, snapshot.sources)
        model.configure(snapshot.closed, snapshot.sources, snapshot.outages)
        _add_own_columns(model, snapshot)
        text = pp.to_json(model.net)
    if unrated := [line.id for line in model.rows["trafo"] if not line.rating_kva]:
        remarks.append(
            f"transformers {name_some(unrated, 5)} have no rating and are written as {UNRATED_MVA:g} MVA"
        )
    remarks += inner_bus_remarks(model.inner)
    if phased := [line.id for line in lines if line.phases or line.to_phases]:
        remarks.append(
            f"pandapower takes lines {name_some(phased, 5)} as their three-phase equivalents; "
            f"their phases are in the column {own_columns.PHASES['phases']}"
        )
    if fixed := [line.id for line in lines if not line.switchable]:
        remarks.append(
            f"lines {name_some(fixed, 5)} have no switch, as the column {own_columns.SWITCHABLE} says"
        )
    return Written(text, tuple(remarks))


def _add_own_columns(model: PandapowerModel, snapshot: Snapshot) -> None:
    net, every = model.net, [line for lines in model.rows.values() for line in lines]
    net.bus[own_columns.BUS_ID] = net.bus["name"]
    if model.inner:
        net.impedance[own_columns.OF_SOURCE] = True
    fields = {
        column: name for name, column in own_columns.PHASES.items() if any(getattr(x, name) for x in every)
    }
    if not all(line.switchable for line in every):
        fields[own_columns.SWITCHABLE] = "switchable"
    for table, lines in model.rows.items():
        net[table]["new"] = net[table]["name"].isin([x.id for x in lines if snapshot.circuit.is_new(x)])
        for column, name in fields.items():
            values = {line.id: getattr(line, name) for line in lines}
            net[table][column] = [values.get(line_id) for line_id in net[table]["name"]]
