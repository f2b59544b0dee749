import pytest

from dntpdp_milp import InputError, Line, read, read_candidates
from tests.formats.writers import write_workbook


def test_costs_lengths_and_electrical_data(file):
    path = file(
        "new.csv", "From;To;Cost;Length;R (ohm/km);X;Imax (A)\n1.0;18;1.200,50;2;0,25;0,3;100\n5;9;;;;;"
    )
    full, bare = read_candidates(path, read("case33bw"))
    assert (full.ends, full.cost, full.length_km, full.r_ohm, full.x_ohm) == ("1-18", 1200.5, 2, 0.5, 0.3)
    assert full.rating_kva == pytest.approx(3**0.5 * 12.66 * 100)
    assert bare == Line("5", "9", id="5-9")


def test_a_workbook_may_hold_the_feeder_and_its_candidates(tmp_path):
    path = write_workbook(
        tmp_path / "a.xlsx",
        Lines=[["from", "to"], ["A", "B"], ["B", "C"]],
        Candidates=[["from", "to"], ["a", "C"]],
    )
    assert read_candidates(path, read(path)) == (Line("A", "C", id="A-C"),)


def test_doubts_are_passed_on(file):
    doubts = []
    read_candidates(file("new.csv", "from,to,Kosten\n1,5,3\n5,1,4"), read("case33bw"), warn=doubts.append)
    assert [doubt.split(": ", 1)[1] for doubt in doubts] == [
        "ignored columns: Kosten",
        "listed more than once, so several may be built: 1-5",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to\n1,99", "row 2, column to: 99 is not a bus of the feeder"),
        ("from,to\n4,4", "row 2: line 4-4 is a self-loop"),
        ("from,to,cost\n1,5,-3", "row 2: cost of line 1-5 must be at least 0"),
        ("from,to", "a header but no lines"),
        ("Von,Nach,Kosten\n1,5,3", "head them from and to$"),
    ],
)
def test_a_faulty_list(file, content, message):
    with pytest.raises(InputError, match=f"new.csv: .*{message}"):
        read_candidates(file("new.csv", content), read("case33bw"))
