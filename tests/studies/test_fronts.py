import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dntpdp_milp import InputError, Interrupted, Line, Problem, export, front_gap, save
from dntpdp_milp.core.archive import Archive
from tests.support.enumeration import all_plans, min_p_of, trees_of
from tests.support.feeders import network_of, path_feeder
from tests.support.strategies import problems
from tests.verifier.documents import document_of, exact_front

PATH = Problem(path_feeder(5), add=1)
EXACT = exact_front(PATH)  # (6, 5), by 1-5
TWO = exact_front(Problem(path_feeder(8), add=2))
POINTS = st.lists(st.tuples(st.integers(0, 12), st.integers(1, 12)), min_size=1, max_size=8)


def pairs(points):
    return [(point.min_p, point.trees) for point in points]


def test_every_measure_by_hand():
    gap = front_gap([(10, 20), (12, 25), (15, 70)], [(10, 20), (11, 30), (14, 60), (14, 50)])
    assert (gap.reached, gap.beyond, gap.reference_proven) == (1, 1, False)
    assert gap.hypervolume_ratio == pytest.approx((2 * 20 + 3 * 25) / (20 + 3 * 30 + 60))
    assert gap.igd_plus == pytest.approx((0 + 10 / 40 + 1 / 4) / 3)
    assert [point.dominated_by for point in gap.points] == [None, 2, None]
    levels = [(x.min_p, x.trees, x.reference_trees) for x in gap.trees_gaps]
    assert levels == [(10, 20, 20), (11, 20, 30), (12, 25, 30), (14, 25, 60), (15, 70, 60)]
    assert gap.trees_gaps[1].gap == pytest.approx(1 / 3)


@given(POINTS, POINTS)
def test_the_hypervolume_is_the_count_of_dominated_cells(points, others):
    reference = Archive(others, lambda point: point).points

    def cells(front):
        return len({(x, y) for p, t in front for x in range(p, reference[-1][0] + 1) for y in range(t)})

    gap = front_gap(points, others)
    assert gap.hypervolume_ratio == pytest.approx(cells(points) / cells(reference))
    assert gap.reached == sum(any(p <= x and t >= y for p, t in points) for x, y in reference)
    assert (gap.igd_plus == 0) == (gap.reached == len(reference))


def test_counts_beyond_a_double_are_compared_exactly():
    huge = 10**5000
    gap = front_gap([(1, huge), (2, 2 * huge - 1)], [(1, huge), (2, 2 * huge)])
    assert (gap.reached, gap.points[1].dominated_by, gap.hypervolume_ratio) == (1, 2, 1.0)


@settings(max_examples=25)
@given(problems(most_plans=25, rules=False))
def test_recomputed_plans_equal_enumeration(problem):
    plans = all_plans(problem)
    gap = front_gap(plans, exact_front(problem))
    assert sorted(pairs(gap.points)) == sorted((min_p_of(problem, x), trees_of(problem, x)) for x in plans)
    assert (gap.faults, gap.reached, gap.beyond, gap.reference_proven) == ((), len(gap.reference), 0, True)


def test_without_a_reference_the_problem_is_solved():
    gap = front_gap([[(1, 3)]], problem=PATH, workers=1)
    assert (pairs(gap.points), pairs(gap.reference), gap.reference_proven) == ([(7, 3)], [(6, 5)], True)
    assert gap.reference[gap.points[0].dominated_by - 1].new_lines == (("1", "5"),)


def test_an_interrupt_compares_with_what_was_found(monkeypatch):
    def interrupted(*_, **__):
        raise Interrupted(replace(EXACT, status="feasible"))

    monkeypatch.setattr("dntpdp_milp.api.solving.solve", interrupted)
    with pytest.raises(Interrupted) as stop:
        front_gap(EXACT)
    assert (stop.value.result.reached, stop.value.result.reference_proven) == (1, False)


@pytest.mark.parametrize(
    ("plan", "kept", "fault"),
    [
        ({"new_lines": ["1-3"], "min_p": 6}, [(7, 3)], "plan 1 claims minP 6, but has 7"),
        ({"new_lines": ["1-3"], "trees": "4", "name": "B"}, [(7, 3)], "plan B claims T 4, but has 3"),
        (["1-3", "1-4"], [], "plan 1 is infeasible: it adds 2 lines, and K is 1"),
        (["1-2"], [], "its buses are joined already"),
        ([(1, 9)], [], "does not join two buses"),
        (["x"], [], "x names neither a line nor two buses"),
        ({"new_lines": [], "sources": [2]}, [], "not the given 1"),
        ({"new_lines": [], "closed_lines": ["1-2"]}, [], "not radial"),
        ((5, 5), [(5, 5)], "point 1 lies beyond the proven front"),
    ],
)
def test_an_infeasible_plan_or_wrong_claim_is_named(plan, kept, fault):
    gap = front_gap([plan], EXACT)
    assert pairs(gap.points) == kept
    assert fault in gap.faults[0]


def test_stated_sources_and_closed_lines_are_kept():
    problem = replace(PATH, place_sources=1, radiality="tree")
    poorly = {"new_lines": ["1-5"], "sources": [1], "closed_lines": ["1-2", "2-3", "3-4", "4-5"]}
    gap = front_gap([["1-3"], {"new_lines": ["1-3"], "sources": [5]}, poorly], exact_front(problem))
    assert [(point.min_p, point.sources) for point in gap.points] == [(5, ("3",)), (9, ("5",)), (10, ("1",))]


def test_parallel_candidates_that_differ_need_an_id():
    problem = replace(
        PATH, candidates=(Line("1", "5", id="a", cost=1), Line("1", "5", id="b", cost=9)), budget=5
    )
    faults = front_gap([["1-5"], ["a"], ["b"]], exact_front(problem)).faults
    assert faults == (
        "plan 1 is infeasible: 1-5 fits several candidates; add an id: a, b",
        "plan 3 is infeasible: it costs 9, and the budget is 5",
    )


def test_a_false_proof_is_withdrawn():
    false = replace(EXACT, plans=(replace(EXACT.plans[0], trees=4),))
    assert not front_gap(EXACT, false).reference_proven


@pytest.mark.parametrize(
    ("other", "what"),
    [
        (replace(PATH, add=2), "number of new lines"),
        (Problem(path_feeder(5, sources=("2",)), add=1), "sources"),
        (Problem(path_feeder(6), add=1), "buses"),
        (replace(PATH, candidates=(Line("1", "5"),)), "candidates"),
    ],
)
def test_fronts_of_different_problems_are_refused(other, what):
    with pytest.raises(InputError, match=f"different problems: they differ in {what}"):
        front_gap(EXACT, exact_front(other))


def test_the_same_problem_written_another_way_is_accepted():
    backwards = network_of([(5, 4), (4, 3), (3, 2)], ties=[(2, 1)], name="other")
    other = document_of(exact_front(Problem(backwards, add=1, radiality="tree")))
    assert front_gap(other, document_of(EXACT), problem=PATH).reached == 1


def test_our_own_files_read_back(tmp_path):
    save(TWO, tmp_path / "front.json")
    export(TWO, tmp_path / "front.csv")
    gap = front_gap(tmp_path / "front.csv", tmp_path / "front.json")
    assert (pairs(gap.points), gap.faults, gap.reference_proven, gap.hypervolume_ratio) == (
        TWO.points,
        (),
        True,
        1,
    )


def test_an_altered_result_is_corrected_as_a_front_and_refused_as_a_reference():
    altered = document_of(EXACT)
    altered["plans"][0]["trees"] = "6"
    assert front_gap(altered, EXACT).faults == ("plan 1 claims T 6, but has 5",)
    with pytest.raises(InputError, match="fails verify"):
        front_gap(EXACT, altered)


@pytest.mark.parametrize(
    "data",
    [
        b"plan,from,to\nA,1,3\nA,3,8\nB,,\n",
        "My plans\r\n\r\nPlan;From Bus;To Bus;minP\r\nA;1.0;３;16,0\r\n;3;8;\r\nB;;;28\r\n".encode("utf-16"),
        b"\xef\xbb\xbfnew_lines,T\n1-3 3-8,18\n,1\n",
        b'new_lines\tmin_p\n"1-3; 8 - 3;"\t16\n\t28\n',
        json.dumps({"plans": [{"new_lines": [{"from": 1, "to": 3}, [3, 8]], "trees": 18}, []]}).encode(),
    ],
)
def test_the_layouts_of_a_file_of_plans(tmp_path, data):
    (tmp_path / "plans").write_bytes(data)
    gap = front_gap(tmp_path / "plans", TWO)
    assert (pairs(gap.points), gap.faults) == ([(16, 18), (28, 1)], ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "found no header"),
        ("min_p,trees\n", "no plans or points"),
        ("min_p,trees\n7,1.02E+05\n", "row 2: trees must be a whole number with all its digits"),
        ("min_p,trees\n12.345,3\n", "whole number of steps"),
        ("min_p,trees\n7,10,483\n", "more cells than the header"),
        ("min_p,trees\n7,\n", "both min_p and trees"),
        ("min_p,trees\n7,0\n", "lower T than any plan"),
        ("min_p,trees,T\n7,1,2\n", "two columns give trees"),
        ("plan,from,to\nA,1,3\nThe end\n", "row 3: 'The end' is not a row"),
        ("plan,from,to\nA,1,\n", "both from and to"),
        ("plan,from,to,trees\nA,1,3,3\nA,1,4,4\n", "row 3: trees differs"),
        ('{"kind": "operation"}', "not a result of solve"),
        ("[3]", "plan 1: a plan must be a list"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, cause):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=f"bad.csv.*{cause}"):
        front_gap(tmp_path / "bad.csv", EXACT)


def test_plans_need_a_problem():
    with pytest.raises(InputError, match="name the feeder"):
        front_gap([["1-3"]], [(6, 5)])
