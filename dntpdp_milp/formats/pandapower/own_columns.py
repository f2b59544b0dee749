"""The columns in which `dntpdp export` keeps what pandapower has no place for. Line ids are in `name`."""

BUS_ID = "dntpdp_id"
# Marks the `impedance` element that stands for a source's own impedance.
OF_SOURCE = "dntpdp_source"
SWITCHABLE = "dntpdp_switchable"
PHASES = {"phases": "dntpdp_phases", "to_phases": "dntpdp_to_phases"}
