"""The elements that draw or feed in power."""

import math

from dntpdp_milp.formats.pandapower.frames import Row


def _power(row: Row, active: str = "p_mw", reactive: str = "q_mvar") -> complex:
    return complex(row.number(active), row.number(reactive, 0.0))


def _three_phases(row: Row) -> complex:
    return sum((_power(row, f"p_{phase}_mw", f"q_{phase}_mvar") for phase in "abc"), 0j)


def _motor(row: Row) -> complex:
    mw = (
        row.number("pn_mech_mw")
        * row.number("loading_percent", 100.0)
        / row.number("efficiency_percent", 100.0)
    )
    return complex(mw, mw * math.sqrt(max(row.number("cos_phi") ** -2 - 1, 0.0)))


# Each table of powers, the Bus fields that it adds to, and its MVA before scaling.
POWERS = (
    ("load", "load", _power),
    ("asymmetric_load", "load", _three_phases),
    ("motor", "load", _motor),
    ("sgen", "generation", _power),
    ("asymmetric_sgen", "generation", _three_phases),
    ("gen", "generation", _power),
    ("storage", "generation", lambda row: -_power(row)),
    ("shunt", "shunt", lambda row: _power(row) * row.number("step", 1.0)),
    *((ward, "generation", lambda row: -_power(row, "ps_mw", "qs_mvar")) for ward in ("ward", "xward")),
    *((ward, "shunt", lambda row: _power(row, "pz_mw", "qz_mvar")) for ward in ("ward", "xward")),
)
