"""Following the commands that build and switch a circuit. Those that solve, show or write are skipped."""

import os
import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import syntax
from dntpdp_milp.formats.opendss.elements import PROPERTIES, Element
from dntpdp_milp.formats.opendss.syntax import Parameter, words
from dntpdp_milp.formats.text import located, read_bytes
from dntpdp_milp.model.errors import InputError

# In OpenDSS's order, which settles abbreviations.
_COMMANDS = words("""
    new edit more m ~ select save show solve enable disable plot reset compile set dump open close
    redirect help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init export
    fileedit voltages currents powers losses totals buscoords makebuslist interpolate summary cd
    visualize closedi doscmd addbusmarker uuids guids setloadandgenkv setbusxy latlongcoords batchedit
    reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep giscoords clearall wait solveall
""")
_OTHER_CLASSES = words("""
    loadshape tshape priceshape xycurve growthshape tcc_curve spectrum wiredata cndata tsdata
    linespacing linegeometry regcontrol capcontrol dynamicexp gendispatcher storagecontroller
    upfccontrol espvlcontrol invcontrol expcontrol monitor energymeter sensor fmonitor
""")
_SWITCH_CONTROLS = ("swtcontrol", "fuse", "recloser", "relay")
_MOST_STEPS = 3_000_000
_SLOW_PATTERN = re.compile(r"\)[*+{]|(?:[*+{?].*){4}")


class Script:
    """The circuit that a script leaves behind."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._folder = Path()
        self._including: list[Path] = []
        self._files = self._bytes = self._steps = 0
        self._variables: dict[str, str] = {}
        self._place = ""
        self.circuit = ""
        self.places: dict[str, tuple[float, float]] = {}
        self.is_geographic = False
        self.frequency = 60.0
        self.skipped: list[str] = []
        self.unknown: list[str] = []
        self._clear([])

    def _clear(self, _: list[Parameter]) -> None:
        self.elements: dict[tuple[str, str], Element] = {}
        self.voltage_bases: list[float] = []
        self.load_factor = 1.0
        self._active: Element | None = None

    def run(self, path: Path, data: bytes) -> None:
        self._including.append(path.resolve())
        self._folder = path.parent
        actions = self._actions()
        for number, parameters in syntax.commands(self._draft.decode(data)):
            self._place = f"{path.name}, line {number}" if len(self._including) > 1 else f"line {number}"
            with located(f"line {number}"):
                self._step()
                self._command([(k, self._expanded(x)) for k, x in parameters], actions)
        self._including.pop()

    def _step(self, count: int = 1) -> None:
        self._steps += count
        limits.require_at_most(self._steps, _MOST_STEPS, "commands and property values")

    def _actions(self) -> dict[str, Callable[[list[Parameter]], None]]:
        return {
            "new": self._new,
            "edit": self._edit,
            "select": lambda given: self._edit(given[:1]),
            "batchedit": self._batch_edit,
            **dict.fromkeys(("more", "m", "~"), self._assign),
            "enable": lambda given: self._enable(given, "yes"),
            "disable": lambda given: self._enable(given, "no"),
            "open": lambda given: self._switch(given, is_open=True),
            "close": lambda given: self._switch(given, is_open=False),
            "redirect": lambda given: self._include(given, keeps_folder=True),
            "compile": lambda given: self._include(given, keeps_folder=False),
            "cd": lambda given: self._set([("datapath", _first(given))]),
            **dict.fromkeys(("set", "solve"), self._set),
            **dict.fromkeys(("clear", "clearall"), self._clear),
            "buscoords": lambda given: self._coordinates(given, is_geographic=False),
            "latlongcoords": lambda given: self._coordinates(given, is_geographic=True),
            "setbusxy": self._place_bus,
            "var": lambda given: self._variables.update((name, value) for name, value in given if name),
        }

    def _expanded(self, value: str) -> str:
        if not value.startswith("@"):
            return value
        name, dot, rest = value.partition(".")
        return (self._variables.get(name.lower(), name) + dot + rest)[:10_000]

    def _command(self, given: list[Parameter], actions: dict[str, Callable[[list[Parameter]], None]]) -> None:
        name, word = given[0]
        if name:  # Class.name.property=value, or a shorter form for the active class or object
            target, _, setting = name.rpartition(".")
            assignments = [(setting, word), *given[1:]]
            return self._edit([("", target), *assignments]) if target else self._assign(assignments)
        command = syntax.completed(word.lower(), _COMMANDS)
        if command is None:
            self.skipped.append(f"{word[:20]!r} ({self._place})")
        return actions[command](given[1:]) if command in actions else None

    def _key(self, given: list[Parameter]) -> tuple[str, str]:
        kind, dot, name = _first(given).lower().partition(".")
        if not dot and self._active is None:
            raise InputError(f"expected Class.name, not {kind[:40]!r}")
        return (kind, name) if dot or self._active is None else (self._active.kind, kind)

    def find(self, kind: str, name: str) -> Element:
        key = ("vsource", "source") if kind == "circuit" else (kind, name.lower())
        if key not in self.elements:
            raise InputError(f"{kind}.{name[:40]} is not defined")
        return self.elements[key]

    def _new(self, given: list[Parameter]) -> None:
        kind, name = self._key(given)
        if kind == "circuit":
            if ("vsource", "source") in self.elements:
                raise InputError("a second circuit begins here without Clear")
            if name != self.circuit:  # a run file may compile one circuit twice
                self.places = {}
            self.circuit, kind, name = name, "vsource", "source"
        if (kind, name) in self.elements and kind in PROPERTIES:
            self._draft.warn(f"{kind}.{name} is defined again ({self._place}); the later values count")
        if kind not in PROPERTIES and kind not in _OTHER_CLASSES:
            self.unknown.append(f"{kind[:30]} elements")
        self._active = self.elements.setdefault((kind, name), Element(kind, name, self._place))
        self._assign(given[1:])

    def _edit(self, given: list[Parameter]) -> None:
        kind, name = self._key(given)
        is_used = kind in PROPERTIES or kind == "circuit"
        if not is_used and kind not in _OTHER_CLASSES:
            self.unknown.append(f"{kind[:30]} elements")
        self._active = self.find(kind, name) if is_used else Element(kind, name, self._place)
        self._assign(given[1:])

    def _matching(self, kind: str, pattern: str) -> list[Element]:
        self._step(len(self.elements) // 20)
        try:
            if len(pattern) > 200 or _SLOW_PATTERN.search(pattern):
                raise re.error("it has too many repeats")
            wanted = re.compile(pattern, re.IGNORECASE)
        except (re.error, OverflowError) as error:
            raise InputError(f"cannot use the pattern {pattern[:40]!r}: {error}") from None
        return [x for x in self.elements.values() if x.kind == kind and wanted.search(x.name[:100])]

    def _batch_edit(self, given: list[Parameter]) -> None:
        kind, _, pattern = _first(given).partition(".")
        if any(not name and value.lower() == "where" for name, value in given):
            raise InputError("BatchEdit with a where clause is not supported")
        for element in self._matching(kind.lower(), pattern):
            self._active = element
            self._assign(given[1:])

    def _enable(self, given: list[Parameter], answer: str) -> None:
        kind, name = self._key(given)
        if kind in PROPERTIES:
            for element in self._matching(kind, "") if name == "*" else [self.find(kind, name)]:
                element.assign("enabled", answer, self.find)

    def _switch(self, given: list[Parameter], is_open: bool) -> None:
        terminal, conductor = [*(syntax.count(value) for _, value in given[1:3]), 0, 0][:2]
        self.find(*self._key(given)).switch(terminal or 1, conductor, is_open)

    def _assign(self, given: list[Parameter]) -> None:
        element = self._active
        if element is None:
            raise InputError("a property is set before any object is defined")
        names, at = PROPERTIES.get(element.kind, []), -1
        self._step(len(given))
        for word, value in given if names else ():
            by_position = names[at + 1] if at + 1 < len(names) and names[at + 1] != "..." else None
            name = syntax.completed(word, names) if word else by_position
            at = names.index(name) if name else len(names)
            if name is None and "..." not in names:
                self.unknown.append(f"{(word or value)[:30]!r} of {element} ({self._place})")
            elif name and value:
                try:
                    element.assign(name, value, self.find)
                    self._operate(element, name, value)
                except InputError as error:
                    raise InputError(f"{element}, {name}: {error}") from None
        element.settle()

    def _operate(self, control: Element, name: str, value: str) -> None:
        """A switch control or a protective device opens and closes its element."""
        if control.kind not in _SWITCH_CONTROLS:
            return
        if name in ("action", "state") or (name == "normal" and control.kind == "swtcontrol"):
            is_open = all(word[0] in "oOtT" for word in syntax.items(value) if word)
            if name != "normal" or "has_state" not in control.values:
                control.values["is_open"] = is_open
            if name != "normal":
                control.values["has_state"] = True
        elif name not in ("switchedobj", "monitoredobj"):
            return
        target = control.get("switchedobj") or control.get("monitoredobj", "")
        if (
            element := self.elements.get(tuple(target.lower().split(".", 1)))
        ) and "is_open" in control.values:
            terminal = control.get("switchedterm") or control.get("monitoredterm") or 1
            element.switch(terminal, 0, control.get("is_open"))

    def switched_elements(self) -> set[str]:
        """The elements that a switch control or a protective device can open."""
        controls = (element for element in self.elements.values() if element.kind in _SWITCH_CONTROLS)
        return {(x.get("switchedobj") or x.get("monitoredobj", "")).lower() for x in controls}

    def _set(self, given: list[Parameter]) -> None:
        for name, value in given:
            if len(name) > 4 and "voltagebases".startswith(name):
                self.voltage_bases = [syntax.number(item) for item in syntax.items(value)[:100]]
            elif name in ("loadmult", "loadmul"):
                self.load_factor = syntax.number(value)
            elif len(name) > 8 and "defaultbasefrequency".startswith(name) or name.startswith("basefreq"):
                self.frequency = syntax.number(value)
            elif name == "datapath" and (folder := _found(self._folder, value)) and folder.is_dir():
                self._folder = folder

    def _load(self, written: str) -> tuple[Path, bytes]:
        """An included file. One named by a path of its author's machine is looked for in this folder."""
        nearby = PureWindowsPath(written).name if re.match(r"[A-Za-z]:|[\\/]", written) else written
        paths = (_found(self._folder, name) for name in (written, f"{written}.dss", nearby))
        path = next((path for path in paths if path and path.is_file()), None)
        if path is None:
            raise InputError(f"cannot find the file {written[:200]}")
        if not _found(self._folder, written) and nearby != written:
            self._draft.note(f"read {path.name} from the script's folder, in place of {written}")
        with located(path.name):
            data = read_bytes(path, limits.MAX_FILE_BYTES)
        self._files, self._bytes = self._files + 1, self._bytes + len(data)
        limits.require_at_most(self._files, limits.MAX_INCLUDES, "included files")
        limits.require_size(self._bytes, limits.MAX_UNPACKED_BYTES, "the sum of the included files")
        return path, data

    def _include(self, given: list[Parameter], keeps_folder: bool) -> None:
        path, data = self._load(_first(given))
        if path.resolve() in self._including:
            raise InputError(f"{path.name} includes itself")
        limits.require_at_most(len(self._including), limits.MAX_INCLUDE_DEPTH, "nested includes")
        folder = self._folder
        with located(path.name):
            self.run(path, data)
        self._folder = folder if keeps_folder else path.parent

    def _coordinates(self, given: list[Parameter], is_geographic: bool) -> None:
        try:
            path, data = self._load(_first(given))
            with located(path.name):
                self.read_coordinates(data, is_geographic)
        except InputError as error:
            self._draft.warn(f"no coordinates from {self._place}: {error}")

    def read_coordinates(self, data: bytes, is_geographic: bool = False) -> None:
        places = {}
        for number, given in syntax.commands(self._draft.decode(data)):
            if len(given) >= 3 and (number > 1 or re.search(r"\d", given[1][1])):  # else a header
                with located(f"line {number}"):
                    x, y = (syntax.number(value) for _, value in given[1:3])
                places[given[0][1].lower()] = (y, x) if is_geographic else (x, y)
        self.places |= places
        self.is_geographic = is_geographic

    def _place_bus(self, given: list[Parameter]) -> None:
        values = {(name or default)[0]: x for default, (name, x) in zip("bxy", given, strict=False)}
        x, y = (syntax.number(values.get(axis, "")) for axis in "xy")
        self.places[values.get("b", "").lower()] = x, y


def _first(given: list[Parameter]) -> str:
    if not given or not given[0][1]:
        raise InputError("the command lacks the name of its object or file")
    return given[0][1]


def _found(folder: Path, written: str) -> Path | None:
    """The existing path that Windows would open: with backslashes, and in any letter case."""
    relative = Path(written.strip().replace("\\", "/"))
    if str(relative).startswith(("//", "\\\\")):  # opening a network share would contact its host
        return None
    try:
        for part in relative.parts:
            if not os.path.lexists(folder / part):
                [part] = [entry.name for entry in folder.iterdir() if entry.name.lower() == part.lower()]
            folder /= part
        return folder if folder.exists() else None
    except (OSError, ValueError):
        return None
