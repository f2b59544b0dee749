"""Transformers as pi sections with an off-nominal ratio, after pandapower's element models."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from dntpdp_milp.formats.pandapower.frames import Row

SIDES = ("hv", "mv", "lv")


@dataclass(frozen=True)
class Windings:
    """Two windings: their voltages at the present tap, and per-unit data on the rated power `mva`."""

    from_kv: float
    to_kv: float
    mva: float
    impedance: complex
    admittance: complex = 0j

    def line_fields(self, from_base_kv: float, to_base_kv: float) -> dict[str, Any]:
        # pandapower puts the magnetising branch in the middle; this is the equivalent pi section.
        correction = 1 + self.impedance * self.admittance / 4
        ohms = self.to_kv**2 / self.mva
        series, shunt = self.impedance * correction * ohms, self.admittance / correction / ohms * 1e6
        return {
            "kind": "transformer",
            "r_ohm": series.real,
            "x_ohm": series.imag,
            "g_us": shunt.real or None,
            "b_us": shunt.imag or None,
            "ratio": self.from_kv / self.to_kv * to_base_kv / from_base_kv,
            "rating_kva": self.mva * 1000,
        }


def _tap(row: Row, side: str, prefix: str = "tap") -> float:
    """The factor by which a tap changer moves the voltage of one side."""
    if f"{prefix}_changer_type" in row.values:
        changes_ratio = row.text(f"{prefix}_changer_type") in ("Ratio", "Symmetrical")
    else:
        changes_ratio = not row.flag(f"{prefix}_phase_shifter", False)
    position, neutral = row.optional(f"{prefix}_pos"), row.optional(f"{prefix}_neutral")
    if row.text(f"{prefix}_side") != side or not changes_ratio or position is None or neutral is None:
        return 1.0
    step = row.number(f"{prefix}_step_percent", 0.0) / 100
    angle = math.radians(row.number(f"{prefix}_step_degree", 0.0) % 360)
    return abs(1 + (position - neutral) * step * cmath.exp(1j * angle))


def _impedance(row: Row, side: str = "") -> complex:
    size, real = (row.number(f"{name}{side}_percent") / 100 for name in ("vk", "vkr"))
    return complex(real, math.copysign(math.sqrt(max(size**2 - real**2, 0.0)), size))


def _magnetising(row: Row, mva: float) -> complex:
    size, real = row.number("i0_percent", 0.0) / 100, row.number("pfe_kw", 0.0) / 1000 / mva
    return complex(real, -math.sqrt(max(size**2 - real**2, 0.0)))


def two_windings(row: Row) -> Windings:
    high, low = (
        row.number(f"vn_{side}_kv") * _tap(row, side) * _tap(row, side, "tap2") for side in ("hv", "lv")
    )
    mva = row.number("sn_mva")
    return Windings(high, low, mva * row.number("parallel", 1.0), _impedance(row), _magnetising(row, mva))


def star_legs(row: Row) -> dict[str, Windings]:
    """A three-winding transformer's legs: hv to the star point, and from there to mv and lv."""
    mva = {side: row.number(f"sn_{side}_mva") for side in SIDES}
    # vk_hv is measured from hv to mv, vk_mv from mv to lv, vk_lv from lv to hv, each on the smaller rating.
    pairs = [
        _impedance(row, f"_{a}") / min(mva[a], mva[b]) for a, b in zip(SIDES, (*SIDES[1:], "hv"), strict=True)
    ]
    legs = {}
    for at, side in enumerate(SIDES):
        outer, star = row.number(f"vn_{side}_kv"), row.number("vn_hv_kv")
        if row.flag("tap_at_star_point", False):
            star /= _tap(row, side)
        else:
            outer *= _tap(row, side)
        impedance = (pairs[at] + pairs[at - 1] - pairs[at - 2]) / 2 * mva[side]
        admittance = _magnetising(row, mva[side]) if side == (row.text("loss_side") or "hv") else 0j
        ends = (outer, star) if side == "hv" else (star, outer)
        legs[side] = Windings(*ends, mva[side], impedance, admittance)
    return legs
