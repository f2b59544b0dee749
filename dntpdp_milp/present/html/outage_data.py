"""The outages that a page can show. It finds their dark buses itself, from the switching."""

from typing import Any

from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.results import Front, Operation, OutageCase
from dntpdp_milp.present import listings
from dntpdp_milp.present.drawing import Drawing, Scene
from dntpdp_milp.present.facts import items_of
from dntpdp_milp.present.html.room import TODAY, by_interest, left_out

# Each takes about 50 bytes of the page.
MOST_CASES = 20_000


class OutageData:
    """Of result `number` of a drawing. `by_plan` has today's grid under `TODAY`. A plan has all its cases or none."""

    def __init__(self, result: Front | Operation, drawing: Drawing, number: int, start: int) -> None:
        scenes, room = drawing.scenes[number], MOST_CASES // len(drawing.scenes)
        securities = dict(enumerate(item.security for item in items_of(result))) | {
            TODAY: result.security_today
        }
        assessed = {at: found for at in by_interest(result, start) if (found := securities[at])}
        self.by_plan: dict[int, Any] = {}
        for at, security in assessed.items():
            room -= len(security.cases)
            if room >= 0 or len(self.by_plan) < 2:
                scene = drawing.today(result.problem, scenes[0]) if at == TODAY else scenes[at]
                self.by_plan[at] = _cases(listings.worst_first(security), drawing, scene)
        self.notes = left_out("outages", self.by_plan, assessed)
        lacking = "This page leaves out its outages; report --plan N writes one that has them."
        self.by_plan |= dict.fromkeys(assessed.keys() - self.by_plan.keys(), lacking)


def _cases(cases: list[OutageCase], drawing: Drawing, scene: Scene) -> list[list[Any]]:
    index = {drawing.lines[at].id: at for at in (*scene.existing, *scene.states)}
    sources = {drawing.network.buses[bus].id: bus for bus in scene.sources}
    try:
        return [
            [
                index[case.line],
                listings.unserved_text(case),
                case.unserved_kw,
                case.unserved_bound_kw,
                int(case.proven),
                len(case.dark_buses),
                [index[line] for line in case.to_open],
                [index[line] for line in case.to_close],
                [sources[bus] for bus in case.dark_buses if bus in sources],
            ]
            for case in cases
        ]
    except KeyError as error:
        raise InputError(f"an outage names line {error.args[0]}, which its plan does not have") from None
