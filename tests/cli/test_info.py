import json

import pytest

from dntpdp_milp import save
from tests.support.feeders import fork, network_of


def test_the_document(cli, tmp_path):
    document = cli("info", "case33bw", "--json", "--out", tmp_path / "info.json").json
    expected = {"buses": 33, "lines": 32, "ties": 5, "sources": ["1"], "trees": "50751", "min_p": 187}
    assert (
        document.items()
        >= (expected | {"format": 1, "kind": "info", "load_kw": 3715, "warnings": []}).items()
    )
    assert json.loads((tmp_path / "info.json").read_text()) == document


def test_the_table(cli):
    lines = [" ".join(line.split()) for line in cli("info", "case16ci").out.splitlines()]
    assert {"Ties 3: 5-11, 10-14, 7-16", "Load 28,700 kW, 5,900 kvar", "T 190", "minP 27 hops"} <= set(lines)
    assert any(line.startswith("Note data: Civanlar") for line in lines)


def test_reliability_per_bus(cli, tmp_path):
    save(fork(), tmp_path / "fork.json")
    rows = cli("info", tmp_path / "fork.json", "--json", "--failure-rate", 0.5).json["per_bus"]
    assert [(row["bus"], row["reliability"]) for row in rows] == list(
        zip("12345", [1, 0.5, 0.25, 0.125, 0.25], strict=True)
    )
    assert cli("info", tmp_path / "fork.json", "--per-bus").out.splitlines()[-1].split() == [
        "5",
        "1",
        "2",
        "0.9801",
    ]


def test_reading_and_objective_options(cli, tmp_path):
    path = tmp_path / "netz.csv"
    path.write_bytes("Von;Nach;Länge;Last\nWerk;Süd;1.500;2\nSüd;Ost;500;3\nA;B;1;1".encode("cp1252"))
    done = cli(
        *(
            "info",
            path,
            "--json",
            "--sources",
            "Werk",
            "--encoding",
            "cp1252",
            "--decimal",
            "comma",
            "--drop-islands",
        ),
        *("--columns", "from=Von,to=Nach,length=Länge,load=Last", "--units", "length=m,load=kW"),
        *("--distance", "length", "--weight", "load"),
    )
    assert done.json["min_p"] * done.json["min_p_scale"] == pytest.approx(2 * 1.5 + 3 * 2)
    assert (done.json["min_p_unit"], done.err) == ("kW·km", "")


def test_a_count_too_long_for_the_table(cli, tmp_path):
    save(network_of([(bus, bus + 1) for bus in range(1, 101)] * 10), tmp_path / "thick.json")
    done = cli("info", tmp_path / "thick.json", "--json")
    assert done.json["trees"] == "1" + "0" * 100
    assert done.err.startswith("warning: the closed lines hold 900 loops")
    assert "about 1.0000e+100" in cli("info", tmp_path / "thick.json").out


def test_labels_cannot_steer_the_terminal(cli, tmp_path):
    save(network_of([("\x1b[2J", "[red]b")], sources=["\x1b[2J"]), tmp_path / "a.json")
    out = cli("info", tmp_path / "a.json", "--per-bus").out
    assert "\x1b" not in out
    assert "[red]b" in out


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1,2", [], "does not say which bus is the source; name it with --sources"),
        ("1,2", ["--sources", "7"], "unknown source 7"),
        ("1,2\n3,4", ["--sources", "1"], "no path to a source from buses 3, 4; --drop-islands"),
        ("1,2\n2,2", ["--sources", "1"], "self-loop"),
        ("1;2;3;4;5", ["--sources", "1"], "cannot tell which columns"),
        ("1,2", ["--columns", "from"], "--columns takes pairs"),
        ("1,2", ["--failure-rate", "2"], "at most 1"),
        ("1,2", ["--sources", "1", "--weight", "load"], "needs the load of bus 1"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, tmp_path, content, options, message):
    (tmp_path / "a.csv").write_text(content)
    done = cli("info", tmp_path / "a.csv", *options)
    assert (done.status, done.out, len(done.err.splitlines())) == (2, "", 1)
    assert message in done.err


def test_the_feeder_is_never_overwritten(cli, tmp_path):
    save(fork(), tmp_path / "a.json")
    before = (tmp_path / "a.json").read_bytes()
    assert cli("info", tmp_path / "a.json", "--out", tmp_path / "a.json").status == 2
    assert (tmp_path / "a.json").read_bytes() == before
