"""The verifier against enumeration under every rule, and the problems that it refuses."""

from dataclasses import fields, replace

import pytest

from dntpdp_milp import Bus, InputError, Line, Network, NewLineData, Problem, Scenario
from dntpdp_milp.core.archive import Archive
from dntpdp_milp.core.circuit import Circuit
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.formats.records import encode
from dntpdp_milp.formats.results import problem_document
from dntpdp_milp.verifier import scope
from dntpdp_milp.verifier.document import Entry
from dntpdp_milp.verifier.equipment import Equipment
from dntpdp_milp.verifier.setting import Setting
from tests.support.enumeration import source_sets
from tests.support.feeders import fork, with_data
from tests.support.grids import operating_problem, planning_problem
from tests.support.rules import feeding_paths, radial_sets
from tests.verifier.documents import (
    document_of,
    exact_front,
    faults_in,
    front_of,
    held_document,
    held_plans,
    operation_document,
    verdict_on,
)
from tests.verifier.test_operation import changed


@pytest.mark.parametrize(("shed_load", "seeds", "most_buses"), [(False, 80, 6), (True, 25, 4)])
def test_a_configuration_passes_exactly_if_it_holds(shed_load, seeds, most_buses):
    outcomes = []
    for seed in range(seeds):
        problem = operating_problem(seed, most_buses, shed_load=shed_load)
        for closed in radial_sets(problem):
            sources = tuple(next(iter(source_sets(problem))))
            document, holds = held_document(problem, closed, sources)
            if shed_load and not holds:
                lit = feeding_paths(problem, closed, sources)
                document["dark_buses"] = [bus for bus in problem.network.position if bus not in lit]
            verdict = verdict_on(document)
            # What does not hold is given a wrong minP too, which is looked at only once every rule is kept.
            assert verdict.passed if holds else verdict.faults and "give minP" not in verdict.faults[0], seed
            outcomes.append(holds)
    assert 50 < sum(outcomes) < len(outcomes) - 50


def test_fronts_from_enumeration_pass_and_shortest_paths_that_break_a_rule_do_not():
    caught = 0
    for seed in range(25):
        problem = planning_problem(seed, 5)
        if plans := list(held_plans(problem)):
            assert faults_in(document_of(front_of(problem, Archive(plans).points, "optimal"))) == "", seed
        indexed = IndexedProblem(problem)
        for plan in plans:
            shortest = indexed.plan(indexed.candidates.find(plan.new_lines))
            if shortest.min_p < plan.min_p:
                caught += 1
                assert not verdict_on(document_of(front_of(problem, [shortest]))), seed
    assert caught > 10


@pytest.mark.parametrize(
    ("record", "keys"),
    [
        (Problem(fork()), set(scope.PROBLEM) - {"min_p_unit", "min_p_scale"}),
        (fork(), set(scope.NETWORK) - {"format", "kind"}),
        (Bus("1"), scope.BUS),
        (Line("1", "2"), scope.LINE),
        (Scenario("peak"), scope.SCENARIO),
        (NewLineData(), scope.NEW_LINE_DATA),
    ],
)
def test_the_verifier_knows_every_field(record, keys):
    assert set(encode(record)) == set(keys)
    assert len(fields(record)) == len(keys)


@pytest.fixture
def front():
    return document_of(
        exact_front(Problem(with_data(fork()), add=1, candidates=[(1, 4)], scenarios=[Scenario("peak")]))
    )


@pytest.mark.parametrize(
    "place",
    [
        lambda document: document["problem"],
        lambda document: document["problem"]["network"],
        lambda document: document["problem"]["network"]["buses"][1],
        lambda document: document["problem"]["network"]["lines"][0],
        lambda document: document["problem"]["candidates"][0],
        lambda document: document["problem"].setdefault("new_line_data", {}),
        lambda document: document["problem"]["scenarios"][0],
        lambda document: document["plans"][-1]["new_lines"][0],
    ],
)
def test_an_unknown_key_is_refused(front, place):
    place(front)["max_harmonics"] = 3
    with pytest.raises(InputError, match="unknown key 'max_harmonics'"):
        verdict_on(front)


def test_an_unknown_claim_is_named_as_unchecked(front):
    front["plans"][0]["saidi"] = 3
    assert "whatever the key 'saidi' says" in verdict_on(front).not_established


@pytest.mark.parametrize(
    "rule", [{"outages": ["2-5"]}, {"objective": "losses"}, {"max_switching": 0}, {"shed_load": True}]
)
def test_a_rule_of_operate_is_refused_in_a_front(front, rule):
    front["problem"] |= rule
    with pytest.raises(InputError, match="applies to operate"):
        verdict_on(front)


def test_a_front_must_keep_its_ratings(front):
    front["problem"]["ratings"] = True
    for line in front["problem"]["network"]["lines"]:
        line["rating_kva"] = 0.1
    assert "kVA in scenario peak, above its limit of 0.1 kVA" in faults_in(front)
    assert "new line" not in faults_in(front)
    assert "line 1-4 carries" in faults_in(front)  # it takes the median rating


def test_a_front_must_keep_lines_with_no_switch(front):
    for line in front["problem"]["network"]["lines"]:
        line["switchable"] = False
    assert "has no switch, but changes its state" in faults_in(front)
    assert "T is 1, not 12" in faults_in(front)


def test_a_front_of_the_first_release_keeps_its_t_but_may_not_change_such_a_line(front):
    del front["problem"]["objective"]
    lines = front["problem"]["network"]["lines"]
    lines[0]["switchable"] = False
    assert verdict_on(front).passed
    assert "took lines with no switch for switchable" in verdict_on(front).remarks[0]
    lines[2]["switchable"] = False
    assert faults_in(front) == "plan 1: line 3-4 has no switch, but changes its state"


def test_ac_limits_need_the_data(front):
    front["problem"]["min_voltage_pu"] = 0.9
    for bus in front["problem"]["network"]["buses"]:
        bus.pop("base_kv", None)
    assert "needs a power flow, but bus 1 has no nominal voltage" in faults_in(front)


def two_levels(**options):
    """A 20 kV line, and a transformer to two 0.4 kV laterals of one phase each."""
    buses = [
        Bus(name, base_kv=kv, load_kw=1)
        for name, kv in zip("123456", (20, 20, 0.4, 0.4, None, 20), strict=True)
    ]
    data = {"r_ohm": 0.01, "x_ohm": 0.01}
    lines = [Line(1, 2, **data), Line(2, 3, kind="transformer", **data), Line(2, 6, **data)]
    lines += [Line(3, 4, phases="a", **data), Line(3, 5, phases="b", **data)]
    return Problem(Network(buses, lines, ["1"]), add=1, **options)


@pytest.mark.parametrize(
    ("options", "line", "fault"),
    [
        ({}, Line(1, 4, phases="a"), ""),
        ({}, Line(1, 4), "has phases none, but the problem gives it a"),
        ({}, Line(1, 6, kind="switch"), "has kind switch, but the problem gives it line"),
        ({}, Line(4, 5), "neither of its ends has the phases to feed the other"),
        ({"new_kv": 20}, Line(1, 6), ""),
        ({"new_kv": 20}, Line(1, 5, phases="b"), "ends at bus 5, which is not at 20 kV"),
        ({"min_voltage_pu": 0.9}, Line(1, 5, phases="b"), "joins two voltage levels"),
        ({"candidates": [Line(1, 3, kind="transformer")]}, Line(3, 1, kind="transformer"), "ends exchanged"),
    ],
)
def test_candidates_respect_phases_and_levels(options, line, fault):
    problem = two_levels(**options)
    document = document_of(front_of(problem, [IndexedProblem(problem).plan([])]))
    document["plans"][0]["new_lines"] = [encode(line, brief=True) | {"id": None}]
    found = [text for text in verdict_on(document).faults if "T is" not in text and "min" not in text]
    assert fault in "".join(found) if fault else not found


@pytest.mark.parametrize("coordinates", ["schematic", "km"])
@pytest.mark.parametrize("lengths", [True, False])
@pytest.mark.parametrize(
    "data", [NewLineData(), NewLineData(r_ohm_per_km=0.3), NewLineData(length_km=2, rating_kva=50)]
)
def test_new_lines_get_the_data_that_the_methods_assume(coordinates, lengths, data):
    for seed in range(4):
        network = operating_problem(seed, 4).network
        buses = [
            replace(bus, x=at / 3, y=at * at, base_kv=10 + at % 2 / 2) for at, bus in enumerate(network.buses)
        ]
        lines = [line if lengths else replace(line, length_km=None) for line in network.lines]
        for each in (buses, [replace(bus, base_kv=10) for bus in buses]):
            grid = replace(network, buses=each, lines=lines, coordinates=coordinates)
            setting = Setting(Entry(problem_document(Problem(grid, new_line_data=data)), "problem"))
            new = Line(1, 2, id="new", x_ohm=[None, 0.7][seed % 2])
            assumed = Circuit(grid, [new], data).branch(new)
            branch = setting.branch(Entry(encode(new, brief=True), "line"), "new", new=True)
            for key in ("r_ohm", "x_ohm", "b_us", "ratio", "rating_kva"):
                assert Equipment(setting, setting.options).datum(branch, key) == getattr(assumed, key)


def test_best_min_p_under_rules_lies_between_shortest_paths_and_the_configuration():
    problem = Problem(changed(with_data(fork()), "2-5", rating_kva=0), add=0, ratings=True)
    document = document_of(front_of(problem, held_plans(problem)))
    assert (
        "that no configuration that holds has a lower minP in plan 1" in verdict_on(document).not_established
    )
    plan = document["plans"][0]
    assert "even shortest paths have minP 8" in faults_in(document | {"plans": [plan | {"best_min_p": 7}]})
    assert "is at most 10" in faults_in(document | {"plans": [plan | {"best_min_p": 11}]})


def test_a_claim_that_no_plan_holds():
    def infeasible(network, **options):
        problem = problem_document(Problem(network, add=1, **options))
        return verdict_on(
            {"format": 1, "kind": "front", "status": "infeasible", "cause": "", "problem": problem}
        )

    assert "a radial configuration exists" in infeasible(fork()).faults[0]
    assert "exists: today's" in infeasible(with_data(fork()), ratings=True).faults[0]
    overloaded = infeasible(changed(with_data(fork()), "1-2", rating_kva=1), ratings=True)
    assert (overloaded.faults, overloaded.not_established) == (
        (),
        ("that no plan has a configuration that holds",),
    )
    ring = replace(fork(), lines=[replace(x, closed=True, switchable=False) for x in fork().lines])
    assert infeasible(ring).established


def test_the_number_of_changes_is_limited():
    document = operation_document(Problem(fork(), max_switching=1), ["2-5"])
    assert faults_in(document) == "2 lines change their state, and the limit is 1"
