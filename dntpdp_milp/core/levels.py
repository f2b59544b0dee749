"""Voltage levels."""

from typing import Any

import numpy as np

from dntpdp_milp.model.network import Line, Network


def other_level(first_kv: Any, second_kv: Any) -> Any:
    """Whether nominal voltages, or arrays of them, lie over 10% apart. An unknown one (NaN) fits any level."""
    return np.abs(first_kv - second_kv) > 0.1 * np.minimum(first_kv, second_kv)


def crosses_levels(network: Network, line: Line) -> bool:
    return bool(other_level(*(network.bus(end).base_kv or np.nan for end in (line.from_bus, line.to_bus))))
