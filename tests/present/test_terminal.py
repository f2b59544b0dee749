import sys
from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dntpdp_milp import assess
from dntpdp_milp.cli import terminal
from dntpdp_milp.model.results import PowerFlow
from dntpdp_milp.present.numbers import amounts_format, count_texts, steps_format
from dntpdp_milp.present.tables import Table, table_lines
from dntpdp_milp.present.terminal import result_lines
from tests.present import samples

FLOW = PowerFlow(converged=True, losses_kw=1234.5, min_voltage_pu=0.95, max_loading_percent=88.0)


@pytest.fixture
def wide(exact):
    front = assess(exact)
    return replace(front, plans=tuple(replace(plan, power_flow=FLOW) for plan in front.plans))


@given(st.sets(st.integers(0, 10**12), min_size=1), st.sampled_from([1.0, 0.25, 1e-4, 1e-7]))
def test_min_p_values_line_up_and_are_told_apart(values, step):
    text = steps_format(values, step)
    assert len({text(value) for value in values}) == len(values)
    assert len({len(text(value).partition(".")[2]) for value in values}) == 1
    for value in values:
        assert Decimal(text(value, round_down=True).replace(",", "")) <= value * Decimal(repr(step))


def test_a_small_amount_is_not_rounded_to_nothing():
    assert amounts_format([0.4, 500000.0], 0.01)(0.4) == "0.40"


def test_long_counts_get_the_digits_that_tell_them_apart():
    assert count_texts([10**20, 10**20 + 10**15])[10**20 + 10**15] == "≈ 1.00001 × 10²⁰"


@pytest.mark.parametrize("width", [40, 60, 80, 100, 200])
def test_a_front_fits_its_window_and_names_what_is_left_out(wide, width, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(width))
    terminal.show(wide)
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= width
    assert {line.ends for plan in wide.plans for line in plan.new_lines} <= set(out.split())
    left_out = " ".join(out.split()).partition("Left out to fit the window:")[2]
    assert bool(left_out) == (width < 100)
    for header, cell in (("losses kW", "1,234.50"), ("loading %", "88.0"), ("switchable", "/14")):
        assert (header in left_out) != (cell in out)


def test_minor_columns_go_before_the_power_flow(wide):
    assert "Left out to fit the window: supplied, switchable. See" in "".join(result_lines(wide, 70))


def test_a_rounded_count_is_never_split_and_is_said_to_be_rounded(exact):
    lines = list(result_lines(samples.with_trees(exact, lambda trees: trees * 10**40), 20))
    assert sum("≈" in line and "× 10⁴" in line for line in lines) == len(exact.plans)
    assert any(line.startswith("T: rounded") for line in lines)


def test_wide_letters_line_up():
    lines = table_lines(Table(["bus", "kW"], [["变电站", "1"], ["a", "22"]], left=["bus"]), 80)
    assert list(lines)[2:] == ["变电站   1", "a       22"]
