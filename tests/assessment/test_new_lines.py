from dataclasses import replace

import pytest

from dntpdp_milp import Line, NewLineData
from dntpdp_milp.core.new_lines import Estimator
from tests.assessment.building import changed, village


def completed(network, line, **data):
    estimator = Estimator(network, NewLineData(**data))
    line = estimator.complete(line)
    return (line.length_km, line.r_ohm, line.x_ohm, line.b_us, line.rating_kva), estimator.assumptions()


def test_a_bare_pair_is_a_straight_line_of_the_usual_cable():
    values, (note,) = completed(village(), Line("c", "e"))
    km = 0.02 * 111.19508
    assert values == pytest.approx((km, 0.4 * km, 0.2 * km, 50 * km, 5000))
    for part in ("at 20 kV", "straight line", "resistance 0.4 ohm/km (median", "rating 5,000 kVA (median"):
        assert part in note


def test_the_users_data_comes_before_the_medians():
    data = {"length_km": 3, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.3, "b_us_per_km": 0, "rating_kva": 900}
    values, (note,) = completed(village(), Line("c", "e"), **data)
    assert values == pytest.approx((3, 0.3, 0.9, 0, 900))
    assert note.count("as set") == 5


def test_a_candidates_own_data_comes_first():
    line = Line("c", "e", length_km=1, r_ohm=2, x_ohm=3, b_us=4, rating_kva=5)
    assert completed(village(), line, length_km=9, r_ohm_per_km=9, rating_kva=9) == ((1, 2, 3, 4, 5), [])


def test_coordinates_for_drawing_give_no_length():
    values, _ = completed(replace(village(), coordinates="schematic"), Line("c", "e"))
    assert values[0] == 2


def test_without_lengths_a_new_line_is_like_the_median_line():
    network = changed(village(), {"*": {"x": None}}, {"*": {"length_km": None}, "c-d": {"r_ohm": 50}})
    assert completed(network, Line("c", "e"))[0] == (None, 0.8, 0.4, 100, 5000)
    values, (note,) = completed(network, Line("c", "e"), r_ohm_per_km=0.3)
    assert values[:3] == (1, 0.3, 0.4)
    assert "length 1 km" in note


def test_lines_of_another_voltage_are_no_guide():
    network = changed(village(), {"a": {"base_kv": 110}})
    assert completed(network, Line("hv", "a"))[0][1:] == (None, None, None, None)
