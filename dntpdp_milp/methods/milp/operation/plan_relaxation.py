"""One flow model for many plans."""

from collections.abc import Sequence

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.paths import Edge
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph, flow_model
from dntpdp_milp.methods.milp.precision import whole_bound
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.runtime.control import Control


class PlanRelaxation:
    """The flow model with spare lines, whose ends are moved to those of each plan's new lines."""

    def __init__(self, indexed: IndexedProblem, spare: int, control: Control) -> None:
        existing = indexed.edges()
        self.spare = spare
        self._first = len(indexed.lines)
        self._attached: list[Edge] = [(0, 1, 0)] * spare
        graph = ModelGraph(
            indexed, existing | dict(enumerate(self._attached, self._first)), indexed.sources.tolist()
        )
        self._model = model = flow_model(graph, control)
        self._commodities = [model.supply, *([model.link] if hasattr(model, "link") else [])]
        self._solver = Solver(model, control)
        self._switches = self._solver.columns(model.closed.values())[len(existing) :]

    def bound(self, new: Sequence[Edge], control: Control) -> int | None:
        for slot, edge in enumerate(new):
            self._attach(slot, edge)
        self._solver.set_bounds(self._switches[: len(new)], 0, 1)
        self._solver.set_bounds(self._switches[len(new) :], 0, 0)
        answer = self._solver.relax(control)
        return None if answer.status == "stopped" else whole_bound(answer.bound)

    def _attach(self, slot: int, edge: Edge) -> None:
        line, before = self._first + slot, self._attached[slot]
        for way in (0, 1):
            self._solver.set_cost(self._model.supply.flow[line, way], self._model.supply.unit * edge[2])
            signs = {before[0]: 0, before[1]: 0, edge[way]: -1, edge[1 - way]: 1}
            for block in self._commodities:
                for bus, sign in signs.items():
                    self._solver.set_coefficient(block.balance[bus], block.flow[line, way], sign)
        self._attached[slot] = edge
