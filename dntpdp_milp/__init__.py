"""Which lines to add to a distribution feeder, and how to run it radially, with proof.

The names in `__all__` are the public API; every submodule is private. They load on first use.
"""

import importlib
from typing import Any

from dntpdp_milp.version import __version__

_HOMES = {
    "model.errors": "DntpdpError InputError InfeasibleError NoResultError",
    "model.network": "Bus Line Network",
    "model.problem": "Problem",
    "model.results": "Front Plan Operation Interrupted",
    "model.gaps": "GapStudy FrontGap",
    "verifier.verdict": "Verification",
    "formats.reading": "read",
    "formats.candidates": "read_candidates",
    "api.storage": "load save",
    "api.solving": "solve",
    "api.operating": "operate write_model",
    "api.assessing": "assess",
    "api.exporting": "export",
    "api.verifying": "verify",
    "studies.gaps": "gap_study",
    "studies.fronts": "front_gap",
    "studies.cases": "random_cases",
    "report.page": "write_report",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = ["__version__", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)
