"""A result's network as an electrical circuit: what the power flow and the exports both start from."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from dntpdp_milp.core.levels import crosses_levels
from dntpdp_milp.core.new_lines import Estimator
from dntpdp_milp.core.paths import breadth_first, neighbours
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Line, LineKind, Network
from dntpdp_milp.model.problem import NewLineData

# Below this, in per unit of 1 MVA, rounding errors keep Newton's method from its tolerance.
LEAST_IMPEDANCE_PU = 1e-7
_NEGLIGIBLE_OHM = 1e-3


class Circuit:
    """A network with a voltage at each bus where one follows, and new lines with their assumed data.

    `branches` maps each existing and new line to its completed form.
    """

    def __init__(self, network: Network, new_lines: Iterable[Line], data: NewLineData) -> None:
        self.network = _with_voltages(network)
        self._spread = [bus.id for bus in network.buses if not bus.base_kv and self.kv(bus.id)]
        self._estimator = Estimator(self.network, data)
        self._new: set[Line] = set()
        self.branches = {line: line for line in network.lines}
        for line in new_lines:
            self.branch(line)

    def branch(self, line: Line) -> Line:
        """The completed form of a line. One that is not known yet is taken for a new line."""
        if (known := self.branches.get(line)) is None:
            self._new.add(line)
            known = self.branches[line] = self._completed(line)
        return known

    def kv(self, bus: str) -> float:
        return self.network.bus(bus).base_kv or 0.0

    def is_new(self, line: Line) -> bool:
        return line in self._new

    def element(self, branch: Line) -> LineKind:
        """How a completed line is modelled, whatever the input calls it."""
        kv = self.kv(branch.to_bus)
        if branch.kind == "transformer" or (branch.ratio or 1) != 1 or self.kv(branch.from_bus) != kv:
            return "transformer"
        ohm = math.hypot(branch.r_ohm or 0, branch.x_ohm or 0)
        return "switch" if ohm < min(LEAST_IMPEDANCE_PU * kv * kv, _NEGLIGIBLE_OHM) else "line"

    def lack_of_voltages(self) -> str:
        unknown = [bus.id for bus in self.network.buses if not bus.base_kv]
        if len(unknown) == len(self.network.buses):
            return "too little electrical data: no bus has a nominal voltage (--base-kv)"
        return f"too little electrical data: no nominal voltage at buses {name_some(unknown)}" * bool(unknown)

    def lack_of_data(self) -> str:
        """Why no power flow can be had at all; empty if one can."""
        loaded = any(bus.load_kw is not None or bus.generation_kw is not None for bus in self.network.buses)
        return self.lack_of_voltages() or "too little electrical data: no bus has a load" * (not loaded)

    def obstacle(self, lines: Sequence[Line]) -> str:
        """Why some of these lines cannot be modelled; empty if all can."""
        return describe(lines, {x: reason for x in lines if (reason := self._unfit(x, self.branch(x)))})

    def unfit_lines(self) -> dict[Line, str]:
        """The lines that cannot be modelled, each with the reason as a template for `describe`."""
        reasons = {line: self._unfit(line, branch) for line, branch in self.branches.items()}
        return {line: reason for line, reason in reasons.items() if reason}

    def assumptions(self) -> list[str]:
        notes = self._estimator.assumptions()
        if self._spread:
            notes.append(f"buses {name_some(self._spread, 5)} take the nominal voltage of their neighbours")
        transformers = [line for line in self.network.lines if line.kind == "transformer"]
        # A winding that leads to a star point is named after it, and shares its voltage without regulating.
        transformers = [line for line in transformers if not line.id.startswith(f"{line.to_bus}.")]
        if regulators := [line.id for line in transformers if self.kv(line.from_bus) == self.kv(line.to_bus)]:
            notes.append(
                f"regulators {name_some(regulators, 5)} stay at the taps as read and hold no voltage"
            )
        return notes

    def _completed(self, line: Line) -> Line:
        if line.kind != "line" or crosses_levels(self.network, line):
            return line
        branch = self._estimator.complete(line)
        start, end = self.kv(line.from_bus), self.kv(line.to_bus)
        # A conductor keeps the voltage in kV, so between near levels it changes it in per unit.
        return replace(branch, ratio=end / start) if start and end and start != end else branch

    def _unfit(self, line: Line, branch: Line) -> str:
        if self.is_new(line) and line.kind != "transformer" and crosses_levels(self.network, line):
            return "new lines between voltage levels need a transformer: {}"
        if branch.kind != "switch" and None in (branch.r_ohm, branch.x_ohm):
            if self.is_new(line):
                return "no impedance for new lines {}; set --new-r-ohm-per-km and --new-x-ohm-per-km"
            return "too little electrical data: no resistance or no reactance for lines {}"
        return "the turns ratio is negative for lines {}" if (branch.ratio or 1) < 0 else ""


def describe(lines: Sequence[Line], reasons: dict[Line, str]) -> str:
    """Why some of these lines cannot be modelled; empty if all can."""
    names: dict[str, list[str]] = {}
    for line in lines if reasons else ():
        if line in reasons:
            names.setdefault(reasons[line], []).append(line.id)
    return "; ".join(reason.format(name_some(ids, 5)) for reason, ids in names.items())


def _with_voltages(network: Network) -> Network:
    """Spread nominal voltages to buses without one, along everything but transformers."""
    levels = [bus.base_kv for bus in network.buses]
    if all(levels) or not any(levels):
        return network
    at = network.position
    ends = ((at[x.from_bus], at[x.to_bus]) for x in network.lines if x.kind != "transformer")
    spread = breadth_first(neighbours(len(levels), ends), (bus for bus, kv in enumerate(levels) if kv))
    for bus in spread.order:
        levels[bus] = levels[bus] or levels[spread.parent[bus]]
    buses = (replace(bus, base_kv=kv or None) for bus, kv in zip(network.buses, levels, strict=True))
    return replace(network, buses=tuple(buses))
