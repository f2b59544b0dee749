"""The keys that the verifier knows. A problem with any other is refused, since it may be a rule."""

from collections.abc import Iterable

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.verifier.document import Entry

AC_LIMITS = ("min_voltage_pu", "max_voltage_pu", "max_loading_percent")
# Those that `assess` may replace.
ASSESSED_LIMITS = (*AC_LIMITS, "ratings", "scenarios")
# With the value at which each asks for nothing.
_OPERATE_ONLY: dict[str, object] = {
    "outages": [],
    "objective": "min-p",
    "max_switching": None,
    "shed_load": False,
}
PROBLEM = (
    *("network", "radiality", "place_sources", "source_sites", "distance", "weight"),
    *("distance_resolution", "load_resolution", "min_p_unit", "min_p_scale"),
    *("add", "budget", "max_new_per_bus", "candidates", "max_length_km", "cost_per_km", "r_ohm_per_km"),
    *("new_kv", "new_line_data", *ASSESSED_LIMITS, *_OPERATE_ONLY),
)
NETWORK = (
    *("format", "kind", "name", "buses", "lines", "sources", "coordinates"),
    *("default_add", "default_radiality", "notes", "warnings"),
)
BUS = (
    *("id", "load_kw", "load_kvar", "generation_kw", "generation_kvar", "shunt_kw", "shunt_kvar"),
    *("base_kv", "x", "y", "capacity_kva", "voltage_pu", "source_r_ohm", "source_x_ohm"),
)
LINE_NUMBERS = ("length_km", "cost", "r_ohm", "x_ohm", "g_us", "b_us", "ratio", "rating_kva")
LINE = ("from", "to", "id", "closed", "kind", "switchable", "live_end", "phases", "to_phases", *LINE_NUMBERS)
SCENARIO = ("scenario", "hours", "load", "generation", "bus")
NEW_LINE_DATA = ("length_km", "r_ohm_per_km", "x_ohm_per_km", "b_us_per_km", "rating_kva")
SECURITY = ("outages", "restored", "worst_unserved_kw", "proven", "cases")
CASE = ("line", "unserved_kw", "unserved_bound_kw", "proven", "dark_buses", "to_open", "to_close")
USABLE = ("trees", "low", "high", "exact")

_OF_A_CONFIGURATION = (
    *("min_p", "sources", "closed_lines", "figures", "power_flow"),
    *("scenarios", "binding_scenario", "security", "usable"),
)
_OF_A_RESULT = (
    *("format", "kind", "status", "notes", "run", "problem", "cause", "assessed_limits"),
    *("power_flow_today", "scenarios_today", "security_today", "usable_today"),
)
_OF_A_FRONT = (*_OF_A_RESULT, "plans", "knee", "trees_bound", "min_p_bound")
_OF_A_PLAN = (*_OF_A_CONFIGURATION, "trees", "proven", "best_min_p", "new_lines")
_OF_AN_OPERATION = (
    *(*_OF_A_RESULT, *_OF_A_CONFIGURATION, "objective", "bound", "to_open", "to_close"),
    *("losses_kw", "losses_bound_kw", "tolerance_percent", "dark_buses", "unserved_kw", "unserved_bound_kw"),
)


def require_known(entries: Iterable[Entry], keys: Iterable[str]) -> None:
    known = frozenset(keys)
    for entry in entries:
        if not known.issuperset(entry.data):
            unknown = name_some(repr(key) for key in entry.data if key not in known)
            raise InputError(
                f"{entry.place}: unknown key {unknown}. It may state a rule that this dntpdp does not check"
            )


def require_checkable(problem: Entry, kind: str) -> None:
    network = problem.entry("network")
    require_known([problem], PROBLEM)
    require_known([network], NETWORK)
    require_known(network.entries("buses"), BUS)
    require_known([*network.entries("lines"), *problem.maybe_entries("candidates")], LINE)
    if network.maybe_whole("format") not in (None, 1):
        raise network.malformed("format", "1, the only one that this dntpdp verifies")
    for key, at_rest in _OPERATE_ONLY.items() if kind == "front" else ():
        if problem.has(key) and (
            problem.data[key] != at_rest or type(problem.data[key]) is not type(at_rest)
        ):
            raise InputError(f"{problem.place}: {key!r} applies to operate, and means nothing in a front")


def unknown_claims(result: Entry) -> list[str]:
    """Keys beside the problem restrict nothing, so an unknown one is only left unchecked."""
    if result.label("kind") == "operation":
        return [key for key in result.data if key not in _OF_AN_OPERATION]
    in_plans = (key for plan in result.maybe_entries("plans") for key in plan.data if key not in _OF_A_PLAN)
    return [*(key for key in result.data if key not in _OF_A_FRONT), *dict.fromkeys(in_plans)]
