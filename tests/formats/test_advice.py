"""`--ties`, and that the options which we suggest read the right network."""

import random
import re
import shlex

import pytest

from dntpdp_milp import read
from tests.formats.samples import MATPOWER, links, loads
from tests.formats.writers import write_workbook

MESH = "from,to\n1,2\n2,3\n3,4\n2,5\n4,5\n1,3"


@pytest.mark.parametrize("ties", ["5-6", "last:2", "loops", "6, 5", [5, 6], range(5, 7), "5,LAST:1"])
def test_rows_of_ties(file, ties):
    network = read(file("a.csv", MESH), ties=ties)
    assert (links(network), network.warnings) == ("1-2 2-3 3-4 2-5 4:5 1:3", ())
    assert network.notes[-1].endswith("opens 4-5, 1-3")


@pytest.mark.parametrize("ties", ["7", "0", "last:7", "last:0", "6-5", "first:2", "1-2-3"])
def test_rows_that_the_table_lacks(file, refusal, ties):
    assert refusal(file("a.csv", MESH), ties=ties).startswith("`ties")


def test_a_row_that_joins_two_sources_closes_a_loop(file):
    assert links(read(file("a.csv", "1,3\n2,4\n3,4"), sources=[1, 2], ties="loops")) == "1-3 2-4 3:4"


def test_ties_count_the_rows_of_a_case_and_fit_no_other_format(file, refusal):
    text = MATPOWER.replace("mpc.branch = [", "mpc.branch = [\n7 1 1 1 0 0 0 0 0 0 1 0 0;")
    assert links(read(file("a.m", text), ties=4)) == "1-2 2:3 400:3"
    assert "rows of a table" in refusal("ieee33", ties="loops")


def test_the_first_rows_are_counted_after_islands_are_dropped(file):
    buses = file("buses.csv", "bus,kW\n1,0\n2,1\n3,1\n4,1\n5,1\n9,0")
    network = read(file("a.csv", MESH), buses=buses, sources=[1], existing="first", drop_islands=True)
    assert (links(network), network.default_add) == ("1-2 2-3 3-4 2-5", 2)


@pytest.mark.parametrize(
    ("rows", "sources", "value"),
    [
        ("1,2 2,3 3,4 2,5 4,5 1,3", [1], "last:2"),
        ("s,a a,b b,s", None, "last:1"),
        ("1,4 2,5 3,6 4,5 5,6 4,6", [1, 2, 3], "last:3"),
        ("1,2 1,2 2,3 3,4 4,1", [1], "last:1"),
        ("1,2 2,3 3,4 4,2 2,5 5,6 6,3", [1], "4,7"),
        ("2,4 1,2 2,3 3,4", [1], "1"),
        ("1,4 2,5 3,6 4,5 5,6 4,6", None, None),
        ("s,a c,a a,b b,c", ["s"], None),
        ("1,2 2,3 2,3", [1], None),
        ("1,5 1,7 5,3 7,3", [1], None),
    ],
)
def test_the_warning_about_loops_names_the_ties_if_the_table_shows_them(file, rows, sources, value):
    warning, *_ = read(file("a.csv", "from,to\n" + rows.replace(" ", "\n")), sources=sources).warnings
    assert warning.endswith(f"--ties {value}" if value else "name them with --ties")


@pytest.mark.parametrize(("flags", "role"), [("1110", "status"), ("0001", "open"), ("1001", None)])
def test_the_advice_on_a_column_of_flags_reads_it_the_right_way_round(file, flags, role):
    rows = "".join(f"\n{ends},{flag}" for ends, flag in zip(["1,2", "2,3", "3,4", "4,1"], flags, strict=True))
    path = file("a.csv", f"from,to,sw flag{rows}")
    assert re.findall(r"--columns (\w+)=3", read(path).warnings[0]) == [role] * bool(role)
    assert role is None or links(read(path, columns={role: 3})) == "1-2 2-3 3-4 4:1"


@pytest.fixture
def follow(cli, tmp_path):
    """The network that the suggested command reads, or its blanks."""

    def run(*arguments):
        done = cli("info", *arguments)
        assert done.status == 2
        [command] = [line for line in done.err.splitlines() if line.startswith("  dntpdp ")]
        if "Try this, with" in done.err:
            assert cli(*shlex.split(command)[1:]).status == 2
            return command
        return cli(*shlex.split(command)[1:], "--per-bus", "--json").json

    return run


def test_the_first_rows_are_shown_below_their_numbers(cli, file):
    path = file("my feeder.csv", "Nr,Ab,An\x1b,Ohm\n1,1,2,0.5\n2,2,3,0.5\n3,2,4,0.4\n4,4,3,2")
    assert cli("info", path, "--base-kv", "11").err.splitlines()[1:9] == [
        "The file has 5 rows:",
        "  column  1   2   3       4",
        "  row 1   Nr  Ab  An\\x1b  Ohm",
        "  row 2   1   1   2       0.5",
        "  row 3   2   2   3       0.5",
        "  row 4   3   2   4       0.4",
        "Try this:",
        f"  dntpdp info '{path}' --columns from=2,to=3 --base-kv 11.0 --sources 1 --ties last:1",
    ]


def test_the_suggestion_finds_sheets_and_a_bus_column(follow, tmp_path):
    buses = [["Nút", "P (kW)"], [1, 0], [2, 5], [3, 7], [4, 9]]
    lines = [["Đầu", "Cuối", "R"], [1, 2, 0.5], [2, 3, 0.5], [2, 4, 0.5]]
    info = follow(write_workbook(tmp_path / "a.xlsx", A=buses, B=lines))
    assert (info["buses"], info["lines"], info["load_kw"]) == (4, 3, 21)


@pytest.mark.parametrize("text", ["Ab,An,P,Q\n1,2,5,2\n2,3,7,5\n3,4,9,7", "Von;Nach\n1;a\na;b\na;c"])
def test_headers_are_no_lines_and_loads_no_buses(follow, file, text):
    info = follow(file("a.csv", text))
    assert (info["lines"], info["sources"]) == (3, ["1"])


def test_a_sheet_is_suggested_only_if_the_others_add_nothing(follow, tmp_path):
    rows = [["from", "to"], [1, 2], [2, 3], [3, 4]]
    assert follow(write_workbook(tmp_path / "a.xlsx", Old=rows[:3], New=rows))["lines"] == 3
    assert "--sheet NAME" in follow(write_workbook(tmp_path / "a.xlsx", A=rows[:3], B=rows[::3]))


@pytest.mark.parametrize(
    ("rows", "blank"),
    [
        ("1,0,0,1\n2,100,40,1\n3,80,30,1\n4,60,20,1", "from=N,to=N"),
        ("2,1,0.5,0.3\n3,2,0.5,0.3\n4,3,0.5,0.3", "--sources BUS"),
        ("1,7,0.5,0.3\n5,7,0.5,0.3\n7,3,0.5,0.3\n3,9,0.5,0.3\n9,5,0.5,0.3", "--ties ROWS"),
    ],
)
def test_what_the_file_does_not_show_is_left_blank(follow, file, rows, blank):
    assert blank in follow(file("a.csv", rows))


def random_table(rng):
    """A feeder in a layout that no header explains. Returns its rows and the hops of each bus."""
    size, first, sources = rng.randint(6, 30), rng.randint(0, 1), rng.choice([1, 1, 1, 2])
    hops, lines = dict.fromkeys(range(first, first + sources), 0), []
    for bus in range(first + sources, first + size):
        parent = (
            bus - sources if bus < first + 2 * sources else rng.choice([bus - 1, rng.randrange(first, bus)])
        )
        hops[bus] = hops[parent] + 1
        lines.append((parent, bus, 1))
    for _ in range(rng.randint(sources - 1, 3)):
        ends = rng.sample(range(first + sources, first + size), 2)
        lines += [(*ends, 0)] * all(set(ends) != set(line[:2]) for line in lines)
    counter, flag, loaded = (
        rng.choice(["before", "after", ""]),
        rng.choice(["", "", "01", "10"]),
        rng.random() < 0.5,
    )
    rows = []
    for number, (a, b, closed) in enumerate(lines, 1):
        row = [number] * (counter == "before") + [a, b] + [number] * (counter == "after")
        row += [round(rng.uniform(0.01, 0.99), 3) for _ in "rx"] + [rng.choice([0, 60, 90]) * closed] * loaded
        rows.append(row + ([int(flag[closed])] if flag else []))
    return rows, lines, sources


@pytest.mark.parametrize("suffix", ["csv", "txt", "m"])
def test_a_suggested_command_reads_the_right_network_or_none(file, suffix):
    complete = 0
    for seed in range(60):
        rng = random.Random(f"{suffix}{seed}")
        rows, lines, sources = random_table(rng)
        text = "\n".join(("," if suffix == "csv" else "  ").join(map(str, row)) for row in rows)
        path = file(f"a.{suffix}", f"d = [{text}];" if suffix == "m" else text)
        with pytest.raises(ValueError, match="cannot tell") as caught:
            read(path)
        notes = caught.value.__notes__
        if "Try this:" in notes:
            words = shlex.split(notes[notes.index("Try this:") + 1])[3:]
            options = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
            options["columns"] = dict(pair.split("=") for pair in options["columns"].split(","))
            network = read(path, **options | {"sources": options["sources"].split(",")})
            assert links(network) == " ".join(f"{a}{':-'[closed]}{b}" for a, b, closed in lines), (
                seed,
                options,
            )
            assert network.sources == tuple(str(a) for a, _, _ in lines[:sources]), seed
            assert loads(network) == {}
            complete += 1
    assert complete >= 50
