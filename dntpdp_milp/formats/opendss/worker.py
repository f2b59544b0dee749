"""The program that runs OpenDSS's engine, in a process of its own. It imports nothing of dntpdp.

It reads one JSON request. It prints each command's number before running it, and at last one JSON answer.
A command's settings are separated by tabs.
"""

import contextlib
import gc
import json
import math
import os
import re
import sys
from typing import Any

_NUMBERS = {
    "vsource": ("basekv", "pu", "frequency"),
    "line": ("length", "basefreq", "normamps"),
    **dict.fromkeys(("transformer", "autotrans"), ("%imag", "%noloadloss")),
    **dict.fromkeys(("reactor", "capacitor"), ("kv", "normamps")),
    "load": ("kv", "basefreq"),
    "storage": ("kw", "kvar"),
}
_WHOLE_NUMBERS = {"line": ("switch", "units"), "load": ("conn", "model"), "generator": ("model",)}
_BEING_EDITED = 1  # an object's flag
_OPEN = 1  # a control's action
_LEAST_ITERATIONS = 100


class Engine:
    def __init__(self, controls: list[str]) -> None:
        from dss_python_backend import ffi, lib

        self.ffi, self.lib, self._controls = ffi, lib, controls
        for forbid in ("AllowForms", "AllowEditor", "AllowDOScmd", "AllowChangeDir"):
            getattr(lib, f"DSS_Set_{forbid}")(False)
        self._context = lib.ctx_Get_Prime()
        self._doubles, self._size = ffi.new("double**"), ffi.new("int32_t[4]")
        self.matrices: dict[tuple[float, ...], int] = {}
        self._doubtful: dict[str, Any] = {}
        self._classes: dict[str, int] = {}
        self._properties: dict[str, dict[str, int]] = {}

    def run(self, command: str) -> str:
        """The engine's complaint, if it has one."""
        self.lib.Text_Set_Command(command.encode())
        return self._text(self.lib.Error_Get_Description()) if self.lib.Error_Get_Number() else ""

    def follow(self, command: str) -> list[str]:
        """Run a command. The engine drops the settings after a faulty one, so they are then given one by one."""
        if command in ("solve", "allocateloads"):
            return self._solve(command)
        if not (fault := self.run(command)):
            return []
        head, *settings = command.split("\t")
        verb, _, label = head.partition(" ")
        if verb not in ("new", "edit") or not (item := self.find(label)):
            return [fault]
        self._end_edit(item)
        if label.partition(".")[0] in self._controls:
            self._doubtful[label] = item
        return [found for setting in settings if (found := self._edit(label, item, setting))] or [fault]

    def _edit(self, label: str, item: Any, setting: str = "") -> str:
        fault = self.run(f"edit {label} {setting}")
        self._end_edit(item)
        return fault

    def _end_edit(self, item: Any) -> None:
        """A fault can leave an object marked as being edited, and closed to further edits."""
        self.lib.Obj_SetFlags(item, self.lib.Obj_GetFlags(item) & ~_BEING_EDITED)

    def _solve(self, command: str) -> list[str]:
        for label, control in self._doubtful.items():
            if self._edit(label, control):  # it still lacks its element, and would crash the solution
                self._edit(label, control, "enabled=no")
        self.run(f"set maxiterations={_LEAST_ITERATIONS} maxcontroliter={_LEAST_ITERATIONS}")
        if not (fault := self.run(command)) and self.lib.Solution_Get_Converged():
            return []
        self._open_switches()
        return [fault or "it does not converge"]

    def _open_switches(self) -> None:
        """What switch controls would have done in a solution; they need no voltages for it."""
        lib, number = self.lib, self.lib.DSS_SetActiveClass(b"swtcontrol")
        for count in range(lib.Obj_GetCount(self._context, number)):
            item = lib.Obj_GetHandleByIdx(self._context, number, count + 1)
            at = self._index("swtcontrol", item)
            is_enabled, is_locked, action = (
                lib.Obj_GetInt32(item, at[x]) for x in ("enabled", "lock", "action")
            )
            if is_enabled and not is_locked and action == _OPEN:
                self._edit(f"swtcontrol.{self._text(lib.Obj_GetName(item))}", item, "state=open")

    def find(self, label: str) -> Any:
        kind, _, name = label.partition(".")
        if kind not in self._classes:
            self._classes[kind] = self.lib.DSS_SetActiveClass(kind.encode())
        if not self._classes[kind]:
            return None
        return self.lib.Obj_GetHandleByName(self._context, self._classes[kind], name.encode())

    def _index(self, kind: str, item: Any) -> dict[str, int]:
        if kind not in self._properties:
            self.lib.Obj_Activate(item, True)
            names = self._texts(self.lib.DSSElement_Get_AllPropertyNames)
            self._properties[kind] = {name.lower(): at for at, name in enumerate(names, 1)}
        return self._properties[kind]

    def _text(self, pointer: Any) -> str:
        return str(self.ffi.string(pointer).decode(errors="replace")) if pointer else ""

    def _texts(self, getter: Any, *arguments: Any) -> list[str]:
        result, size = self.ffi.new("char***"), self.ffi.new("int32_t[4]")
        getter(result, size, *arguments)
        return [self._text(result[0][at]) for at in range(size[0])]

    def _array(self, getter: Any, *arguments: Any) -> list[float]:
        self._size[0] = 0
        getter(self._doubles, self._size, *arguments)
        return list(self.ffi.unpack(self._doubles[0], self._size[0])) if self._size[0] else []

    def state(self, kind: str, item: Any) -> dict[str, Any]:
        """What the script and its solution leave of an element: its connections, and what is open."""
        lib = self.lib
        conductors, terminals = lib.Alt_CE_Get_NumConductors(item), lib.Alt_CE_Get_NumTerminals(item)
        state = {
            "buses": self._texts(lib.Alt_CE_Get_BusNames, item),
            "phases": lib.Alt_CE_Get_NumPhases(item),
            "conductors": conductors,
            "enabled": bool(lib.Obj_GetInt32(item, self._index(kind, item)["enabled"])),
            "opened": [
                (terminal, conductor)
                for terminal in range(1, terminals + 1)
                if lib.Alt_CE_IsOpen(item, terminal, 0)
                for conductor in range(1, conductors + 1)
                if lib.Alt_CE_IsOpen(item, terminal, conductor)
            ],
        }
        if kind in ("generator", "indmach012") and state["enabled"] and lib.Solution_Get_Converged():
            state["solved"] = self._array(lib.Alt_CE_Get_TotalPowers, item)[:2]
        return state

    def build(self, elements: dict[str, Any], states: dict[str, dict[str, Any]]) -> list[str]:
        """Have the engine work out every element's matrices, also those of open branches.

        A faulty geometry stops it. The lines that have one are set aside, and returned with the complaint.
        """
        for label, state in states.items():
            if label.startswith(("line.", "reactor.", "capacitor.")):
                if not state["enabled"]:
                    self.run(f"edit {label} enabled=yes")
                if not label.startswith("line."):
                    for terminal, conductor in state["opened"]:
                        self.run(f"close {label} {terminal} {conductor}")
        faults: list[str] = []
        while True:
            self.run("buildy")
            fault = self.run("_solvedirect")
            named = re.search(r'linegeometry[. "]+([\w%-]+)', fault.lower())
            if not named or not (lines := self._lines_with(named[1], elements)):
                return faults
            faults.append(fault)
            for label in lines:
                self.run(f"edit {label} r1=1 x1=1")

    def _lines_with(self, geometry: str, elements: dict[str, Any]) -> list[str]:
        """A line given by spacing and wires has a geometry of its own name."""
        named = self.find(f"linegeometry.{geometry}")
        return [
            label
            for label, item in elements.items()
            if label.startswith("line.")
            and (
                (named and self._reference(item, "geometry") == named)
                or (label == f"line.{geometry}" and self._reference(item, "spacing"))
            )
        ]

    def _reference(self, line: Any, name: str) -> Any:
        return self.lib.Obj_GetObject(line, self._index("line", line)[name])

    def values(self, kind: str, item: Any) -> dict[str, Any]:
        lib, at = self.lib, self._index(kind, item)
        values = {name: lib.Obj_GetFloat64(item, at[name]) for name in _NUMBERS.get(kind, ())}
        values |= {name: lib.Obj_GetInt32(item, at[name]) for name in _WHOLE_NUMBERS.get(kind, ())}
        if kind == "line":  # most lines share their matrices, which are listed once
            given = (self._array(lib.Obj_GetFloat64Array, item, at[f"{x}matrix"]) for x in "rxc")
            values["matrices"] = self.matrices.setdefault(tuple(sum(given, [])), len(self.matrices))
            values["geometry"] = bool(self._reference(item, "geometry") or self._reference(item, "spacing"))
        elif kind in ("transformer", "autotrans"):
            for name in ("kvs", "kvas", "taps", "%rs", "xscarray"):
                values[name] = self._array(lib.Obj_GetFloat64Array, item, at[name])
        elif kind in ("vsource", "reactor", "capacitor"):
            values["admittance"] = self._array(lib.Alt_CE_Get_YPrim, item)
        elif kind == "load":  # the sum over its phases, which lie between two conductors each
            parts = self._array(lib.Alt_CE_Get_YPrim, item)
            order = math.isqrt(len(parts) // 2)
            below = [2 * (row * order + column) for row in range(order) for column in range(row)]
            values["siemens"] = [
                -sum(parts[k + part] for k in below) if below else math.nan for part in (0, 1)
            ]
        elif kind in ("generator", "pvsystem"):
            family = {"generator": "Generators", "pvsystem": "PVSystems"}[kind]
            getattr(lib, f"{family}_Set_idx")(lib.Obj_GetIdx(item))
            values |= {name.lower(): getattr(lib, f"{family}_Get_{name}")() for name in ("kW", "kvar")}
        return values


def _confine(seconds: float, memory: int) -> None:
    """Where the system can: no file grows, no core is dumped, and an orphan ends by itself."""
    if sys.platform != "win32":
        import resource

        most = {"FSIZE": 0, "CORE": 0, "AS": memory, "CPU": math.ceil(seconds) + 5}
        for name, limit in most.items():
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (limit, limit))


def main() -> None:
    gc.disable()
    request = json.load(sys.stdin)
    sys.path += request["path"]
    _confine(request["seconds"], request["memory"])
    output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # the engine prints some of its messages
    engine, faults = Engine(request["controls"]), []
    for at, command in enumerate(request["commands"]):
        print(at, file=output, flush=True)
        faults += [(at, fault) for fault in engine.follow(command)]
    print(len(request["commands"]), file=output, flush=True)
    elements = {label: item for label in request["elements"] if (item := engine.find(label))}
    states = {label: engine.state(label.partition(".")[0], item) for label, item in elements.items()}
    faults += [(len(request["commands"]), fault) for fault in engine.build(elements, states)]
    for label, item in elements.items():
        states[label] |= engine.values(label.partition(".")[0], item)
    answer = {"elements": states, "faults": faults, "frequency": engine.lib.Solution_Get_Frequency()}
    answer["matrices"] = list(engine.matrices)
    print(json.dumps(answer), file=output, flush=True)
    os._exit(0)  # freeing a large circuit takes a while


if __name__ == "__main__":
    main()
