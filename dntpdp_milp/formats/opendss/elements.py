"""The OpenDSS objects that matter here, and what setting each property does to them."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dntpdp_milp.formats.opendss import syntax
from dntpdp_milp.formats.opendss.syntax import words
from dntpdp_milp.formats.units import KM_PER
from dntpdp_milp.model.errors import InputError

_RELIABILITY = "normamps emergamps faultrate pctperm repair"
_COMMON = "basefreq enabled like"
_RATINGS = "thermal n m flrise hsrise %loadloss %noloadloss normhkva emerghkva"
_PROTECTION = f"monitoredobj monitoredterm switchedobj switchedterm ... action normal state {_COMMON}"
# Each class's properties in OpenDSS's order, which settles abbreviations and values given by position.
# "..." stands for properties that have no bearing here.
PROPERTIES = {
    kind: names.split()
    for kind, names in {
        "line": "bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg xg rho "
        "geometry units spacing wires earthmodel cncables tscables b1 b0 seasons ratings linetype "
        f"epsrmedium heightoffset heightunit conductors {_RELIABILITY} {_COMMON}",
        "linecode": f"nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq {_RELIABILITY} "
        "kron rg xg rho neutral b1 b0 seasons ratings linetype like",
        "transformer": "phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs kvas taps xhl "
        f"xht xlt xscarray {_RATINGS} ... %imag %rs xfmrcode x12 x13 x23 {_COMMON}",
        "xfmrcode": "phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt "
        f"xscarray {_RATINGS} ... %imag %rs x12 x13 x23 like",
        "autotrans": "phases windings wdg bus conn kv kva tap %r rdcohms core buses conns kvs kvas taps xhx "
        f"xht xxt xscarray {_RATINGS} ... %imag %rs {_COMMON}",
        "reactor": f"bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z ... {_COMMON}",
        "capacitor": f"bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states ... {_COMMON}",
        "load": "phases bus1 kv kw pf model yearly daily duty growth conn kvar rneut xneut status class vminpu "
        "vmaxpu vminnorm vminemerg xfkva allocationfactor kva %mean %stddev cvrwatts cvrvars kwh kwhdays "
        f"cfactor cvrcurve numcust zipv %seriesrl relweight vlowpu puxharm xrharm spectrum {_COMMON}",
        "generator": f"phases bus1 kv kw pf kvar ... kva {_COMMON}",
        "pvsystem": f"phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva ... {_COMMON}",
        "vsource": f"bus1 basekv pu angle frequency phases ... {_COMMON}",
        "swtcontrol": f"switchedobj switchedterm action lock delay normal state reset {_COMMON}",
        **dict.fromkeys(("fuse", "recloser", "relay"), _PROTECTION),
    }.items()
}
_NUMBERS = words("""
    length r1 x1 c1 b1 normamps basefreq xhl xht xlt %noloadloss %imag r x kv kw pf kvar kva xfkva
    allocationfactor kwh kwhdays cfactor irradiance pmpp %pmpp basekv pu
""")
_SYNONYMS = {"nphases": "phases", "x12": "xhl", "xhx": "xhl", "x13": "xht", "x23": "xlt", "xxt": "xlt"}
_PER_WINDING = {"bus": "buses", "conn": "conns", "kv": "kvs", "kva": "kvas", "tap": "taps", "%r": "%rs"}
_FROM_MATRIX = {"rmatrix": "r1", "xmatrix": "x1", "cmatrix": "c1"}
_LINE_CODE_DATA = ("phases", "r1", "x1", "c1", "b1", "normamps", "basefreq", "geometry")
_KM_PER_UNIT = KM_PER | {"in": 2.54e-5, "me": KM_PER["m"]}

_DEFAULT_PF = 0.88

Lookup = Callable[[str, str], "Element"]


@functools.lru_cache(maxsize=64)
def km_per(unit: str) -> float | None:
    """OpenDSS goes by a unit's first two letters, and takes any other word for none."""
    return next((km for name, km in _KM_PER_UNIT.items() if name[:2] == unit.strip().lower()[:2]), None)


@dataclass
class Element:
    """`values` has the properties that were set; those of a transformer's winding are `kv.1` and so on.

    `opened` holds (terminal, conductor) pairs.
    """

    kind: str
    name: str
    place: str
    values: dict[str, Any] = field(default_factory=dict)
    opened: set[tuple[int, int]] = field(default_factory=set)

    def __str__(self) -> str:
        return f"{self.kind}.{self.name}"

    def get(self, name: str, default: Any = None) -> Any:
        return self.values.get(name, default)

    @property
    def phases(self) -> int:
        return int(self.values.get("phases") or 3)

    @property
    def is_open(self) -> bool:
        """Whether it is disabled, or all phases of one terminal are open."""
        return not self.get("enabled", True) or any(self.is_open_at(terminal) for terminal, _ in self.opened)

    def is_open_at(self, terminal: int) -> bool:
        return all((terminal, phase) in self.opened for phase in range(1, self.phases + 1))

    def switch(self, terminal: int, conductor: int, is_open: bool) -> None:
        poles = {(terminal, phase) for phase in ([conductor] if conductor else range(1, self.phases + 1))}
        self.opened = self.opened | poles if is_open else self.opened - poles

    def assign(self, name: str, text: str, find: Lookup) -> None:
        name = _SYNONYMS.get(name, name)
        if name == "like":
            model = find(self.kind, text).values
            self.values |= {k: x for k, x in model.items() if not k.startswith("bus") and k != "enabled"}
        elif name == "enabled":
            self.values[name] = syntax.is_yes(text)
        elif name in ("phases", "windings", "wdg", "switchedterm", "monitoredterm"):
            self.values[name] = syntax.count(text)
        elif self.kind in ("line", "linecode"):
            self._assign_to_line(name, text, find)
        elif self.kind in ("transformer", "xfmrcode", "autotrans"):
            self._assign_to_transformer(name, text, find)
        elif self.kind in ("load", "generator", "pvsystem"):
            self._assign_to_power(name, text)
        elif self.kind == "capacitor" and name in ("kvar", "states"):
            self.values[name] = [syntax.number(item) for item in syntax.items(text)]
        else:
            self._store(name, text)

    def _store(self, name: str, text: str) -> None:
        self.values[name] = syntax.number(text) if name in _NUMBERS else text

    def _assign_to_line(self, name: str, text: str, find: Lookup) -> None:
        values = self.values
        if name == "linecode":
            code = find("linecode", text)
            values |= {key: code.get(key) for key in _LINE_CODE_DATA} | {"code_units": code.get("units")}
        elif name == "switch":
            values[name] = syntax.is_yes(text)
            if values[name]:
                values |= {
                    "r1": 1.0,
                    "x1": 1.0,
                    "c1": 1.1,
                    "length": 0.001,
                    "code_units": None,
                    "geometry": None,
                }
        elif name in ("geometry", "spacing"):
            values |= {"geometry": text, "code_units": None}
        elif name in _FROM_MATRIX or name in ("r1", "x1", "c1", "b1"):
            value = (
                syntax.positive_sequence(text, self.phases) if name in _FROM_MATRIX else syntax.number(text)
            )
            values |= {_FROM_MATRIX.get(name, name): value, "code_units": None, "geometry": None}
            if name in ("c1", "cmatrix"):
                values["b1"] = None
        else:
            self._store(name, text)

    def _assign_to_transformer(self, name: str, text: str, find: Lookup) -> None:
        values = self.values
        if name == "xfmrcode":
            values |= find("xfmrcode", text).values
        elif name in _PER_WINDING:
            winding = values.get("wdg", 1)
            if not 1 <= winding <= values.get("windings", 2):
                raise InputError(f"there is no winding {winding}")
            value = text if name in ("bus", "conn") else syntax.number(text)
            for at in (
                (1, 2, 3)
                if name == "kva" and (winding == 1 or values.get("windings", 2) == 2)
                else (winding,)
            ):
                values[f"{name}.{at}"] = value
        elif name in _PER_WINDING.values():
            single = next(key for key, plural in _PER_WINDING.items() if plural == name)
            for at, item in enumerate(syntax.items(text)[: values.get("windings", 2)], 1):
                values[f"{single}.{at}"] = item if single in ("bus", "conn") else syntax.number(item)
            values["wdg"] = values.get("windings", 2)
        elif name == "%loadloss":
            values["%r.1"] = values["%r.2"] = syntax.number(text) / 2
        elif name == "xscarray":
            values |= dict(zip(("xhl", "xht", "xlt"), map(syntax.number, syntax.items(text)), strict=False))
        else:
            self._store(name, text)

    def _assign_to_power(self, name: str, text: str) -> None:
        """The last property that sizes a load decides how its power is found."""
        self._store(name, text)
        get = self.get
        if name in ("xfkva", "allocationfactor"):
            kw = get("xfkva", 0.0) * get("allocationfactor", 0.5) * abs(get("pf", _DEFAULT_PF))
            self.values |= {"kw": kw, "sized_by": "kw"}
        elif name in ("kwh", "kwhdays", "cfactor"):
            kw = get("kwh", 0.0) / (24 * get("kwhdays", 30.0)) * get("cfactor", 4.0)
            self.values |= {"kw": kw, "sized_by": "kw"}
        elif name in ("kw", "kvar") or (name == "kva" and self.kind == "load"):
            self.values["sized_by"] = name
        elif name == "pf" and self.kind != "load":
            self.values["sized_by"] = "kw"

    def settle(self) -> None:
        """After a command, kW and kvar fix the power factor that later commands start from."""
        if self.get("sized_by") == "kvar" and (kva := self.power()):
            self.values["pf"] = math.copysign(abs(kva.real) / abs(kva), kva.real * kva.imag or 1.0)

    def power(self) -> complex:
        """The kVA of a load, generator or PV system, with OpenDSS's defaults."""
        get = self.get
        pf = get("pf", 1.0 if self.kind == "pvsystem" else _DEFAULT_PF)
        kw = get("kw", 10.0 if self.kind == "load" else 1000.0)
        if get("sized_by") == "kva":
            kw = get("kva") * abs(pf)
        if self.kind == "pvsystem":
            kw = min(
                get("pmpp", 500.0) * min(get("irradiance", 1.0), get("%pmpp", 100.0) / 100), get("kva", 500.0)
            )
        if get("sized_by") == "kvar":
            return complex(kw, get("kvar"))
        return complex(kw, kw * math.copysign(math.sqrt(max(pf**-2 - 1, 0.0)), pf) if pf else 0.0)
