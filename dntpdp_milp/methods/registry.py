"""The methods of `solve` and `operate`: what each is called, takes and honours."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from dntpdp_milp.core.rules import AC_LIMITS, PLAN_RULES, rules_of, wording
from dntpdp_milp.model.errors import InputError, require_choice
from dntpdp_milp.model.problem import Problem


@dataclass(frozen=True)
class Method:
    """One method. Its function takes an `IndexedProblem`, a `Control` and its `settings` as keywords.

    Attributes:
        home: the function, as `module:name` below `dntpdp_milp.methods`. It loads on first use.
        honours: the rules that it obeys. A problem with another rule is refused.
        exact: it ends with a proof, given time.
        paper: it is the paper's, and so is reported as it ran, without our improvements.
        checkpoint: the kind of work that it saves and resumes, if it can.
        cluster: it can run on a Dask cluster.
        time_limit: in seconds, unless the user gives one.
    """

    title: str
    home: str
    honours: frozenset[str]
    _: KW_ONLY
    settings: tuple[str, ...] = ()
    exact: bool = False
    paper: bool = False
    checkpoint: str | None = None
    cluster: bool = False
    time_limit: float | None = None

    def load(self) -> Callable[..., Any]:
        module, _, name = self.home.partition(":")
        return getattr(importlib.import_module(f"{__package__}.{module}"), name)  # type: ignore[no-any-return]

    def takes(self, option: str) -> bool:
        return option in self.settings or {"checkpoint": self.checkpoint, "scheduler": self.cluster}.get(
            option
        ) not in (None, False)


_GIVEN = frozenset({"given_sources", "shared_tree"})
_PLACED = frozenset({"place_sources", "source_sites", "shared_tree"})
_FRONT = _GIVEN | _PLACED | PLAN_RULES | AC_LIMITS | {"ratings", "switches", "phases", "scenarios"}
# An operation builds nothing, so it keeps within any limit on plans.
_SWITCHING = PLAN_RULES | {"outages", "switches", "phases", "scenarios"}
_LIMITS = AC_LIMITS | {"ratings", "max_switching", "objective"}
_EVOLUTION = ("inner", "population", "generations", "crossover", "mutation")

SOLVE = {
    "auto": Method("Auto", "bnb.front:auto_front", _FRONT, checkpoint="bnb", cluster=True, time_limit=120.0),
    "milp": Method("MILP", "milp.expansion.epsilon:epsilon_front", _FRONT, exact=True, checkpoint="milp"),
    "bnb": Method(
        "Branch and bound", "bnb.front:bnb_front", _FRONT, exact=True, checkpoint="bnb", cluster=True
    ),
    "local": Method("Local search", "local.search:local_front", _FRONT, cluster=True),
    "nsga2": Method("NSGA-II", "paper.nsga2:nsga2_front", _FRONT, settings=_EVOLUTION, paper=True),
    "two-step": Method("Two-step", "paper.two_step:two_step", _FRONT, settings=_EVOLUTION, paper=True),
}
OPERATE = {
    "milp": Method(
        "MILP",
        "milp.operation.least_min_p:operate_milp",
        _SWITCHING | _GIVEN | _PLACED | _LIMITS | {"shed_load"},
        settings=("tolerance",),
        exact=True,
    ),
    "exchange": Method(
        "Branch exchange",
        "switching.operation:operate_by_exchange",
        _SWITCHING | _LIMITS | {"given_sources"},
        settings=("tolerance",),
    ),
    "wroh": Method("WROH", "paper.operation:wroh", _SWITCHING | _GIVEN, paper=True),
    "wroh-paths": Method("WROH by paths", "paper.operation:wroh_paths", _SWITCHING | _GIVEN, paper=True),
    "ddh": Method("DDH", "paper.operation:ddh", _SWITCHING | _PLACED, paper=True),
    "ga": Method("GA", "paper.operation:ga", _SWITCHING | _GIVEN | _PLACED, paper=True),
    "de": Method("DE", "paper.operation:de", _SWITCHING | _GIVEN | _PLACED, paper=True),
    "pso": Method("PSO", "paper.operation:pso", _SWITCHING | _GIVEN | _PLACED, paper=True),
}
# The lower levels of nsga2 and two-step.
INNER_METHODS = ("wroh", "ddh", "ga", "milp")
# What the compiled searches of `assess` know.
_ASSESSED = _SWITCHING | _GIVEN | _PLACED | _LIMITS | {"shed_load"}


def require_assessable(problem: Problem) -> None:
    if unknown := sorted(rules_of(problem) - _ASSESSED):
        raise InputError(f"assess does not honour {' or '.join(map(wording, unknown))}")


def choose(
    methods: Mapping[str, Method], name: str, problem: Problem, flag: str = "--method", **options: object
) -> Method:
    """The method of this name, if it honours every rule of the problem and takes the options that are set."""
    require_choice("the method", name, methods)
    method, rules = methods[name], rules_of(problem)
    if unknown := sorted(rules - method.honours):
        what = " or ".join(map(wording, unknown))
        if able := [other for other, entry in methods.items() if rules <= entry.honours]:
            raise InputError(f"{flag} {name} does not honour {what}; use {flag} {' or '.join(able)}")
        if methods is SOLVE and any(rules <= entry.honours for entry in OPERATE.values()):
            raise InputError(f"{what} applies to operate, not to solve")
        raise InputError(
            f"{flag} {name} does not honour {what}, and no other honours all of the problem's rules"
        )
    for option, value in options.items():
        if value is not None and not method.takes(option):
            takers = ", ".join(other for other, entry in methods.items() if entry.takes(option))
            raise InputError(f"--{option} applies to the methods {takers}, not to {name}")
    return method


def title_of(name: str) -> str:
    """A user's own method keeps its label."""
    return method.title if (method := SOLVE.get(name) or OPERATE.get(name)) else name
