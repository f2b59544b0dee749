"""The facts of a plan or configuration. Each becomes a terminal column, a tile of the page and part of a caption."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Context
from enum import IntEnum

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.extremes import Extremes
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.results import Front, Indicators, Operation, Plan, PowerFlow, Security, Usable
from dntpdp_milp.present import numbers
from dntpdp_milp.present.numbers import (
    Fixed,
    amount,
    amounts_format,
    kw_text,
    percent,
    short_count,
    steps_format,
)
from dntpdp_milp.present.readings import Readings, readings_of, readings_today

_NOTABLE_VOLTAGE_PU = 1.05


class Rank(IntEnum):
    """Objectives name a plan in titles. A narrow terminal leaves out minor facts first, then major ones."""

    OBJECTIVE = 0
    MAJOR = 1
    MINOR = 2


@dataclass(frozen=True)
class Fact:
    """An empty `value` says that this plan lacks a fact which others may have.

    Attributes:
        header: of its column in the terminal, if shorter than the name and unit.
        listing: the names that `value` counts or shortens. The terminal prints these instead.
        legend: what a reader of the bare column must be told.
        place: where the value occurs. Unlike the `note`, a terminal's list of facts prints it.
    """

    name: str
    value: str
    unit: str = ""
    note: str = ""
    rank: Rank = Rank.MAJOR
    header: str = ""
    listing: str = ""
    legend: str = ""
    place: str = ""

    @property
    def quantity(self) -> str:
        return f"{self.value}{'' if self.unit in ('', '%') else ' '}{self.unit}"

    @property
    def located(self) -> str:
        return f"{self.quantity} {self.place}".strip()

    @property
    def phrase(self) -> str:
        return f"{uncapitalised(self.name)} {self.quantity}"


def uncapitalised(text: str) -> str:
    """
    >>> uncapitalised("Lowest voltage"), uncapitalised("IGD+"), uncapitalised("T")
    ('lowest voltage', 'IGD+', 'T')
    """
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def items_of(result: Front | Operation) -> Sequence[Plan | Operation]:
    return result.plans if isinstance(result, Front) else [result]


def min_p_format(result: Front | Operation) -> Fixed:
    """One format for every minP of a result, which also sets them apart from its bound."""
    bound = result.min_p_bound if isinstance(result, Front) else result.bound
    return steps_format([bound, *(item.min_p for item in items_of(result))], result.problem.min_p_scale)


def is_priced(front: Front) -> bool:
    costs = (line.cost for plan in front.plans for line in plan.new_lines)
    return front.problem.budget is not None or any(cost is not None for cost in costs)


def losses_format(operation: Operation) -> Fixed:
    """For least losses and their bound: five digits, so that the tolerance shows."""
    return Fixed(min(6, max(2, 5 - len(str(int(operation.losses_kw or 0))))))


def aim_of(operation: Operation) -> str:
    """The name of the fact that the status is about."""
    if operation.dark_buses:
        return "Dark buses" if operation.unserved_kw is None else "Unserved load"
    if operation.objective == "losses":
        return "Mean losses" if operation.scenarios else "Losses"
    return "minP"


def is_about_min_p(result: Front | Operation) -> bool:
    return isinstance(result, Front) or (aim_of(result) == "minP" and not is_as_it_stands(result))


def is_as_it_stands(result: Front | Operation) -> bool:
    """Whether this is what `assess` makes of a feeder: a configuration that nothing has optimised."""
    return isinstance(result, Operation) and result.run.method == "today"


def is_today(result: Front | Operation) -> bool:
    """Whether a comparison with today's grid would say everything twice."""
    if not isinstance(result, Operation) or not is_as_it_stands(result):
        return False
    return not (result.to_open or result.to_close or result.problem.outages)


def shows_highest_voltage(result: Front | Operation) -> bool:
    """Where it has a limit, or where the feeder itself lifts it."""
    problem = result.problem
    if problem.max_voltage_pu is not None:
        return True
    floor = 0.0 if any(bus.generation_kw for bus in problem.network.buses) else _NOTABLE_VOLTAGE_PU
    flows = ((readings_of(item).overall.flow, item.sources) for item in items_of(result))
    return any(
        x and x.max_voltage_bus not in sources and (x.max_voltage_pu or 0) > floor for x, sources in flows
    )


def facts_of(result: Front | Operation) -> list[list[Fact]]:
    """For each plan, the same facts in the same order. Those that no plan has are left out."""
    writer = _Writer(result)
    rows = [{fact.name: fact for fact in writer.facts(item)} for item in items_of(result)]
    present = {name: fact for row in rows for name, fact in row.items() if fact.value}
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if name in present]
    if isinstance(result, Operation):
        ranked = [
            replace(present[x], rank=max(present[x].rank, Rank.MAJOR)) for x in names if x != aim_of(result)
        ]
        aim = [replace(present[x], rank=Rank.OBJECTIVE) for x in names if x == aim_of(result)]
        return [aim + ranked]
    return [[row.get(name) or replace(present[name], value="") for name in names] for row in rows]


def legends(facts: Iterable[Sequence[Fact]]) -> list[Fact]:
    """For each column that needs explaining, the fact whose legend says most."""
    fullest = (max(column, key=lambda fact: len(fact.legend)) for column in zip(*facts, strict=True))
    return [fact for fact in fullest if fact.legend]


def facts_today(result: Front | Operation) -> list[Fact]:
    """Under the names that the plans' facts have."""
    today = readings_today(result)
    facts = [*electrical_facts(today, shows_highest_voltage(result)), *assessed_facts(today)]
    return [fact for fact in facts if fact.value]


def objectives(facts: Iterable[Fact]) -> list[str]:
    return [fact.phrase for fact in facts if fact.rank is Rank.OBJECTIVE]


class _Writer:
    """Holds the number formats, since a plan's digits depend on the plans beside it."""

    def __init__(self, result: Front | Operation) -> None:
        problem = self.problem = result.problem
        plans = result.plans if isinstance(result, Front) else ()
        figures = [item.figures for item in items_of(result) if item.figures]
        self.min_p = min_p_format(result)
        self.gap = steps_format(map(_gap, plans), problem.min_p_scale)
        self.trees = numbers.count_texts(plan.trees for plan in plans)
        self.cost = (
            amounts_format((x.cost for x in figures), 0.01)
            if isinstance(result, Front) and is_priced(result)
            else None
        )
        self.path = amounts_format((x.longest_path for x in figures), problem.distance_scale)
        self.assessed = all(item.security for item in items_of(result))
        self.highest = shows_highest_voltage(result)

    def facts(self, item: Plan | Operation) -> Iterator[Fact]:
        unit = self.problem.min_p_unit
        yield Fact("minP", self.min_p(item.min_p), unit, "total distance to sources", Rank.OBJECTIVE)
        yield from self._expansion(item) if isinstance(item, Plan) else self._switching(item)
        if item.figures:
            yield from self._indicators(item.figures)
        readings = readings_of(item)
        losses, *others = electrical_facts(readings, self.highest)
        if isinstance(item, Operation) and item.objective == "losses" and item.losses_kw is not None:
            losses = replace(losses, value=losses_format(item)(item.losses_kw))
        yield from (losses, *others)
        if isinstance(item, Plan) and len(item.scenarios) > 1:
            note = "the one that comes nearest to a limit"
            yield Fact("Binding scenario", item.binding_scenario or "", "", note, Rank.MINOR, "binding")
        yield from assessed_facts(readings)

    def _expansion(self, plan: Plan) -> Iterator[Fact]:
        rounded = "rounded; --out, --json and the page have every digit" * numbers.is_long(plan.trees)
        yield Fact("T", self.trees[plan.trees], "", "radial configurations", Rank.OBJECTIVE, legend=rounded)
        gap = f"+{self.gap(_gap(plan))}" if _gap(plan) else ""
        meaning = "minP above the certified best for the same new lines"
        yield Fact("Gap", gap, self.problem.min_p_unit, meaning, header="gap", legend=meaning)
        if self.problem.place_sources:
            yield self._sources(plan)
        lines, lengths = plan.new_lines, [x.length_km for x in plan.new_lines if x.length_km is not None]
        total = f"{amount(sum(lengths), 3)} km in all" if lengths and len(lengths) == len(lines) else ""
        yield Fact(
            "New lines", f"{len(lines):,}", "", total, listing=" ".join(x.ends for x in lines) or "none"
        )

    def _switching(self, operation: Operation) -> Iterator[Fact]:
        yield self._sources(operation)
        if self.problem.outages:
            yield _lines("Out of service", [*map(self.problem.network.find_line, self.problem.outages)], "")
        if not is_today(operation):
            yield _lines("Open", operation.to_open, "lines to open")
            yield _lines("Close", operation.to_close, "lines to close")
        if self.problem.shed_load and operation.unserved_kw is not None:
            yield Fact("Unserved load", kw_text(operation.unserved_kw), "kW", "left without supply")
        if dark := operation.dark_buses:
            yield Fact("Dark buses", f"{len(dark):,}", note="without supply", listing=name_some(dark, 40))

    def _sources(self, item: Plan | Operation) -> Fact:
        note = "placed" if self.problem.place_sources else "given"
        return Fact("Sources", name_some(item.sources, 6), note=note, listing=", ".join(item.sources))

    def _indicators(self, figures: Indicators) -> Iterator[Fact]:
        if self.cost:
            yield Fact(
                "Cost", "" if figures.cost is None else self.cost(figures.cost), note="of the new lines"
            )
        path, unit = self.path(figures.longest_path), self.problem.distance_unit
        yield Fact("Longest path", path, unit, "from a source", Rank.MINOR, f"longest {unit}")
        note = f"at a {100 * figures.failure_rate:g}% line failure rate"
        yield Fact("Expected supply", percent(figures.supplied_share), "", note, Rank.MINOR, "supplied")
        if not self.assessed:  # the restored outages say it better
            count = f"{figures.switchable_outages:,}/{figures.outages:,}"
            note = "single lines that can be bypassed"
            yield Fact("Switchable outages", count, "", note, Rank.MINOR, "switchable")


def _gap(plan: Plan) -> int:
    return 0 if plan.best_min_p is None else plan.min_p - plan.best_min_p


def _lines(name: str, lines: Sequence[Line], note: str) -> Fact:
    listing = ", ".join(x.id if x.id == x.ends else f"{x.id} ({x.ends})" for x in lines)
    return Fact(name, f"{len(lines):,}", note=note, listing=listing or "nothing")


def flow_facts(extremes: Extremes, highest: bool = False) -> list[Fact]:
    """The losses come first."""

    def fact(name: str, value: float | None, places: int, unit: str, header: str, *where: str) -> Fact:
        place = "" if value is None else " ".join(filter(None, where))
        text = "" if value is None else f"{value:,.{places}f}"
        return Fact(name, text, unit, place, header=header, place=place)

    def named(word: str, name: str | None) -> str:
        return f"{word} {name}" if name else ""

    flow = extremes.flow or PowerFlow(converged=False)
    low = named("at bus", flow.min_voltage_bus), named("in scenario", extremes.lowest_in)
    high = named("at bus", flow.max_voltage_bus), named("in scenario", extremes.highest_in)
    line = named("on", flow.max_loading_line), named("in scenario", extremes.loading_in)
    return [
        fact("Losses", flow.losses_kw, 2, "kW", "losses kW"),
        fact("Lowest voltage", flow.min_voltage_pu, 4, "pu", "lowest pu", *low),
        fact("Highest voltage", flow.max_voltage_pu if highest else None, 4, "pu", "highest pu", *high),
        fact("Highest loading", flow.max_loading_percent, 1, "%", "loading %", *line),
    ]


def electrical_facts(readings: Readings, highest: bool) -> list[Fact]:
    """Over the scenarios if there are any, and then also at the feeder's own loads if that flow was run."""
    losses, *others = flow_facts(readings.overall, highest)
    if not readings.scenarios:
        return [losses, *others]
    legend = "by the scenarios' hours; voltage and loading are the worst of any scenario"
    mean = replace(
        losses, name="Mean losses", note="by the scenarios' hours", header="mean losses kW", legend=legend
    )
    own = [
        replace(x, name=f"{x.name} at own loads", header=f"{x.header} at own loads", rank=Rank.MINOR)
        for x in flow_facts(Extremes(readings.flow), highest)
    ]
    return [mean, *others, *own]


def assessed_facts(readings: Readings) -> Iterator[Fact]:
    if readings.security:
        yield from _security_facts(readings.security)
    if readings.usable:
        yield _usable_fact(readings.usable)


def restored_range(security: Security) -> tuple[int, int]:
    """An unproven case may yet be restored, unless its bound says otherwise."""
    open_cases = sum(not (case.proven or case.unserved_bound_kw) for case in security.cases)
    return security.restored, security.restored + open_cases


def worst_unserved_range(security: Security) -> tuple[float, float]:
    worst = security.worst_unserved_kw or 0.0
    certain = (case.unserved_kw if case.proven else case.unserved_bound_kw for case in security.cases)
    return worst if security.proven else max((kw or 0.0 for kw in certain), default=0.0), worst


def _security_facts(security: Security) -> Iterator[Fact]:
    unproven = [case for case in security.cases if not case.proven]
    may_rise = restored_range(security)[1] > security.restored
    caveat = f"; {len(unproven):,} not proven" * bool(unproven)
    meaning = "single outages after which switching supplies all load"
    legend = meaning + "; ≥ and ≤ mark values that rest on unproven cases" * bool(unproven)
    count = f"{'≥ ' * may_rise}{security.restored:,}/{security.outages:,}"
    place = f"({caveat[2:]})" * bool(unproven)
    yield Fact(
        "Restored outages",
        count,
        "",
        "with all load supplied" + caveat,
        header="restored",
        legend=legend,
        place=place,
    )
    if (worst := security.worst_unserved_kw) is not None:
        may_fall = worst_unserved_range(security)[0] < worst
        line = next((case.line for case in security.cases if worst and case.unserved_kw == worst), None)
        place = f"on the loss of {line}" if line else ""
        text = "≤ " * may_fall + kw_text(worst)
        yield Fact("Worst unserved", text, "kW", place, header="worst kW", place=place)


def _usable_fact(usable: Usable) -> Fact:
    meaning = "radial configurations that hold"
    if usable.exact:
        return Fact("Usable T", "≈ " * numbers.is_long(usable.trees) + short_count(usable.trees), "", meaning)
    low, high = short_count(usable.low, round_down=True), short_count(usable.high, round_up=True)
    interval = f"estimate; 95% interval {low} to {high}"
    if usable.trees:
        reach = max(usable.high - usable.trees, usable.trees - usable.low)
        rounded = int(Context(3).create_decimal(usable.trees))
        text = f"≈ {short_count(rounded, significant=3)} ±{-(-100 * reach // usable.trees):,}%"
    else:
        text = "≈ 0"
    legend = f"{meaning}; ≈ marks an estimate, and ± covers its 95% interval"
    return Fact("Usable T", text, "", interval, legend=legend, place=f"({interval})")
