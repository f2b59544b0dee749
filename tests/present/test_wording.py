from dataclasses import replace

from dntpdp_milp import Problem
from dntpdp_milp.present.gap_sheets import gap_classes, profile_chart, sheet_of
from dntpdp_milp.present.wording import facts, verdict
from tests.present import samples
from tests.support.feeders import fork, with_data


def test_proven_plans_do_not_make_a_proven_front(exact):
    said = verdict(replace(exact, status="feasible", run=samples.run_of(stopped="time limit")))
    assert not said.proven
    assert said.detail == (
        "The run stopped at its time limit. Each is proven unbeatable, but other trade-offs may be missing."
    )


def test_bounds_are_stated_and_rounded_outward(rough):
    front = samples.with_trees(rough, lambda trees: trees * 10**400, trees_bound=10**500 + 1, min_p_bound=3)
    detail = verdict(front).detail
    assert "No plan has minP below 3 hops." in detail
    assert "No plan has T above 1.001 × 10⁵⁰⁰" in detail


def test_an_unproven_operation_states_its_distance_from_the_bound():
    operation = replace(samples.best_operation(fork()), status="feasible", bound=6)
    assert verdict(operation).detail.endswith("below 6 hops; this one is 2 hops above that.")
    assert "no bound" in verdict(replace(operation, bound=None)).detail


def test_min_p_has_its_unit_and_a_heuristics_gap():
    problem = Problem(with_data(fork()), add=1, weight="load")
    plan = replace(samples.exact_front(problem).plans[0], min_p=1100, best_min_p=1000)
    shown = facts(problem, plan)[0]
    assert (shown.value, shown.unit) == ("110.0", "kW·hops")
    assert shown.note == "the same lines allow 100.0 (gap 10.0%)"


def test_gaps_fall_into_classes_and_a_crash_is_never_within_a_gap():
    study = samples.study_of({"ga": [100, 101, 102, 105, 110, 111, None, 100]})
    assert gap_classes(study) == [("GA", [2, 1, 1, 1, 1, 1, 1])]
    shares = [share for _, share in profile_chart(study).series[0].points]
    assert (shares[0], shares[-1]) == (25, 87.5)


def test_uncertified_cases_count_in_no_gap():
    sheet = sheet_of(samples.study_of({"ga": [100, 120]}, optimum=None))
    assert not sheet.verdict.proven
    assert sheet.classes == [("GA", [0] * 7)]
