"""The limits on a configuration: phases, ratings and capacities, voltages, currents and the number of changes."""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.verifier.configuration import Radial
from dntpdp_milp.verifier.document import Entry, nearest_step, shown
from dntpdp_milp.verifier.equipment import Equipment
from dntpdp_milp.verifier.phases import Phases
from dntpdp_milp.verifier.scenarios import Scenario, read_scenarios
from dntpdp_milp.verifier.scope import AC_LIMITS
from dntpdp_milp.verifier.setting import Branch, Setting
from dntpdp_milp.verifier.sweep import Flow, NoCircuit, Sweep
from dntpdp_milp.verifier.switching import Switching

# The stated 1e-6, and a hundredth of it for the difference between two converged sweeps.
_TOLERANCE = 1.01e-6
_LOWEST_PU, _HIGHEST_PU = 0.5, 1.5
# In finding the scenario nearest to a limit, 10 points of loading count as much as 0.01 pu.
_PU_PER_POINT = 1e-3


class Limits:
    """`options` states them: the problem, or what `assess` was given instead."""

    def __init__(self, setting: Setting, options: Entry) -> None:
        self._setting = setting
        self.phases = Phases(setting)
        self.scenarios = read_scenarios(setting, options)
        self.equipment = Equipment(setting, options)
        self.sweep = Sweep(setting, self.equipment)
        self.rated = options.flag("ratings", False)
        self.most_changes = options.maybe_whole("max_switching")
        self.objective = options.choice("objective", ("min-p", "losses"), "min-p")
        lowest, highest, loading = stated = [options.real(key) for key in AC_LIMITS]
        for key, limit in zip(AC_LIMITS, stated, strict=True):
            if limit is not None and limit <= 0:
                raise options.malformed(key, "above 0")
        self._lowest, self._highest = lowest or _LOWEST_PU, highest or _HIGHEST_PU
        self._loading = loading or math.inf
        self.has_ac_limits = any(stated)
        self.needs_flows = self.has_ac_limits or self.objective == "losses"
        if self.needs_flows and setting.shared_tree:
            raise InputError(f"{options.place}: AC limits and losses need one source in each tree")
        # Whether a configuration that switching reaches can still fail.
        self.bind = self.rated or self.needs_flows or self.phases.applies or self.most_changes is not None
        self._step = setting.resolution("load_resolution", "0.1")
        self._demands: dict[Scenario, list[int]] = {}

    def faults(self, switching: Switching, radial: Radial) -> list[str]:
        """Every rule that the configuration breaks."""
        faults = list(switching.faults(radial))
        for bus, line in radial.feeds if self.phases.applies else ():
            if not self.phases.can_feed(line, bus):
                name, letters = self._setting.names[bus], "".join(sorted(self.phases.of_bus[bus]))
                faults.append(
                    f"line {line.id} feeds bus {name}, but cannot bring all of its phases, {letters}"
                )
        most = self.most_changes
        if most is not None and (count := sum(map(len, switching.changes(radial)))) > most:
            faults.append(f"{count} lines change their state, and the limit is {most}")
        for scenario in self.scenarios:
            faults += self._overloads(radial, scenario) if self.rated else ()
            faults += self._ac_faults(radial, scenario, switching.out) if self.needs_flows else ()
        return list(dict.fromkeys(faults))

    def flow(self, radial: Radial, scenario: Scenario, out: Collection[Branch]) -> Flow | None:
        key = (self, scenario, frozenset(out))
        if key not in radial.flows:
            radial.flows[key] = self.sweep.run(radial, scenario, out)
        return radial.flows[key]  # type: ignore[no-any-return]

    def mean_losses_kw(self, radial: Radial, out: Collection[Branch]) -> float:
        """Of a configuration that holds."""
        flows = ((each.hours, self.flow(radial, each, out)) for each in self.scenarios)
        energy = sum(hours * flow.losses_kw for hours, flow in flows if flow is not None)
        return energy / sum(scenario.hours for scenario in self.scenarios)

    def nearest_to_a_limit(self, radial: Radial, out: Collection[Branch]) -> Sequence[str | None]:
        """The scenarios that may be called binding, for a configuration that holds."""
        if self.has_ac_limits:
            nearness = [self._nearness(self.flow(radial, scenario, out)) for scenario in self.scenarios]
        elif self.rated:
            carried = (self._carried(radial, scenario) for scenario in self.scenarios)
            nearness = [
                max((load / max(most, 1) for _, load, most, _ in rows), default=0) for rows in carried
            ]
        else:
            return []
        ranked = zip(self.scenarios, nearness, strict=True)
        return [scenario.name for scenario, near in ranked if near >= max(nearness) - 1e-8]

    def _nearness(self, flow: Flow | None) -> float:
        assert flow is not None
        return max(
            self._lowest - min(flow.voltages.values(), default=math.inf),
            max(flow.voltages.values(), default=-math.inf) - self._highest,
            (max(flow.loadings.values(), default=0.0) - self._loading) * _PU_PER_POINT,
        )

    def _ac_faults(self, radial: Radial, scenario: Scenario, out: Collection[Branch]) -> Iterator[str]:
        try:
            flow = self.flow(radial, scenario, out)
        except NoCircuit as lack:
            yield f"the problem needs a power flow, but {lack}"
            return
        if flow is None:
            yield f"the power flow does not converge{scenario.suffix}"
            return
        for side, sign, limit in (("below", -1, self._lowest), ("above", 1, self._highest)):
            beyond = sorted(
                (-sign * pu, bus) for bus, pu in flow.voltages.items() if sign * (pu - limit) > _TOLERANCE
            )
            if beyond:
                (pu, bus), others = beyond[0], self._setting.named(bus for _, bus in beyond[1:])
                also = f", as is bus {name_some(others)}" * bool(others)
                where = f"bus {self._setting.names[bus]} is at {abs(pu):.6f} pu{scenario.suffix}"
                yield f"{where}, {side} the limit of {limit:g} pu{also}"
        for line, percent in flow.loadings.items():
            if percent > self._loading + 100 * _TOLERANCE:
                where = f"line {line.id} is loaded to {percent:.4f}%{scenario.suffix}"
                yield f"{where}, above the limit of {self._loading:g}%"

    def _overloads(self, radial: Radial, scenario: Scenario) -> Iterator[str]:
        for what, load, most, kva in self._carried(radial, scenario):
            if load > most:
                yield f"{what} {shown(load * self._step)} kVA{scenario.suffix}, above its limit of {shown(kva)} kVA"

    def _carried(self, radial: Radial, scenario: Scenario) -> Iterator[tuple[str, int, int, Fraction]]:
        """For each line or source with a limit: its wording, its load and limit in steps, and the limit in kVA."""
        setting = self._setting
        if scenario not in self._demands:
            self._demands[scenario] = [self._demand(bus, scenario) for bus in range(setting.size)]
        carried, rows = list(self._demands[scenario]), []
        for bus, line in reversed(radial.feeds):
            carried[line.other(bus)] += carried[bus]
            rows.append((f"line {line.id} carries", bus, self.equipment.datum(line, "rating_kva")))
        rows += [
            (f"source {setting.names[bus]} supplies", bus, setting.buses[bus].real("capacity_kva"))
            for bus in radial.sources
        ]
        for what, bus, limit in rows:
            if limit is not None:
                kva = Fraction(repr(limit))
                yield what, carried[bus], nearest_step(kva, self._step), kva

    def _demand(self, at: int, scenario: Scenario) -> int:
        """The apparent power of the load in steps, rounded up."""
        bus, factor = self._setting.buses[at], scenario.factor("load", at)
        if not bus.has("load_kw") and at not in self._setting.own_sources:
            raise bus.malformed("load_kw", "a number, since ratings apply")
        parts = (abs(bus.maybe_number(key) or Fraction(0)) * factor for key in ("load_kw", "load_kvar"))
        square = sum(nearest_step(part, self._step) ** 2 for part in parts)
        return math.isqrt(square - 1) + 1 if square else 0
