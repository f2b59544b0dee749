from dataclasses import replace

import pytest

from dntpdp_milp import Problem
from dntpdp_milp.formats.results import problem_document
from tests.support.feeders import fork, network_of, with_data
from tests.verifier.documents import faults_in, operation_document, verdict_on


def changed(network, name, **data):
    lines = tuple(replace(x, **data) if x.id == name else x for x in network.lines)
    return replace(
        network, lines=lines, buses=tuple(replace(x, **data) if x.id == name else x for x in network.buses)
    )


def infeasible(problem):
    return {"format": 1, "kind": "operation", "status": "infeasible", "problem": problem_document(problem)}


def test_an_optimal_configuration_is_established():
    verdict = verdict_on(operation_document(Problem(fork()), ["4-5"], status="optimal", bound=8))
    assert "no configuration has a lower minP" in verdict.established
    assert verdict.not_established == ()


def test_a_declared_gap_is_a_remark():
    verdict = verdict_on(operation_document(Problem(fork()), ["2-5"], bound=8))
    assert verdict
    assert verdict.remarks == ("the least minP is 8, below the 10 of this configuration",)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"status": "optimal", "bound": 10}, "the status is optimal, but the least minP is 8"),
        ({"status": "optimal", "bound": 8}, "the bound 8 is below minP 10"),
        ({"bound": 9}, "the bound 9 is above the least minP, 8"),
        ({"bound": 11}, "above the minP 10 of the configuration itself"),
        ({"min_p": 8}, "the closed lines give minP 10, not 8"),
        ({"to_open": []}, "to_open should list 2-5"),
        ({"to_close": [{"from": "1", "to": "2"}]}, "to_close should list 4-5"),
    ],
)
def test_a_false_claim_is_named(change, fault):
    assert fault in faults_in(operation_document(Problem(fork()), ["2-5"]) | change)


def test_placed_sources_are_checked():
    problem = Problem(fork(), place_sources=1)
    assert verdict_on(operation_document(problem, ["4-5"], ("2",), "optimal"))
    assert "the least minP is 5" in faults_in(operation_document(problem, ["4-5"], ("3",), "optimal"))


def test_an_outage_stays_open_and_moves_the_optimum():
    problem = Problem(fork(), outages=("2-5",))
    assert verdict_on(operation_document(problem, ["2-5"], status="optimal"))
    assert faults_in(operation_document(problem, ["4-5"])) == "line 2-5 is closed, but out of service"


@pytest.mark.parametrize("fixed", ["4-5", "2-5"])
def test_a_line_with_no_switch_keeps_its_state(fixed):
    problem = Problem(changed(fork(), fixed, switchable=False))
    assert verdict_on(operation_document(problem, ["4-5"], status="optimal")).not_established == ()
    assert f"line {fixed} has no switch" in faults_in(operation_document(problem, ["2-5"]))


def test_ratings_hold_for_the_sum_of_apparent_powers():
    loaded = changed(with_data(fork()), "4", load_kw=3, load_kvar=-4)

    def rated(kva, opened):
        return operation_document(Problem(changed(loaded, "2-3", rating_kva=kva), ratings=True), [opened])

    assert verdict_on(rated(15, "4-5"))
    assert faults_in(rated(14.9, "4-5")) == "line 2-3 carries 15 kVA, above its limit of 14.9 kVA"
    assert verdict_on(rated(0, "2-3")).not_established == (
        "that no configuration has a lower minP (none has less than 8)",
    )


def test_a_bus_halfway_between_two_sources_loads_the_first():
    network = with_data(network_of([(1, 2), (2, 3)], sources=("3", "1")))

    def limited(source):
        return operation_document(
            Problem(changed(network, source, capacity_kva=10), radiality="tree", ratings=True), []
        )

    assert verdict_on(limited("3"))
    assert faults_in(limited("1")) == "source 1 supplies 20 kVA, above its limit of 10 kVA"


def test_a_claim_of_infeasibility():
    assert verdict_on(infeasible(Problem(fork(), outages=("1-2",)))).established
    assert "a radial configuration exists" in faults_in(infeasible(Problem(fork(), outages=("2-3",))))
    assert "minP 8 exists: today's" in faults_in(infeasible(Problem(with_data(fork()), ratings=True)))
    overloaded = Problem(changed(with_data(fork()), "2-3", rating_kva=1), ratings=True)
    assert verdict_on(infeasible(overloaded)).not_established == (
        "that no radial configuration meets the ratings",
    )
