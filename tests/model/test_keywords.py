"""Errors name keywords in Python, and flags on the command line."""

import ast
import inspect
import pickle
import re
from pathlib import Path

import pytest
import typer

import dntpdp_milp as dn
from dntpdp_milp.cli.main import app
from dntpdp_milp.model.keywords import KEYWORDS, with_keywords

PACKAGE = Path(dn.__file__).parent
SOURCES = {x.relative_to(PACKAGE).as_posix(): x.read_text(encoding="utf-8") for x in PACKAGE.rglob("*.py")}
# Where the output goes, and a command that a study prints. No error names these.
ONLY_IN_OUTPUT = {"json", "out", "report", "open-lines"}
PUBLIC = [getattr(dn, name) for name in dn.__all__]
ARGUMENTS = {
    name
    for item in PUBLIC
    if inspect.isfunction(item) or item is dn.Problem
    for name in inspect.signature(item).parameters
}
FLAGS = {
    flag[2:]
    for command in typer.main.get_command(app).commands.values()
    for option in command.params
    for flag in option.opts
    if flag.startswith("--")
}


def test_every_flag_in_a_message_has_a_keyword():
    for file, text in SOURCES.items():
        if not file.startswith("cli/"):
            assert set(re.findall(r"(?<![\w-])--([a-z][a-z-]*[a-z])\b(?!-)", text)) <= {
                *KEYWORDS,
                *ONLY_IN_OUTPUT,
            }, file


def test_flags_that_messages_make_from_names_have_keywords():
    from dntpdp_milp.core import rules

    names = {name for item in (dn.read, dn.solve, dn.operate) for name in inspect.signature(item).parameters}
    assert {name.replace("_", "-") for name in names} & FLAGS <= {*KEYWORDS, "checkpoint"}
    for field in inspect.signature(dn.Problem).parameters:
        for flag in set(re.findall(r"--([\w-]+)", rules.wording(field))) & FLAGS:
            assert flag in KEYWORDS


def test_every_keyword_and_its_flag_exist():
    for flag, keyword in KEYWORDS.items():
        owner, _, name = keyword.name.rpartition(".")
        assert name in (inspect.signature(getattr(dn, owner)).parameters if owner else ARGUMENTS), flag
        assert flag in FLAGS


def test_our_errors_are_quoted_as_raised():
    """Or the quote would hold both wordings."""
    ours = "InputError|InfeasibleError|NoResultError|DntpdpError|Unsettled"
    for file, text in SOURCES.items():
        for node in ast.walk(ast.parse(text)) if re.search(rf"except .*({ours}).* as ", text) else ():
            if isinstance(node, ast.ExceptHandler) and node.name and re.search(ours, ast.unparse(node.type)):
                quoted = re.search(rf"\{{{node.name}\}}|\bstr\({node.name}\)", ast.unparse(node))
                assert not quoted, f"{file}:{node.lineno}: use as_raised({node.name})"


@pytest.mark.parametrize(
    ("message", "in_python"),
    [
        ("use --method two-step, or a smaller --add", 'use `method="two-step"`, or a smaller `add`'),
        ("--inner must be one of", "`inner` must be one of"),
        ("within --max-length 0.55 km", "within `max_length_km=0.55` km"),
        ("give --columns from=NAME,to=3 (headers)", 'give `columns={"from": "NAME", "to": 3}` (headers)'),
        ("give --decimal point|comma", 'give `decimal="point" or "comma"`'),
        ("--ties takes rows; give --ties last:5", '`ties` takes rows; give `ties="last:5"`'),
        ("--buses a.csv: no ids", '`buses="a.csv"`: no ids'),
        ("--ratings needs --rating", "`ratings=True` needs `Line.rating_kva`"),
        ("--add.csv: bus '--add' or a--add, --nothing", "--add.csv: bus '--add' or a--add, --nothing"),
    ],
)
def test_wording(message, in_python):
    assert with_keywords(message) == in_python


def test_python_gets_keywords_and_the_command_line_flags(cli, tmp_path):
    path = tmp_path / "feeder.csv"
    path.write_text("from,to\n1,2\n2,3\n")
    with pytest.raises(dn.InputError) as caught:
        dn.read(path, ties="7")
    first, second = str(pickle.loads(pickle.dumps(caught.value))).splitlines()
    assert first.startswith('`ties="7"`: the lines are rows 1 to 2')
    printed = cli("info", path, "--ties", "7").err
    assert "--ties 7" in printed
    assert printed.split() == second.replace("On the command line:", "error:").split()


def test_advice_on_a_table_comes_as_a_call_that_works(cli, tmp_path):
    path = tmp_path / "bare.csv"
    path.write_text("".join(f"{at},{at},{at + 1},0.{at}1,0.{at}2\n" for at in range(1, 7)))
    with pytest.raises(dn.InputError) as caught:
        dn.read(path)
    (call,) = (x.removeprefix("In Python: ") for x in caught.value.__notes__ if x.startswith("In Python"))
    assert len(eval(call, {"read": dn.read}).lines) == 6
    assert "In Python" not in cli("info", path).err
