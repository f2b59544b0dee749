"""What a planner does on the page: measures, today's grid, colourings, scenarios and outages."""

import csv
import io
from dataclasses import replace

import pytest

from dntpdp_milp import Problem, assess, export, operate
from dntpdp_milp.present.html import flow_data, outage_data
from tests.present import samples
from tests.present.test_browser import bus_labels, fact, heading, pick, press
from tests.support.feeders import network_of


def select(page, name, **option):
    page.get_by_label(name, exact=True).select_option(**option)
    # A picture whose room has changed is drawn again in the next frame.
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def alarms(page):
    return sum(mark.get_attribute("d").count("M") for mark in page.locator(".feeder .alarm").all())


def crosses(page):
    return page.get_attribute(".feeder .dark", "d").count("M")


def table_of(text):
    rows = csv.DictReader(io.StringIO(text))
    numbers = ("unserved_kw", "unserved_bound_kw")
    return {
        (row["plan"], row["line"]): row | {name: float(row[name] or "-1") for name in numbers} for row in rows
    }


def saved_outages(page):
    with page.expect_download() as waiting:
        press(page, "Download outages")
    return table_of(waiting.value.path().read_text(encoding="utf-8-sig"))


def exported_outages(result, path):
    export(result, path, format="outages")
    return table_of(path.read_text(encoding="utf-8-sig"))


def test_the_front_is_read_against_other_measures_beside_today(show, assessed):
    page, plans = show(assessed), assessed.plans
    assert len(plans) > 1
    for name, values in (
        ("Cost", [0, *(plan.figures.cost for plan in plans)]),
        ("Usable T", [assessed.usable_today.trees, *(plan.usable.trees for plan in plans)]),
        ("Restored outages", [assessed.security_today.restored, *(plan.security.restored for plan in plans)]),
    ):
        select(page, "Up", label=name)
        boxes = [
            x.bounding_box() for x in (page.locator("[data-today]"), *page.locator("[data-point]").all())
        ]
        pairs = sorted(zip(values, (box["y"] + box["height"] / 2 for box in boxes), strict=True))
        for (low, below), (high, above) in zip(pairs, pairs[1:], strict=False):
            assert below - above > 3 if high > low else abs(below - above) < 3
    pick(page, 0, len(plans))
    assert fact(page, "Cost") == f"{plans[-1].figures.cost:.2f}"
    page.locator("[data-today]").click(force=True)
    assert (heading(page), fact(page, "minP"), fact(page, "T")) == ("Today's grid", "21", "4")
    press(page, "Today")
    assert heading(page) == f"Plan {len(plans)} of {len(plans)}"


@pytest.mark.parametrize("width", [1366, 360])
def test_colours_follow_the_scenario_and_mark_what_breaks_a_limit(show, assessed, width):
    page = show(assessed, width=width)
    press(page, "Voltages")
    for at, one in enumerate(assessed.knee.scenarios):
        select(page, "Scenario", index=at)
        assert min(map(float, bus_labels(page))) == pytest.approx(one.power_flow.min_voltage_pu, abs=6e-4)
        assert alarms(page) == 0
    assert page.text_content("#profile .note") == "limit 0.95 pu"
    assert page.locator("#profile .profile").count() == 2
    press(page, "Today")
    assert alarms(page) == sum(float(text) < 0.95 for text in bus_labels(page)) > 0
    press(page, "Loading")
    press(page, "All")
    loadings = [float(x) for x in page.locator("#lines td:last-child").all_text_contents() if x]
    peak = assessed.scenarios_today[1].power_flow
    assert max(loadings) == round(peak.max_loading_percent, 1)
    assert alarms(page) == sum(loading > 100 for loading in loadings) > 0
    select(page, "Scenario", label="night")
    assert alarms(page) == 0
    assert page.locator("main u, main i:not(.ramp i), select b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_an_outage_shows_its_dark_buses_and_its_switching(show, assessed, tmp_path):
    page, saved = show(assessed), {}
    for security in (assessed.knee.security, assessed.security_today):
        for case in security.cases:
            press(page, f"Show the outage of {case.line}")
            assert page.locator("#dark bdi").all_text_contents() == list(case.dark_buses)
            assert crosses(page) == len(case.dark_buses)
            assert page.locator(".feeder .line.to-open").count() == len(case.to_open)
            assert page.locator(".feeder .line.to-close").count() == len(case.to_close)
        saved |= saved_outages(page)
        press(page, "Today")
    assert any(row["dark_buses"] for row in saved.values())
    assert any(row["line"].startswith("'=") for row in saved.values())
    assert saved.items() <= exported_outages(assessed, tmp_path / "all.csv").items()


def test_the_keyboard_picks_an_outage_and_a_colouring_ends_it(show, assessed):
    page = show(assessed)
    before = heading(page)
    page.get_by_label("Outage", exact=True).press("ArrowDown")
    assert page.inner_text("#story").startswith("Without ")
    assert heading(page) == before
    assert page.inner_text("#scale").startswith("Distance")
    page.get_by_role("button", name="Loading").press("Enter")
    assert (page.inner_text("#story"), page.locator(".feeder .tag.out").count()) == ("", 0)


def test_an_outage_with_no_switch_darkens_its_source(show):
    network = network_of([(1, 2), (2, 3), (4, 5)], sources=("1", "4"), ties=[(3, 5)])
    network = replace(network, lines=(replace(network.lines[0], switchable=False), *network.lines[1:]))
    page = show(assess(Problem(network), outages=True, workers=1))
    press(page, "Show the outage of 1-2")
    assert page.inner_text("#dark") == "1, 2"
    assert page.get_by_role("button", name="Today").count() == 0


def test_least_losses_open_on_voltages_and_shed_load_on_its_dark_buses(show):
    page = show(operate(samples.limited_problem(objective="losses"), workers=1))
    assert "within the tolerance of 0.01%" in page.inner_text(".verdict")
    assert page.inner_text(".card h2") == "Voltage profile"
    assert page.inner_text("#scale").startswith("Voltage")
    assert page.get_by_label("Scenario", exact=True).input_value() == "<b>peak"
    shed = operate(samples.limited_problem(outages=['d,"-e'], shed_load=True), workers=1)
    page = show(shed)
    assert (crosses(page), fact(page, "Unserved load")) == (2, "600.0")
    assert page.get_attribute(".feeder .line.dead", "d").count("M") == 1


def test_a_page_that_is_full_says_what_it_leaves_out(show, assessed, monkeypatch):
    monkeypatch.setattr(flow_data, "MOST_VALUES", 1)
    monkeypatch.setattr(flow_data, "MOST_SCENARIOS", 1)
    monkeypatch.setattr(outage_data, "MOST_CASES", 1)
    count = len(assessed.plans)
    page = show(assessed, plan=count, scenario="night")
    notes = page.inner_text(".notes")
    for part in (f"loadings of 1 of {count} plans", f"outages of 1 of {count} plans", "1 of 2 scenarios"):
        assert part in notes
    assert page.get_by_label("Scenario", exact=True).input_value() == "night"
    assert page.locator("#outages tbody tr").count() == assessed.plans[-1].security.outages
    press(page, "Previous plan")
    assert "leaves out" in page.inner_text("#story")
    assert "leaves out" in page.inner_text("#outages")
