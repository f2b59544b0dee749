"""The balanced AC power flow of radial configurations, and the limits that are judged on it."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.configuration import Breach
from dntpdp_milp.core.kernels.sweep import (
    DARK,
    NO_ARC,
    NOT_CONVERGED,
    PU_PER_LOADING,
    CircuitArrays,
    Complexes,
    new_sweep,
    run_flow,
)
from dntpdp_milp.core.paths import Forest
from dntpdp_milp.core.scenarios import ScenarioTable
from dntpdp_milp.model.arrays import Floats, Ints, ints
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.problem import Problem

# In per unit of voltage, and of a rated current.
TOLERANCE = 1e-6
# Where the user sets no limit, a flow beyond these has collapsed or run away, and does not hold.
LOWEST_PU, HIGHEST_PU = 0.5, 1.5


@dataclass(frozen=True)
class Flows:
    """One configuration in each scenario (the rows). Without convergence a row is NaN, and so is a dark bus.

    `loadings` are shares of the rated current, by line. `currents` are those into each bus, over `feed`.
    """

    feed: Ints
    voltages: Complexes
    currents: Complexes
    loadings: Floats
    losses_kw: Floats
    mean_losses_kw: float


@dataclass(frozen=True)
class AcLimits:
    """Voltages in pu, and the loading as a share of the rated current."""

    lowest: float
    highest: float
    loading: float

    @classmethod
    def of(cls, problem: Problem) -> "AcLimits":
        lowest, highest, percent = problem.min_voltage_pu, problem.max_voltage_pu, problem.max_loading_percent
        return cls(
            LOWEST_PU if lowest is None else lowest,
            HIGHEST_PU if highest is None else highest,
            math.inf if percent is None else percent / 100,
        )

    def excesses(self, flows: Flows) -> Floats:
        """For each scenario: how far it lies below, above and over the limits, in pu. Negative within them."""
        levels = np.abs(flows.voltages)
        below, above = self.lowest - np.fmin.reduce(levels, 1), np.fmax.reduce(levels, 1) - self.highest
        over = (flows.loadings.max(axis=1, initial=0.0) - self.loading) * PU_PER_LOADING
        return np.column_stack([below, above, over])


class RadialFlow:
    """A circuit's lines in one numbering, with the loads of each scenario.

    A line that cannot be modelled has no impedance here, so the caller must keep it open.
    """

    def __init__(self, problem: Problem, circuit: Circuit, scenarios: ScenarioTable) -> None:
        self.circuit, self.scenarios, self.lines = circuit, scenarios, circuit.network.lines
        self.limits = AcLimits.of(problem)
        self._rows: dict[Line, tuple[int, int, float, complex, complex, float]] = {}

        def column(*names: str) -> Complexes:
            pairs = ([getattr(bus, name) or 0.0 for name in names] for bus in circuit.network.buses)
            return np.array([complex(*pair) for pair in pairs])

        load, generation = column("load_kw", "load_kvar"), column("generation_kw", "generation_kvar")
        live = [
            2 * at + (line.live_end == "to")
            for at, line in enumerate(self.lines)
            if line.live_end and line.id not in problem.outages and circuit.element(line) != "switch"
        ]
        self.arrays = CircuitArrays(
            *self._line_arrays(self.lines),
            live_arcs=ints(live),
            demands=(scenarios.load * load - scenarios.generation * generation) / 1e3,
            shunts=column("shunt_kw", "shunt_kvar").conj() / 1e3,
            source_voltages=np.array([bus.voltage_pu or 1.0 for bus in circuit.network.buses]),
            source_impedances=column("source_r_ohm", "source_x_ohm") / column("base_kv").real ** 2,
        )

    def with_lines(self, new_lines: Sequence[Line]) -> "RadialFlow":
        grown, added = copy.copy(self), self._line_arrays(new_lines)
        grown.lines = (*self.lines, *new_lines)
        joined = (np.concatenate(pair) for pair in zip(self.arrays, added, strict=False))
        grown.arrays = CircuitArrays(*joined, *self.arrays[len(added) :])
        return grown

    def run(self, forest: Forest) -> Flows:
        arrays, count = self.arrays, len(self.scenarios.names)
        sweep, lines = new_sweep(len(arrays.shunts), len(self.lines)), np.array(forest.parent_edge)
        fed = np.flatnonzero(lines >= 0)
        sweep.order[: len(forest.order)], sweep.feed[forest.order] = forest.order, NO_ARC
        sweep.feed[fed] = 2 * lines[fed] + (arrays.starts[2 * lines[fed]] == fed)
        voltages, currents = np.full((2, count, len(lines)), np.nan, np.complex128)
        loadings, losses, lit = np.zeros((count, len(self.lines))), np.empty(count), sweep.feed != DARK
        for at in range(count):
            losses[at] = 1e3 * run_flow(arrays, sweep, len(forest.order), at)
            if not math.isnan(losses[at]):
                voltages[at, lit], currents[at, lit] = sweep.voltages[lit], sweep.currents[lit]
                loadings[at] = np.sqrt(sweep.loadings)
        return Flows(sweep.feed, voltages, currents, loadings, losses, float(self.scenarios.shares @ losses))

    def breaches(self, flows: Flows) -> Iterator[Breach]:
        """For each limit that is broken, the worst place."""
        if (failed := np.flatnonzero(np.isnan(flows.losses_kw))).size:
            yield Breach(
                NOT_CONVERGED, "has", f"no power flow that converges{self.scenarios.label(failed[0])}"
            )
            return
        limits = self.limits
        excesses, buses = limits.excesses(flows), self.circuit.network.buses
        for kind, at in enumerate(excesses.argmax(axis=0).tolist()):
            excess, when = float(excesses[at, kind]), self.scenarios.label(at)
            if kind < 2 and excess > TOLERANCE:
                levels = np.abs(flows.voltages[at])
                bus = int((np.nanargmin, np.nanargmax)[kind](levels))
                limit = (f"below --min-voltage {limits.lowest:g}", f"above --max-voltage {limits.highest:g}")[
                    kind
                ]
                text = f"{levels[bus]:.4f} pu at bus {buses[bus].id}{when}, {excess:.2g} {limit}"
                yield Breach(excess, "has", text)
            elif kind == 2 and excess > TOLERANCE * PU_PER_LOADING:
                line = int(flows.loadings[at].argmax())
                text = (
                    f"{flows.loadings[at, line]:.1%} loading on line {self.lines[line].id}{when}, "
                    f"{100 * excess / PU_PER_LOADING:.3g} points above --max-loading {100 * limits.loading:g}"
                )
                yield Breach(excess, "has", text)

    def _line_arrays(self, lines: Sequence[Line]) -> tuple[Ints, Floats, Complexes, Complexes, Floats]:
        rows = [self._rows.get(line) or self._rows.setdefault(line, self._row(line)) for line in lines]
        return (
            ints(end for row in rows for end in row[:2]),
            np.array([gain for row in rows for gain in (row[2], 1.0)]),
            np.array([row[3] for row in rows], np.complex128),
            np.array([row[4] for row in rows], np.complex128),
            np.array([row[5] for row in rows]),
        )

    def _row(self, line: Line) -> tuple[int, int, float, complex, complex, float]:
        branch, position = self.circuit.branch(line), self.circuit.network.position
        ohms = self.circuit.kv(line.to_bus) ** 2
        series = complex(branch.r_ohm or 0.0, branch.x_ohm or 0.0) / ohms
        half = complex(branch.g_us or 0.0, branch.b_us or 0.0) * ohms / 2e6
        if self.circuit.element(branch) == "switch":
            series = half = 0j
        rated = (branch.rating_kva or math.inf) / 1e3
        return position[line.from_bus], position[line.to_bus], 1 / (branch.ratio or 1.0), series, half, rated
