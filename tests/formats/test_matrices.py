"""MATLAB files that hold bare matrices."""

import numpy as np
import pytest

from dntpdp_milp import read
from tests.formats.samples import links, loads, said

TREE, LOADS = "1-2 2-3 2-4", {"2": 100, "3": 80, "4": 60}
LINES = "1 1 2 0.5 0.3\n2 2 3 1/2 0.3 % rebuilt\n3, 2, 4, ...\n 0.4, 0.2;"
BUSES = "1 0 0; 2 100 40; 3 80 30; 4 60 20"
NUMBERED = {"from": 2, "to": 3, "r": 4, "bus": 1, "load": 2}
PROGRAM = "for k = 1:size(L, 1)\n  z(k) = L(k, 4) + 1j * L(k, 5);\nend\nsystem('touch ran');\nplot(abs(z)')\n"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"clc; B = [{BUSES}];\nL = [{LINES}];\n{PROGRAM}", {"columns": NUMBERED}),
        (f"B = [{BUSES}];\nL = [{LINES}];", {"columns": NUMBERED, "sheet": "L", "buses": "B"}),
        (f"function d = f\nd.bus = [{BUSES}];\nd.branch = [{LINES}];",
         {"columns": NUMBERED, "sheet": "branch", "buses": "d.bus"}),
        (f"% Bus  P (kW)  Q (kvar)\nbus = [{BUSES}];\nbranch = [ % no, from, to, R (ohm), X (ohm)\n{LINES}];", {}),
        (f"%B = [ bus P Q ]\nglobal B\nB = [{BUSES}];\nL = [\n%|Sl. No.|Send Bus|Recv Bus|R|X|\n{LINES}];", {}),
        ("%from to Z P\nL = [1 2 0.5+0.3i 100; 2 3 .5 + 1j*.3 80; 2 4 0.4+j*0.2 60];", {}),
        ("from = [1 2 2]; to = [2 3 4]';\nr = [0.5; 0.5; 0.4]; P = [100 80 60];", {}),
        ("L = [1 2 2; 2 3 4; .5 .5 .4; 100 80 60]';", {"columns": {"from": 1, "to": 2, "r": 3, "load": 4}}),
        ("% 支路号 首节点 末节点 电阻 有功\n1 1 2 .5 100;\n2 2 3 .5 80;\n3 2 4 .4 60;", {}),
    ],
)  # fmt: skip
def test_matrices_in_a_script(file, text, options):
    network = read(file("data.m", text), **options)
    assert (links(network), loads(network)) == (TREE, LOADS)
    assert [line.r_ohm for line in network.lines] == [0.5, 0.5, 0.4]
    assert all(warning.startswith("assumed") for warning in network.warnings)


def test_lines_and_loads_in_two_files(file):
    buses = file("loaddata.m", BUSES.replace(";", "\n"))
    network = read(file("linedata.m", LINES), buses=buses, columns=NUMBERED)
    assert (links(network), loads(network)) == (TREE, LOADS)


@pytest.mark.parametrize("struct", [False, True])
def test_saved_matrices(tmp_path, struct):
    from scipy.io import savemat

    lines = np.array([[1, 1, 2, 0.5], [2, 2, 3, 0.5], [3, 2, 4, 0.4]])
    variables = {
        "bus": np.array([[1, 0], [2, 100], [3, 80], [4, 60]], "int16"),
        "line": lines,
        "kv": 11,
        "by": "me",
    }
    savemat(tmp_path / "a.mat", {"grid": variables} if struct else variables)
    for options in ({}, {"sheet": "line", "buses": "bus"}):
        network = read(tmp_path / "a.mat", columns=NUMBERED, **options)
        assert (links(network), loads(network)) == (TREE, LOADS)
    np.savetxt(tmp_path / "a.mat", lines)
    assert links(read(tmp_path / "a.mat", columns={"from": 2, "to": 3})) == TREE


@pytest.mark.parametrize("change", [";\nL(:, 4) = L(:, 4) / Zb;", " * diag(k);", ";\nL = [L; 4 3 4 1 1];"])
def test_a_matrix_is_read_as_typed(file, change):
    network = read(file("a.m", f"Zb = 2;\nL = [{LINES}]{change}"), columns={"from": 2, "to": 3, "r": 4})
    assert (links(network), network.lines[0].r_ohm) == (TREE, 0.5)
    assert network.warnings[0].startswith("L is read as typed")


def test_a_matrix_of_ties_must_have_the_same_columns(file):
    def with_ties(rows):
        return read(file("a.m", f"L = [{LINES}];\ntie = [{rows}];"), columns={"from": 2, "to": 3})

    assert links(with_ties("4 3 4 1 1")) == f"{TREE} 3:4"
    assert links(with_ties("3 4 1 1")) == TREE
    assert "its name suggests ties" in said(with_ties("3 4 1 1"))


def test_one_name_for_several_feeders(file, refusal):
    path = file("a.m", "if n == 3\n L = [1 2; 2 3];\nelse\n L = [1 2; 1 3; 3 4];\nend")
    assert "'L@2' and 'L@4' both hold lines" in refusal(path)
    assert links(read(path, sheet="L@4")) == "1-2 1-3 3-4"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x = 1;\nplot(x)", {}, "nor any other matrix"),
        (f"L = [{LINES}];", {"sheet": "M"}, "it has 'L'"),
        (f"L = [{LINES}];", {"buses": "M", "columns": NUMBERED}, "no such file, nor one of 'L'"),
        ("L = [1 2 0.5\n2 3 z];", {"columns": {"from": 1, "to": 2, "r": 3}}, "row 2.*not 'z'"),
        ("L = [1 2 0.5\n2 3];", {"columns": {"from": 1, "to": 2, "r": 3}}, "row 2: expected 3 cells"),
    ],
)
def test_faulty_matrices(file, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(file("a.m", text), **options)
