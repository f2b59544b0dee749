"""Results as lines for a terminal."""

from collections.abc import Iterator

from dntpdp_milp.formats.storage import Result
from dntpdp_milp.model.results import Front, Operation, Plan
from dntpdp_milp.present import listings, wording
from dntpdp_milp.present.facts import Fact, Rank, facts_of, items_of, legends, uncapitalised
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
    verdict = f"{wording.verdict(result).text} Found by {result.run.method} in {result.run.seconds:,.2f} s."
    limits = ", ".join(wording.limits_in_force(result.problem))
    if isinstance(result, Front):
        yield from _front_lines(result, width)
        yield verdict
        yield from [f"Limits: {limits}."] * bool(limits)
    else:
        rows = [("status", uncapitalised(verdict)), *[("limits", limits)] * bool(limits)]
        yield from aligned(rows + _operation_rows(result))
        yield from _scenario_lines(result, width)
    if len(assessed := [item for item in items_of(result) if item.security]) == 1:
        yield from _outage_lines(assessed[0], width)
    yield from result.notes
    yield from wording.flow_sentences(result)
    yield from wording.assessment_sentences(result)


def _operation_rows(operation: Operation) -> list[tuple[str, str]]:
    tabled = ("Lowest voltage", "Highest voltage", "Highest loading") if operation.scenarios else ()
    facts = [fact for fact in facts_of(operation)[0] if fact.name not in tabled]
    return [(uncapitalised(fact.name), fact.listing or fact.located) for fact in facts]


def _scenario_lines(operation: Operation, width: int) -> Iterator[str]:
    if count := len(operation.scenarios):
        yield ""
        yield from table_lines(listings.scenario_table(operation, operation, _MOST_SCENARIOS), width)
        if count > _MOST_SCENARIOS:
            yield f"These are {_MOST_SCENARIOS} of {count:,} scenarios, with the worst; --out and --json hold all."
        yield ""


def _outage_lines(item: Plan | Operation, width: int) -> Iterator[str]:
    cases = listings.worst_first(item.security) if item.security else []
    if cases := [case for case in cases if not listings.is_restored(case)]:
        yield ""
        yield from table_lines(listings.outage_table(cases[:_MOST_OUTAGES]), width)
        if len(cases) > _MOST_OUTAGES:
            yield (
                f"These are the worst {_MOST_OUTAGES} of {len(cases):,} outages that are not restored; "
                "--out, --json and --report hold all."
            )
        yield ""


def _header(fact: Fact) -> str:
    return fact.header or uncapitalised(fact.name) + f" ({fact.unit})" * bool(fact.unit)


def _front_lines(front: Front, width: int) -> Iterator[str]:
    knee, count, facts = front.plans.index(front.knee), len(front.plans), facts_of(front)
    shown = sorted({*range(0, count, -(-count // _MOST_ROWS)), knee, count - 1})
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
    yield from table_lines(table, width)
    yield ""
    if len(shown) < count:
        yield f"The table shows {len(shown)} of {count} plans; --out, --json and --report hold all."
    yield from (f"{_header(fact)}: {fact.legend}." for fact in legends(facts))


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
