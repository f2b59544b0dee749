"""The tutorial's notebook is its page, and prints what the page shows."""

import json
import runpy
from pathlib import Path

ROOT = Path(__file__).parents[1]
NOTEBOOK = json.loads((ROOT / "docs" / "tutorial.ipynb").read_text(encoding="utf-8"))


def test_the_notebook_is_made_from_the_page():
    script = runpy.run_path(str(ROOT / "scripts" / "make_notebook.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert script["notebook"](page) == NOTEBOOK, "run python scripts/make_notebook.py"


def test_each_cell_prints_what_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "tutorial"}
    for cell in NOTEBOOK["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            assert capsys.readouterr().out == "".join(x for output in cell["outputs"] for x in output["text"])
    assert {"valley.html", "plan-3.csv", "outages.csv"} <= {path.name for path in tmp_path.iterdir()}
