"""The page in headless Chromium. The `show` fixture fails a test on any console message or request."""

import csv
import io
from dataclasses import replace

import pytest

from dntpdp_milp import Line, Problem, front_gap, read
from dntpdp_milp.formats.cells import from_text
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import PowerFlow
from tests.present import samples
from tests.support.feeders import network_of, with_data


def heading(page):
    return page.inner_text("#heading h2")


def fact(page, name):
    return page.inner_text(f'[data-fact="{name}"] b')


def listed_ends(page):
    rows = page.locator("#lines tbody tr").all()
    return [tuple(row.locator("bdi").all_text_contents()[:2]) for row in rows]


def ends(lines):
    return [(line.from_bus, line.to_bus) for line in lines]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def pick(page, series, number):
    box = page.locator(f'[data-point="{series}-{number}"]').bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def bus_labels(page):
    return page.locator(".feeder .label").all_text_contents()


def downloaded(page):
    with page.expect_download() as waiting:
        press(page, "Download CSV")
    return list(csv.DictReader(io.StringIO(waiting.value.path().read_text(encoding="utf-8-sig"))))


def test_opens_on_the_knee_and_a_picked_point_shows_its_new_lines(show, exact):
    page = show(exact)
    assert heading(page) == f"Plan {exact.plans.index(exact.knee) + 1} of {len(exact.plans)}"
    assert listed_ends(page) == ends(exact.knee.new_lines)
    assert "Proven: this is the whole front" in page.inner_text(".verdict")
    assert page.locator(".bound").count() == 0
    source = page.locator(".feeder .source").bounding_box()
    for number in (1, 3, len(exact.plans)):
        plan = exact.plans[number - 1]
        pick(page, 0, number)
        assert listed_ends(page) == ends(plan.new_lines)
        assert (fact(page, "minP"), fact(page, "T")) == (str(plan.min_p), str(plan.trees))
        named = set(page.locator(".feeder .label.key").all_text_contents())
        assert named == {*plan.sources, *(bus for pair in ends(plan.new_lines) for bus in pair)}
        assert page.locator(".feeder [data-line]").count() == len(plan.new_lines)
        assert page.locator(".feeder .source").bounding_box() == source


def test_the_keyboard_walks_the_front(show, exact):
    page, count = show(exact, plan=2), len(exact.plans)
    page.focus("[role=slider]")
    for key, number in (
        ("ArrowRight", 3),
        ("End", count),
        ("ArrowRight", count),
        ("Home", 1),
        ("ArrowLeft", 1),
    ):
        page.keyboard.press(key)
        assert heading(page) == f"Plan {number} of {count}"
        assert page.get_attribute("[role=slider]", "aria-valuenow") == str(number)
    press(page, "Knee")
    assert listed_ends(page) == ends(exact.knee.new_lines)
    page.click("summary")
    press(page, "Show plan 4")
    assert listed_ends(page) == ends(exact.plans[3].new_lines)


@pytest.mark.parametrize("radiality", ["tree", "forest"])
def test_the_distances_shown_add_up_to_min_p(show, radiality):
    network = with_data(network_of([(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (3, 7)], sources=("1", "6")))
    candidates = (
        Line("1", "7", length_km=0.25),
        Line("6", "3", length_km=0.75),
        Line("1", "2", length_km=0.0),
    )
    problem = Problem(network, add=2, candidates=candidates, distance="length", radiality=radiality)
    front = samples.exact_front(problem)
    page = show(front, plan=1)
    press(page, "Distances")
    for plan in front.plans:
        assert len(bus_labels(page)) == 7
        assert sum(map(float, bus_labels(page))) == pytest.approx(plan.min_p / 1000)
        assert fact(page, "minP") == f"{plan.min_p / 1000:.3f}"
        press(page, "Next plan")


def test_labels_stay_text_on_the_page_and_in_the_download(show):
    front = samples.hostile_front()
    page = show([front, front], labels=["<i>one</i>", "two"])
    assert page.inner_text("h1") == front.problem.network.name
    assert page.title().startswith(front.problem.network.name)
    assert page.locator("img, i, h1 b").count() == 0
    assert page.locator("script").count() == 2
    press(page, "All")
    assert {bus for pair in listed_ends(page) for bus in pair} == set(samples.HOSTILE_LABELS)
    assert {"Подстанция", "<!--$data"} <= set(bus_labels(page))
    rows = downloaded(page)
    assert "'=1+1" in {row["from"] for row in rows}
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    for column, lines in (("status", front.knee.closed_lines), ("new", front.knee.new_lines)):
        chosen = {(from_text(row["from"]), from_text(row["to"])) for row in rows if row[column] == "1"}
        assert chosen == set(ends(lines))


@pytest.mark.parametrize("enlarge", [lambda t: 10**5000 + t, lambda t: 7 ** (5000 + t), lambda t: 2**53 + t])
def test_very_large_counts_are_shown_exactly(show, exact, enlarge):
    front = samples.with_trees(exact, enlarge)
    page = show(front, width=390)
    pick(page, 0, len(front.plans))
    assert page.text_content("#trees") == digits(front.plans[-1].trees, grouped=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    heights = [marker.bounding_box()["y"] for marker in page.locator("[data-point]").all()]
    assert heights == sorted(set(heights), reverse=True)


def test_an_overlay_shows_the_chosen_results_standing_and_bounds(show, exact, rough):
    page = show([exact, rough])
    assert page.locator("[data-point]").count() == len(exact.plans) + len(rough.plans)
    assert page.locator(".bound").count() == 0
    press(page, "NSGA-II")
    assert "Not proven" in page.locator(".verdict:visible").inner_text()
    assert page.locator(".bound").all_text_contents() == [
        f"minP ≥ {rough.min_p_bound}",
        f"T ≤ {rough.trees_bound}",
    ]
    pick(page, 1, 1)
    assert listed_ends(page) == ends(rough.plans[0].new_lines)
    page.keyboard.press("ArrowDown")
    assert heading(page).endswith(f"of {len(exact.plans)}")


def test_an_operation_lists_its_switching_and_its_power_flow_beside_todays(show):
    operation = replace(
        samples.best_operation(read("case33bw")),
        power_flow=PowerFlow(converged=False, message="no solution"),
        power_flow_today=PowerFlow(converged=True, losses_kw=202.677),
    )
    page = show(operation)
    assert fact(page, "minP") == "187"
    assert set(listed_ends(page)) == set(ends(operation.to_open + operation.to_close))
    assert page.locator(".feeder .line.to-close").count() == len(operation.to_close)
    assert page.locator("#flow td").all_text_contents() == [
        "Losses",
        "",
        "202.68 kW",
        "Remark",
        "no solution",
        "",
    ]


@pytest.mark.parametrize("width", [1366, 360])
def test_every_bus_of_a_small_feeder_is_named_and_nothing_overflows(show, width):
    page = show(samples.sampled_front(Problem(read("ieee33"), add=2)), width=width)
    assert sorted(bus_labels(page), key=int) == [str(bus) for bus in range(1, 34)]
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_zooming_to_a_line_of_a_large_map_names_the_buses_around_it(show):
    network = samples.chain_of([str(bus) for bus in range(900)], coordinates="km")
    buses = [replace(bus, x=at // 30, y=at % 30) for at, bus in enumerate(network.buses)]
    problem = Problem(replace(network, buses=buses), add=1, candidates=(Line("435", "465"),))
    page = show(samples.exact_front(problem))
    assert set(bus_labels(page)) == {"0", "435", "465"}
    assert page.text_content(".scale").endswith(" km")
    page.click("#lines tbody tr")
    page.wait_for_selector(".feeder .label:not(.key)")
    assert {"405", "495"} <= set(bus_labels(page))
    press(page, "One-line")
    page.wait_for_selector(".scale", state="detached")
    assert "0" in bus_labels(page)


def test_a_gap_study_lists_its_misses_worst_first(show):
    page = show(samples.study_of({"wroh": [100, 100, 100], "<b>mine</b>": [103, None, 120]}))
    assert page.locator(".bars dt").all_text_contents() == ["WROH", "<b>mine</b>"]
    misses = page.locator("table").nth(1).locator("tbody tr td:first-child").all_text_contents()
    assert misses == ["2", "3", "1"]
    assert len(downloaded(page)) == 6


def test_a_comparison_of_fronts_shows_both(show, exact, rough):
    gap = front_gap(rough, exact)
    page = show(gap)
    assert fact(page, "Reached") == f"{gap.reached} of {len(exact.plans)}"
    assert page.locator("[data-point]").count() == len(exact.plans) + len(rough.plans)
    assert "The reference is proven" in page.inner_text(".verdict")
