"""Results as lines for a terminal."""

from collections.abc import Iterator

from dntpdp_milp.formats.storage import Result
from dntpdp_milp.model.results import Front, Operation, Security
from dntpdp_milp.present import listings, wording
from dntpdp_milp.present.facts import (
    Fact,
    Rank,
    facts_of,
    is_as_it_stands,
    items_of,
    legends,
    shows_highest_voltage,
    uncapitalised,
)
from dntpdp_milp.present.gap_sheets import Sheet, sheet_of
from dntpdp_milp.present.numbers import MISSING
from dntpdp_milp.present.tables import Table, aligned, table_lines

_MOST_ROWS = 150
_MOST_SCENARIOS = 24
_MOST_OUTAGES = 10


def result_lines(result: Result, width: int) -> Iterator[str]:
    """Tables ask for an empty line on each side, and get one between them and none at the end."""
    apart = False
    for line in _lines(result, width):
        if line:
            yield from ["", line] if apart else [line]
        apart = not line


def _lines(result: Result, width: int) -> Iterator[str]:
    if not isinstance(result, Front | Operation):
        # Methods go by the names that the options take.
        yield from _sheet_lines(sheet_of(result, method_name=str), width)
        return
    verdict = wording.verdict(result).text
    if not is_as_it_stands(result):
        verdict += f" Found by {result.run.method} in {result.run.seconds:,.2f} s."
    limits = ", ".join(wording.limits_in_force(result.problem))
    if isinstance(result, Front):
        table, remarks = front_table(result, _MOST_ROWS, "--out, --json and --report hold all")
        yield from (*table_lines(table, width), "", *remarks)
        yield verdict
        yield from [f"Limits: {limits}."] * bool(limits)
    else:
        rows = [("status", uncapitalised(verdict)), *[("limits", limits)] * bool(limits)]
        yield from aligned(rows + operation_rows(result))
        yield from _scenario_lines(result, width)
    assessed = {number: item.security for number, item in enumerate(items_of(result), 1) if item.security}
    if len(assessed) == 1:
        ((number, security),) = assessed.items()
        yield from _outage_lines(security, f" of plan {number}" * isinstance(result, Front), width)
    yield from result.notes
    yield from wording.flow_sentences(result)
    yield from wording.assessment_sentences(result)


def operation_rows(operation: Operation) -> list[tuple[str, str]]:
    tabled = ("Lowest voltage", "Highest voltage", "Highest loading") if operation.scenarios else ()
    facts = [fact for fact in facts_of(operation)[0] if fact.name not in tabled]
    return [(uncapitalised(fact.name), fact.listing or fact.located) for fact in facts]


def _scenario_lines(operation: Operation, width: int) -> Iterator[str]:
    if count := len(operation.scenarios):
        yield ""
        yield from table_lines(
            listings.scenario_table(operation, _MOST_SCENARIOS, shows_highest_voltage(operation)), width
        )
        if count > _MOST_SCENARIOS:
            yield f"These are {_MOST_SCENARIOS} of {count:,} scenarios, with the worst; --out and --json hold all."
        yield ""


def _outage_lines(security: Security, whose: str, width: int) -> Iterator[str]:
    if cases := [case for case in listings.worst_first(security) if not listings.is_restored(case)]:
        some = f", the worst {_MOST_OUTAGES} of {len(cases):,} (--out, --json and --report hold all)"
        yield ""
        yield f"Outages{whose} that leave load dark{some * (len(cases) > _MOST_OUTAGES)}:"
        yield from table_lines(listings.outage_table(cases[:_MOST_OUTAGES]), width)
        yield ""


def _header(fact: Fact) -> str:
    return fact.header or uncapitalised(fact.name) + f" ({fact.unit})" * bool(fact.unit)


def front_table(front: Front, most: int, elsewhere: str) -> tuple[Table, list[str]]:
    """Of about `most` plans at most, with the sentences that explain it."""
    knee, count, facts = front.plans.index(front.knee), len(front.plans), facts_of(front)
    shown = sorted({*range(0, count, -(-count // most)), knee, count - 1})
    rows = []
    for at in shown:
        row = {"plan": f"{'knee ' * (at == knee)}{at + 1}"}
        row |= {_header(fact): fact.value or MISSING for fact in facts[at] if not fact.listing}
        if front.status != "optimal" and any(plan.proven for plan in front.plans):
            row["proven"] = "yes" if front.plans[at].proven else "no"
        rows.append(row | {_header(fact): fact.listing for fact in facts[at] if fact.listing})
    spare = [fact for fact in facts[0] if fact.rank is not Rank.OBJECTIVE and not fact.listing]
    table = Table(
        list(rows[0]),
        [list(row.values()) for row in rows],
        left=[_header(fact) for fact in facts[0] if fact.listing],
        spare=[_header(fact) for fact in sorted(spare, key=lambda fact: fact.rank)][::-1],
    )
    some = f"The table shows {len(shown)} of {count} plans; {elsewhere}."
    return table, [some] * (len(shown) < count) + [f"{_header(x)}: {x.legend}." for x in legends(facts)]


def _sheet_lines(sheet: Sheet, width: int) -> Iterator[str]:
    yield sheet.summary
    yield sheet.verdict.text
    yield from aligned((uncapitalised(fact.name), f"{fact.quantity} {fact.note}") for fact in sheet.facts)
    for table in sheet.tables:
        yield ""
        yield from table_lines(table, width)
    if sheet.notes:
        yield ""
        yield from sheet.notes
