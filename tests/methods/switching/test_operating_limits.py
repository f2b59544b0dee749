import signal
from dataclasses import replace

import highspy
import pytest

from dntpdp_milp import (
    Bus,
    InfeasibleError,
    InputError,
    Interrupted,
    Line,
    Network,
    NoResultError,
    Problem,
    Scenario,
    load,
    operate,
    read,
    save,
    write_model,
)
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.methods.switching import best
from tests.support.feeders import fork, matpower_case
from tests.support.grids import operating_problem
from tests.support.rules import all_held, held


def with_lines(network, **changes):
    return replace(network, lines=tuple(replace(line, **changes) for line in network.lines))


@pytest.mark.parametrize(
    ("case", "today", "least"),
    [("case33bw", 202.68, 139.55), ("case70da", 341.43, 301.65), ("case136ma", 320.36, 280.19)],
)
def test_published_least_losses_are_proven(case, today, least):
    found = operate(Problem(read(matpower_case(case)), objective="losses"))
    assert (found.status, found.bound) == ("optimal", None)
    assert (found.power_flow_today.losses_kw, found.losses_kw) == pytest.approx((today, least), abs=0.006)
    assert found.losses_kw * (1 - 1e-4) <= found.losses_bound_kw <= found.losses_kw


def test_a_wider_tolerance_is_stated_with_the_result():
    found = operate(Problem(read("case33bw"), objective="losses"), tolerance=5)
    assert (found.status, found.tolerance_percent) == ("optimal", 5)
    assert 0.95 * found.losses_kw <= found.losses_bound_kw < 139
    with pytest.raises(InputError, match="--tolerance applies to --objective losses"):
        operate(Problem(read("case33bw")), tolerance=5)


def test_a_stop_keeps_a_configuration_and_a_true_bound():
    problem = Problem(read("case33bw"), objective="losses")
    hurried = operate(problem, time_limit=0)
    assert (hurried.status, hurried.run.stopped) == ("feasible", "time limit")
    assert 100 < hurried.losses_bound_kw < 139.55 <= hurried.losses_kw < 202
    with pytest.raises(Interrupted) as stop:
        operate(
            problem,
            progress=lambda stage, *_: stage.startswith("Proving") and signal.raise_signal(signal.SIGINT),
        )
    assert stop.value.result.status == "feasible"
    assert stop.value.result.losses_bound_kw < 139.5


def test_a_stop_is_no_infeasibility():
    with pytest.raises(NoResultError, match="one may exist. The closest found has 0.9"):
        operate(Problem(read("case33bw"), min_voltage_pu=0.942), time_limit=0)


def test_a_feeder_too_large_for_the_model_gets_the_meshed_bound(monkeypatch):
    monkeypatch.setattr(best, "MOST_MODEL_SIZE", 10)
    found = operate(Problem(read("case33bw"), objective="losses"))
    assert (found.status, round(found.losses_kw, 2)) == ("feasible", 139.55)
    assert 100 < found.losses_bound_kw < 125
    assert "too large for the MILP" in found.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_failing_solver_proves_nothing_but_what_is_enumerated(monkeypatch, seed):
    monkeypatch.setattr(Solver, "relax_here", lambda *_: (float("nan"), None))
    monkeypatch.setattr(best, "exchanged", lambda _, start, *__: (start, ()))
    problem = operating_problem(seed, most_buses=5, objective="losses", place_sources=None)
    if truth := all_held(problem):
        assert operate(problem).losses_kw == pytest.approx(min(each.losses_kw for each in truth), rel=1e-4)


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"min_voltage_pu": 0.95}, "the closest has 0.9413 pu at bus 32, 0.0087 below --min-voltage 0.95"),
        ({"min_voltage_pu": 0.92, "max_switching": 1}, "the closest has 0.9131 pu at bus 18, 0.0069 below"),
        ({"max_voltage_pu": 0.99}, "the closest has 1.0000 pu at bus 1, 0.01 above --max-voltage 0.99"),
        ({"max_loading_percent": 90}, r"the closest has 113.\d% loading on line 1-2, 23.\d points above"),
        (
            {"min_voltage_pu": 0.9, "scenarios": [Scenario("peak", 1, 1.8), Scenario("night", 1, 0.3)]},
            "in scenario peak",
        ),
        ({"min_voltage_pu": 0.9, "scenarios": [Scenario("absurd", 1, 50)]}, "no power flow that converges"),
        (
            {"max_switching": 0, "outages": "7-8"},
            "the closest switches 1 line, 1 more than --max-switching 0",
        ),
    ],
)
def test_infeasibility_says_which_limit_where_and_by_how_much(limits, cause):
    network = read("case16ci" if "converges" in cause else "case33bw")
    with pytest.raises(InfeasibleError, match=cause):
        operate(Problem(with_lines(network, rating_kva=4000), **limits))


def test_missing_electrical_data_is_named():
    network = read("case33bw")
    bare = replace(
        network, lines=tuple(replace(x, x_ohm=None) if x.id == "9-15" else x for x in network.lines)
    )
    with pytest.raises(InputError, match="no resistance or no reactance for lines 9-15"):
        operate(Problem(bare, objective="losses"))
    assert operate(Problem(bare, objective="losses", outages="9-15")).status == "optimal"
    with pytest.raises(InputError, match="AC limits need a power flow: .* no bus has a nominal voltage"):
        operate(Problem(fork(), min_voltage_pu=0.9))
    with pytest.raises(InputError, match="--max-loading needs a line with a rating"):
        operate(Problem(network, max_loading_percent=100))
    with pytest.raises(InputError, match="one source in each tree.*--radiality forest"):
        Problem(read("ieee70"), min_voltage_pu=0.9)


def test_each_scenario_has_its_figures_and_one_binds(tmp_path):
    scenarios = [Scenario("night", 3, 0.4), {"scenario": "peak", "hours": 1, "load": 1}]
    found = operate(Problem(read("case33bw"), objective="losses", min_voltage_pu=0.94, scenarios=scenarios))
    night, peak = (entry.power_flow for entry in found.scenarios)
    assert (found.binding_scenario, round(peak.min_voltage_pu, 4)) == ("peak", 0.9413)
    assert found.losses_kw == pytest.approx((3 * night.losses_kw + peak.losses_kw) / 4, abs=1e-5)
    assert round(found.scenarios_today[1].power_flow.losses_kw, 2) == 202.68
    save(found, tmp_path / "found.json")
    assert load(tmp_path / "found.json") == found


def test_a_plain_answer_says_when_it_is_worse_than_today_or_breaks_a_rating():
    plain = {"distance": "resistance", "weight": "load"}
    notes = operate(Problem(read(matpower_case("case136ma")), **plain)).notes
    assert any("losses are higher than today" in note and "--objective losses" in note for note in notes)
    notes = operate(Problem(with_lines(read("case33bw"), rating_kva=4000))).notes
    assert any("exceeds a rating, up to 11" in note and "--max-loading 100" in note for note in notes)
    assert operate(Problem(read("case33bw"))).notes == ()


ONE_PHASE_TIE = Network(
    tuple(Bus(name) for name in "sabcd"),
    (
        Line("s", "a"),
        Line("a", "b"),
        Line("b", "c"),
        Line("c", "d", phases="b"),
        Line("s", "c", closed=False, phases="b"),
        Line("s", "d", closed=False, phases="b"),
    ),
    ("s",),
)


@pytest.mark.parametrize("method", ["milp", "exchange", "wroh", "wroh-paths", "ga", "de", "pso"])
def test_no_method_feeds_a_bus_over_a_line_that_lacks_its_phases(method):
    found = operate(Problem(ONE_PHASE_TIE), method)
    assert held(found.problem, found.closed_lines, found.sources)
    assert (found.bound <= 7 <= found.min_p) and "s-c" not in [line.id for line in found.closed_lines]


@pytest.mark.parametrize(("method", "count"), [("milp", 1), ("milp", 2), ("ddh", 1), ("ddh", 2), ("ga", 2)])
def test_placed_sources_bring_every_phase(method, count):
    found = operate(problem := Problem(ONE_PHASE_TIE, place_sources=count), method)
    assert held(problem, found.closed_lines, found.sources)
    assert found.bound == min(each.min_p for each in all_held(problem))


def test_an_outage_that_leaves_only_a_one_phase_tie():
    with pytest.raises(InfeasibleError, match="buses b, c all of their phases"):
        operate(Problem(ONE_PHASE_TIE, outages="a-b"))
    shed = operate(Problem(ONE_PHASE_TIE, outages="a-b", shed_load=True))
    assert (shed.dark_buses, shed.unserved_kw, shed.status) == (("b", "c"), None, "optimal")
    assert ([x.id for x in shed.to_open], [x.id for x in shed.to_close]) == (["c-d"], ["s-d"])


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("options", "low", "high"),
    [
        ({"objective": "losses"}, 285.0, 285.73),
        ({"min_voltage_pu": 0.9}, 27, 27),
        ({"shed_load": True, "outages": "6-7"}, 0, 0),
    ],
)
def test_a_written_model_bounds_the_optimum_closely(tmp_path, suffix, options, low, high):
    write_model(Problem(read("case16ci"), **options), tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    assert low - 1e-3 <= highs.getInfo().objective_function_value <= high + 1e-3


def test_a_rating_of_zero_is_named_as_unlimited_under_a_loading_limit():
    buses = tuple(Bus(bus, base_kv=10, load_kw=50) for bus in "abc")
    lines = (Line("a", "b", r_ohm=1, x_ohm=1, rating_kva=0), Line("b", "c", r_ohm=1, x_ohm=1, rating_kva=100))
    found = operate(Problem(Network(buses, lines, ("a",)), max_loading_percent=100), workers=1)
    assert "Lines with no rating, taken as unlimited: a-b." in found.notes
