"""What the reader says about a net, and the elements that it reads in another form."""

import copy

import openpyxl
import pandapower as pp
import pytest

from dntpdp_milp import Problem, assess, operate, read
from tests.assessment.building import operation_of
from tests.formats.random_nets import empty_net, write_workbook
from tests.formats.samples import links, loads, said

pytestmark = pytest.mark.filterwarnings("ignore")


def cable(net, start, end, **more):
    return pp.create_line_from_parameters(net, start, end, 2, 0.2, 0.1, 250, 0.4, **more)


def transformer(net, high=0, low=1, **more):
    return pp.create_transformer_from_parameters(net, high, low, 10, 110, 20, 0.5, 10, 14, 0.2, **more)


def three_windings(net, *buses, **more):
    data = (110, 20, 20, 30, 20, 10, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.1)
    return pp.create_transformer3w_from_parameters(net, *buses, *data, **more)


@pytest.fixture(scope="module")
def plain():
    """0 =transformer= 1 - 2 - 3"""
    net = empty_net()
    pp.create_buses(net, 4, [110, 20, 20, 20])
    pp.create_ext_grid(net, 0, s_sc_max_mva=100, rx_max=0.1)
    transformer(net, shift_degree=150)
    cable(net, 1, 2)
    cable(net, 2, 3)
    pp.create_load(net, 3, 2, 0.5)
    return net


@pytest.fixture
def net(plain):
    return copy.deepcopy(plain)


def setting(table, **columns):
    return lambda net: net.update({table: net[table].assign(**columns)})


def option(**options):
    return lambda net: pp.set_user_pf_options(net, **options)


TAP = {"tap_side": "hv", "tap_pos": 2, "tap_neutral": 0, "tap_step_percent": 1.5}
LEFT_OUT = {
    "as constant power: load.0": setting("load", const_z_p_percent=40.0),
    "constant impedance or current": setting("load", const_i_percent=40.0),
    "supply no reactive power for it: gen.0": lambda net: pp.create_gen(net, 2, 1.0),
    "for it: xward.0": lambda net: pp.create_xward(net, 2, 0.1, 0, 0, 0, 1, 1, 1.0),
    "over the phases: asymmetric_load.0": lambda net: pp.create_asymmetric_load(net, 2, p_a_mw=0.1),
    "stay as saved: controller.0": lambda net: pp.control.ConstControl(net, "load", "p_mw", [0]),
    "controlled devices: svc": lambda net: pp.create_svc(net, 2, 1, -10, 1.0, 140),
    "20 degrees Celsius is taken for line.0, line.1": setting("line", temperature_degree_celsius=70.0),
    "sets tdpf": option(tdpf=True),
    "sets distributed_slack": option(distributed_slack=True),
    "trafo_loading to power": option(trafo_loading="power"),
    "leakage ratios of trafo.0": setting("trafo", leakage_reactance_ratio_hv=0.9),
    "needs a tap_changer_type; idle at trafo.0": setting("trafo", **TAP, tap_changer_type=None),
    "lacks the tap of trafo.0": setting("trafo", **TAP, tap_dependency_table=True),
    "spline characteristics of trafo.0": setting("trafo", tap_dependent_impedance=True),
    "needs a tap_step_degree; idle at trafo3w.0": lambda net: three_windings(
        net, 0, 2, 3, **TAP, tap_changer_type="Ratio", tap_at_star_point=True
    ),
    "high-voltage winding of trafo3w.0": lambda net: (
        three_windings(net, 0, 2, 3),
        option(trafo3w_losses="star")(net),
    ),
    "differs, in impedance.0": lambda net: pp.create_impedance(net, 1, 3, 0.1, 0.1, 1, rtf_pu=0.2),
    "between the ends of impedance.0": lambda net: pp.create_impedance(
        net, 1, 3, 0.1, 0.1, 1, bf_pu=0.1, bt_pu=0
    ),
    "around the loops at: trafo.1": transformer,
    "the sources' angles are ignored": lambda net: pp.create_ext_grid(net, 3),
    "their own differs: 4 into 3": lambda net: pp.create_switch(net, 3, pp.create_bus(net, 10), "b"),
    "left out of the total: line.2": lambda net: cable(net, 3, pp.create_bus(net, 20, in_service=False)),
    "generators of 700 kW have a scaling of 0": lambda net: pp.create_sgen(net, 2, 0.7, scaling=0),
}


def test_a_plain_net_needs_no_remark_and_its_source_no_impedance(net):
    network = read(net)
    assert (network.notes, network.warnings, network.bus("0").source_x_ohm) == ((), (), None)


@pytest.mark.parametrize("words", LEFT_OUT)
def test_what_would_change_a_flow_is_named(net, words):
    LEFT_OUT[words](net)
    assert words in said(read(net))


def test_shifts_that_add_up_around_a_loop_need_no_note(net):
    transformer(net, shift_degree=150)
    pp.create_ext_grid(net, 3, va_degree=-150)
    assert read(net).notes == ()


def test_a_dc_line_carries_its_set_power(net):
    pp.create_dcline(net, 1, 3, 1.0, loss_percent=2, loss_mw=0.01, vm_from_pu=1, vm_to_pu=1)
    network = read(net)
    assert [bus.generation_kw for bus in network.buses] == [None, -1000, None, 970]
    assert "dcline.0" in network.warnings[0]


def test_a_source_with_one_unlimited_supply_has_no_limit(net):
    pp.create_ext_grid(net, 0, max_p_mw=5)
    assert read(net).bus("0").capacity_kva is None


def test_a_line_between_fused_buses_stays_charged(net):
    pp.create_switch(net, 2, 3, "b")
    network = read(net)
    assert (links(network), network.bus("2").shunt_kvar) == ("1-2 0-1", pytest.approx(-62.832, abs=1e-3))


def test_the_note_on_switches_names_the_option_until_it_is_given(net):
    pp.create_switch(net, 2, 1, "l")
    assert "switches on 1 of its 3" in said(read(net))
    assert "--switches-only" in said(read(net))
    assert read(net, switches_only=True).notes == ()


def test_a_line_in_a_bay_has_the_bays_switch(net):
    bay = pp.create_bus(net, 20)
    pp.create_switch(net, 1, bay, "b")
    net.line.loc[0, "from_bus"] = bay
    assert [line.id for line in read(net, switches_only=True).lines if line.switchable] == ["line.0"]
    pp.create_load(net, bay, 0.1)
    assert not any(line.switchable for line in read(net, switches_only=True).lines)


@pytest.mark.parametrize("by_switches", [False, True])
def test_a_spare_transformer_is_not_switched_on_for_its_star_point(net, by_switches):
    spare = three_windings(net, 0, 1, 2, in_service=by_switches)
    for bus in range(3 * by_switches):
        pp.create_switch(net, bus, spare, "t3", closed=False)
    network = read(net)
    assert operate(Problem(network)).min_p == 6
    assert "are left out: trafo3w.0" in said(network)


def test_one_spare_transformer_stays_if_a_bus_depends_on_it(net):
    only_here = pp.create_bus(net, 20)
    for _ in range(2):
        three_windings(net, 0, 1, only_here, in_service=False)
    assert [line.id for line in read(net).ties] == ["trafo3w.0.hv", "trafo3w.0.mv", "trafo3w.0.lv"]


def test_a_three_winding_transformer_is_no_regulator(net):
    three_windings(net, 0, *pp.create_buses(net, 2, 20))
    assert assess(operation_of(Problem(read(net))), power_flow=True).notes == ()


@pytest.fixture(scope="module")
def workbook(plain, tmp_path_factory):
    net = copy.deepcopy(plain)
    net.f_hz = 60.0
    net.load["scaling"] = 0.25
    pp.create_switch(net, 3, cable(net, 1, 3), "l", closed=False)
    return write_workbook(net, tmp_path_factory.mktemp("book") / "net.xlsx")


def edited(workbook, folder, edit):
    book = openpyxl.load_workbook(workbook)
    edit(book)
    book.save(folder / "edited.xlsx")
    return folder / "edited.xlsx"


@pytest.mark.parametrize("options", [{}, {"sheet": "line", "sources": [0]}])
def test_a_workbook_is_a_net_whatever_sheet_is_named(workbook, options):
    network = read(workbook, **options)
    assert (links(network), loads(network), network.sources) == ("1-2 2-3 1:3 0-1", {"3": 500}, ("0",))
    assert network.lines[0].b_us == pytest.approx(188.496, abs=1e-3)


def test_a_workbook_as_old_versions_and_people_leave_it(workbook, tmp_path):
    def edit(book):
        del book["parameters"], book["dtypes"]
        for row in ([None, "parameter"], ["name", "old"], ["f_hz", 60]):
            (book["parameters"] if "parameters" in book else book.create_sheet("parameters")).append(row)
        book.create_sheet("remarks").append(["see", "the", "map"])
        book["line"].insert_rows(3)
        for cell in book["line"][1][1:]:
            cell.value = cell.value.replace("_", " ").title()
        book["switch"].cell(2, [cell.value for cell in book["switch"][1]].index("closed") + 1, "FALSE")

    assert read(edited(workbook, tmp_path, edit)).lines == read(workbook).lines


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda book: book["line"].delete_cols(1), "table line: the first row must be the header"),
        (lambda book: book["load"].cell(2, 4, "2,5"), "load.0: p_mw must be a number, not '2,5'"),
        (lambda book: book["load"].cell(2, 4, "=1+1"), "load.0: p_mw is a formula with no saved value"),
        (lambda book: book["load"].append([None, None, 2, 1.0]), "table load: row 3 has no index"),
        (lambda book: book["load"].cell(1, 5, "p_mw"), "the column 'p_mw' appears twice"),
    ],
)
def test_a_spoilt_workbook_is_refused_with_the_place(workbook, tmp_path, refusal, edit, message):
    assert message in refusal(edited(workbook, tmp_path, edit))


def test_a_spoilt_net_does_not_pass_for_plain_tables(workbook, tmp_path, refusal):
    path = edited(workbook, tmp_path, lambda book: book["bus"].cell(1, 3, "voltage"))
    assert "has no vn_kv" in refusal(path, sheet="line", sources=[0])
