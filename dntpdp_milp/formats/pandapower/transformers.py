"""Transformers as pi sections with an off-nominal ratio, after pandapower's element models."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from dntpdp_milp.formats.pandapower.frames import Frames, Row
from dntpdp_milp.formats.pandapower.remarks import Remarks

SIDES = ("hv", "mv", "lv")
_SINCE_VERSION_3 = ("tap_changer_type", "tap2_changer_type", "tap_dependency_table")


@dataclass(frozen=True)
class Winding:
    """`tap` moves the rated voltage in size and angle. A star point has no terminal, and so no rated current."""

    rated_kv: float
    tap: complex = 1
    is_terminal: bool = True

    @property
    def kv(self) -> float:
        return self.rated_kv * abs(self.tap)


@dataclass(frozen=True)
class Transformer:
    """Two windings, and the data of the pi section between them in per unit of the rated power `mva`."""

    first: Winding
    second: Winding
    mva: float
    impedance: complex
    admittance: complex
    rated_shift_degrees: float

    @property
    def shift_degrees(self) -> float:
        return self.rated_shift_degrees + math.degrees(cmath.phase(self.first.tap / self.second.tap))

    def line_fields(self, from_kv: float, to_kv: float) -> dict[str, Any]:
        """Between buses of these nominal voltages."""
        ohms = self.second.kv**2 / self.mva
        series, shunt = self.impedance * ohms, self.admittance / ohms * 1e6
        ratio = self.first.kv / self.second.kv * to_kv / from_kv
        # A line's rating is a current at its buses' nominal voltages, whichever end carries more. pandapower
        # takes the windings' rated voltages instead. Both are compared here for 1 pu at the second end.
        ends = ((self.first, from_kv, 1 / ratio), (self.second, to_kv, 1.0))
        loading = max(current * winding.rated_kv / kv for winding, kv, current in ends if winding.is_terminal)
        return {
            "kind": "transformer",
            "r_ohm": series.real,
            "x_ohm": series.imag,
            "g_us": shunt.real or None,
            "b_us": shunt.imag or None,
            "ratio": ratio,
            "rating_kva": self.mva * 1000 * max(1 / ratio, 1.0) / loading,
        }


class Transformers:
    def __init__(self, frames: Frames, remarks: Remarks) -> None:
        self._frames, self._remarks = frames, remarks

    def two_windings(self, row: Row) -> Transformer:
        step = self._characteristic(row)
        high, low = (
            Winding(
                row.number(f"vn_{side}_kv"), self._tap(row, side, step) * self._tap(row, side, None, "tap2")
            )
            for side in ("hv", "lv")
        )
        mva = row.number("sn_mva")
        section = self._pi_section(_impedance(step or row), _magnetising(row, mva))
        shares = (row.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance"))
        if section[1] and any(share != 0.5 for share in shares):
            self._remarks.note("the leakage impedance is split evenly, whatever the leakage ratios of", row)
        return Transformer(
            high, low, mva * row.number("parallel", 1.0), *section, row.number("shift_degree", 0.0)
        )

    def star_legs(self, row: Row) -> dict[str, Transformer]:
        """A three-winding transformer's legs: hv to the star point, and from there to mv and lv."""
        step, loss_side = self._characteristic(row), self._loss_side(row)
        mva = {side: row.number(f"sn_{side}_mva") for side in SIDES}
        # vk_hv is measured from hv to mv, vk_mv from mv to lv, vk_lv from lv to hv, each on the smaller rating.
        pairs = [
            _impedance(step or row, f"_{a}") / min(mva[a], mva[b])
            for a, b in zip(SIDES, (*SIDES[1:], "hv"), strict=True)
        ]
        legs = {}
        for at, side in enumerate(SIDES):
            tap, at_star = self._tap(row, side, step), row.flag("tap_at_star_point", False)
            if at_star and tap != 1 and step is None and row.get("tap_step_degree") is None:
                self._remarks.note(
                    "as in pandapower, a tap at the star point needs a tap_step_degree; idle at", row
                )
                tap = 1
            outer = Winding(row.number(f"vn_{side}_kv"), 1 if at_star else tap)
            star = Winding(row.number("vn_hv_kv"), 1 / tap if at_star else 1, is_terminal=False)
            impedance = (pairs[at] + pairs[at - 1] - pairs[at - 2]) / 2 * mva[side]
            section = self._pi_section(impedance, _magnetising(row, mva[side]) if side == loss_side else 0j)
            ends = (outer, star) if side == "hv" else (star, outer)
            legs[side] = Transformer(*ends, mva[side], *section, row.number(f"shift_{side}_degree", 0.0))
        return legs

    def _loss_side(self, row: Row) -> str:
        stated = "loss_side" in row.values
        side = (
            row.text("loss_side") if stated else self._frames.options.text("trafo3w_losses").lower() or "hv"
        )
        if side not in SIDES:
            self._remarks.note("iron losses are taken in the high-voltage winding of", row)
        return side if side in SIDES else "hv"

    def _pi_section(self, impedance: complex, admittance: complex) -> tuple[complex, complex]:
        """By default pandapower puts the magnetising branch in the middle of the impedance."""
        correction = 1 if self._frames.options.text("trafo_model") == "pi" else 1 + impedance * admittance / 4
        return impedance * correction, admittance / correction

    def _characteristic(self, row: Row) -> Row | None:
        """The ratio and the impedances at the present tap, if a table gives them."""
        has_table = row.flag("tap_dependency_table", False)
        step = self._frames.characteristic(row, "tap_pos") if has_table else None
        if has_table and step is None:
            self._remarks.warn("rated data are used, since the characteristic table lacks the tap of", row)
        elif not has_table and row.flag("tap_dependent_impedance", False):
            self._remarks.warn("rated impedances are used in place of the spline characteristics of", row)
        return step

    def _tap(self, row: Row, side: str, step: Row | None, prefix: str = "tap") -> complex:
        """The factor by which a tap changer moves the voltage of one side."""
        if row.text(f"{prefix}_side") != side:
            return 1
        if step is not None:
            return cmath.rect(step.number("voltage_ratio"), _radians(step.number("angle_deg", 0.0)))
        position, neutral = row.optional(f"{prefix}_pos"), row.optional(f"{prefix}_neutral")
        if position is None or neutral is None or position == neutral:
            return 1
        if not row.values.keys().isdisjoint(_SINCE_VERSION_3):
            kind = row.text(f"{prefix}_changer_type")
        else:
            kind = "Ideal" if row.flag(f"{prefix}_phase_shifter", False) else "Ratio"
        size = (position - neutral) * row.number(f"{prefix}_step_percent", 0.0) / 100
        degrees = row.number(f"{prefix}_step_degree", 0.0)
        if kind in ("Ratio", "Symmetrical"):
            return 1 + cmath.rect(size, _radians(degrees))
        if kind == "Ideal":
            chord = 2 * math.asin(max(-1.0, min(size / 2, 1.0)))
            return cmath.rect(1, _radians((position - neutral) * degrees) if degrees else chord)
        self._remarks.note(f"as in pandapower, a tap needs a {prefix}_changer_type; idle at", row)
        return 1


def _radians(degrees: float) -> float:
    return math.radians(degrees % 360)


def _impedance(row: Row, side: str = "") -> complex:
    size, real = (row.number(f"{name}{side}_percent") / 100 for name in ("vk", "vkr"))
    return complex(real, math.copysign(math.sqrt(max(size**2 - real**2, 0.0)), size))


def _magnetising(row: Row, mva: float) -> complex:
    size, real = row.number("i0_percent", 0.0) / 100, row.number("pfe_kw", 0.0) / 1000 / mva
    return complex(real, -math.sqrt(max(size**2 - real**2, 0.0)))
