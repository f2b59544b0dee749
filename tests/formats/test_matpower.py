import pytest

from dntpdp_milp import Problem, read
from dntpdp_milp.core.indexed import IndexedProblem
from tests.formats.owners import Facts, facts_of
from tests.formats.samples import MATPOWER, links, loads, said
from tests.formats.writers import matpower_tables, write_mat
from tests.support.feeders import matpower_case


def test_a_case_with_every_quirk(file):
    network = read(file("quirks.m", MATPOWER))
    assert (links(network), network.sources) == ("1-2 2:3 400-3", ("1", "400"))
    assert loads(network) == {"2": 100, "3": 60}
    first, _, transformer = network.lines
    assert (first.r_ohm, first.x_ohm, first.b_us, first.rating_kva, first.length_km) == (
        4,
        8,
        100,
        5000,
        None,
    )
    assert (transformer.kind, transformer.ratio, transformer.length_km) == ("transformer", 0.98, 0)
    assert (network.bus("1").voltage_pu, network.bus("1").capacity_kva) == (1.02, 8000)
    assert [bus.generation_kw for bus in network.buses] == [None, None, 500, None]
    assert network.bus("2").shunt_kvar == -200
    assert "isolated buses (type 4): 7" in said(network)
    assert network.warnings == ()


def test_bus_names(file):
    network = read(file("quirks.m", MATPOWER), bus_names=True)
    assert list(network.position) == ["North % 1", "O'Hare", "Mill;", "Grid"]


# As MATPOWER 8.1's loadcase gives them in GNU Octave.
@pytest.mark.parametrize(
    ("case", "facts"),
    [
        ("case4_dist", Facts(4, 3, 0, 1, 1200)),
        ("case33bw", Facts(33, 32, 5, 1, 3715)),
        ("case70da", Facts(70, 68, 8, 2, 5385.4)),
        ("case141", Facts(141, 140, 0, 1, 11944.625)),
        ("case533mt_hi", Facts(533, 532, 45, 1, 14873.542325)),
        ("case_RTS_GMLC", Facts(73, 120, 0, 1, 8550000)),
    ],
)
def test_counts_and_load_agree_with_matpower(case, facts):
    assert facts_of(read(matpower_case(case))).agree(facts)


@pytest.mark.parametrize(
    ("case", "forest", "tree", "min_p"),
    [
        ("case16ci", 190, 12, 27),
        ("case33bw", 50751, 50751, 187),
        ("case70da", 383204016, 51811856, 383),
        ("case118zh", 4460226199546680, 4460226199546680, 789),
        ("case136ma", 2268613367486060112, 2268613367486060112, 932),
        ("case533mt_hi", *[50995097011176074873813888678089612800] * 2, 4371),
    ],
)
def test_reference_values(case, forest, tree, min_p):
    network = read(matpower_case(case))
    assert network.warnings == ()
    assert IndexedProblem(Problem(network, radiality="tree")).trees() == tree
    indexed = IndexedProblem(Problem(network))
    assert (indexed.trees(), indexed.min_p()) == (forest, min_p)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("mpc.branch(2, BR_STATUS) = 1;", "1-2 2-3 400-3"),
        ("mpc.branch([1 end], 11) = 0;", "1:2 2:3 400-3"),
        ("shut = 1; if shut, mpc.branch(2, 11) = 1; end", "1-2 2-3 400-3"),
        ("if 0\n mpc.branch(2, 11) = 1;\nelse\n mpc.branch(1, 11) = 0;\nend", "1:2 2:3 400-3"),
        ("return\nmpc.branch(2, 11) = 1;", "1-2 2:3 400-3"),
    ],
)
def test_plain_statements_are_applied(file, statement, expected):
    network = read(file("case.m", MATPOWER + statement))
    assert links(network) == expected
    assert "not applied" not in said(network)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.branch(2, :) = [];",
        "k = find(mpc.bus(:, 3)); mpc.bus(k, 3) = 0;",
        "for k = 1:2, mpc.bus(2, 3) = 0; end",
        "mpc.branch = [mpc.branch; 1 3 1 1 0 0 0 0 0 0 1 0 0];",
        "mpc.bus(2, 3) = 2^3^2;",
        "mpc.bus(2, 3) = __import__(os);",
        "system('touch ran');",
    ],
)
def test_other_statements_are_reported_and_change_nothing(file, statement):
    network, clean = read(file("case.m", MATPOWER + statement)), read(file("clean.m", MATPOWER))
    assert (network.buses, network.lines) == (clean.buses, clean.lines)
    assert network.warnings[0].startswith(f"line {MATPOWER.count(chr(10)) + 1} was not applied")


def test_extension_tables_are_reported(file):
    network = read(file("case.m", MATPOWER + "mpc.switch = [1 3 0];\nmpc.gencost = [2 0 0];"))
    assert network.warnings == ("ignored these tables, which may hold switches or links: mpc.switch",)


@pytest.mark.parametrize(
    "statement",
    [
        "figure; hold on\ntitle('load (kW)'); plot(mpc.bus(:, 3), 'o')",
        "mpc.stages = zeros(4, 2); mpc.stages(1, :) = rand(1, 2);",
        "[n, m] = size(mpc.bus); for k = 1:n, y(k) = k; end",
        "result = runpf(mpc); printpf(result);\nmpc.bus",
    ],
)
def test_statements_that_leave_the_case_alone_pass_in_silence(file, statement):
    assert read(file("case.m", MATPOWER + statement)).warnings == ()


@pytest.mark.parametrize("statement", ["more_loads", "eval(text);", "load extra", "[mpc, n] = grow(mpc);"])
def test_statements_that_may_reach_the_case_are_reported(file, statement):
    assert "was not applied" in read(file("case.m", MATPOWER + statement)).warnings[0]


def test_the_switches_of_powermodels(file):
    rows = "1 3 0 0 1 4 1; 1 400 0 0 0 4 1; 2 400 0 0 1 0 0"
    network = read(file("case.m", f"{MATPOWER}mpc.switch = [{rows}];"), sources=[1])
    assert (links(network), network.warnings) == ("1-2 2:3 400-3 1-3 1:400 2:400", ())
    assert (network.lines[3].kind, network.lines[3].r_ohm, network.lines[3].rating_kva) == ("switch", 0, 4000)


def test_a_reference_bus_needs_a_generator_in_service(file):
    one_out = MATPOWER.replace("100 1 Inf", "100 0 Inf")
    assert read(file("case.m", one_out)).sources == ("1",)
    network = read(file("case.m", one_out.replace("100 1 8", "100 0 8")))
    assert (network.sources, network.bus("3").generation_kw) == (("3",), None)
    assert "the first PV bus, 3, is the source" in network.warnings[0]
    assert "Qg is fixed, at the PV buses: 3" in said(read(file("case.m", MATPOWER)))


@pytest.mark.parametrize(
    ("bus", "limits", "expected"),
    [(1, "2 2", (8000, 2000)), (1, "2 0", (10000, None)), (400, "2 0", (None, None))],
)
def test_a_second_generator_at_a_source(file, bus, limits, expected):
    text = MATPOWER.replace("mpc.gen = [", f"mpc.gen = [{bus} 2 0 0 0 1 100 1 {limits};")
    source = read(file("case.m", text)).bus(str(bus))
    assert (source.capacity_kva, source.generation_kw) == expected


def test_loads_left_in_kw_are_doubted(file):
    text = matpower_case("case33bw").read_text().replace("/ 1e3;", ";")
    assert "3715 MW at 12.66 kV" in read(file("case.m", text)).warnings[0]


def test_version_1_and_other_struct_names(file):
    bare = MATPOWER.replace("mpc = quirks", "[baseMVA, bus, gen, branch] = quirks").replace("mpc.", "")
    for text in (bare, MATPOWER.replace("mpc", "grid")):
        assert loads(read(file("case.m", text))) == {"2": 100, "3": 60}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("300/3", "lots", "line 10: expected a number, not 'lots'"),
        ("300/3", "", "line 10: this row of mpc.bus has 12 values, but its first row has 13"),
        ("300/3", "NaN", "load_kw of bus 2 must be a finite number"),
        ("3,   2,", "2,   2,", "the bus number 2 appears twice"),
        ("2    3  8", "2    5  8", "row 2 of mpc.branch: bus 5 is not in mpc.bus"),
        ("2    3  8", "2    2  8", "self-loop"),
        ("50/5", "0", "baseMVA must be a positive number"),
        ("];\nmpc.bus_name", "\nmpc.bus_name", "line 22: a bracket is never closed"),
        ("mpc.branch = ", "mpc.lines = ", "no table of numbers mpc.branch"),
    ],
)
def test_a_faulty_case(file, refusal, old, new, message):
    assert message in refusal(file("case.m", MATPOWER.replace(old, new)))


def test_mat_files_plain_compressed_and_without_a_struct(tmp_path, file, refusal):
    from scipy.io import savemat

    network, path = read("case16ci"), tmp_path / "case.mat"
    for compressed in (False, True):
        write_mat(network, path, compressed)
        assert read(path).lines == network.lines
    names = [f"bus {at}" for at in range(16)]
    savemat(path, {"baseMVA": 10, "bus_name": names, **matpower_tables(network)})
    assert list(read(path, bus_names=True).position) == names
    assert "'-v7'" in refusal(file("new.mat", b"MATLAB 7.3 MAT-file".ljust(126) + b"IM"))
