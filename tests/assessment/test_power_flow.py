import math
from dataclasses import replace

import pandapower as pp
import pandapower.networks as networks
import pytest

from dntpdp_milp import Bus, Line, Network, Problem, assess, read
from tests.assessment.building import changed, front_adding, front_of, operation_of, village
from tests.support.feeders import fork, matpower_case


def flow_of(network):
    return assess(operation_of(Problem(network)), power_flow=True).power_flow


def two_buses(load_kw=1000, load_kvar=400, source_kv=10, **line):
    buses = (Bus("s", base_kv=source_kv), Bus("l", base_kv=10, load_kw=load_kw, load_kvar=load_kvar))
    return Network(buses, (Line("s", "l", **line),), ("s",))


def closed_form(r, x, sending_kv=10, p=1.0, q=0.4):
    """Losses in kW and the voltage in pu at the end of one series impedance."""
    half = sending_kv**2 / 2 - (p * r + q * x)
    squared_kv = half + math.sqrt(half**2 - (r * r + x * x) * (p * p + q * q))
    return pytest.approx((1000 * r * (p * p + q * q) / squared_kv, math.sqrt(squared_kv) / 10), abs=2e-5)


def test_case33bw_as_it_stands():
    flow = flow_of(read("case33bw"))
    assert (round(flow.losses_kw, 2), round(flow.min_voltage_pu, 4)) == (202.68, 0.9131)
    assert (flow.min_voltage_bus, flow.max_loading_percent, flow.message) == ("18", None, "")


def test_case33bw_in_its_configuration_of_least_losses():
    network = read("case33bw")
    closed = {line.id for line in network.lines} - {"7-8", "9-10", "14-15", "32-33", "25-29"}
    operation = assess(operation_of(Problem(network), closed), power_flow=True)
    assert round(operation.power_flow.losses_kw, 2) == 139.55
    assert round(operation.power_flow_today.losses_kw, 2) == 202.68


@pytest.mark.parametrize(
    "make",
    [
        networks.case33bw,
        networks.mv_oberrhein,
        networks.create_cigre_network_mv,
        networks.create_cigre_network_lv,
    ],
)
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_todays_flow_agrees_with_pandapowers_own(make):
    net = make()
    flow = flow_of(read(net))
    pp.runpp(net, numba=False)
    assert flow.losses_kw == pytest.approx(
        1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()), rel=1e-5
    )
    assert flow.min_voltage_pu == pytest.approx(net.res_bus.vm_pu.min(), abs=1e-6)
    if flow.max_loading_percent is not None:
        highest = max([*net.res_line.loading_percent.dropna(), *net.res_trafo.loading_percent])
        assert flow.max_loading_percent == pytest.approx(highest, rel=1e-4)


def test_case69_has_its_published_losses():
    flow = flow_of(read(matpower_case("case69")))
    assert (round(flow.losses_kw), round(flow.min_voltage_pu, 4)) == (225, 0.9092)


@pytest.mark.parametrize(("r", "x"), [(2, 3), (2, 0), (0, 3), (0, 0), (1e-9, 1e-9), (2, -1)])
@pytest.mark.parametrize("kind", ["line", "transformer"])
def test_one_branch_follows_the_closed_form(kind, r, x):
    flow = flow_of(two_buses(r_ohm=r, x_ohm=x, length_km=0, kind=kind))
    assert (flow.losses_kw, flow.min_voltage_pu) == closed_form(r, x)


@pytest.mark.parametrize("source_kv", [110, 10, 0.4])
def test_a_ratio_acts_at_the_from_bus_whichever_side_is_higher(source_kv):
    flow = flow_of(two_buses(source_kv=source_kv, r_ohm=2, x_ohm=3, ratio=1.05, rating_kva=4000))
    assert (flow.losses_kw, flow.min_voltage_pu) == closed_form(2, 3, 10 / 1.05)


def test_a_regulator_is_noted_as_idle():
    network = two_buses(r_ohm=2, x_ohm=3, kind="transformer")
    assert "regulators s-l stay" in assess(operation_of(Problem(network)), power_flow=True).notes[0]


def test_a_transformer_can_be_capacitive():
    line, transformer = (
        flow_of(two_buses(r_ohm=2, x_ohm=3, b_us=900, kind=k)) for k in ("line", "transformer")
    )
    assert (transformer.losses_kw, transformer.min_voltage_pu) == pytest.approx(
        (line.losses_kw, line.min_voltage_pu)
    )


def test_a_tie_is_charged_from_its_live_end_unless_it_is_out_of_service():
    charged = changed(village(), lines={"c-e": {"live_end": "to"}})
    as_shunt = flow_of(changed(village(), {"e": {"shunt_kvar": -40}}))
    operation = assess(operation_of(Problem(charged, outages=("c-e",))), power_flow=True)
    assert operation.power_flow_today.losses_kw == pytest.approx(as_shunt.losses_kw, abs=2e-3)
    assert operation.power_flow == flow_of(village())


def test_loading_is_the_share_of_the_rated_current():
    flow = flow_of(two_buses(r_ohm=2, x_ohm=3, rating_kva=2000))
    assert flow.max_loading_percent == pytest.approx(100 * math.hypot(1000, 400) / flow.min_voltage_pu / 2000)
    assert flow.max_loading_line == "s-l"
    assert flow_of(two_buses(r_ohm=2, x_ohm=3, kind="transformer")).max_loading_percent is None


def test_each_plan_gets_the_flow_that_it_has_alone():
    problem = Problem(village(), add=2, candidates=[("a", "e"), ("a", "c"), ("hv", "e"), ("d", "a")])
    plans = [[0], [2], [1, 0], [], [3]]
    together = assess(front_of(problem, *plans), power_flow=True).plans
    assert len({plan.power_flow.losses_kw for plan in together}) == 5
    for plan, new in zip(together, plans, strict=True):
        assert plan.power_flow == assess(front_of(problem, new), power_flow=True).plans[0].power_flow


def test_a_new_line_between_voltage_levels_gives_no_figure():
    front = assess(front_adding(village(), Line("hv", "e", r_ohm=1, x_ohm=1)), power_flow=True)
    flow = front.plans[0].power_flow
    assert (flow.converged, flow.losses_kw) == (False, None)
    assert flow.message == "new lines between voltage levels need a transformer: hv-e"
    assert front.power_flow_today.converged


def test_a_new_line_between_near_levels_keeps_the_voltage_in_kv():
    network = two_buses(source_kv=9.5, r_ohm=50, x_ohm=50)
    front = front_adding(network, Line("s", "l", r_ohm=2, x_ohm=3), distance="resistance")
    flow = assess(front, power_flow=True).plans[0].power_flow
    assert (flow.losses_kw, flow.min_voltage_pu) == closed_form(2, 3, 9.5)


def test_a_placed_source_replaces_todays():
    network = changed(two_buses(r_ohm=2, x_ohm=3), {"s": {"load_kw": 0}})
    front = assess(front_of(Problem(network, add=0, place_sources=1), [], sources=["l"]), power_flow=True)
    assert front.plans[0].power_flow.losses_kw == 0
    assert front.power_flow_today.losses_kw > 0
    assert any("placed sources" in note for note in front.notes)


def test_a_feeder_without_a_source_has_no_flow_today():
    problem = Problem(replace(village(), sources=()), add=0, place_sources=1)
    front = assess(front_of(problem, [], sources=["c"]), power_flow=True)
    assert front.power_flow_today.message == "the feeder has no source bus"
    assert front.plans[0].power_flow.converged


@pytest.mark.parametrize(("radiality", "noted"), [("tree", True), ("forest", False)])
def test_sources_in_parallel_are_noted(radiality, noted):
    network = replace(village(), sources=("hv", "e"))
    front = assess(front_adding(network, radiality=radiality), power_flow=True)
    assert front.plans[0].power_flow.converged
    assert any("in parallel" in note for note in front.notes) == noted


def test_sources_that_short_each_other_are_reported():
    network = changed(replace(village(), sources=("a", "b")), {"a": {"voltage_pu": 1.05}})
    flow = flow_of(network)
    assert not flow.converged
    assert flow.message.startswith("pandapower failed")


def test_non_convergence_is_reported_and_spoils_no_other_plan():
    network = two_buses(r_ohm=90, x_ohm=90)
    front = front_adding(network, Line("s", "l", r_ohm=2, x_ohm=3), distance="resistance")
    front = assess(front, power_flow=True)
    assert (front.power_flow_today.converged, front.power_flow_today.losses_kw) == (False, None)
    assert "did not converge" in front.power_flow_today.message
    assert front.plans[0].power_flow.converged


def test_buses_without_supply_today_are_named():
    front = assess(front_adding(changed(village(), lines={"d-e": {"closed": False}})), power_flow=True)
    assert front.power_flow_today.message == "buses e have no supply and are left out"
    assert front.plans[0].power_flow.message == ""


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (fork(), "no bus has a nominal voltage"),
        (changed(village(), {"hv": {"base_kv": None}}), "no nominal voltage at buses hv"),
        (changed(village(), {"*": {"load_kw": None, "generation_kw": None}}), "no bus has a load"),
        (changed(village(), lines={"c-d": {"x_ohm": None}}), "no reactance for lines c-d"),
    ],
)
def test_too_little_data_is_named(network, message):
    flow = flow_of(network)
    assert (flow.converged, flow.losses_kw) == (False, None)
    assert message in flow.message


def test_gaps_that_do_not_matter_are_bridged_and_noted():
    gaps = {"d": {"base_kv": None}, "e": {"base_kv": 0}, "a": {"load_kw": None}}
    network = changed(village(), gaps, {"c-e": {"r_ohm": None}})
    operation = assess(operation_of(Problem(network)), power_flow=True)
    assert operation.power_flow == flow_of(village())
    assert "buses d, e take the nominal voltage" in operation.notes[0]
    assert "buses a state no load" in operation.notes[1]
    assert "generators at buses d feed fixed" in operation.notes[2]
