"""The tables of one configuration: its scenarios and its outages."""

from collections.abc import Sequence

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.extremes import Extremes
from dntpdp_milp.model.results import Operation, OutageCase, Plan, Security
from dntpdp_milp.present.facts import flow_facts
from dntpdp_milp.present.numbers import MISSING, amount, kw_text
from dntpdp_milp.present.readings import readings_of
from dntpdp_milp.present.tables import Table


def most_telling(
    item: Plan | Operation, names: Sequence[str], most: int, first: str | None = None
) -> list[str]:
    """At most `most` of these scenarios, in their order: the binding one and the extremes, then the first ones."""
    worst, known = readings_of(item).overall, set(names)
    failed = [one.scenario for one in item.scenarios if not one.power_flow.converged]
    wanted = [
        first,
        item.binding_scenario,
        worst.lowest_in,
        worst.loading_in,
        worst.highest_in,
        *failed,
        *names,
    ]
    kept = [name for name in dict.fromkeys(wanted) if name in known][:most]
    return [name for name in names if name in kept]


def scenario_table(item: Plan | Operation, most: int, highest: bool) -> Table:
    rows = []
    by_name = {one.scenario: one for one in item.scenarios}
    for one in map(by_name.__getitem__, most_telling(item, list(by_name), most)):
        row = {"scenario": one.scenario, "hours": amount(one.hours, 2)}
        for fact in flow_facts(Extremes(one.power_flow), highest):
            row[fact.header] = f"{fact.value} {fact.note}".strip()
        row["remark"] = "; ".join(
            ["nearest to a limit"] * (one.scenario == item.binding_scenario)
            + ["no power flow"] * (not one.power_flow.converged)
        )
        rows.append(row)
    headers = [name for name in rows[0] if any(row[name] for row in rows)]
    return Table(
        headers,
        [[row[name] or MISSING * (name != "remark") for name in headers] for row in rows],
        left=[name for name in headers if name not in ("hours", "losses kW")],
        spare=[name for name in ("hours", "losses kW") if name in headers],
    )


def worst_first(security: Security) -> list[OutageCase]:
    return sorted(security.cases, key=lambda case: (-(case.unserved_kw or 0.0), -len(case.dark_buses)))


def is_restored(case: OutageCase) -> bool:
    return not case.dark_buses if case.unserved_kw is None else not case.unserved_kw


def unserved_text(case: OutageCase) -> str:
    """In kW. An unproven case is a range, from its bound."""
    if case.unserved_kw is None:
        return ""
    least = kw_text(case.unserved_bound_kw or 0.0, round_down=True)
    return f"{least} to " * (not case.proven) + kw_text(case.unserved_kw)


def outage_table(cases: Sequence[OutageCase]) -> Table:
    rows = [
        {
            "outage": case.line,
            "unserved kW": unserved_text(case),
            "dark buses": f"{len(case.dark_buses):,}",
            "open": name_some(case.to_open, 4),
            "close": name_some(case.to_close, 4),
            "remark": "not proven" * (not case.proven),
        }
        for case in cases
    ]
    headers = [name for name in rows[0] if any(row[name] for row in rows)]
    return Table(
        headers, [[row[name] for name in headers] for row in rows], left=("outage", "open", "close", "remark")
    )
