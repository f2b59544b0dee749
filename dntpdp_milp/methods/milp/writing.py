"""Models as LP or MPS files."""

from pathlib import Path

import pyomo.environ  # noqa: F401 (registers the writers)
from pyomo.opt import ProblemFormat

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.methods.milp.expansion.plan_model import expansion_model
from dntpdp_milp.methods.milp.expansion.region import require_fit, whole_region
from dntpdp_milp.methods.milp.operation.flow_model import ModelGraph
from dntpdp_milp.methods.milp.operation.rules_model import operation_model
from dntpdp_milp.methods.milp.solver import Model
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.files import PathLike, replacing, require_writable

_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}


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
    require_fit(indexed)
    return expansion_model(indexed, whole_region(indexed), Control())


def _operation_model(indexed: IndexedProblem) -> Model:
    require_radial(indexed)
    graph = ModelGraph(indexed, indexed.usable, indexed.sources.tolist(), indexed.sites.tolist())
    return operation_model(indexed, graph, Control())
