"""AC power flows of a result's configurations and of today's network."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dntpdp_milp.assessment.indicators import Result
from dntpdp_milp.core.circuit import Circuit, describe
from dntpdp_milp.formats.writers.pandapower_model import PandapowerModel, quiet_pandapower
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Line, Network
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow
from dntpdp_milp.runtime.control import Control

_NOTE = "Power flow: "


def configurations(result: Front | Operation) -> Sequence[Plan | Operation]:
    return result.plans if isinstance(result, Front) else [result]


def with_power_flows(result: Result, control: Control) -> Result:
    """The result with its power flows. If `control` says stop, the remaining ones are None."""
    network, items = result.problem.network, configurations(result)
    new_lines = [line for item in items if isinstance(item, Plan) for line in item.new_lines]
    circuit = Circuit(network, new_lines, result.problem.new_line_data)
    if lack := circuit.lack_of_voltages() or _lack_of_loads(network):
        failed = PowerFlow(converged=False, message=lack)
        return _with_flows(result, [failed] * (1 + len(items)), [])
    cases = [(tuple(line for line in network.lines if line.closed), network.sources)]
    cases += [(item.closed_lines, item.sources) for item in items]
    flows: list[PowerFlow] = []
    try:
        control.report("Power flow", 0.0)
        with quiet_pandapower() as pp:
            solver = _Solver(pp, circuit, [bus for _, sources in cases for bus in sources])
            while len(flows) < len(cases) and not control.should_stop():
                outages = result.problem.outages if flows else ()
                flows.append(solver.flow(*cases[len(flows)], outages))
                control.report("Power flow", len(flows) / len(cases))
    except KeyboardInterrupt:  # a second Ctrl-C, which does not wait for the flow at hand
        control.interrupt.set()
    notes = circuit.assumptions() + _load_assumptions(network) + _source_assumptions(result)
    if len(flows) < len(cases):
        notes.append(f"interrupted after {max(len(flows) - 1, 0)} of {len(items)} configurations")
    return _with_flows(result, flows, notes)


def without_power_flows(result: Result) -> Result:
    return _with_flows(result, [], [])


def _with_flows(result: Result, flows: Sequence[PowerFlow], notes: Sequence[str]) -> Result:
    """`flows` starts with today's. Notes of an earlier power flow are replaced."""
    missing: list[PowerFlow | None] = [None] * (1 + len(configurations(result)) - len(flows))
    today, *rest = list(flows) + missing
    kept: list[str] = [note for note in result.notes if not note.startswith(_NOTE)]
    result = replace(result, power_flow_today=today, notes=(*kept, *(f"{_NOTE}{note}." for note in notes)))
    if isinstance(result, Operation):
        return replace(result, power_flow=rest[0])
    pairs = zip(result.plans, rest, strict=True)
    return replace(result, plans=tuple(replace(plan, power_flow=flow) for plan, flow in pairs))


def _lack_of_loads(network: Network) -> str:
    known = any(bus.load_kw is not None or bus.generation_kw is not None for bus in network.buses)
    return "" if known else "too little electrical data: no bus has a load"


def _load_assumptions(network: Network) -> list[str]:
    notes = []
    if unknown := [bus.id for bus in network.buses if bus.load_kw is None and bus.id not in network.sources]:
        notes.append(f"buses {name_some(unknown, 5)} state no load and draw none")
    if unknown := [bus.id for bus in network.buses if bus.load_kw and bus.load_kvar is None]:
        notes.append(f"buses {name_some(unknown, 5)} state no reactive load and draw none")
    others = [bus for bus in network.buses if bus.id not in network.sources]
    if generators := [bus.id for bus in others if bus.generation_kw or bus.generation_kvar or bus.voltage_pu]:
        notes.append(f"generators at buses {name_some(generators, 5)} feed fixed P and Q and hold no voltage")
    return notes


def _source_assumptions(result: Front | Operation) -> list[str]:
    notes, network = [], result.problem.network
    items = configurations(result)
    if result.problem.place_sources:
        notes.append(
            "placed sources replace today's, and hold their bus at 1 pu unless it states another voltage"
        )
    if any(len(item.closed_lines) > len(network.buses) - len(item.sources) for item in items):
        notes.append(
            "several sources share one tree, so they run in parallel at equal angles and power can flow "
            "between them"
        )
    if result.problem.outages:
        notes.append("today's network is taken as it stands before the outages")
    return notes


class _Solver:
    def __init__(self, pp: Any, circuit: Circuit, sources: Sequence[str]) -> None:
        self._pp = pp
        self._branches = circuit.branches
        self._unfit = circuit.unfit_lines()
        fit = [line for line in circuit.branches if line not in self._unfit]
        self._model = PandapowerModel(pp, circuit, fit, sources)

    def flow(self, closed: Sequence[Line], sources: Sequence[str], outages: Sequence[str]) -> PowerFlow:
        if obstacle := describe(closed, self._unfit) if sources else "the feeder has no source bus":
            return PowerFlow(converged=False, message=obstacle)
        self._model.configure(closed, sources, outages)
        try:
            # Compiling pandapower's numba code takes longer than it saves on a front, and looking for
            # voltage-dependent loads, of which there are none, takes a third of each run.
            self._pp.runpp(self._model.net, numba=False, voltage_depend_loads=False)
        except self._pp.LoadflowNotConverged:
            return PowerFlow(converged=False, message="did not converge; the load may be too high to carry")
        except Exception as error:  # pandapower rejects odd data with errors of many types
            return PowerFlow(
                converged=False, message=f"pandapower failed: {str(error) or type(error).__name__}"
            )
        return self._read()

    def _read(self) -> PowerFlow:
        net, index = self._model.net, self._model.index
        voltages = dict(zip(index, net.res_bus.vm_pu.loc[list(index.values())].tolist(), strict=True))
        dead = [bus for bus, pu in voltages.items() if math.isnan(pu)]
        live = {bus: round(pu, 8) for bus, pu in voltages.items() if not math.isnan(pu)}
        loadings = self._loadings()
        lowest = min(live, key=live.__getitem__)
        highest = max(loadings, key=loadings.__getitem__, default=None)
        return PowerFlow(
            converged=True,
            losses_kw=round(self._model.losses_kw(), 6) + 0.0,
            min_voltage_pu=live[lowest],
            min_voltage_bus=lowest,
            max_loading_percent=None if highest is None else loadings[highest],
            max_loading_line=highest,
            message=f"buses {name_some(dead, 5)} have no supply and are left out" if dead else "",
        )

    def _loadings(self) -> dict[str, float]:
        """In percent of the rated current, for lines in service that have a rating."""
        loadings = {}
        for table in ("line", "trafo"):
            states = self._model.net[table].in_service.tolist()
            percents = self._model.net[f"res_{table}"].loading_percent.tolist()
            for line, in_service, percent in zip(self._model.rows[table], states, percents, strict=True):
                if in_service and math.isfinite(percent) and self._branches[line].rating_kva:
                    loadings[line.id] = round(percent, 6)
        return loadings
