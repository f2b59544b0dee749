from dataclasses import fields, replace

import pytest

from dntpdp_milp import Bus, Line, NewLineData, Problem, Scenario, read
from dntpdp_milp.studies import sameness
from dntpdp_milp.studies.sameness import differences
from tests.verifier.test_operation import changed

AC, RATED = {"min_voltage_pu": 0.9}, {"ratings": True}


@pytest.fixture(scope="module")
def feeder():
    return changed(read("case10ba"), "1-2", rating_kva=9000)


@pytest.mark.parametrize(
    ("name", "data", "counts_under"),
    [
        ("3-4", {"x_ohm": 9}, [AC]),
        ("3-4", {"b_us": 9}, [AC]),
        ("3-4", {"live_end": "to"}, [AC]),
        ("3-4", {"length_km": 9}, [AC]),  # new lines are estimated from it
        ("3-4", {"rating_kva": 9}, [RATED]),
        ("3-4", {"cost": 9}, []),
        ("3-4", {"switchable": False}, [{}, AC, RATED]),
        ("9-10", {"phases": "a"}, [{}, AC, RATED]),
        ("4", {"load_kvar": 9}, [AC, RATED]),
        ("4", {"generation_kw": 9}, [AC]),
        ("1", {"voltage_pu": 1.03}, [AC]),
        ("4", {"voltage_pu": 1.03}, []),
        ("1", {"capacity_kva": 9}, [RATED]),
    ],
)
def test_data_count_under_the_rules_that_read_them(feeder, name, data, counts_under):
    for rules in ({}, AC, RATED):
        pair = (Problem(network, add=1, **rules) for network in (feeder, changed(feeder, name, **data)))
        assert bool(differences(*pair)) == (rules in counts_under), rules


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"min_voltage_pu": 0.91}, "--min-voltage"),
        ({"max_loading_percent": 90}, "--max-loading"),
        ({"scenarios": [Scenario("peak", load=1.1)]}, "scenarios"),
        ({"new_line_data": NewLineData(r_ohm_per_km=1)}, "data assumed for new lines"),
    ],
)
def test_each_option_counts(feeder, option, named):
    problem = Problem(feeder, add=1, **AC)
    assert named in differences(problem, replace(problem, **option))


def test_names_order_and_direction_do_not_count(feeder):
    lines = [replace(x, from_bus=x.to_bus, to_bus=x.from_bus, id=f"L{x.id}") for x in feeder.lines[::-1]]
    other = replace(feeder, name="other", lines=lines, buses=feeder.buses[::-1])
    rows = [Scenario("peak", load=1.1), Scenario("night", load=0.5, bus="4")]
    first = Problem(feeder, add=1, scenarios=rows, **AC, **RATED)
    assert differences(first, replace(first, network=other, scenarios=rows[::-1])) == []


def test_a_field_that_is_not_listed_counts(feeder, monkeypatch):
    assert {field.name for field in fields(Bus)} >= sameness._OF_BUSES
    assert {field.name for field in fields(Line)} >= sameness._OF_LINES
    monkeypatch.setattr(sameness, "_OF_LINES", sameness._OF_LINES - {"cost"})
    pair = (Problem(network, add=1) for network in (feeder, changed(feeder, "3-4", cost=9)))
    assert differences(*pair) == ["cost of lines"]
