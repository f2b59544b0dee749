from dataclasses import replace

from dntpdp_milp import Problem, write_report
from dntpdp_milp.present import facts
from dntpdp_milp.present.gap_charts import gap_classes, profile_chart
from dntpdp_milp.present.gap_sheets import sheet_of
from dntpdp_milp.present.plots.sheet import compose
from dntpdp_milp.present.subjects import gather
from dntpdp_milp.present.terminal import result_lines
from dntpdp_milp.present.wording import verdict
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
    assert verdict(operation).detail.endswith("below 6, a gap of 33.33%.")
    assert "no bound" in verdict(replace(operation, bound=None)).detail


def test_min_p_has_its_unit_and_a_heuristics_gap():
    problem = Problem(with_data(fork()), add=1, weight="load")
    front = samples.exact_front(problem)
    front = replace(front, plans=(replace(front.plans[0], min_p=1100, best_min_p=1000),))
    assert [fact.phrase for fact in facts.facts_of(front)[0] if fact.unit] == [
        "minP 110.0 kW·hops",
        "gap +10.0 kW·hops",
    ]


def test_a_rounded_bound_stays_true_and_apart_from_the_result():
    operation = samples.best_operation(with_data(fork()), weight="load", distance="length")
    operation = replace(operation, status="feasible", min_p=3271829990, bound=3271827990)
    assert facts.facts_of(operation)[0][0].value == "327,183.0"
    assert "below 327,182.7, a gap of <0.01%" in verdict(operation).detail


def test_a_new_fact_shows_in_the_terminal_the_page_and_the_figure(exact, monkeypatch, tmp_path):
    monkeypatch.setattr(facts, "flow_facts", lambda *_: [facts.Fact("Spare", "4,711", "kW")])
    header, _, row, *_ = result_lines(exact, 200)
    assert ("spare (kW)" in header, "4,711" in row) == (True, True)
    write_report(exact, tmp_path / "a.html")
    assert '["Spare","4,711","kW",""]' in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "spare 4,711 kW" in compose(gather(exact), "knee", None, None).get_supxlabel()


def test_gaps_fall_into_classes_and_a_crash_is_never_within_a_gap():
    study = samples.study_of({"ga": [100, 101, 102, 105, 110, 111, None, 100]})
    assert gap_classes(study) == [("GA", [2, 1, 1, 1, 1, 1, 1])]
    shares = [share for _, share in profile_chart(study).series[0].points]
    assert (shares[0], shares[-1]) == (25, 87.5)


def test_uncertified_cases_count_in_no_gap():
    study = samples.study_of({"ga": [100, 120]}, optimum=None)
    assert not sheet_of(study).verdict.proven
    assert gap_classes(study) == [("GA", [0] * 7)]
