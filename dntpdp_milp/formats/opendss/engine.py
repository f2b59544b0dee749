"""Asking OpenDSS's engine about a circuit. It runs in a child process, which may crash or be stopped."""

import functools
import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from dntpdp_milp.formats.opendss.definitions import Definition, Definitions, Step
from dntpdp_milp.formats.opendss.vocabulary import CONTROLS, ELEMENTS, TRANSFORMERS
from dntpdp_milp.model.errors import InputError

MOST_SECONDS = 120.0
_MOST_MEMORY = 4 * 2**30
_WORKER = Path(__file__).with_name("worker.py")
_AT_THE_END = Step("", [], "the end of the script")


@dataclass(slots=True)
class Element:
    """An element of the circuit, with the engine's `values`. Terminals and conductors count from 1."""

    definition: Definition
    values: dict[str, Any]
    bus_ids: dict[str, str]

    def __str__(self) -> str:
        return str(self.definition)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @property
    def kind(self) -> str:
        return self.definition.kind

    @property
    def phases(self) -> int:
        return int(self.values["phases"])

    @property
    def terminals(self) -> range:
        return range(1, len(self.values["buses"]) + 1)

    def bus(self, terminal: int = 1) -> str:
        name = self.values["buses"][terminal - 1].partition(".")[0].lower()
        if name not in self.bus_ids:  # the engine makes up a bus where the script gives none
            missing = f"bus for winding {terminal}" if self.kind in TRANSFORMERS else f"bus{terminal}"
            raise InputError(f"{self} has no {missing}")
        return self.bus_ids[name]

    def nodes(self, terminal: int = 1) -> tuple[int, ...]:
        values = self.values
        return _nodes(values["buses"][terminal - 1].partition(".")[2], values["phases"], values["conductors"])

    def is_open_at(self, terminal: int) -> bool:
        opened = self.values["opened"]
        return bool(opened) and all([terminal, at] in opened for at in range(1, self.phases + 1))

    @property
    def is_open(self) -> bool:
        """Whether it is disabled, or all phases of one terminal are open."""
        values = self.values
        return not values["enabled"] or (bool(values["opened"]) and any(map(self.is_open_at, self.terminals)))


@functools.lru_cache(maxsize=256)
def _nodes(listed: str, phases: int, conductors: int) -> tuple[int, ...]:
    """The node of each conductor. Where a bus name lists none, phases take 1, 2, 3 and the rest ground."""
    nodes = [int(node) for node in listed.split(".") if node.isdigit()]
    usual = [at if at <= phases else 0 for at in range(1, conductors + 1)]
    return tuple((nodes + usual[len(nodes) :])[:conductors])


@dataclass(frozen=True)
class Answer:
    elements: list[Element]
    faults: list[tuple[Step, str]]
    frequency: float
    last_step: Step


def ask(circuit: Definitions, steps: list[Step]) -> Answer:
    definitions = circuit.of_kind(*ELEMENTS)
    labels = [item.label for item in definitions]
    answer = _run(steps, labels)
    faults = [(steps[at] if at < len(steps) else _AT_THE_END, _plain(text)) for at, text in answer["faults"]]
    for step, _ in faults:
        if step.subject and step.command.startswith(("new", "edit")):
            step.subject.is_faulty = True
    elements, matrices = [], [tuple(entries) for entries in answer["matrices"]]
    for item, label in zip(definitions, labels, strict=True):
        if label not in answer["elements"]:
            raise InputError(f"{item.place}: OpenDSS could not create {item}")
        values = answer["elements"][label]
        if item.kind == "line":
            values["matrices"] = matrices[values["matrices"]]
        elements.append(Element(item, values, circuit.buses))
    return Answer(elements, faults, answer["frequency"], steps[-1])


def _run(steps: list[Step], labels: list[str]) -> Any:
    request = {
        "path": _engine_folders(),
        "seconds": MOST_SECONDS,
        "memory": _MOST_MEMORY,
        "commands": ["\t".join([step.command, *step.settings]) for step in steps],
        "elements": labels,
        "controls": CONTROLS,
    }
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", "-B", _WORKER],
            input=json.dumps(request).encode(),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={name: value for name, value in os.environ.items() if not name.startswith("DSS_")},
            timeout=MOST_SECONDS,
            check=False,
            start_new_session=True,  # Ctrl-C is ours to handle, and is no crash
        )
    except subprocess.TimeoutExpired as late:
        raise _failure(steps, late.stdout, f"did not finish within {MOST_SECONDS:g} s") from None
    except OSError as error:
        raise InputError(f"cannot start OpenDSS's engine: {error.strerror}") from None
    last = done.stdout.rstrip().rpartition(b"\n")[2]
    if done.returncode or not last.startswith(b"{"):
        raise _failure(steps, done.stdout, "crashed")
    return json.loads(last)


def _engine_folders() -> list[str]:
    """The child sees only these, so that nothing in the feeder's folder can be imported."""
    folders = []
    for module, depth in (("dss_python_backend", 1), ("_cffi_backend", 0)):
        spec = find_spec(module)
        if spec is None or spec.origin is None:
            raise InputError("reading OpenDSS needs its engine: pip install dss-python-backend")
        folders.append(str(Path(spec.origin).parents[depth]))
    return folders


def _failure(steps: list[Step], output: bytes | None, what: str) -> InputError:
    begun = [int(line) for line in (output or b"").splitlines() if line.isdigit()]
    if not begun:
        return InputError(f"OpenDSS's engine {what} before it had read anything")
    step = [*steps, _AT_THE_END][begun[-1]]
    doing = f"at {step.subject or step.command}" if step.command else "while it worked out the circuit"
    return InputError(f"{step.place}: OpenDSS's engine {what} {doing}")


def _plain(complaint: str) -> str:
    """The heart of one of the engine's messages, on one line and with the script's names."""
    heart = complaint.rpartition("Error Description:")[2].partition("Probable Cause:")[0]
    return re.sub(r"\s+", " ", unquote(heart)).strip(" .")[:160]
