"""Power flows of meshed states, which pandapower solves."""

import math
from collections.abc import Sequence
from importlib.util import find_spec

from dntpdp_milp.assessment.power_flow import NOT_CONVERGED, summary
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.formats.writers.pandapower_model import PandapowerModel, quiet_pandapower
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.results import PowerFlow

_NEEDS_EXTRA = (
    "the closed lines form a loop or join two sources, which needs the `powerflow` extra (pandapower)"
)


class MeshedFlow:
    """One pandapower network, switched in place. `sources` are all that any state uses."""

    def __init__(self, circuit: Circuit, sources: Sequence[str]) -> None:
        self._circuit, self._model, unfit = circuit, None, circuit.unfit_lines()
        if find_spec("pandapower") is not None:
            with quiet_pandapower() as pp:
                self._model = PandapowerModel(
                    pp, circuit, [x for x in circuit.branches if x not in unfit], sources
                )

    def run(self, closed: Sequence[Line], sources: Sequence[str], outages: Sequence[str]) -> PowerFlow:
        if (model := self._model) is None:
            return PowerFlow(converged=False, message=_NEEDS_EXTRA)
        with quiet_pandapower() as pp:
            model.configure(closed, sources, outages)
            try:
                # Compiling pandapower's numba code takes longer than it saves on a front, and looking for
                # voltage-dependent loads, of which there are none, takes a third of each run.
                pp.runpp(model.net, numba=False, voltage_depend_loads=False)
            except pp.LoadflowNotConverged:
                return NOT_CONVERGED
            except Exception as error:  # pandapower rejects odd data with errors of many types
                return PowerFlow(
                    converged=False, message=f"pandapower failed: {str(error) or type(error).__name__}"
                )
            voltages = model.net.res_bus.vm_pu.loc[list(model.index.values())].to_numpy()
            return summary(self._circuit.network, model.losses_kw(), voltages, self._loadings(model))

    def _loadings(self, model: PandapowerModel) -> dict[str, float]:
        """In percent of the rated current, for lines in service that have a rating."""
        loadings = {}
        for table in ("line", "trafo"):
            states = model.net[table].in_service.tolist()
            percents = model.net[f"res_{table}"].loading_percent.tolist()
            for line, in_service, percent in zip(model.rows[table], states, percents, strict=True):
                if in_service and math.isfinite(percent) and self._circuit.branches[line].rating_kva:
                    loadings[line.id] = percent
        return loadings
