"""The facts of a plan or configuration. Each becomes a terminal column, a tile of the page and part of a caption."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow
from dntpdp_milp.present.numbers import (
    Fixed,
    amount,
    amounts_format,
    count_texts,
    is_long,
    percent,
    steps_format,
)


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
    columns = [column for column in _columns(result) if any(fact.value for fact in column)]
    return [list(row) for row in zip(*columns, strict=True)]


def objectives(facts: Iterable[Fact]) -> list[str]:
    return [fact.phrase for fact in facts if fact.rank is Rank.OBJECTIVE]


def _columns(result: Front | Operation) -> Iterator[Sequence[Fact]]:
    """Each fact for all plans at once, since its digits depend on all of them."""
    items, min_p, unit = items_of(result), min_p_format(result), result.problem.min_p_unit
    yield [Fact("minP", min_p(x.min_p), unit, "total distance to sources", Rank.OBJECTIVE) for x in items]
    if isinstance(result, Front):
        yield from _expansion(result)
    else:
        yield from ([fact] for fact in _switching(result))
    yield from _indicators(result)
    yield from zip(*(flow_facts(item.power_flow) for item in items), strict=True)


def _expansion(front: Front) -> Iterator[list[Fact]]:
    plans, problem = front.plans, front.problem
    trees = count_texts(plan.trees for plan in plans)
    rounded = "rounded; --out, --json and the page have every digit" * any(map(is_long, trees))
    yield [
        Fact("T", trees[x.trees], "", "radial configurations", Rank.OBJECTIVE, legend=rounded) for x in plans
    ]
    gaps = [0 if plan.best_min_p is None else plan.min_p - plan.best_min_p for plan in plans]
    gap, meaning = (
        steps_format(gaps, problem.min_p_scale),
        "minP above the certified best for the same new lines",
    )
    yield [
        Fact("Gap", f"+{gap(x)}" if x else "", problem.min_p_unit, meaning, header="gap", legend=meaning)
        for x in gaps
    ]
    if problem.place_sources:
        yield [_sources(plan, "placed") for plan in plans]
    yield [_new_lines(plan.new_lines) for plan in plans]
    if problem.budget is not None or any(line.cost is not None for x in plans for line in x.new_lines):
        costs = [plan.figures.cost if plan.figures else None for plan in plans]
        cost = amounts_format(costs, 0.01)
        yield [Fact("Cost", "" if x is None else cost(x), note="of the new lines") for x in costs]


def _sources(item: Plan | Operation, note: str) -> Fact:
    return Fact("Sources", name_some(item.sources, 6), note=note, listing=", ".join(item.sources))


def _new_lines(lines: Sequence[Line]) -> Fact:
    lengths = [line.length_km for line in lines if line.length_km is not None]
    total = f"{amount(sum(lengths), 3)} km in all" if lengths and len(lengths) == len(lines) else ""
    return Fact("New lines", f"{len(lines):,}", note=total, listing=" ".join(x.ends for x in lines) or "none")


def _switching(operation: Operation) -> Iterator[Fact]:
    problem = operation.problem
    yield _sources(operation, "placed" if problem.place_sources else "given")
    if problem.outages:
        yield _lines("Out of service", [problem.network.find_line(name) for name in problem.outages], "")
    yield _lines("Open", operation.to_open, "lines to open")
    yield _lines("Close", operation.to_close, "lines to close")


def _lines(name: str, lines: Sequence[Line], note: str) -> Fact:
    listing = ", ".join(x.id if x.id == x.ends else f"{x.id} ({x.ends})" for x in lines)
    return Fact(name, f"{len(lines):,}", note=note, listing=listing or "nothing")


def _indicators(result: Front | Operation) -> Iterator[list[Fact]]:
    every, unit = [item.figures for item in items_of(result)], result.problem.distance_unit
    path = amounts_format((x.longest_path for x in every if x), result.problem.distance_scale)
    paths = [path(x.longest_path) if x else "" for x in every]
    yield [Fact("Longest path", x, unit, "from a source", Rank.MINOR, f"longest {unit}") for x in paths]
    shares = [
        (percent(x.supplied_share), f"at a {100 * x.failure_rate:g}% line failure rate") if x else ("", "")
        for x in every
    ]
    yield [Fact("Expected supply", share, "", note, Rank.MINOR, "supplied") for share, note in shares]
    counts = [f"{x.switchable_outages:,}/{x.outages:,}" if x else "" for x in every]
    note = "single lines that can be bypassed"
    yield [Fact("Switchable outages", x, "", note, Rank.MINOR, "switchable") for x in counts]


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
