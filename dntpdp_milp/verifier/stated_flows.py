"""The power flows that a result states, against the verifier's own."""

from collections.abc import Collection, Iterator

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.verifier.configuration import Radial, todays_state
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.limits import Limits
from dntpdp_milp.verifier.scenarios import AS_IT_IS, Scenario
from dntpdp_milp.verifier.setting import Branch, Setting
from dntpdp_milp.verifier.sweep import Flow, NoCircuit
from dntpdp_milp.verifier.verdict import Findings

_FIGURES = ("losses_kw", "min_voltage_pu", "max_voltage_pu", "max_loading_percent")
_MARGIN_PU = 1e-6
# Nearer to collapse than this, one method may converge where another does not.
_SOUND_PU = (0.75, 1.25)


def margin_of(value: float) -> float:
    """How far a figure in kW or percent may be off: results round them to six decimals."""
    return 1e-5 + 1e-6 * abs(value)


class StatedFlows:
    def __init__(self, setting: Setting, limits: Limits) -> None:
        self._setting, self._limits = setting, limits
        self._confirmed = False
        self._skipped: dict[str, None] = {}

    def faults(self, holder: Entry, radial: Radial, out: Collection[Branch] = ()) -> Iterator[str]:
        """In a plan or an operation whose configuration holds."""
        yield from self._of_state(holder, "", radial, out)
        if holder.has("binding_scenario"):
            nearest, stated = self._limits.nearest_to_a_limit(radial, out), holder.label("binding_scenario")
            if stated not in nearest:
                names = name_some(name for name in nearest if name is not None)
                yield f"the scenario nearest to a limit is {names or 'none'}, not {stated}"

    def conclude(self, result: Entry, findings: Findings) -> None:
        """Check today's flows too, and say what was covered."""
        if result.has("power_flow_today") or result.has("scenarios_today"):
            findings.faults += self._of_state(result, "_today", todays_state(self._setting), ())
        if self._confirmed:
            but = ", apart from those named below" * bool(self._skipped)
            findings.established.append(f"the stated power flows agree with the verifier's own{but}")
        findings.unchecked += self._skipped

    def _of_state(
        self, holder: Entry, ending: str, radial: Radial | None, out: Collection[Branch]
    ) -> Iterator[str]:
        key, table = f"power_flow{ending}", f"scenarios{ending}"
        stated = [(key, AS_IT_IS, holder.entry(key))] if holder.has(key) else []
        if rows := holder.maybe_entries(table):
            scenarios = self._limits.scenarios
            if [(x.label("scenario"), x.real("hours")) for x in rows] != [
                (x.name, x.hours) for x in scenarios
            ]:
                yield f"{table} does not list the problem's scenarios with their hours"
                return
            stated += [(table, x, row.entry("power_flow")) for x, row in zip(scenarios, rows, strict=True)]
        for name, scenario, figures in stated:
            yield from (
                f"{name}: {fault}{scenario.suffix}" for fault in self._of_flow(figures, radial, scenario, out)
            )

    def _of_flow(
        self, stated: Entry, radial: Radial | None, scenario: Scenario, out: Collection[Branch]
    ) -> Iterator[str]:
        converged = stated.flag("converged", False)
        if not converged and any(map(stated.has, _FIGURES)):
            yield "it has values, but is said not to converge"
        elif "max_voltage_pu" not in stated.data and not self._limits.needs_flows:
            self._skipped["power flows of release 1.0, whose model differs in details"] = None
        elif radial is None or len(radial.closed) > len(radial.feeds):
            self._skipped["power flows of states with a loop, or with several sources in one tree"] = None
        else:
            try:
                flow = self._limits.flow(radial, scenario, out)
            except NoCircuit as lack:
                yield from [f"it has values, but {lack}"] * converged
                return
            if flow is not None and converged:
                self._confirmed = True
                yield from self._differences(stated, flow)
            elif converged:
                yield "it has values, but does not converge"
            elif (
                flow is not None
                and flow.voltages
                and all(_SOUND_PU[0] < pu < _SOUND_PU[1] for pu in flow.voltages.values())
            ):
                yield f"it is said to have no values, but converges with losses of {flow.losses_kw:.6f} kW"

    def _differences(self, stated: Entry, flow: Flow) -> Iterator[str]:
        if (losses := stated.real("losses_kw")) is None or abs(losses - flow.losses_kw) > margin_of(losses):
            yield f"the losses are {flow.losses_kw:.6f} kW, not {losses}"
        voltages = {self._setting.names[bus]: pu for bus, pu in flow.voltages.items()}
        loadings = {line.id: percent for line, percent in flow.loadings.items()}
        for key, place, values, pick in (
            ("min_voltage_pu", "min_voltage_bus", voltages, min),
            ("max_voltage_pu", "max_voltage_bus", voltages, max),
            ("max_loading_percent", "max_loading_line", loadings, max),
        ):
            value, true = stated.real(key), pick(values.values(), default=None)
            if value is None and not true:
                continue
            margin = _MARGIN_PU if values is voltages else margin_of(true or 0)
            if value is None or true is None or abs(value - true) > margin:
                yield f"{key} is {'none' if true is None else f'{true:.8g}'}, not {value}"
            elif not stated.has(place) or abs(values.get(stated.label(place), -1.0) - true) > margin:
                yield f"{place} is {pick(values, key=values.__getitem__)}, not {stated.data.get(place)}"
