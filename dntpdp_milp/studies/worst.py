"""Saving the cases on which methods did worst, as instance files."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from dntpdp_milp.core.rules import AC_LIMITS, wording
from dntpdp_milp.formats.cells import csv_text
from dntpdp_milp.formats.instance import write_instance
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.gap_results import GapStudy
from dntpdp_milp.model.network import free_id
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.runtime.files import require_writable, write_text
from dntpdp_milp.studies.summary import misses

_PLAIN_OPTIONS = (
    "place_sources",
    "distance",
    "weight",
    "distance_resolution",
    "load_resolution",
    "objective",
)


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from None
    require_writable(folder / "case.json")


def save_worst(
    study: GapStudy,
    problems: Sequence[Problem],
    folder: Path,
    count: int,
    lists: Mapping[str, str] | None = None,
) -> list[Path]:
    """Write each method's `count` worst cases. A note in each file gives the command that repeats the miss.

    `lists` holds the text of each method that is a list of open lines.
    """
    cases = {case.number: case for case in study.cases}
    written: list[Path] = []
    for method in (entry.method for entry in study.summary):
        for row in misses(study.rows, method)[:count]:
            case, problem = cases[row.case], problems[row.case - 1]
            stem = f"{re.sub(r'[^A-Za-z0-9-]', '_', method)}-case-{row.case}"
            path = folder / f"{free_id(stem, {path.stem for path in written})}.json"
            command = ["dntpdp", "operate", path.name, "--method", method, "--seed", str(case.seed)]
            if lists and method in lists:
                command = ["dntpdp", "gap", path.name, "--open-lines", lists[method]]
            command += _options(problem)
            if problem.scenarios:
                table = path.with_name(f"{path.stem}-scenarios.csv")
                rows = ([x.name, x.hours, x.load, x.generation, x.bus] for x in problem.scenarios)
                write_text(table, csv_text([["scenario", "hours", "load", "generation", "bus"], *rows]))
                command += ["--scenarios", table.name]
            miss = f"minP {row.min_p} where the optimum is {case.optimum}"
            if case.objective == "losses":
                miss = f"losses of {row.losses_kw:.3f} kW where the optimum is {case.losses_kw:.3f}"
            note = f"{method} reaches {miss}: {shlex.join(command)}"
            network = replace(problem.network, notes=(*problem.network.notes, note))
            write_instance(replace(network, default_radiality=problem.radiality or "forest"), path)
            written.append(path)
    return written


def _options(problem: Problem) -> list[str]:
    """The problem's options that an instance file does not hold."""
    words = ["--ratings"] * problem.ratings
    for name in (*_PLAIN_OPTIONS, *sorted(AC_LIMITS)):
        if (value := getattr(problem, name)) != Problem.__dataclass_fields__[name].default:
            words += [wording(name).split()[0], str(value)]
    if problem.source_sites is not None:
        words += [
            "--source-sites",
            ",".join(f'"{bus}"' if "," in bus else bus for bus in problem.source_sites),
        ]
    return words
