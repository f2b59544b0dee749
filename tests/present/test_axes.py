from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from dntpdp_milp.present.axes import axis_over


def texts(axis):
    return [text for _, text in axis.ticks]


@given(
    st.lists(st.integers(1, 10**6), min_size=1, max_size=5),
    st.sampled_from([0, 3, 16, 400]),
    st.sampled_from([0, 9, 20, 5000]),
    st.lists(st.sampled_from([1, 2, 1000]), max_size=2),
)
def test_values_and_bounds_fall_inside_in_order_under_distinct_ticks(small, scale, offset, factors):
    values = sorted({10**offset + value * 10**scale for value in small})
    bounds = [values[-1] * factor for factor in sorted(factors)]
    axis = axis_over(values, bounds, logarithmic=values[-1] > 1000 * values[0])
    places = [axis.place(value) for value in values + bounds]
    assert places == sorted(places)
    assert 0 < places[0] <= places[-1] < 1
    assert len(set(texts(axis))) == len(axis.ticks) >= 2
    assert all(0 <= place <= 1 and len(text) <= 12 for place, text in axis.ticks)


def test_a_tick_stands_where_its_value_does():
    axis = axis_over([10_483, 102_675])
    assert (axis.place(40_000), "40,000") in axis.ticks
    axis = axis_over([10**400, 9 * 10**400])
    assert (axis.place(4 * 10**400), "40") in axis.ticks
    assert axis.suffix == "× 10³⁹⁹"


def test_ticks_are_no_finer_than_the_grain():
    assert texts(axis_over([14, 16])) == ["14", "15", "16"]
    step = Fraction(1, 1000)
    assert texts(axis_over([14 * step, 16 * step], grain=step)) == ["0.014", "0.015", "0.016"]


def test_only_a_far_bound_goes_behind_a_break():
    assert axis_over([10, 100], [130]).gaps == ()
    axis = axis_over([10, 100], [46_600])
    assert 0.7 < axis.place(100) < axis.gaps[0] < axis.place(46_600)
    axis = axis_over([1000, 1100], [5])
    assert axis.place(5) < axis.gaps[0] < axis.place(1000) < 0.3
    axis = axis_over([1000, 1100], [5, 9000])
    assert (
        0
        < axis.place(5)
        < axis.gaps[0]
        < axis.place(1000)
        < axis.place(1100)
        < axis.gaps[1]
        < axis.place(9000)
        < 1
    )
