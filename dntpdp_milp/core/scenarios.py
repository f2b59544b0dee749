"""A problem's scenarios as arrays."""

from collections.abc import Iterator

import numpy as np

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.scenarios import Scenario


class ScenarioTable:
    """`load` and `generation` hold a row of factors for each scenario. Without any there is one, named None."""

    def __init__(self, network: Network, rows: tuple[Scenario, ...] = ()) -> None:
        self._network, self._rows = network, rows
        self.names: list[str | None] = list(dict.fromkeys(row.name for row in rows)) or [None]
        self.hours = np.ones(len(self.names))
        self.load, self.generation = np.ones((2, len(self.names), len(network.buses)))
        number = {name: at for at, name in enumerate(self.names)}
        for row in sorted(rows, key=lambda row: row.bus is not None):
            at, buses = number[row.name], slice(None) if row.bus is None else network.position[row.bus]
            if row.hours is not None:
                self.hours[at] = row.hours
            for factors, value in ((self.load, row.load), (self.generation, row.generation)):
                if value is not None:
                    factors[at, buses] = value
        self.shares = self.hours / self.hours.sum()

    def label(self, at: int) -> str:
        """For the end of a sentence."""
        return "" if self.names[at] is None else f" in scenario {self.names[at]}"

    def idle_factors(self) -> Iterator[str]:
        """A sentence for factors that have nothing to scale."""
        for what in ("load", "generation"):
            present = {
                bus.id
                for bus in self._network.buses
                if getattr(bus, f"{what}_kw") or getattr(bus, f"{what}_kvar")
            }
            rows = [row for row in self._rows if getattr(row, what)]
            if not present and (names := [row.name for row in rows if row.bus or getattr(row, what) != 1]):
                yield (
                    f"The feeder has no {what}, so the {what} factor of scenarios "
                    f"{name_some(dict.fromkeys(names))} scales nothing."
                )
            elif not present and len({getattr(row, what) for row in self._rows} - {None}) > 1:
                yield f"The feeder has no {what}, so the scenarios' {what} factors scale nothing."
            elif buses := [
                row.bus for row in rows if row.bus and row.bus not in present and self._differs(row, what)
            ]:
                yield f"Buses {name_some(dict.fromkeys(buses))} have no {what}, so their own factors scale nothing."

    def _differs(self, row: Scenario, what: str) -> bool:
        general = (getattr(x, what) for x in self._rows if x.name == row.name and x.bus is None)
        return bool(getattr(row, what) != next((value for value in general if value is not None), 1))
