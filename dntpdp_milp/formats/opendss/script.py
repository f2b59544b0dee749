"""Following a script's commands. Those that define or switch the circuit become steps for the engine."""

import re
from collections.abc import Callable
from pathlib import Path

from dntpdp_milp.formats import limits
from dntpdp_milp.formats.draft import Draft
from dntpdp_milp.formats.opendss import syntax, values, vocabulary
from dntpdp_milp.formats.opendss.definitions import SOURCE, Definition, Definitions, Place, Step
from dntpdp_milp.formats.opendss.files import Files, found
from dntpdp_milp.formats.opendss.syntax import Parameter
from dntpdp_milp.formats.opendss.vocabulary import ELEMENTS, OPTIONS, PROPERTIES
from dntpdp_milp.formats.text import located
from dntpdp_milp.model.errors import InputError, as_raised
from dntpdp_milp.model.network import free_id

_MOST_STEPS = 3_000_000
_SLOW_PATTERN = re.compile(r"\)[*+{]|(?:[*+{?].*){4}")
_VARIABLE = re.compile(r"""(?<![^\s,|("'=\[])@[^\s,|.^)"'\]]+""")
_CODES = ("linecode", "xfmrcode")
_SOLVING = ("solve", "calcvoltagebases", "setloadandgenkv")
_VITAL_OPTIONS = ("loadmult", "voltagebases", "defaultbasefrequency", "basefrequency")


class Script:
    """The circuit that a script leaves behind.

    `options` has the last text of each option that was set, and `opened` the elements named by `Open`.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._files = Files(draft)
        self._folder = Path()
        self._including: list[Path] = []
        self._steps = 0
        self._variables: dict[str, str] = {}
        self._place = ""
        self._circuit_name = ""
        self._start: list[Step] = []
        self.places: dict[str, tuple[float, float]] = {}
        self.is_geographic = False
        self.skipped: list[str] = []
        self._clear([])

    def _clear(self, _: list[Parameter]) -> None:
        self.circuit = Definitions(self._draft, self._files)
        self.options: dict[str, str] = {}
        self.opened: set[str] = set()
        self._active: Definition | None = None
        self._class = ""

    def run(self, path: Path, data: bytes) -> None:
        self._including.append(path.resolve())
        self._folder = path.parent
        actions = self._actions()
        for number, parameters in syntax.commands(self._draft.decode(data)):
            self._place = f"{path.name}, line {number}" if len(self._including) > 1 else f"line {number}"
            with located(f"line {number}"):
                self._step()
                self._command(self._expanded(parameters), actions)
        self._including.pop()

    def steps(self) -> list[Step]:
        """What the engine runs. It solves the circuit only if something in it answers to the solution."""
        unwired = self.circuit.unwired()
        steps = [
            _without(step, "spacing") if step.subject in unwired else step for step in self.circuit.steps
        ]
        if not any(step.command == "allocateloads" for step in steps):
            steps = [x for x in steps if x.subject is None or x.subject.kind not in vocabulary.METERS]
            if not self._has_controls():
                return [step for step in steps if step.command not in _SOLVING]
        return steps if steps[-1].command == "solve" else [*steps, Step("solve", [], "the end of the script")]

    def _has_controls(self) -> bool:
        generators = self.circuit.of_kind("generator")
        return bool(self.circuit.of_kind(*vocabulary.CONTROLS, "indmach012")) or any(
            "model" in generator.stated for generator in generators
        )

    def _step(self, count: int = 1) -> None:
        self._steps += count
        limits.require_at_most(self._steps, _MOST_STEPS, "commands and property values")

    def _send(self, command: str, *settings: str, subject: Definition | None = None) -> None:
        step, steps = Step(command, list(settings), self._place, subject), self.circuit.steps
        if not (command == "solve" and steps and steps[-1].command == "solve"):
            steps.append(step)

    def _actions(self) -> dict[str, Callable[[list[Parameter]], None]]:
        return {
            "new": self._new,
            "edit": self._edit,
            "select": self._select,
            "?": self._query,
            "batchedit": self._batch_edit,
            **dict.fromkeys(("more", "m", "~"), self._assign),
            "enable": lambda given: self._enable(given, "yes"),
            "disable": lambda given: self._enable(given, "no"),
            "open": lambda given: self._switch(given, "open"),
            "close": lambda given: self._switch(given, "close"),
            "reset": self._reset,
            "redirect": lambda given: self._include(given, keeps_folder=True),
            "compile": lambda given: self._include(given, keeps_folder=False),
            "cd": lambda given: self._set([("datapath", _first(given))]),
            "set": self._set,
            **dict.fromkeys(("solve", "solveall"), self._solve),
            "calcvoltagebases": lambda _: self._send("calcvoltagebases"),
            "setloadandgenkv": lambda _: self._send("setloadandgenkv"),
            "allocateloads": lambda _: self._send("allocateloads"),
            **dict.fromkeys(("clear", "clearall"), self._clear),
            "buscoords": lambda given: self._coordinates(given, is_geographic=False),
            "latlongcoords": lambda given: self._coordinates(given, is_geographic=True),
            "setbusxy": self._place_bus,
            "var": lambda given: self._variables.update((name, value) for name, value in given if name),
        }

    def _expanded(self, given: list[Parameter]) -> list[Parameter]:
        def expanded(text: str) -> str:
            def value(variable: re.Match[str]) -> str:
                self._step(len(meaning := self._variables.get(variable[0].lower(), variable[0])) // 10)
                return meaning

            return _VARIABLE.sub(value, text) if "@" in text else text

        return [(name, expanded(text)) for name, text in given] if self._variables else given

    def _command(self, given: list[Parameter], actions: dict[str, Callable[[list[Parameter]], None]]) -> None:
        name, word = given[0]
        if not name and not word:  # such as a spreadsheet's row of commas
            return None
        if name:  # Class.name.property=value, or a shorter form for the active class or object
            target, _, setting = name.rpartition(".")
            assignments = [(setting, word), *given[1:]]
            return self._edit([("", target), *assignments]) if target else self._assign(assignments)
        command = syntax.completed(word.lower(), vocabulary.COMMANDS)
        if command is None or command in vocabulary.CHANGING_COMMANDS:
            self.skipped.append(f"{word[:20]!r} ({self._place})")
        return actions[command](given[1:]) if command in actions else None

    def _key(self, given: list[Parameter]) -> tuple[str, str]:
        kind, dot, name = _first(given).lower().partition(".")
        if not dot and not self._class:
            raise InputError(f"expected Class.name, not {kind[:40]!r}")
        return (kind, name) if dot else (self._class, kind)

    def _activate(self, item: Definition) -> Definition:
        self._active, self._class = item, item.kind
        if item.kind not in PROPERTIES and item.kind not in vocabulary.IDLE_CLASSES:
            self.circuit.ignored.append(f"{item.kind[:30]} elements")
        return item

    def _target(self, given: list[Parameter]) -> Definition | None:
        """Make an object the active one. None if it is not defined, and the circuit can do without it."""
        kind, name = self._key(given)
        is_element = kind in (*ELEMENTS, *_CODES, "circuit") and kind != "storage"
        if is_element or (kind, name) in self.circuit.objects:
            return self._activate(self.circuit.find(kind, name))
        if kind in PROPERTIES and name != "default":
            self.circuit.ignored.append(f"{kind}.{name[:40]}, which is not defined ({self._place})")
        self._activate(Definition(kind, name, self._place))
        self._active = Definition("undefined", name, self._place)  # a class of which nothing is passed on
        return None

    def _new(self, given: list[Parameter]) -> None:
        kind, name = self._key(given)
        objects = self.circuit.objects
        if kind == "circuit":
            return self._new_circuit(name, given[1:])
        if (kind, name) in objects and kind in (*ELEMENTS, *vocabulary.CONTROLS, *_CODES):
            if kind not in _CODES and self.options.get("allowduplicates", "no")[:1].lower() in ("y", "t"):
                name = free_id(name, {other for _, other in objects if other.startswith(name)})
                self._step(len(objects) // 20)
            else:
                self._draft.warn(f"{kind}.{name} is defined again ({self._place}); the later values count")
        is_new = (kind, name) not in objects
        self._activate(objects.setdefault((kind, name), Definition(kind, name, self._place)))
        return self._assign(given[1:], is_new)

    def _new_circuit(self, name: str, given: list[Parameter]) -> None:
        if SOURCE in self.circuit.objects:
            raise InputError("a second circuit begins here without Clear")
        if name != self._circuit_name:  # a run file may compile one circuit twice
            self.places = {}
        self._circuit_name = name
        # The engine takes nothing before the circuit but the frequency.
        self.circuit.steps[:0] = [*self._start, Step("new circuit.feeder", [], self._place)]
        self.circuit.objects[SOURCE] = self._activate(Definition(*SOURCE, self._place))
        self._assign(given)

    def _edit(self, given: list[Parameter]) -> None:
        self._target(given)
        self._assign(given[1:])

    def _select(self, given: list[Parameter]) -> None:
        if (item := self._target(given)) and item.kind in ELEMENTS:
            self._send(f"select {item.label}", *_counts(given[1:2]), subject=item)

    def _query(self, given: list[Parameter]) -> None:
        """Asking for a property makes its object the active one."""
        kind, _, name = (given[0][1] if given else "").lower().rpartition(".")[0].partition(".")
        if item := self.circuit.objects.get((kind, name)):
            self._activate(item)

    def _assign(self, given: list[Parameter], is_new: bool = False) -> None:
        if self._active is None:
            raise InputError("a property is set before any object is defined")
        self._step(sum(1 + len(text) // 100 for _, text in given))
        self.circuit.assign(self._active, given, Place(self._place, self._folder), is_new)

    def _matching(self, kind: str, pattern: str) -> list[Definition]:
        self._step(len(self.circuit.objects) // 20)
        try:
            if len(pattern) > 200 or _SLOW_PATTERN.search(pattern):
                raise re.error("it has too many repeats")
            wanted = re.compile(pattern, re.IGNORECASE)
        except (re.error, OverflowError) as error:
            raise InputError(f"cannot use the pattern {pattern[:40]!r}: {error}") from None
        return [item for item in self.circuit.of_kind(kind) if wanted.search(item.name[:100])]

    def _batch_edit(self, given: list[Parameter]) -> None:
        kind, _, pattern = _first(given).partition(".")
        if any(not name and value.lower() == "where" for name, value in given):
            raise InputError("BatchEdit with a where clause is not supported")
        for item in self._matching(kind.lower(), pattern):
            self._activate(item)
            self._assign(given[1:])
        for last in self.circuit.of_kind(kind.lower())[-1:]:  # the engine has looked at each in turn
            self._activate(last)

    def _enable(self, given: list[Parameter], answer: str) -> None:
        kind, name = self._key(given)
        for item in self._matching(kind, "") if name == "*" else [self._target(given)]:
            if item and item.kind in PROPERTIES and "enabled" in PROPERTIES[item.kind].forms:
                self._activate(item)
                self._assign([("enabled", answer)])

    def _switch(self, given: list[Parameter], command: str) -> None:
        item = self._activate(self.circuit.find(*self._key(given)))
        if item.kind in ELEMENTS:
            self._send(f"{command} {item.label}", *_counts(given[1:3]), subject=item)
            self.opened |= {str(item)} if command == "open" else set()

    def _reset(self, given: list[Parameter]) -> None:
        if not given or given[0][1].lower().startswith("c"):
            self._send("reset controls")
            for control in self.circuit.of_kind(*vocabulary.SWITCH_CONTROLS):
                control.stated["state"] = control.stated.get("normal") or control.stated.get("state", "")
            self._step(len(self.circuit.objects) // 20)

    def _solve(self, given: list[Parameter]) -> None:
        self._set(given)
        self._send("solve")

    def _set(self, given: list[Parameter]) -> None:
        for word, text in given:
            name = syntax.completed(word, OPTIONS.names)
            if name in OPTIONS.forms:
                self._pass_option(name, text)
            elif name in ("object", "element") and text:
                self._target([("", text)])
            elif name in ("class", "type"):
                self._class = text.lower()
            elif name == "datapath" and (folder := found(self._folder, text)) and folder.is_dir():
                self._folder = folder
            elif name:
                self.options[name] = text

    def _pass_option(self, name: str, text: str) -> None:
        try:
            setting = f"{name}={values.FORMS[OPTIONS.forms[name]](text)}"
        except InputError as error:
            if name in _VITAL_OPTIONS:
                raise InputError(f"{name}: {as_raised(error)}") from None
            return self.circuit.ignored.append(f"the option {name} ({self._place}: {as_raised(error)})")
        self.options[name] = text
        if name == "defaultbasefrequency":  # it outlasts Clear
            self._start = [Step("set", [setting], self._place)]
        return self._send("set", setting)

    def _include(self, given: list[Parameter], keeps_folder: bool) -> None:
        path, data = self._files.load(self._folder, _first(given))
        if path.resolve() in self._including:
            raise InputError(f"{path.name} includes itself")
        limits.require_at_most(len(self._including), limits.MAX_INCLUDE_DEPTH, "nested includes")
        folder = self._folder
        with located(path.name):
            self.run(path, data)
        self._folder = folder if keeps_folder else path.parent

    def _coordinates(self, given: list[Parameter], is_geographic: bool) -> None:
        try:
            path, data = self._files.load(self._folder, _first(given))
            with located(path.name):
                self.read_coordinates(data, is_geographic)
        except InputError as error:
            self._draft.warn(f"no coordinates from {self._place}: {as_raised(error)}")

    def read_coordinates(self, data: bytes, is_geographic: bool = False) -> None:
        places = {}
        for number, row in syntax.commands(self._draft.decode(data)):
            given = [cell for cell in row if cell[1]]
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


def _without(step: Step, name: str) -> Step:
    return step._replace(settings=[x for x in step.settings if not x.startswith(f"{name}=")])


def _counts(given: list[Parameter]) -> list[str]:
    return [str(syntax.count(text)) for _, text in given if text]
