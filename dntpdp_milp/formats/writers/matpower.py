"""MATPOWER's case format, version 2, as an .m or a .mat file."""

import io
import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from dntpdp_milp.core.circuit import LEAST_IMPEDANCE_PU
from dntpdp_milp.formats.charging import open_line_mva
from dntpdp_milp.formats.writers.inner_buses import InnerBus, inner_bus_remarks, inner_buses
from dntpdp_milp.formats.writers.pandapower_model import bus_numbers
from dntpdp_milp.formats.writers.snapshot import Snapshot, Written
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Bus, Line

_BASE_MVA = 10.0
_PQ, _REFERENCE = 1, 3
_KEYWORDS = frozenset(
    {"break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function", "global"}
    | {"if", "otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "while"}
)
_HEADERS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30 ramp_q apf",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
}


def matpower_case(snapshot: Snapshot, path: Path) -> Written:
    lines, remarks = snapshot.electrical_lines("MATPOWER")
    numbers = bus_numbers(snapshot.network, 1)
    names = [] if all(bus == str(number) for bus, number in numbers.items()) else list(numbers)
    inner = inner_buses(snapshot.network, snapshot.sources)
    numbers |= {bus.id: number for number, bus in enumerate(inner.values(), max(numbers.values()) + 1)}
    # The bus at which each source holds its voltage.
    held = {source: inner[source].id if source in inner else source for source in snapshot.sources}
    shunts = _shunts_mva(snapshot, lines)
    tables = {
        "bus": _bus_rows(snapshot, numbers, shunts, held),
        "gen": _gen_rows(snapshot, numbers, held),
        "branch": [_branch_row(snapshot, numbers, line) for line in lines]
        + [_source_row(numbers, source, bus) for source, bus in inner.items()],
    }
    if shunts:
        remarks.append("iron losses and the charging of open lines are written as bus shunts")
    remarks += inner_bus_remarks(inner) + _unwritten(lines)
    names = list(numbers) if names else []
    marks = {"dntpdp_named_buses": int(bool(names)), "dntpdp_inner_buses": len(inner)}
    marks = {name: value for name, value in marks.items() if value}
    if path.suffix.lower() == ".mat":
        return Written(_binary(tables, marks, names), tuple(remarks))
    function = re.sub(r"\W", "_", path.stem, flags=re.ASCII)[:58]
    function = function if function[:1].isalpha() and function not in _KEYWORDS else f"case_{function}"
    if function != path.stem:
        remarks.append(
            f"MATLAB loads a case by its file name, which must be a function name, such as {function}.m"
        )
    if not all(name.isprintable() for name in names):
        remarks.append("characters that cannot be printed are spelled out in bus names")
    new = [at for at, line in enumerate(lines, 1) if snapshot.circuit.is_new(line)]
    return Written(_script(function, tables, marks, names, new), tuple(remarks))


def _unwritten(lines: list[Line]) -> list[str]:
    remarks = []
    if phased := [line.id for line in lines if line.phases or line.to_phases]:
        remarks.append(
            f"MATPOWER has no phases, so lines {name_some(phased, 5)} are their three-phase equivalents"
        )
    if fixed := [line.id for line in lines if not line.switchable]:
        remarks.append(f"a MATPOWER case cannot say that lines {name_some(fixed, 5)} have no switch")
    return remarks


def _shunts_mva(snapshot: Snapshot, lines: list[Line]) -> dict[str, complex]:
    """What MATPOWER's branches cannot hold, as Gs + jBs: conductance, and the charging of open lines."""
    shunts: dict[str, complex] = defaultdict(complex)
    for line in lines:
        branch, kv = snapshot.circuit.branches[line], snapshot.circuit.kv(line.to_bus)
        half = complex(branch.g_us or 0.0, branch.b_us or 0.0) / 2e6
        if line in snapshot.closed and half.real:
            shunts[line.from_bus] += half.real * (kv / (branch.ratio or 1.0)) ** 2
            shunts[line.to_bus] += half.real * kv**2
        elif half and (end := snapshot.live_end(line)) and snapshot.circuit.element(branch) != "switch":
            shunts[line.from_bus if end == "from" else line.to_bus] += open_line_mva(
                branch, end, kv
            ).conjugate()
    return dict(shunts)


def _bus_rows(
    snapshot: Snapshot, numbers: dict[str, int], shunts: dict[str, complex], held: dict[str, str]
) -> list[list[float]]:
    network, rows = snapshot.network, []
    inner = [
        Bus(at, base_kv=network.bus(source).base_kv, voltage_pu=network.bus(source).voltage_pu)
        for source, at in held.items()
        if at != source
    ]
    references = set(held.values())
    for bus in (*network.buses, *inner):
        kind, volts = (_REFERENCE, bus.voltage_pu or 1.0) if bus.id in references else (_PQ, 1.0)
        load = [_mega(bus.load_kw), _mega(bus.load_kvar)]
        more = shunts.get(bus.id, 0j)
        shunt = [_mega(bus.shunt_kw) + more.real, more.imag - _mega(bus.shunt_kvar)]
        rows.append([numbers[bus.id], kind, *load, *shunt, 1, volts, 0, bus.base_kv or 0.0, 1, 1.1, 0.9])
    return rows


def _gen_rows(snapshot: Snapshot, numbers: dict[str, int], held: dict[str, str]) -> list[list[float]]:
    """Sources first: MATPOWER lets the first generator at a reference bus take up the balance."""
    rows = []
    for bus in map(snapshot.network.bus, snapshot.sources):
        most = _mega(bus.capacity_kva) or math.inf
        rows.append(
            [numbers[held[bus.id]], 0, 0, most, -most, bus.voltage_pu or 1.0, _BASE_MVA, 1, most, -most]
        )
    for bus in snapshot.network.buses:
        p, q = _mega(bus.generation_kw), _mega(bus.generation_kvar)
        if p or q:
            rows.append([numbers[bus.id], p, q, q, q, bus.voltage_pu or 1.0, _BASE_MVA, 1, p, p])
    return [row + [0] * 11 for row in rows]


def _branch_row(snapshot: Snapshot, numbers: dict[str, int], line: Line) -> list[float]:
    circuit, branch = snapshot.circuit, snapshot.circuit.branches[line]
    base_ohm = circuit.kv(line.to_bus) ** 2 / _BASE_MVA
    r, x = (branch.r_ohm or 0.0) / base_ohm, (branch.x_ohm or 0.0) / base_ohm
    if math.hypot(r, x) < LEAST_IMPEDANCE_PU:  # MATPOWER divides by the impedance
        x = LEAST_IMPEDANCE_PU * _BASE_MVA
    ratio = branch.ratio or 1.0 if circuit.element(branch) == "transformer" else 0
    ends, b = [numbers[line.from_bus], numbers[line.to_bus]], (branch.b_us or 0.0) * base_ohm / 1e6
    return [*ends, r, x, b, _mega(branch.rating_kva), 0, 0, ratio, 0, int(line in snapshot.closed), -360, 360]


def _source_row(numbers: dict[str, int], source: str, inner: InnerBus) -> list[float]:
    pu = inner.impedance_pu * _BASE_MVA
    return [numbers[inner.id], numbers[source], pu.real, pu.imag, 0, 0, 0, 0, 0, 0, 1, -360, 360]


def _mega(kilo: float | None) -> float:
    return (kilo or 0.0) / 1e3


def _script(
    function: str,
    tables: dict[str, list[list[float]]],
    marks: dict[str, int],
    names: list[str],
    new: list[int],
) -> str:
    text = [f"function mpc = {function}", "% Written by dntpdp."]
    if new:
        text.append(f"% The new lines are rows {', '.join(map(str, new))} of mpc.branch.")
    text += ["", "mpc.version = '2';", f"mpc.baseMVA = {_BASE_MVA:g};"]
    for name, rows in tables.items():
        text += ["", "%\t" + "\t".join(_HEADERS[name].split()), f"mpc.{name} = ["]
        text += [
            "\t" + "\t".join(f"{value + 0:.15g}".replace("inf", "Inf") for value in row) + ";" for row in rows
        ]
        text.append("];")
    if marks:
        text += ["", *(f"mpc.{name} = {value};" for name, value in marks.items())]
    if names:
        text += ["mpc.bus_name = {", *(f"\t{_quoted(name)};" for name in names), "};"]
    return "\n".join(text) + "\n"


def _quoted(label: str) -> str:
    """A MATLAB string that nothing in the label can end.

    >>> print(_quoted("it's\\n"))
    'it''s\\n'
    """
    printable = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in label)
    return "'" + printable.replace("'", "''") + "'"


def _binary(tables: dict[str, list[list[float]]], marks: dict[str, int], names: list[str]) -> bytes:
    from scipy.io import savemat

    case: dict[str, Any] = {"version": "2", "baseMVA": _BASE_MVA}
    case |= {name: np.array(rows, dtype=float) for name, rows in tables.items()}
    case |= {name: float(value) for name, value in marks.items()}
    if names:
        case["bus_name"] = np.array(names, dtype=object).reshape(-1, 1)
    file = io.BytesIO()
    savemat(file, {"mpc": case})
    return file.getvalue()
