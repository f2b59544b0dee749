"""States of load and generation in which one configuration must hold."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.numbers import require_finite

_COLUMNS = ("scenario", "hours", "load", "generation", "bus")


@dataclass(frozen=True)
class Scenario:
    """One row of a scenario table: for `hours`, loads and generation are the feeder's times these factors.

    A row with a `bus` overrides the factors of its scenario there. What a row leaves at None is the scenario's
    value, or else 1.

    Attributes:
        name: the scenario's.
        hours: its weight in the mean losses. With 0 it counts for the limits alone.
        load, generation: the factors.
        bus: the id of the one bus that this row is for.

    >>> Scenario("noon", 1200, load=0.4, generation=0.9).load
    0.4
    """

    name: str
    hours: float | None = None
    load: float | None = None
    generation: float | None = None
    _: KW_ONLY
    bus: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "bus", None if self.bus is None else str(self.bus))
        if not self.name:
            raise InputError("a scenario has no name")
        for what in ("hours", "load", "generation"):
            if (value := getattr(self, what)) is not None:
                object.__setattr__(self, what, require_finite(f"{what} of scenario {self.name}", value, 0.0))


def checked_scenarios(rows: object, network: Network) -> tuple[Scenario, ...]:
    """The rows as `Scenario`s. A row can also be a mapping with a scenario table's columns."""
    if isinstance(rows, str | Mapping) or not isinstance(rows, Iterable):
        raise InputError(
            f"scenarios must be a list of Scenario, not {rows!r:.40}; read_scenarios reads a file"
        )
    scenarios = tuple(row if isinstance(row, Scenario) else _from_mapping(row) for row in rows)
    seen: set[tuple[str, str | None]] = set()
    hours: dict[str, float] = {}
    for row in scenarios:
        if row.bus is not None and row.bus not in network.position:
            raise InputError(
                f"scenario {row.name} names {row.bus}, which is not a bus; the buses are "
                f"{name_some(network.position)}"
            )
        if (row.name, row.bus) in seen:
            raise InputError(f"scenario {row.name} has two rows{f' for bus {row.bus}' * bool(row.bus)}")
        seen.add((row.name, row.bus))
        if row.hours is not None and hours.setdefault(row.name, row.hours) != row.hours:
            raise InputError(f"scenario {row.name} lasts both {hours[row.name]:g} and {row.hours:g} hours")
    if scenarios and not any(hours.get(row.name, 1.0) for row in scenarios):
        raise InputError("the scenarios' hours add up to 0, so their losses have no mean")
    return scenarios


def _from_mapping(row: Any) -> Scenario:
    if not isinstance(row, Mapping) or "scenario" not in row or not set(row) <= set(_COLUMNS):
        raise InputError(
            f"a scenario must be a Scenario, or a mapping of {', '.join(_COLUMNS)}, not {row!r:.60}"
        )
    return Scenario(
        row["scenario"], row.get("hours"), row.get("load"), row.get("generation"), bus=row.get("bus")
    )
