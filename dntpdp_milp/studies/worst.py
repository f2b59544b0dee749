"""Saving the cases on which methods did worst, as instance files."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dntpdp_milp.formats.instance import write_instance
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.gap_results import GapStudy
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.runtime.files import require_writable
from dntpdp_milp.studies.summary import misses

_PLAIN_OPTIONS = ("place_sources", "distance", "weight", "distance_resolution", "load_resolution")


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    require_writable(folder / "case.json")


def save_worst(study: GapStudy, problems: Sequence[Problem], folder: Path, count: int) -> list[Path]:
    """Write each method's `count` worst cases. A note in each file gives the command that repeats the miss."""
    cases, written = {case.number: case for case in study.cases}, []
    for method in (entry.method for entry in study.summary):
        for row in misses(study.rows, method)[:count]:
            case, problem = cases[row.case], problems[row.case - 1]
            path = folder / f"{re.sub(r'[^A-Za-z0-9-]', '_', method)}-case-{row.case}.json"
            command = ["dntpdp", "operate", path.name, "--method", method, "--seed", str(case.seed)]
            note = (
                f"{method} reaches minP {row.min_p} where the optimum is {case.optimum}: "
                f"{shlex.join([*command, *_options(problem)])}"
            )
            network = replace(problem.network, notes=(*problem.network.notes, note))
            write_instance(replace(network, default_radiality=problem.radiality or "forest"), path)
            written.append(path)
    return written


def _options(problem: Problem) -> list[str]:
    """The problem's options that an instance file does not hold."""
    words = []
    for name in _PLAIN_OPTIONS:
        if (value := getattr(problem, name)) != Problem.__dataclass_fields__[name].default:
            words += [f"--{name.replace('_', '-')}", str(value)]
    if problem.source_sites is not None:
        words += [
            "--source-sites",
            ",".join(f'"{bus}"' if "," in bus else bus for bus in problem.source_sites),
        ]
    return words
