"""What a branch draws when only one of its ends is connected."""

from dntpdp_milp.model.network import Line


def open_line_mva(line: Line, live_end: str | None, to_kv: float) -> complex:
    """The power drawn at 1 pu. `to_kv` is the nominal voltage to which the line's data are referred.

    >>> open_line_mva(Line("a", "b", b_us=1000), "from", 20).imag
    -0.4
    """
    half = complex(line.g_us or 0.0, line.b_us or 0.0) / 2e6
    siemens = half + half / (1 + half * complex(line.r_ohm or 0.0, line.x_ohm or 0.0))
    return siemens.conjugate() * (to_kv / (line.ratio or 1.0) if live_end == "from" else to_kv) ** 2
