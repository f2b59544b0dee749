"""Models as LP or MPS files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random
from typing import Any

import pyomo.environ  # noqa: F401 (registers the writers)
from pyomo.opt import ProblemFormat

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.methods.milp.expansion.plan_model import (
    constraint_built_before_closed,
    constraint_plan_limits,
    expansion_model,
    variable_build,
)
from dntpdp_milp.methods.milp.expansion.region import require_fit, whole_region
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph
from dntpdp_milp.methods.milp.operation.rules_model import operation_model
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.files import PathLike, replacing, require_writable

_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}
_TANGENT_POINTS, _TANGENT_PATIENCE = 12, 100


def write_model(indexed: IndexedProblem, path: PathLike, expansion: bool) -> None:
    """Names hold indices, never labels, so every solver can read them."""
    file_format = _FORMATS.get(Path(path).suffix.lower())
    if file_format is None:
        raise InputError(f"{path}: a model file's name ends in .lp or .mps")
    require_writable(path)
    model = _expansion_model(indexed) if expansion else _operation_model(indexed)
    with replacing(path) as draft:
        model.write(str(draft), format=file_format, io_options={"symbolic_solver_labels": True})


def _expansion_model(indexed: IndexedProblem) -> Model:
    """Under rules: the model of operating the network with every candidate, of which only a plan may be closed."""
    require_fit(indexed)
    region = whole_region(indexed)
    if not indexed.restricted:
        return expansion_model(indexed, region, Control())
    grown = indexed.with_lines(region.live.tolist())
    if indexed.problem.needs_flows:
        model, closed = _branch_flow_model(grown)
    else:
        model = _operation_model(grown)
        closed = model.closed.__getitem__
    variable_build(model, region)
    constraint_plan_limits(model, indexed.candidates, region)
    constraint_built_before_closed(model, len(indexed.lines), closed)
    return model


def _operation_model(indexed: IndexedProblem) -> Model:
    if indexed.problem.needs_flows or indexed.problem.shed_load:
        return _branch_flow_model(indexed)[0]
    require_radial(indexed)
    graph = ModelGraph(indexed, indexed.usable, indexed.sources.tolist(), indexed.sites.tolist())
    return operation_model(indexed, graph, Control())


def _branch_flow_model(indexed: IndexedProblem) -> tuple[Model, Callable[[int], Any]]:
    """The model, and the expression that says whether a line is closed.

    Its tangents are those at today's flows and at some good configurations, so its optimum is a lower bound.
    """
    from dntpdp_milp.methods.milp.branch_flow.arcs import ArcGraph
    from dntpdp_milp.methods.milp.branch_flow.model import branch_flow_model
    from dntpdp_milp.methods.milp.branch_flow.switching_rows import closed, constraint_connected
    from dntpdp_milp.methods.switching.arrays import SwitchingArrays, closed_lines
    from dntpdp_milp.methods.switching.exchange import exchanged

    problem = indexed.problem
    if problem.place_sources:
        raise InputError(
            "with power flows there is one model for each source; name one with --sources to write it"
        )
    if not problem.shed_load:
        require_radial(indexed)
    arrays, random = SwitchingArrays(indexed), Random(0)
    starts = [arrays.grown(indexed.usable.keys() - indexed.ties)]
    starts += [
        arrays.grown({at for at in indexed.usable if random.random() < 0.8}) for _ in range(_TANGENT_POINTS)
    ]
    feeds = [
        *starts,
        *(exchanged(arrays, x, problem.objective, Control(), _TANGENT_PATIENCE)[0] for x in starts[:2]),
    ]
    found = (indexed.value(closed_lines(feed)) for feed in feeds)
    graph, known = ArcGraph(arrays, problem.shed_load), [each.flows for each in found if each and each.flows]
    model = branch_flow_model(graph, "unserved" if problem.shed_load else problem.objective, Control(), known)
    constraint_connected(model, graph)
    return model, partial(closed, model, graph)
