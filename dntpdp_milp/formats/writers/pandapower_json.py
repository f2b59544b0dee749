"""pandapower's JSON format."""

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
        new = [line.id for line in lines if snapshot.circuit.is_new(line)]
        for table in model.rows:
            model.net[table]["new"] = model.net[table]["name"].isin(new)
        model.net.bus["dntpdp_id"] = model.net.bus["name"]
        text = pp.to_json(model.net)
    if unrated := [line.id for line in model.rows["trafo"] if not line.rating_kva]:
        remarks.append(
            f"transformers {name_some(unrated, 5)} have no rating and are written as {UNRATED_MVA:g} MVA"
        )
    return Written(text, tuple(remarks))
