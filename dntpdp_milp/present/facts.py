"""The facts of a plan or configuration. Each becomes a terminal column, a tile of the page and part of a caption."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.results import Front, Indicators, Operation, Plan, PowerFlow
from dntpdp_milp.present import numbers
from dntpdp_milp.present.numbers import Fixed, amount, amounts_format, percent, steps_format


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
    """

    name: str
    value: str
    unit: str = ""
    note: str = ""
    rank: Rank = Rank.MAJOR
    header: str = ""
    listing: str = ""
    legend: str = ""

    @property
    def quantity(self) -> str:
        return f"{self.value}{'' if self.unit in ('', '%') else ' '}{self.unit}"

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


def facts_of(result: Front | Operation) -> list[list[Fact]]:
    """For each plan, the same facts in the same order. Those that no plan has are left out."""
    writer = _Writer(result)
    rows = [{fact.name: fact for fact in writer.facts(item)} for item in items_of(result)]
    present = {name: fact for row in rows for name, fact in row.items() if fact.value}
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if name in present]
    return [[row.get(name) or replace(present[name], value="") for name in names] for row in rows]


def objectives(facts: Iterable[Fact]) -> list[str]:
    return [fact.phrase for fact in facts if fact.rank is Rank.OBJECTIVE]


class _Writer:
    """Holds the number formats, since a plan's digits depend on the plans beside it."""

    def __init__(self, result: Front | Operation) -> None:
        problem = self.problem = result.problem
        plans = result.plans if isinstance(result, Front) else ()
        figures = [item.figures for item in items_of(result) if item.figures]
        priced = problem.budget is not None or any(x.cost is not None for p in plans for x in p.new_lines)
        self.min_p = min_p_format(result)
        self.gap = steps_format(map(_gap, plans), problem.min_p_scale)
        self.trees = numbers.count_texts(plan.trees for plan in plans)
        self.cost = amounts_format((x.cost for x in figures), 0.01) if plans and priced else None
        self.path = amounts_format((x.longest_path for x in figures), problem.distance_scale)

    def facts(self, item: Plan | Operation) -> Iterator[Fact]:
        unit = self.problem.min_p_unit
        yield Fact("minP", self.min_p(item.min_p), unit, "total distance to sources", Rank.OBJECTIVE)
        yield from self._expansion(item) if isinstance(item, Plan) else self._switching(item)
        if item.figures:
            yield from self._indicators(item.figures)
        yield from flow_facts(item.power_flow)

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
        yield _lines("Open", operation.to_open, "lines to open")
        yield _lines("Close", operation.to_close, "lines to close")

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
        count, note = (
            f"{figures.switchable_outages:,}/{figures.outages:,}",
            "single lines that can be bypassed",
        )
        yield Fact("Switchable outages", count, "", note, Rank.MINOR, "switchable")


def _gap(plan: Plan) -> int:
    return 0 if plan.best_min_p is None else plan.min_p - plan.best_min_p


def _lines(name: str, lines: Sequence[Line], note: str) -> Fact:
    listing = ", ".join(x.id if x.id == x.ends else f"{x.id} ({x.ends})" for x in lines)
    return Fact(name, f"{len(lines):,}", note=note, listing=listing or "nothing")


def flow_facts(flow: PowerFlow | None) -> list[Fact]:
    def text(value: float | None, places: int) -> str:
        return "" if value is None else f"{value:,.{places}f}"

    flow = flow or PowerFlow(converged=False)
    bus = f"at bus {flow.min_voltage_bus}" if flow.min_voltage_bus else ""
    line = f"on {flow.max_loading_line}" if flow.max_loading_line else ""
    return [
        Fact("Losses", text(flow.losses_kw, 2), "kW", header="losses kW"),
        Fact("Lowest voltage", text(flow.min_voltage_pu, 4), "pu", bus, header="lowest pu"),
        Fact("Highest loading", text(flow.max_loading_percent, 1), "%", line, header="loading %"),
    ]
