"""Which plans get their bulky details when a page cannot hold those of all."""

from collections.abc import Collection

from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.present.charts import knee_index
from dntpdp_milp.present.facts import is_today

TODAY = -1


def by_interest(result: Front | Operation, start: int) -> list[int]:
    """The plan that the page opens on, today's grid, the knee and the ends; then the rest, ever more densely."""
    today = [TODAY] * (bool(result.problem.network.sources) and not is_today(result))
    if isinstance(result, Operation):
        return [0, *today]
    count = len(result.plans)
    spread = sorted(range(1, count), key=lambda at: -(at & -at))
    return list(dict.fromkeys([start, *today, knee_index(result), 0, count - 1, *spread]))


def left_out(what: str, kept: Collection[int], available: Collection[int]) -> list[str]:
    plans = {at for at in available if at != TODAY}
    if (count := len(plans.intersection(kept))) == len(plans):
        return []
    return [
        f"To stay small, the page holds the {what} of {count:,} of {len(plans):,} plans. "
        "report --plan N puts another among them."
    ]
