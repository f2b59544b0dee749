"""`dntpdp operate`: the best radial configuration."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import typer

from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.delivery import ResultOptions
from dntpdp_milp.cli.feeder_options import Feeder, FeederOptions
from dntpdp_milp.cli.options import (
    ObjectiveOptions,
    OperateMethod,
    OutputOptions,
    PlacementOptions,
    RunOptions,
    option,
    split_list,
)
from dntpdp_milp.model.errors import InfeasibleError, InputError
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.problem import Problem

_PANEL = "Constraints"


@dataclass(frozen=True)
class ConstraintOptions:
    outage: Annotated[
        list[str] | None, option(_PANEL, "Lines out of service, by id or as A-B.", metavar="LINES")
    ] = None
    no_switch: Annotated[
        list[str] | None, option(_PANEL, "Lines that stay as they are today.", "--no-switch", metavar="LINES")
    ] = None
    ratings: Annotated[bool, option(_PANEL, "Respect line ratings and source capacities.", "--ratings")] = (
        False
    )
    rating: Annotated[
        list[str] | None, option(_PANEL, "Set a line's rating. Implies --ratings.", metavar="LINE=KVA")
    ] = None
    capacity: Annotated[
        list[str] | None, option(_PANEL, "Set a source's capacity. Implies --ratings.", metavar="BUS=KVA")
    ] = None

    def problem(self, network: Network, objectives: ObjectiveOptions, placement: PlacementOptions) -> Problem:
        fixed = {network.find_line(name).id for name in _items("--no-switch", self.no_switch)}
        ratings = _amounts("--rating", self.rating, lambda name: network.find_line(name).id)
        capacities = _amounts("--capacity", self.capacity, lambda name: network.known_buses("bus", name)[0])
        lines = (replace(x, switchable=False) if x.id in fixed else x for x in network.lines)
        lines = (replace(x, rating_kva=ratings[x.id]) if x.id in ratings else x for x in lines)
        buses = (
            replace(x, capacity_kva=capacities[x.id]) if x.id in capacities else x for x in network.buses
        )
        problem = objectives.problem(
            replace(network, buses=tuple(buses), lines=tuple(lines)),
            **placement.keywords(),
            outages=tuple(_items("--outage", self.outage)),
            ratings=self.ratings or bool(ratings or capacities),
        )
        suppliers = (problem.source_sites or network.position) if problem.place_sources else network.sources
        if idle := [bus for bus in capacities if bus not in suppliers]:
            raise InputError(f"--capacity: bus {idle[0]} is not a source")
        return problem


def _items(flag: str, values: Iterable[str] | None) -> Iterator[str]:
    """The items of an option that may be repeated, or hold a comma-separated list."""
    for value in values or ():
        if not (items := split_list(value)):
            raise InputError(f"{flag} is empty")
        yield from items


def _amounts(flag: str, values: Iterable[str] | None, resolve: Callable[[str], str]) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for item in _items(flag, values):
        name, _, number = item.rpartition("=")
        try:
            kva = float(number)
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"{flag} takes NAME=KVA, as in 1=2500, not {item!r}")
        if (key := resolve(name.strip())) in amounts:
            raise InputError(f"{flag} names {key} twice")
        amounts[key] = kva
    return amounts


def command(
    feeder: Feeder,
    reading: FeederOptions,
    objectives: ObjectiveOptions,
    placement: PlacementOptions,
    constraints: ConstraintOptions,
    assessment: AssessmentOptions,
    run: RunOptions,
    output: ResultOptions,
    method: Annotated[
        OperateMethod, typer.Option(help="The exact model, or one of the paper's heuristics.")
    ] = "milp",
) -> None:
    """Find the best radial configuration, and the switches to change for it."""
    from dntpdp_milp.api import operating

    output.prepare(feeder, reading.buses)
    assessment.check()
    problem = constraints.problem(reading.read(feeder), objectives, placement)
    try:
        if output.write_model is not None:
            operating.write_model(problem, output.write_model)
        output.run(
            lambda progress: operating.operate(problem, method, **vars(run), progress=progress),
            assessment,
        )
    except InfeasibleError as error:
        _deliver_infeasible(problem, error, output)
        raise


def _deliver_infeasible(problem: Problem, error: InfeasibleError, output: OutputOptions) -> None:
    from dntpdp_milp.formats.results import FORMAT, problem_document

    head = {"format": FORMAT, "kind": "operation", "status": "infeasible", "cause": str(error)}
    output.deliver(lambda: {**head, "problem": problem_document(problem)}, lambda: None)
