"""Networks and results as plain HTML, which takes the notebook's own style. Users' text stays text."""

import html
from collections.abc import Iterable

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Network
from dntpdp_milp.model.results import Front, Operation
from dntpdp_milp.model.text import visible
from dntpdp_milp.present import listings, wording
from dntpdp_milp.present.facts import shows_highest_voltage
from dntpdp_milp.present.numbers import amount
from dntpdp_milp.present.tables import Table
from dntpdp_milp.present.terminal import front_table, operation_rows

_MOST_PLANS, _MOST_SCENARIOS, _MOST_NOTES = 40, 12, 12
# Notebooks would set what stands between two dollar signs as a formula.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'


def notebook_html(item: Network | Front | Operation) -> str:
    return _FRAME.format("".join(_network(item) if isinstance(item, Network) else _result(item)))


def _network(network: Network) -> list[str]:
    def total(values: Iterable[float | None], unit: str) -> str:
        known = [value for value in values if value is not None]
        return f"{amount(sum(known), 1)} {unit}" if any(known) else ""

    buses, levels = network.buses, sorted({bus.base_kv for bus in network.buses if bus.base_kv})
    rows = [
        ("buses", f"{len(buses):,}"),
        ("lines", f"{len(network.lines) - len(network.ties):,}"),
        ("ties", f"{len(network.ties):,}"),
        ("sources", name_some(network.sources) or "none"),
        ("voltage", f"{name_some(map(amount, levels))} kV" * bool(levels)),
        ("load", total((bus.load_kw for bus in buses), "kW")),
        ("generation", total((bus.generation_kw for bus in buses), "kW")),
    ]
    remarks = [*(f"Warning: {text}" for text in network.warnings), *network.notes]
    return [_paragraph(network.name or "Feeder", ""), _pairs(rows), _notes(remarks)]


def _result(result: Front | Operation) -> list[str]:
    verdict, remarks = wording.verdict(result), list[str]()
    parts = [
        _paragraph(result.problem.network.name or "Feeder", wording.problem_summary(result)),
        _paragraph(verdict.headline, verdict.detail),
    ]
    if isinstance(result, Front):
        table, remarks = front_table(result, _MOST_PLANS, "to_rows() holds all")
        parts.append(_table(table))
    else:
        parts.append(_pairs(operation_rows(result)))
        if count := len(result.scenarios):
            parts.append(
                _table(listings.scenario_table(result, _MOST_SCENARIOS, shows_highest_voltage(result)))
            )
            some = f"These are {_MOST_SCENARIOS} of {count:,} scenarios, with the worst."
            remarks = [some] * (count > _MOST_SCENARIOS)
    today = [*wording.flow_sentences(result), *wording.assessment_sentences(result)]
    return [*parts, _notes([*remarks, *today, *result.notes])]


def _text(text: str) -> str:
    return html.escape(visible(text))


def _paragraph(lead: str, rest: str) -> str:
    return f"<p><strong>{_text(lead)}</strong> {_text(rest)}</p>"


def _cell(tag: str, text: str, left: bool) -> str:
    return f'<{tag} style="text-align: {"left" if left else "right"}">{_text(text)}</{tag}>'


def _pairs(rows: Iterable[tuple[str, str]]) -> str:
    cells = (f"<tr>{_cell('th', name, True)}{_cell('td', value, True)}</tr>" for name, value in rows if value)
    return f"<table><tbody>{''.join(cells)}</tbody></table>"


def _table(table: Table) -> str:
    def row(tag: str, texts: Iterable[str]) -> str:
        cells = (
            _cell(tag, text, name in table.left) for name, text in zip(table.headers, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(row("td", texts) for texts in table.rows)
    return f"<table><thead>{row('th', table.headers)}</thead><tbody>{body}</tbody></table>"


def _notes(notes: list[str]) -> str:
    if len(notes) > _MOST_NOTES:
        notes = [*notes[:_MOST_NOTES], f"And {len(notes) - _MOST_NOTES:,} more notes."]
    return f"<ul>{''.join(f'<li>{_text(note)}</li>' for note in notes)}</ul>" * bool(notes)
