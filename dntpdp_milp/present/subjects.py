"""The results that a report is about: loading them, naming them, and refusing those that do not compare."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from dntpdp_milp.formats.storage import Result, load
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.gap_results import FrontGap, GapStudy
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.model.text import counted
from dntpdp_milp.present.charts import knee_index
from dntpdp_milp.present.wording import method_name
from dntpdp_milp.runtime.files import PathLike

Results = Result | PathLike | Sequence[Result | PathLike]
Kind = TypeVar("Kind")

_COMMANDS = {Front: "solve", Operation: "operate", GapStudy: "gap", FrontGap: "gap"}


@dataclass(frozen=True)
class Subjects:
    """Results of one command, each with a label of its own."""

    results: list[Result]
    labels: list[str]

    @property
    def command(self) -> str:
        return _COMMANDS[type(self.results[0])]

    @property
    def on_feeder(self) -> list[Front | Operation]:
        return [result for result in self.results if isinstance(result, Front | Operation)]

    def all_of(self, kind: type[Kind], purpose: str) -> list[Kind]:
        chosen: list[Kind] = [result for result in self.results if isinstance(result, kind)]
        if len(chosen) < len(self.results):
            raise InputError(f"{purpose} cannot be drawn from this result of {self.command}")
        return chosen

    @property
    def cautions(self) -> list[str]:
        problems = [result.problem for result in self.on_feeder]
        sources = [problem.place_sources or len(problem.network.sources) for problem in problems]
        merging = {p.radiality == "forest" and count > 1 for p, count in zip(problems, sources, strict=True)}
        if self.command == "solve" and len(merging) > 1:
            return ["These results count T differently: one tree per source, against one spanning tree."]
        return []


def gather(results: Results, labels: Sequence[str] | None = None) -> Subjects:
    given = list(results) if isinstance(results, list | tuple) else [results]
    if not given:
        raise InputError("a report needs at least one result")
    loaded = [_loaded(item) for item in given]
    names = [
        str(item) if isinstance(item, str | os.PathLike) else f"result {at}"
        for at, item in enumerate(given, 1)
    ]
    for name, result in zip(names[1:], loaded[1:], strict=True):
        if reason := _mismatch(loaded[0], result):
            raise InputError(f"{names[0]} and {name} cannot share a report: {reason}")
    if labels is None:
        return Subjects(loaded, _default_labels(loaded, names))
    labels = [labels] if isinstance(labels, str) else [str(label) for label in labels]
    if len(labels) != len(loaded):
        raise InputError(
            f"{counted(len(labels), 'label')} for {counted(len(loaded), 'result')}: give one each"
        )
    return Subjects(loaded, labels)


def plan_index(result: Front | Operation, plan: int | str) -> int:
    """The index of the plan with this number, from 1, or of the knee."""
    count = len(result.plans) if isinstance(result, Front) else 1
    if plan == "knee":
        return knee_index(result) if isinstance(result, Front) else 0
    if str(plan) not in map(str, range(1, count + 1)):
        raise InputError(f"the plan must be knee or a number from 1 to {count}, not {plan!r}")
    return int(plan) - 1


def _loaded(item: object) -> Result:
    if isinstance(item, str | os.PathLike):
        return load(item)
    if not isinstance(item, Result):
        raise InputError(
            f"expected a result of solve, operate or gap, or its file; not a {type(item).__name__}"
        )
    return item


def _mismatch(first: Result, other: Result) -> str | None:
    commands = _COMMANDS[type(first)], _COMMANDS[type(other)]
    if commands[0] != commands[1]:
        return "one is from {} and one from {}".format(*commands)
    if not isinstance(first, Front | Operation) or not isinstance(other, Front | Operation):
        return None
    if not _same_feeder(first.problem.network, other.problem.network):
        return "they are of different feeders"
    if first.problem.min_p_unit != other.problem.min_p_unit:
        return f"one has minP in {first.problem.min_p_unit} and one in {other.problem.min_p_unit}"
    return None


def _same_feeder(first: Network, second: Network) -> bool:
    """The same buses, and one's lines among the other's: what counts as built may differ."""
    ours, theirs = ({frozenset((x.from_bus, x.to_bus)) for x in network.lines} for network in (first, second))
    return first.position.keys() == second.position.keys() and (ours <= theirs or theirs <= ours)


def _default_labels(results: Sequence[Result], names: Sequence[str]) -> list[str]:
    """The method, and whatever else tells the results apart."""
    traits = [_traits(result) for result in results]
    telling = [at for at, column in enumerate(zip(*traits, strict=True)) if at == 0 or len(set(column)) > 1]
    labels = [", ".join(row[at] for at in telling if row[at]) for row in traits]
    for tags in ([Path(name).stem for name in names], range(1, len(names) + 1)):
        tagged = [f"{x} ({tag})" if labels.count(x) > 1 else x for x, tag in zip(labels, tags, strict=True)]
        if len(set(tagged)) == len(tagged):
            break
    return tagged


def _traits(result: Result) -> list[str]:
    if not isinstance(result, Front | Operation):
        return [result.label if isinstance(result, FrontGap) else "Gap study"]
    problem, inner = result.problem, result.run.details.get("inner")
    placed = problem.place_sources
    count = placed or len(problem.network.sources)
    sources = "placed source" if placed else "given source"
    return [
        method_name(result.run.method) + (f" ({method_name(str(inner))})" if inner else ""),
        sources if count == 1 else counted(count, sources),
        f"K = {problem.add}" if isinstance(result, Front) and problem.add is not None else "",
        "" if problem.budget is None else f"budget {problem.budget:,.10g}",
        f"{counted(len(problem.outages), 'line')} out" if problem.outages else "",
    ]
