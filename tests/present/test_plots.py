from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from dntpdp_milp import Bus, InputError, Network, Problem, front_gap, operate, plot, read, write_report
from dntpdp_milp.present.plots.sheet import compose
from dntpdp_milp.present.subjects import gather
from tests.present import samples

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def ax():
    return FigureCanvasAgg(Figure((6, 4))).figure.subplots()


def part(ax, name):
    return next((child for child in ax.get_children() if child.get_gid() == name), None)


def lettering(ax):
    return [artist for artist in ax.artists[0].arranged() if isinstance(artist, Text)]


def test_fronts_are_drawn_at_their_true_values_and_a_second_call_adds_to_the_first(ax, exact, rough):
    assert plot.front(exact, ax, labels=["_exact"]) is ax
    assert not ax.texts
    plot.front(rough, ax)
    for name, front in (("series-1", exact), ("series-2", rough)):
        assert part(ax, name).get_xydata().tolist() == [list(point) for point in front.points]
    assert part(ax, "series-1").get_marker() != part(ax, "series-2").get_marker()
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["_exact", "NSGA-II"]
    assert {text.get_text() for text in ax.texts} == {
        f"minP ≥ {rough.min_p_bound}",
        f"T ≤ {rough.trees_bound}",
    }


@pytest.mark.parametrize(
    "enlarge", [lambda t: 10**5000 + t, lambda t: t * 10**400, lambda t: 7 ** (5000 + t), lambda t: 2**t]
)
def test_counts_of_any_size_keep_their_order(ax, rough, enlarge):
    plot.front(samples.with_trees(rough, enlarge, trees_bound=10**6000), ax, plan="knee")
    ax.figure.canvas.draw()
    heights = part(ax, "series-1").get_ydata()
    assert (np.diff(heights) > 0).all()
    assert ax.get_ylim()[0] < heights[0] < heights[-1] < ax.get_ylim()[1]
    assert max(ax.get_yticks()) < ax.lines[-1].get_ydata()[0] * 0.95  # no tick stands beyond the break
    assert any("off scale" in text.get_text() for text in ax.texts)


@pytest.mark.parametrize(("view", "count"), [("plan", 16), ("expansion", 16), ("radial", 14)])
def test_each_view_draws_its_lines(ax, exact, view, count):
    plot.feeder(exact, ax, view=view)
    drawn = {name: part(ax, name) for name in ("closed", "open", "new", "new-open")}
    assert sum(len(lines.get_segments()) for lines in drawn.values() if lines) == count
    assert view == "plan" or (drawn["open"], drawn["new-open"]) == (None, None)


def test_buses_stay_in_place_and_are_shaded_by_distance(exact):
    first, last = Figure().subplots(2)
    plot.feeder(exact, first, plan=1)
    plot.feeder(exact, last, plan=len(exact.plans), bus_labels="distances")
    assert (part(first, "buses").get_offsets() == part(last, "buses").get_offsets()).all()
    assert (first.get_xlim(), first.get_ylim()) == (last.get_xlim(), last.get_ylim())
    assert part(first, "buses").get_array().sum() == exact.plans[0].min_p
    assert sum(int(t.get_text()) for t in lettering(last) if t.get_text().isdigit()) == exact.plans[-1].min_p


def test_every_bus_of_the_70_bus_feeder_is_named_without_overlap(ax):
    plot.feeder(samples.sampled_front(Problem(read("ieee70"), add=2)), ax)
    texts = lettering(ax)
    assert {text.get_text() for text in texts} == {"A", "B", *map(str, range(1, 71))}
    boxes = [text.get_window_extent().expanded(0.9, 0.65) for text in texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xml")])
def test_each_format_is_reproducible(exact, rough, tmp_path, suffix, start):
    for name in "ab":
        write_report([exact, rough], tmp_path / f"{name}{suffix}")
    first, second = (path.read_bytes() for path in tmp_path.iterdir())
    assert first == second
    assert first.startswith(start)


def test_labels_are_never_tex_or_markup(tmp_path):
    labels = [r"$\frac$", "--><script>", "bell\x07", "Подстанция"]
    front = samples.exact_front(Problem(samples.chain_of(labels, name="$x^$ --"), add=1))
    write_report(front, tmp_path / "a.svg", labels=["$_^$"], views=["front", "expansion", "radial"])
    assert not [node for node in ElementTree.parse(tmp_path / "a.svg").iter() if node.tag.endswith("script")]


def test_every_kind_of_result_has_a_figure(exact, rough, tmp_path):
    results = [
        samples.best_operation(read("case16ci")),
        samples.best_operation(Network((Bus("1"),), (), ("1",))),
        samples.study_of({"wroh": [100, 100], "ga": [103, None]}),
        samples.study_of({"ga": [100]}, optimum=None),
        front_gap(rough, exact),
        replace(rough, plans=rough.plans[:1]),
    ]
    for result in results:
        write_report(result, tmp_path / "a.pdf")
        assert (tmp_path / "a.pdf").stat().st_size > 5000


def test_gap_bars_add_up_to_all_certified_cases(ax):
    plot.gaps(samples.study_of({"ga": [100, 100, 103, None]}), ax)
    assert [bar.get_width() for bar in ax.patches] == [50, 25, 25]


@pytest.mark.parametrize("draw", [plot.gaps, plot.profile, plot.distances])
def test_a_view_of_the_wrong_kind_of_result_is_refused(ax, exact, draw):
    with pytest.raises(InputError, match="drawn"):
        draw(exact, ax)


def test_a_front_is_drawn_against_a_measure_with_todays_grid(ax, assessed, exact):
    plot.front(assessed, ax, against="restored", today=True, plan="knee")
    assert part(ax, "series-1").get_ydata().tolist() == [plan.security.restored for plan in assessed.plans]
    assert part(ax, "today").get_xdata()[0] > assessed.plans[-1].min_p
    with pytest.raises(InputError, match="run assess"):
        plot.front(exact, ax, against="usable")


def test_voltages_and_loadings_are_those_of_the_chosen_scenario(assessed):
    profile, voltage, loading = Figure().subplots(3)
    night, peak = (one.power_flow for one in assessed.knee.scenarios)
    plot.voltage_profile(assessed, profile)
    plot.feeder(assessed, voltage, view="voltage", scenario="night")
    plot.feeder(assessed, loading, view="loading")
    assert np.nanmin(part(profile, "profile-1").get_ydata()) == pytest.approx(peak.min_voltage_pu)
    today = assessed.scenarios_today[1].power_flow
    assert np.nanmin(part(profile, "today").get_ydata()) == pytest.approx(today.min_voltage_pu)
    assert part(voltage, "buses").get_array().min() == pytest.approx(night.min_voltage_pu)
    assert part(loading, "loadings").get_array().max() == pytest.approx(peak.max_loading_percent)


def test_flows_that_cannot_be_drawn_name_the_cause(ax, assessed, exact):
    for result, options, cause in (
        (assessed, {"scenario": "noon"}, "its scenarios are night"),
        (exact, {}, "no line has a rating"),
        (samples.hostile_front(), {}, "too little electrical data"),
    ):
        with pytest.raises(InputError, match=cause):
            plot.feeder(result, ax, view="loading", **options)


def test_a_figure_of_least_losses_states_the_tolerance_and_todays_losses():
    least = operate(samples.limited_problem(objective="losses"), workers=1)
    figure = compose(gather(least), "knee", None, None)
    profile, feeder = figure.axes
    assert profile.get_ylabel() == "Voltage (pu)"
    assert "proven to within 0.01%" in feeder.get_title("left")
    assert figure.get_supxlabel().startswith("today's mean losses")
