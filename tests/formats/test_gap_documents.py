import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dntpdp_milp import InputError, Problem, front_gap, gap_study, load, save
from dntpdp_milp.formats.cells import as_text, csv_text, from_text
from dntpdp_milp.formats.gap_documents import gap_document, gap_from_document
from tests.support.feeders import fork


def test_both_documents_read_back_unchanged(tmp_path):
    for gap in (
        gap_study(Problem(fork()), ["wroh", lambda _: 0]),
        front_gap([(2, 10**5000)], [(1, 10**5001)]),
    ):
        save(gap, tmp_path / "gap.json")
        assert load(tmp_path / "gap.json") == gap
    assert json.loads((tmp_path / "gap.json").read_text())["points"][0]["trees"] == "1" + "0" * 5000


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "newer"),
        ({"kind": "front"}, "not a result of gap"),
        ({"reference": []}, "reference is empty"),
        ({"points": [{"name": "1", "min_p": 1, "trees": "1e3"}]}, r"points\[0\]: expected decimal digits"),
        ({"points": [{"name": "1", "min_p": 1, "trees": "1", "dominated_by": 2}]}, "no such point"),
    ],
)
def test_a_damaged_document_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        gap_from_document(gap_document(front_gap([(2, 1)], [(1, 1)])) | change, "gap.json")


@given(st.text("'=+-@ \t\ra1", max_size=5))
def test_a_guarded_label_is_no_formula_and_reads_back(label):
    assert not as_text(label).lstrip(" ").startswith(tuple("=+-@")) and not as_text(label).startswith(
        ("\t", "\r")
    )
    assert from_text(as_text(label)) == label


def test_numbers_stay_numbers():
    assert csv_text([["-1", -1, -0.5, True, None, "a,b"]]) == '\'-1,-1,-0.5,1,,"a,b"\r\n'
