"""The states of load and generation that a problem names."""

from dataclasses import dataclass, field
from fractions import Fraction

from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.scope import SCENARIO, require_known
from dntpdp_milp.verifier.setting import Setting


@dataclass(eq=False)
class Scenario:
    """`factors` are by what they scale and by bus; the bus None stands for all others."""

    name: str | None = None
    hours: float = 1.0
    factors: dict[tuple[str, int | None], Fraction] = field(default_factory=dict)

    def factor(self, what: str, bus: int) -> Fraction | int:
        return self.factors.get((what, bus), self.factors.get((what, None), 1))

    @property
    def suffix(self) -> str:
        return "" if self.name is None else f" in scenario {self.name}"


AS_IT_IS = Scenario()


def read_scenarios(setting: Setting, options: Entry) -> list[Scenario]:
    rows = options.maybe_entries("scenarios")
    require_known(rows, SCENARIO)
    found: dict[str, Scenario] = {}
    seen: set[tuple[str, int | None]] = set()
    hours: dict[str, Fraction] = {}
    for row in rows:
        name = row.label("scenario")
        bus = setting.known(row, [row.label("bus")])[0] if row.has("bus") else None
        if (name, bus) in seen:
            raise row.malformed("scenario", "named once for all buses, and once at most for each")
        seen.add((name, bus))
        scenario = found.setdefault(name, Scenario(name))
        for key in ("hours", "load", "generation"):
            if (value := row.maybe_number(key)) is None:
                continue
            if value < 0:
                raise row.malformed(key, "at least 0")
            if key != "hours":
                scenario.factors[key, bus] = value
            elif hours.setdefault(name, value) != value:
                raise row.malformed(key, "the same in all rows of a scenario")
        scenario.hours = float(hours.get(name, 1))
    if rows and not any(scenario.hours for scenario in found.values()):
        raise options.malformed("scenarios", "a list whose hours add up to more than 0")
    return list(found.values()) or [AS_IT_IS]
