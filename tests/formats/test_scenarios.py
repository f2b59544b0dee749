import openpyxl
import pytest

from dntpdp_milp import InputError, Scenario, read, read_scenarios

HEADER = "scenario,hours,load,generation"
ROWS = (Scenario("peak", 1200, 1.25, 0), Scenario("noon", 800, 0.4, 0))


def scenarios_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    warnings = []
    return read_scenarios(tmp_path / "s.csv", read("case33bw"), warn=warnings.append), warnings


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\npeak,1200,1.25,0\nnoon,800,0.4,0\n", "utf-8"),
        (
            "Our year\r\n\r\nScenario;Hours;Load;Generation\r\npeak;1.200;1,25;0\r\n\r\nnoon;800;0,4;0\r\n",
            "utf-8-sig",
        ),
        ("load\tscenario\tgeneration\thours\n125%\tpeak\t0\t1200 h\n40 %\tnoon\t0\t800\n", "utf-16"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    assert scenarios_of(tmp_path, text, encoding) == (ROWS, [])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER.split(","), ["peak", 1200, 1.25, 0], ["noon", 800, 0.4, 0]):
        book.active.append(row)
    book.save(tmp_path / "s.xlsx")
    assert read_scenarios(tmp_path / "s.xlsx", read("case33bw")) == ROWS


def test_a_row_with_a_bus_overrides_its_scenario(tmp_path):
    rows, _ = scenarios_of(tmp_path, f"{HEADER},bus\npeak,10,1.2,0,\npeak,,2,,18\n")
    assert rows == (Scenario("peak", 10, 1.2, 0), Scenario("peak", load=2, bus="18"))


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("sun,1,0.5,0.8,", "no generation, so the generation factor of scenarios sun scales nothing"),
        ("dark,1,1,0,\nsun,1,0.5,1,", "no generation"),
        ("a,1,1,0,\na,,2,,1", "Buses 1 have no load"),
        ("a,1,80,0,", "factors above 20"),
    ],
)
def test_a_factor_that_cannot_be_meant_gets_a_warning(tmp_path, rows, warning):
    assert warning in scenarios_of(tmp_path, f"{HEADER},bus\n{rows}\n")[1][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}\na,-1,1,1", "row 2: hours of scenario a must be at least 0"),
        (f"{HEADER},bus\na,1,1,1,99", "row 2: 99 is not a bus"),
        (f"{HEADER}\na,1,high,1", "row 2: column load: expected a factor"),
        (f"{HEADER}\na,1,500 kW,1", "expected a factor"),
        (f"{HEADER}\na,1,0,8,1", "row 2: it has more cells than the header"),
        (f"{HEADER}\na,1,1,1\na,1,2,1", "scenario a has two rows"),
        (f"{HEADER},bus\na,1,1,1,\na,2,2,1,3", "lasts both 1 and 2 hours"),
        (f"{HEADER}\na,0,1,1", "hours add up to 0"),
        (f"{HEADER}\n,1,1,1", "row 2: a scenario has no name"),
        ("scenario,hours,load_kw\na,1,500", "the column load_kw looks like load"),
        ("scenario;hours;load\na;1;1.250", "decimal mark or a thousands separator"),
        (f"{HEADER}\na,1,,1", "row 2: column load is empty"),
        (f"{HEADER}\na,1,1,1\n```", "row 3: column hours is empty"),
        (f"{HEADER}\na,1,1,1\nTotal,1,1,1", "row 3: Total looks like a row of totals"),
        (f"{HEADER},bus\npeak,1,1,1,\npeek,,2,,3", "scenarios peek have rows for buses, but none"),
        (HEADER, "no scenarios"),
        ("from,to\n1,2", "no header"),
    ],
)
def test_a_bad_table_names_the_file_place_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"s.csv: .*{cause}"):
        scenarios_of(tmp_path, text)


def test_the_command_line(cli, tmp_path):
    (tmp_path / "s.csv").write_text(f"{HEADER}\npeak,1,1,0\nnight,1,0.5,0\n")
    limits = (
        "--scenarios",
        tmp_path / "s.csv",
        "--min-voltage",
        0.92,
        "--max-voltage",
        1.05,
        "--max-switching",
        2,
    )
    found = cli("operate", "case33bw", "--objective", "losses", *limits, "--json").json
    assert (found["objective"], found["status"], found["binding_scenario"]) == ("losses", "optimal", "peak")
    assert ([x["id"] for x in found["to_open"]], [x["id"] for x in found["to_close"]]) == (["8-9"], ["12-22"])
    assert found["losses_bound_kw"] <= found["losses_kw"]
    assert (
        cli("operate", "case33bw", "--scenarios", tmp_path / "s.csv", "--out", tmp_path / "s.csv").status == 2
    )
    assert cli("operate", "case33bw", "--min-voltage", 95).status == 2
