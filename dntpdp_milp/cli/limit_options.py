"""Options for the rules on configurations."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from dntpdp_milp.cli.options import option, split_list
from dntpdp_milp.cli.terminal import warn
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.problem import Problem

_LIMITS, _SWITCHING = "Limits", "Switching"


@dataclass(frozen=True)
class AcOptions:
    min_voltage: Annotated[float | None, option(_LIMITS, "Least voltage at any bus.", metavar="PU")] = None
    max_voltage: Annotated[float | None, option(_LIMITS, "Greatest voltage at any bus.", metavar="PU")] = None
    max_loading: Annotated[
        float | None, option(_LIMITS, "Greatest current, as a share of a line's rating.", metavar="PERCENT")
    ] = None
    scenarios: Annotated[
        Path | None,
        option(_LIMITS, "A table of scenario,hours,load,generation; all must hold.", metavar="FILE"),
    ] = None

    def keywords(self, network: Network) -> dict[str, Any]:
        """The fields of `Problem` that were given."""
        given: dict[str, Any] = {"min_voltage_pu": self.min_voltage, "max_voltage_pu": self.max_voltage}
        given["max_loading_percent"] = self.max_loading
        if self.scenarios is not None:
            from dntpdp_milp.formats.scenarios import read_scenarios

            given["scenarios"] = read_scenarios(self.scenarios, network, warn=warn)
        return {name: value for name, value in given.items() if value is not None}


@dataclass(frozen=True)
class EquipmentOptions:
    no_switch: Annotated[
        list[str] | None,
        option(_LIMITS, "Lines that stay as they are today.", "--no-switch", metavar="LINES"),
    ] = None
    ratings: Annotated[
        bool, option(_LIMITS, "Respect line ratings and source capacities, by adding up loads.", "--ratings")
    ] = False
    rating: Annotated[
        list[str] | None, option(_LIMITS, "Set a line's rating. Implies --ratings.", metavar="LINE=KVA")
    ] = None
    capacity: Annotated[
        list[str] | None, option(_LIMITS, "Set a source's capacity. Implies --ratings.", metavar="BUS=KVA")
    ] = None

    def problem(self, network: Network, build: Callable[..., Problem], **more: Any) -> Problem:
        """`build(network, **more)`, with the network changed as the options say."""
        fixed = {network.find_line(name).id for name in _items("--no-switch", self.no_switch)}
        ratings = _amounts("--rating", self.rating, lambda name: network.find_line(name).id)
        capacities = _amounts("--capacity", self.capacity, lambda name: network.known_buses("bus", name)[0])
        if fixed or ratings or capacities:
            lines = (replace(x, switchable=False) if x.id in fixed else x for x in network.lines)
            lines = (replace(x, rating_kva=ratings[x.id]) if x.id in ratings else x for x in lines)
            buses = (
                replace(x, capacity_kva=capacities[x.id]) if x.id in capacities else x for x in network.buses
            )
            network = replace(network, buses=tuple(buses), lines=tuple(lines))
        problem = build(network, ratings=self.ratings or bool(ratings or capacities), **more)
        suppliers = (problem.source_sites or network.position) if problem.place_sources else network.sources
        if idle := [bus for bus in capacities if bus not in suppliers]:
            raise InputError(f"--capacity: bus {idle[0]} is not a source")
        return problem


@dataclass(frozen=True)
class GoalOptions:
    objective: Annotated[
        Literal["min-p", "losses"], option("Objectives", "Minimise supply paths, or the AC losses.")
    ] = "min-p"
    tolerance: Annotated[
        float | None,
        option(
            "Objectives", "Losses this near to their bound are optimal. Default: 0.01.", metavar="PERCENT"
        ),
    ] = None


@dataclass(frozen=True)
class SwitchingOptions:
    outage: Annotated[
        list[str] | None, option(_SWITCHING, "Lines out of service, by id or as A-B.", metavar="LINES")
    ] = None
    max_switching: Annotated[
        int | None, option(_SWITCHING, "Most lines that may change state.", metavar="N")
    ] = None
    shed_load: Annotated[
        bool, option(_SWITCHING, "If not all can be supplied, leave the least load dark.", "--shed-load")
    ] = False

    def keywords(self) -> dict[str, Any]:
        outages = tuple(_items("--outage", self.outage))
        return {"outages": outages, "max_switching": self.max_switching, "shed_load": self.shed_load}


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
