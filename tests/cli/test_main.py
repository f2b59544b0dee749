"""What all commands share: their help, and their standard streams."""

import os
import re
import subprocess
from pathlib import Path

import pytest
import typer

from dntpdp_milp import load
from dntpdp_milp.cli.main import app
from tests.support.processes import COMMAND, LOG_AT_ONCE, start

OPERATE = ("operate", "case16ci", "--out", "best.json")


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_shows_no_python_types_or_braces(cli, command):
    done = cli(*command.split(), "--help")
    assert "Usage" in done.out and "Show this message" in done.out
    assert re.findall(r"<[\w\[\]| ]+>|\{[A-Z]+\}", done.out) == []


@pytest.fixture
def cut_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def test_with_both_streams_closed_the_result_is_saved(tmp_path):
    done = subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "sh", *COMMAND, *OPERATE], cwd=tmp_path, timeout=120)
    assert (done.returncode, load(tmp_path / "best.json").min_p) == (0, 27)


def test_a_reader_that_leaves_costs_neither_the_result_nor_the_files_after_it(tmp_path, cut_pipe):
    study = ("gap", "--random", "1", "--methods", "milp", "--out", "study.json", "--csv", "study.csv")
    process = start(*study, prelude=LOG_AT_ONCE, cwd=tmp_path, stdout=cut_pipe, stderr=cut_pipe)
    assert process.wait(120) == 0
    assert load(tmp_path / "study.json").complete and (tmp_path / "study.csv").exists()


@pytest.mark.parametrize("arguments", [("--help",), ("info", "ieee33")])
def test_a_reader_that_leaves_is_no_error(cut_pipe, arguments):
    process = start(*arguments, stdout=cut_pipe)
    assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_to_a_full_disk_is_an_error():
    with Path("/dev/full").open("w") as full:
        process = start("info", "ieee33", "--json", stdout=full)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, errors) == (
        2,
        "error: cannot write to standard output: No space left on device\n",
    )
