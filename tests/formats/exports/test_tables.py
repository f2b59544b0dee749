import csv
from dataclasses import replace

import pytest

from dntpdp_milp import Line, Problem, assess, export
from dntpdp_milp.formats.cells import csv_text, from_text
from tests.assessment.building import front_adding, front_of, operation_of, village
from tests.support.feeders import fork, with_data


def rows_of(result, path, **choice):
    export(result, path / "table.csv", **choice)
    with (path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_front_has_one_row_for_each_plan(tmp_path):
    problem = Problem(
        with_data(fork()), add=1, candidates=[Line(1, 4, cost=9), Line(1, 3, cost=4)], weight="load"
    )
    first, second = rows_of(front_of(problem, [0], [1]), tmp_path)
    expected = {"plan": "1", "knee": "1", "min_p": "600", "min_p_value": "60.0", "min_p_unit": "kW hops"}
    expected |= {
        "trees": "12",
        "new_lines": "1-4;",
        "sources": "1;",
        "cost": "9.0",
        "switchable_outages": "4",
    }
    assert expected.items() <= first.items()
    assert (second["plan"], second["knee"]) == ("2", "0")
    assert "losses_kw" not in first


def test_a_front_shows_its_power_flows(tmp_path):
    problem = Problem(village(), add=1, candidates=[("a", "e"), ("hv", "e")])
    front = assess(front_of(problem, [0], [1]), power_flow=True)
    first, second = rows_of(front, tmp_path)
    assert float(first["losses_kw"]) == front.plans[0].power_flow.losses_kw
    assert (second["losses_kw"], "transformer" in second["power_flow_message"]) == ("", True)


def test_t_is_exact_and_has_a_form_that_no_spreadsheet_rounds(tmp_path):
    front = front_adding(fork())
    (row,) = rows_of(replace(front, plans=(replace(front.plans[0], trees=3**40),)), tmp_path)
    assert (row["trees"], row["trees_text"]) == ("12157665459056928801", "12_157_665_459_056_928_801")


@pytest.mark.parametrize("choice", [{}, {"plan": 1}, {"format": "bus-csv"}])
def test_labels_that_look_like_formulas_stay_text(choice, tmp_path):
    names = ("=1+1", "+a", "@b", "-c", "\t=d", "=SUM(A1)")
    rows = rows_of(front_adding(village(names), Line("+a", "=SUM(A1)", id="=new")), tmp_path, **choice)
    cells = [cell for row in rows for cell in row.values()]
    assert any(cell.startswith("'=1+1") for cell in cells)
    for cell in cells:
        assert not cell.lstrip().startswith(("=", "+", "@", "-")) or float(cell) < 0


def test_an_operation_lists_what_changes(tmp_path):
    closed = {"hv-a", "a-b", "b-c", "c-e", "d-e"}
    for outages, word in (((), "open"), (("c-d",), "outage")):
        rows = rows_of(operation_of(Problem(village(), outages=outages), closed), tmp_path)
        changes = [(row["from"], row["to"], row["status"], row["change"]) for row in rows if row["change"]]
        assert changes == [("c", "d", "0", word), ("c", "e", "1", "close")]


@pytest.mark.parametrize(
    "label",
    ["007", "1E5", "3-4", "1/2", "1.10", "12:30", "50%", "(5)", "MAR1", "2 Oct", "true", "123456789012"],
)
def test_a_label_that_a_spreadsheet_would_convert_is_guarded(label):
    assert (csv_text([[label]]), from_text(f"'{label}")) == (f"'{label}\r\n", label)


def test_other_labels_stay_bare_and_every_separator_is_quoted():
    row = ["0", "650", "e5", "n1-n2", "market", "line.3", "a;=b", "a\tb", 'say "a"']
    assert csv_text([row]) == '0,650,e5,n1-n2,market,line.3,"a;=b","a\tb","say ""a"""\r\n'
