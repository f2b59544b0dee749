"""Which lines to add to a distribution feeder, and how to run it radially, with proof.

The names in `__all__` are the public API; every submodule is private. They load on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dntpdp_milp.model.display import Displayed as _Displayed
from dntpdp_milp.version import __version__

if TYPE_CHECKING:
    from dntpdp_milp.api.assessing import assess
    from dntpdp_milp.api.evaluating import evaluate
    from dntpdp_milp.api.exporting import export
    from dntpdp_milp.api.operating import operate, write_model
    from dntpdp_milp.api.solving import solve
    from dntpdp_milp.api.verifying import verify
    from dntpdp_milp.formats.candidates import read_candidates
    from dntpdp_milp.formats.reading import read
    from dntpdp_milp.formats.scenarios import read_scenarios
    from dntpdp_milp.formats.storage import load, save
    from dntpdp_milp.model.errors import DntpdpError, InfeasibleError, InputError, NoResultError
    from dntpdp_milp.model.gap_results import (
        FrontGap,
        FrontPoint,
        GapCase,
        GapRow,
        GapStudy,
        MethodSummary,
        TreesGap,
    )
    from dntpdp_milp.model.network import Bus, Line, Network
    from dntpdp_milp.model.problem import NewLineData, Problem
    from dntpdp_milp.model.results import (
        Front,
        Indicators,
        Interrupted,
        Operation,
        OutageCase,
        Plan,
        PowerFlow,
        Run,
        ScenarioFlow,
        Security,
        Usable,
    )
    from dntpdp_milp.model.scenarios import Scenario
    from dntpdp_milp.present.report import write_report
    from dntpdp_milp.studies.cases import random_cases
    from dntpdp_milp.studies.fronts import front_gap
    from dntpdp_milp.studies.gap_study import gap_study
    from dntpdp_milp.verifier.verdict import Verification

__all__ = [
    "__version__",
    "Bus",
    "DntpdpError",
    "Front",
    "FrontGap",
    "FrontPoint",
    "GapCase",
    "GapRow",
    "GapStudy",
    "Indicators",
    "InfeasibleError",
    "InputError",
    "Interrupted",
    "Line",
    "MethodSummary",
    "Network",
    "NewLineData",
    "NoResultError",
    "Operation",
    "OutageCase",
    "Plan",
    "PowerFlow",
    "Problem",
    "Run",
    "Scenario",
    "ScenarioFlow",
    "Security",
    "TreesGap",
    "Usable",
    "Verification",
    "assess",
    "evaluate",
    "export",
    "front_gap",
    "gap_study",
    "load",
    "operate",
    "random_cases",
    "read",
    "read_candidates",
    "read_scenarios",
    "save",
    "solve",
    "verify",
    "write_model",
    "write_report",
]

_HOMES = {
    "model.errors": "DntpdpError InputError InfeasibleError NoResultError",
    "model.network": "Bus Line Network",
    "model.problem": "Problem NewLineData",
    "model.results": "Front Plan Operation Interrupted Run Indicators PowerFlow ScenarioFlow Security "
    "OutageCase Usable",
    "model.scenarios": "Scenario",
    "formats.scenarios": "read_scenarios",
    "model.gap_results": "GapStudy GapCase GapRow MethodSummary FrontGap FrontPoint TreesGap",
    "verifier.verdict": "Verification",
    "formats.reading": "read",
    "formats.candidates": "read_candidates",
    "formats.storage": "load save",
    "api.solving": "solve",
    "api.operating": "operate write_model",
    "api.evaluating": "evaluate",
    "api.assessing": "assess",
    "api.exporting": "export",
    "api.verifying": "verify",
    "studies.gap_study": "gap_study",
    "studies.fronts": "front_gap",
    "studies.cases": "random_cases",
    "present.report": "write_report",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def _notebook_html(item: Any) -> str:
    from dntpdp_milp.present.notebook import notebook_html

    return notebook_html(item)


_Displayed.show_with(_notebook_html)


def __dir__() -> list[str]:
    return __all__
