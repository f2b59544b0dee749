"""Which rules a problem has.

Every field of `Problem` that is not listed here is a rule once it leaves its default. So a new field is
refused by all methods until one of them declares it.
"""

from dataclasses import fields

from dntpdp_milp.core.phases import has_phases
from dntpdp_milp.model.problem import Problem

# What is built, and how it is measured: every method reads these through the indexed problem.
_DEFINITIONS = frozenset(
    {"network", "radiality", "distance", "weight", "distance_resolution", "load_resolution", "new_line_data"}
)
# These restrict plans, and so mean nothing where no line is built.
PLAN_RULES = frozenset(
    {
        "add",
        "budget",
        "max_new_per_bus",
        "candidates",
        "max_length_km",
        "cost_per_km",
        "r_ohm_per_km",
        "new_kv",
    }
)
AC_LIMITS = frozenset({"min_voltage_pu", "max_voltage_pu", "max_loading_percent"})
# Under no other rules than these, shortest paths are a configuration that holds.
_PLAIN = PLAN_RULES | {
    "given_sources",
    "place_sources",
    "source_sites",
    "shared_tree",
    "outages",
    "scenarios",
}
_WORDING = {
    "given_sources": "given sources (add --place-sources S)",
    "switches": "lines with no switch",
    "phases": "phases",
    "outages": "--outage",
    "shared_tree": "several sources in one tree (--radiality tree)",
    "max_length_km": "--max-length",
    "min_voltage_pu": "--min-voltage",
    "max_voltage_pu": "--max-voltage",
    "max_loading_percent": "--max-loading",
    "objective": "--objective losses",
}


def rules_of(problem: Problem) -> frozenset[str]:
    """The fields in force, and the rules that the network's data bring."""
    rules = {
        field.name
        for field in fields(problem)
        if field.name not in _DEFINITIONS and getattr(problem, field.name) != field.default
    }
    from_data = {
        "given_sources": not problem.place_sources,
        "shared_tree": problem.radiality == "tree"
        and (problem.place_sources or len(problem.network.sources)) > 1,
        "switches": not all(line.switchable for line in problem.network.lines),
        "phases": any(map(has_phases, (*problem.network.lines, *(problem.listed_candidates or ())))),
    }
    return frozenset(rules.union(rule for rule, applies in from_data.items() if applies))


def is_restricted(rules: frozenset[str]) -> bool:
    return not rules <= _PLAIN


def wording(rule: str) -> str:
    return _WORDING.get(rule, f"--{rule.replace('_', '-')}")
