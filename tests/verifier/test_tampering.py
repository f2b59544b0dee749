"""Sound results with flows, shed load and assessments pass, and each altered figure or claim is caught."""

import copy
from dataclasses import replace

import pytest

from dntpdp_milp import InfeasibleError, InputError, Problem, Scenario, assess, operate, read, verify
from dntpdp_milp.verifier import usable
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.graph import configurations, open_sets
from dntpdp_milp.verifier.setting import Setting
from tests.support.feeders import fork, with_data
from tests.support.grids import operating_problem
from tests.support.rules import all_held
from tests.verifier.documents import document_of, exact_front, faults_in, held_document, verdict_on
from tests.verifier.test_operation import changed

SCENARIOS = (Scenario("peak", 100, 1.1), Scenario("night", 300, 0.4), Scenario("night", load=2, bus="18"))


def small_feeder():
    """Six buses, with two ties and a rating on every line."""

    whole = read("case33bw")
    names = ["1", "2", "3", "4", "5", "18"]
    pairs = [("1", "2"), ("2", "3"), ("3", "4"), ("4", "5"), ("5", "18"), ("2", "5"), ("1", "18")]
    lines = [
        replace(line, from_bus=a, to_bus=b, id=f"{a}-{b}", closed=at < 5, rating_kva=700 if at < 5 else 200)
        for at, (line, (a, b)) in enumerate(zip(whole.lines[1:], pairs, strict=False))
    ]
    return replace(whole, buses=[whole.bus(name) for name in names], lines=lines, sources=["1"])


@pytest.fixture(scope="module")
def sound():
    problem = Problem(small_feeder(), objective="losses", max_loading_percent=100, scenarios=SCENARIOS)
    return document_of(
        assess(operate(problem, workers=1), power_flow=True, outages=True, usable=True, workers=1)
    )


def leaves(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, dict | list):
            yield from leaves(value, (*path, key))
        else:
            yield (*path, key), value


def with_value(document, path, value):
    altered = holder = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return altered


def test_a_sound_result_passes_and_says_what_is_left(sound):
    verdict = verdict_on(sound)
    assert verdict.faults == ()
    assert "its losses are within 0.01% of the bound that it states" in verdict.established
    assert "usable T is right, by a count of its own, in 2 of 2 states" in verdict.established
    assert "only --resolve can tell" in verdict.not_established[0]
    assert "that no switching leaves less dark" in verdict.not_established[1]
    assert verify(sound, resolve=True, workers=1).not_established == (
        "that the switching after an outage has the fewest changes",
        "the indicators other than cost",
    )


def test_every_altered_value_is_caught(sound):
    free = {"notes", "run", "problem", "figures", "message", "tolerance_percent", "status", "format", "kind"}
    free.add("exact")  # an estimate claims less
    missed, tried = [], 0
    for path, value in leaves(sound):
        if free.isdisjoint(path) and value is not None:
            tried += 1
            other = {"1": "2", "peak": "night"}.get(value, "3" if value != "3" else "4")
            other = not value if isinstance(value, bool) else other if isinstance(value, str) else value + 1
            other = value * 1.0001 + 1e-4 if isinstance(value, float) else other
            other = value * 1.001 if path[-1] == "losses_bound_kw" else other
            try:
                missed += [path] * verdict_on(with_value(sound, path, other)).passed
            except InputError:
                continue
    assert (missed, tried > 150) == ([], True)


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        (("losses_bound_kw",), 0.01, "is not within 0.01% of"),
        (("losses_bound_kw",), None, "losses_bound_kw or tolerance_percent is missing"),
        (("losses_kw",), None, "the closed lines give losses of"),
        (("bound",), 3, "a bound on minP, which is not what was minimised"),
        (("unserved_kw",), 3, "the problem sheds none"),
        (("dark_buses",), ["18"], "the problem sheds no load"),
        (("problem", "min_voltage_pu"), 0.9999, "in scenario peak, below the limit of 0.9999 pu"),
        (("problem", "max_voltage_pu"), 0.9999, "bus 1 is at 1.000000 pu in scenario peak, above the limit"),
        (("problem", "max_loading_percent"), 10, "above the limit of 10%"),
        (("problem", "scenarios", 0, "load"), 1000, "does not converge in scenario peak"),
        (("problem", "scenarios", 2, "load"), 1.9, "in scenario night"),
        (("problem", "scenarios", 0, "hours"), 101, "the closed lines give losses of"),
        (("problem", "network", "lines", 0, "x_ohm"), None, "line 1-2 has no impedance"),
        (("power_flow",), {"converged": False}, "it is said to have no values, but converges"),
        (("scenarios",), [{"scenario": "peak", "hours": 100}], "does not list the problem's scenarios"),
        (("assessed_limits",), {"max_loading_percent": 50}, "above the limit of 50%"),
        (("security", "cases"), [], "there is no case for the outage of line 1-18, 1-2, "),
        (("security", "cases", 0, "to_close"), ["1-2"], "outage of 1-2: "),
        (("security_today", "cases", 4, "to_close"), [], "no closed path leads from a source to bus 18"),
        (("security_today", "cases", 4, "to_open"), ["2-5"], "to_open should list no line"),
        (("usable",), {"trees": "1", "low": "1", "high": "1", "exact": True}, "configurations hold, not 1"),
        (("usable",), {"trees": "1", "low": "1", "high": "99", "exact": False}, "do not ascend from 0 to T"),
    ],
)
def test_a_false_claim_is_named(sound, path, value, fault):
    assert fault in faults_in(with_value(sound, path, value))


def test_what_is_not_recounted_is_said(sound, monkeypatch):
    monkeypatch.setattr(usable, "EFFORT", 0)
    left = "\n".join(verdict_on(with_value(sound, ("usable", "exact"), False)).not_established)
    assert "usable T in 1 of 2 states: estimates" in left
    assert "usable T in 1 of 2 states: counts that are too large" in left


def test_only_solving_again_refutes_a_bound_on_the_losses():
    problem = Problem(small_feeder(), objective="losses")
    worst = max(all_held(problem), key=lambda each: each.losses_kw)
    honest, _ = held_document(problem, worst.closed, worst.sources)
    assert "the least losses are" in verify(honest, resolve=True, workers=1).remarks[0]
    false = honest | {"status": "optimal", "losses_bound_kw": honest["losses_kw"], "tolerance_percent": 0.01}
    assert verify(false)
    assert "is false: a configuration holds with" in verify(false, resolve=True, workers=1).faults[0]


@pytest.mark.parametrize("limits", [{}, {"max_loading_percent": 100}])
def test_shedding_more_than_is_needed_is_not_optimal(limits):
    problem = Problem(small_feeder(), outages=("1-2",), shed_load=True, **limits)
    document, holds = held_document(problem, (), ("1",))
    assert holds
    assert "the least that must stay dark" in verify(document, resolve=True, workers=1).remarks[0]
    false = document | {"status": "optimal"}
    assert verify(false).passed == bool(limits)
    assert "the status or bound is false" in verify(false, resolve=True, workers=1).faults[0]
    assert "give unserved_kw 460, not 0" in faults_in(document | {"unserved_kw": 0})


@pytest.mark.parametrize("limits", [{}, {"max_loading_percent": 100}])
def test_an_outage_case_that_gives_up_is_not_proven(limits):
    document = document_of(assess(Problem(small_feeder(), **limits), outages=True, workers=1))
    security = document["security_today"]
    restored = [case["unserved_kw"] for case in security["cases"]].count(0)
    security["cases"][4] |= {"dark_buses": ["18"], "to_close": [], "unserved_kw": 90, "unserved_bound_kw": 90}
    security |= {"restored": restored - 1, "worst_unserved_kw": max(90, security["worst_unserved_kw"])}
    assert verify(document).passed == bool(limits)
    assert verify(document, resolve=True, workers=1).faults == (
        "security_today: outage of 5-18: its proof or bound is false: switching can leave only 0 kW dark",
    )


def test_an_outage_with_no_switch_darkens_its_surroundings():
    problem = Problem(changed(with_data(fork()), "3-4", switchable=False))
    document = document_of(assess(problem, outages=True, workers=1))
    assert faults_in(document) == ""
    document["security"]["cases"][2] |= {
        "dark_buses": [],
        "to_open": [],
        "to_close": ["4-5"],
        "unserved_kw": 0,
    }
    assert "bus 3, 4 has supply, but no switch separates it" in faults_in(document)


@pytest.mark.parametrize("shed_load", [False, True])
def test_an_earlier_outage_with_no_switch_darkens_its_ends_only_if_load_is_shed(shed_load):
    problem = Problem(changed(small_feeder(), "1-2", switchable=False), outages=("1-2",), shed_load=shed_load)
    result = assess(operate(problem, workers=1), power_flow=True, outages=True, workers=1)
    assert len(result.dark_buses) == 6 * shed_load
    assert verify(result).faults == ()


def test_an_assessed_front_passes_under_other_limits():
    front = exact_front(Problem(small_feeder(), add=1))
    document = document_of(assess(front, outages=True, usable=True, max_loading_percent=100, workers=1))
    assert faults_in(document) == ""
    del document["assessed_limits"]
    assert "configurations hold, not" in faults_in(document)


@pytest.mark.parametrize("shed_load", [False, True])
def test_the_results_of_operate_and_assess_pass(shed_load):
    for seed in range(12):
        try:
            result = operate(operating_problem(seed, 5, shed_load=shed_load), workers=1)
        except InfeasibleError:
            continue
        assert verify(assess(result, outages=True, usable=True, workers=1)).faults == (), seed


def test_each_configuration_is_listed_once():
    for seed in range(60):
        problem = operating_problem(seed)
        setting = Setting(Entry(held_document(problem, (), problem.network.sources)[0]["problem"], ""))
        found = [frozenset(opened) for opened in open_sets(setting, setting.closable)]
        if trees := configurations(setting, setting.closable):
            assert len(found) == len(set(found)) == trees
