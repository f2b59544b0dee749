"""matplotlib functions that take an axis. They need the `plot` extra."""

import importlib.util

if importlib.util.find_spec("matplotlib") is None:
    raise ModuleNotFoundError("dntpdp_milp.plot needs matplotlib, from the plot extra", name="matplotlib")

from dntpdp_milp.present.plots.panels import distances, feeder, front, gaps, profile, voltage_profile

__all__ = ["distances", "feeder", "front", "gaps", "profile", "voltage_profile"]
