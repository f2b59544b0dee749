"""`assess` against the definitions."""

import signal
from dataclasses import replace

import pytest

from dntpdp_milp import (
    Bus,
    InfeasibleError,
    InputError,
    Interrupted,
    Line,
    Network,
    Problem,
    assess,
    load,
    operate,
    read,
    save,
    solve,
    verify,
)
from tests.support.grids import operating_problem, planning_problem
from tests.support.rules import all_held, held, with_data

BOTH = {"outages": True, "usable": True, "workers": 1}


def assert_as_defined(problem, security, usable, closed, new=(), sources=None):
    """`closed` are the ids of the lines that are closed before the outage."""
    network = replace(problem.network, sources=sources or problem.network.sources)
    plain = replace(problem, network=network, place_sources=None, candidates=None, add=None, distance="hops")
    assert (usable.exact, usable.low, usable.high) == (True, usable.trees, usable.trees)
    assert usable.trees == len(all_held(plain, new))
    assert {case.line for case in security.cases} == set(closed) and security.proven
    lines = [*network.lines, *(with_data(problem, line) for line in new)]
    if any(line.phases for line in lines) and (new or set(closed) != {x.id for x in lines if x.closed}):
        return  # the definitions take phases from the closed lines; the verifier checks these cases
    state = replace(network, lines=tuple(replace(line, closed=line.id in closed) for line in lines))
    for case in security.cases:
        struck = replace(plain, network=state, outages=(case.line,), shed_load=True, radiality="forest")
        if not (truth := all_held(struck)):
            assert set(case.dark_buses) == set(network.position)
            continue
        after = (set(closed) - {case.line, *case.to_open}) | set(case.to_close)
        live = [x for x in state.lines if x.id in after and x.from_bus not in case.dark_buses]
        value = held(struck, live, state.sources)
        assert (value.dark, value.changes) == (set(case.dark_buses), len(case.to_open + case.to_close))
        if case.unserved_kw is not None:
            assert (case.unserved_kw, value.changes) == min((x.unserved_kw, x.changes) for x in truth)
            assert case.unserved_bound_kw == case.unserved_kw == value.unserved_kw


def assert_verified(result):
    verdict = verify(result)
    assert not verdict.faults, verdict.faults


@pytest.mark.parametrize("seed", range(40))
def test_a_feeder_equals_enumeration(seed):
    problem = operating_problem(
        seed, most_buses=6, place_sources=None, outages=(), objective="min-p", max_switching=None
    )
    try:
        found = assess(problem, **BOTH)
    except InfeasibleError:
        assert not all_held(problem)
        return
    today = [line.id for line in problem.network.lines if line.closed]
    assert_as_defined(problem, found.security_today, found.usable_today, today)
    assert_verified(found)


@pytest.mark.parametrize("seed", range(40, 70))
def test_an_operation_equals_enumeration(seed):
    problem = operating_problem(seed, most_buses=5, **{"shed_load": True} if seed % 3 == 0 else {})
    try:
        found = assess(operate(problem, workers=1), **BOTH)
    except InfeasibleError:
        return
    if not problem.outages and not problem.place_sources:
        assert_as_defined(problem, found.security, found.usable, [line.id for line in found.closed_lines])
    assert_verified(found)


@pytest.mark.parametrize("seed", range(15))
def test_each_plan_equals_enumeration(seed):
    problem = planning_problem(seed, most_buses=5)
    try:
        front = assess(solve(problem, workers=1), **BOTH)
    except InfeasibleError:
        return
    for plan in front.plans if not problem.ratings else ():
        closed = [line.id for line in plan.closed_lines]
        assert_as_defined(problem, plan.security, plan.usable, closed, plan.new_lines)
    assert_verified(front)


def ring(count=6, sources=("0",), open_lines=(3,), **bus):
    buses = tuple(Bus(str(at), **bus) for at in range(count))
    cable = {"r_ohm": 2.0, "x_ohm": 1.0, "rating_kva": 350} if bus else {}
    lines = tuple(Line(at, (at + 1) % count, closed=at not in open_lines, **cable) for at in range(count))
    return Network(buses, lines, sources)


def test_without_data_it_is_topological_and_says_so():
    found = assess(Problem(ring()), **BOTH)
    assert (found.security.restored, found.security.worst_unserved_kw, found.usable.trees) == (5, None, 6)
    assert {case.to_close for case in found.security.cases} == {("3-4",)}
    assert "topological" in str(found.notes) and "no loads" in str(found.notes)
    with pytest.raises(InputError, match="electrical data"):
        assess(found, outages=True, min_voltage_pu=0.95)


@pytest.mark.parametrize(
    ("open_lines", "said", "cases"), [((), "is meshed", 6), ((2, 4), "has dark buses", 4)]
)
def test_today_need_not_be_radial(open_lines, said, cases):
    found = assess(Problem(ring(open_lines=open_lines)), **BOTH)
    assert (found.security_today.outages, found.security_today.restored) == (cases, cases)
    assert found.security.outages == 5 and said in str(found.notes)
    assert_verified(found)


def test_a_grid_that_breaks_its_limits_is_mended_in_each_case():
    found = assess(Problem(ring(open_lines=(5,), load_kw=100, base_kv=10), max_loading_percent=100), **BOTH)
    assert [case.unserved_kw for case in found.security.cases] == [200, 100, 0, 0, 100]
    assert found.usable.trees == 2 and "loading on line 0-1" in str(found.notes)
    assert (found.problem.max_loading_percent, found.assessed_limits.max_loading_percent) == (None, 100)
    assert_verified(found)


def test_several_sources_in_one_tree_and_placed_sources():
    network = ring(sources=("0", "1"), load_kw=100, base_kv=10)
    shared = Problem(network, radiality="tree", ratings=True)
    found = assess(operate(shared), **BOTH)
    assert found.usable.trees == len(all_held(shared)) < 6 and "tree of its own" in str(found.notes)
    assert_verified(found)
    with pytest.raises(InputError, match="--radiality forest"):
        assess(found, outages=True, min_voltage_pu=0.9)
    placed = assess(solve(Problem(replace(network, sources=()), add=1, place_sources=2)), **BOTH)
    assert placed.security_today is None and "today's grid is not assessed" in str(placed.notes)
    assert all(plan.security.restored == 5 and plan.usable.trees == plan.trees for plan in placed.plans)
    assert_verified(placed)


def test_a_placed_source_takes_over_from_two_that_state_no_load():
    network = ring(sources=("0", "3"), open_lines=(1, 4), load_kw=50, base_kv=10)
    buses = tuple(replace(bus, load_kw=None) if bus.id in network.sources else bus for bus in network.buses)
    problem = Problem(replace(network, buses=buses), place_sources=1, ratings=True, min_voltage_pu=0.9)
    found = assess(operate(problem), **BOTH)
    assert (found.security_today.restored, found.security.restored, found.usable.trees) == (4, 5, 6)
    assert found.usable_today is None and "today's grid has no count" in str(found.notes)


def test_only_a_candidate_has_a_rating():
    network = ring(load_kw=100, base_kv=10)
    network = replace(network, lines=tuple(replace(line, rating_kva=None) for line in network.lines))
    weak = Line(0, 3, r_ohm=1, x_ohm=1, rating_kva=150)
    found = assess(solve(Problem(network, add=1, candidates=[weak], max_loading_percent=100)), **BOTH)
    assert found.usable_today.trees == 6 < found.plans[0].usable.trees < found.plans[0].trees


@pytest.fixture(scope="module")
def front():
    candidates = [("18", "22"), ("25", "33"), ("2", "15"), ("4", "30")]
    return solve(Problem(read("case33bw"), add=1, candidates=candidates), workers=1)


def test_other_limits_leave_the_result_as_it_is_and_replace_earlier_ones(front, tmp_path):
    first = assess(front, outages=True, plan=1, min_voltage_pu=0.9)
    second = assess(first, outages=True, plan=2)
    assert (second.problem, second.points, second.status) == (front.problem, front.points, front.status)
    assert second.plans[0].security == first.plans[0].security and second.plans[1].security
    assert "Assessment: assumed for new lines" in str(second.notes) and len(set(second.notes)) == len(
        second.notes
    )
    save(second, tmp_path / "r.json")
    assert load(tmp_path / "r.json") == second
    third = assess(second, outages=True, plan=2, min_voltage_pu=0.85)
    assert third.plans[0].security is None and third.assessed_limits.min_voltage_pu == 0.85
    assert (
        assess(third) == third and assess(third, new_length_km=9, new_r_ohm_per_km=1).security_today is None
    )


def test_results_depend_on_neither_workers_nor_chance_and_bounds_are_true(front):
    one, two = (assess(front, outages=True, min_voltage_pu=0.95, effort=0.001, workers=n) for n in (1, 2))
    assert one == two and not one.security_today.proven and "--effort" in str(one.notes)
    flows = enumerate((plan.power_flow for plan in assess(front, power_flow=True).plans), 1)
    low = ", ".join(str(number) for number, flow in flows if flow.min_voltage_pu < 0.95)
    assert f"the configuration of plan {low} breaks" in str(one.notes)
    best = assess(front, outages=True, min_voltage_pu=0.95, plan=1)
    assert best.security_today.proven
    for rough, exact in zip(one.security_today.cases, best.security_today.cases, strict=True):
        assert rough.unserved_bound_kw <= exact.unserved_kw <= rough.unserved_kw
        assert rough.proven == (rough.unserved_bound_kw == rough.unserved_kw)


def test_cases_without_time_are_marked(front):
    found = assess(front, **BOTH, min_voltage_pu=0.93, time_limit=0)
    assert found.security_today.outages == 32 and not found.security_today.proven
    assert found.usable_today is None and "stopped early (time limit)" in str(found.notes)
    assert_verified(found)


def test_an_interrupt_keeps_what_is_done(front):
    def progress(stage, share, _):
        if stage == "Outages" and share:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(Interrupted) as stop:
        assess(front, **BOTH, min_voltage_pu=0.9, progress=progress)
    partial = stop.value.result
    assert any(case.proven for case in partial.security_today.cases) and partial.plans[-1].security is None
    assert_verified(partial)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"min_voltage_pu": 0.9}, "only with outages=True"),
        ({"outages": True, "plan": 99}, "a number from 1 to"),
        ({"usable": True, "effort": 0}, "effort"),
        ({"usable": True, "max_loading_percent": 90}, "needs a line with a rating"),
    ],
)
def test_bad_arguments(front, keywords, said):
    with pytest.raises(InputError, match=said):
        assess(front, **keywords)
