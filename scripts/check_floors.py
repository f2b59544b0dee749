"""Install the lowest versions that pyproject.toml declares into a fresh environment, and run the main jobs there.

What those libraries need in turn comes in its newest version, as it does for a user. Use the oldest Python that
the project supports: the lowest versions have no wheels for newer ones.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXTRAS = ("cluster", "plot", "powerflow")

INPUTS = """
import openpyxl, pathlib, xlwt
rows = [("from", "to"), (1, 2), (2, 3), (3, 4)]
new, old = openpyxl.Workbook(), xlwt.Workbook()
sheet = old.add_sheet("lines")
for at, row in enumerate(rows):
    new.active.append(row)
    for column, cell in enumerate(row):
        sheet.write(at, column, cell)
new.save("path.xlsx")
old.save("path.xls")
pathlib.Path("path.dss").write_text(
    "new circuit.path bus1=1 basekv=12.47\\n"
    + "".join(f"new line.l{a} bus1={a} bus2={b}\\nnew load.p{b} bus1={b} kw=10\\n" for a, b in rows[1:])
)
"""
ON_A_CLUSTER = """
import dntpdp_milp as dn, distributed
options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
    front = dn.solve(dn.Problem(dn.read("case10ba"), add=3), "bnb", scheduler=cluster.scheduler_address)
print(front.status, front.points[-1])
"""
PATH_MIN_P, FRONT_END = r'"min_p": 6\b', r'"min_p": 19, "trees": "122"'

# Each job is a command line of dntpdp or a Python program, with a pattern that its output must hold.
JOBS = [
    ("--help", "Usage"),
    ("solve --help", "--time-limit"),
    ("info ieee33", "33"),
    (INPUTS, ""),
    *((f"operate path.{suffix} --sources 1 --json", PATH_MIN_P) for suffix in ("xlsx", "xls", "dss")),
    ("operate case33bw --power-flow --out best.json", r"202\.68"),
    ("operate case33bw --place-sources 2 --write-model model.lp --json", r'"min_p": 83\b'),
    *(
        job
        for suffix in ("json", "m", "mat", "graphml")
        for job in (
            (f"export best.json --out plan.{suffix}", ""),
            (f"operate plan.{suffix} --json", r'"min_p": 187\b'),
        )
    ),
    ("solve case10ba --add 3 --checkpoint state.json --out front.json --json", FRONT_END),
    ("solve case10ba --add 3 --method milp --json", FRONT_END),
    ("solve case10ba --add 3 --method nsga2 --out rival.json --json", FRONT_END),
    ("solve case10ba --add 3 --method local --json", r'"min_p_bound": 14\b'),
    ("verify front.json --resolve", "whole front"),
    ("gap --random 3 --workers 2 --json", r'"complete": true'),
    ("gap --front rival.json --reference front.json --json", r'"hypervolume_ratio": (1|0\.9)'),
    *((f"report front.json rival.json --out report.{suffix}", "") for suffix in ("html", "png", "pdf")),
    (ON_A_CLUSTER, r"optimal \(19, 122\)"),
]


def floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (each for extra in EXTRAS for each in project["optional-dependencies"][extra])
    for requirement in (*project["dependencies"], *extras):
        if ">=" not in requirement:
            sys.exit(f"{requirement} has no floor")
        yield requirement.replace(">=", "==")


def passes(python, job, expected, folder):
    is_program = "\n" in job
    command = [python, "-c", job] if is_program else [python, "-m", "dntpdp_milp", *shlex.split(job)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)
    passed = done.returncode == 0 and re.search(expected, done.stdout) and "Traceback" not in done.stderr
    print("ok    " if passed else "FAILED", job.split("\n")[1] if is_program else f"dntpdp {job}", flush=True)
    if not passed:
        print(f"expected {expected!r}\n{done.stdout[-600:]}\n{done.stderr[-1500:]}")
    return bool(passed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, help="keep the environment here, and reuse it")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        home = (given.environment or Path(folder) / "environment").absolute()
        python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            venv.create(home, with_pip=True)
        pins = list(floors())
        print(*pins, flush=True)
        install = [python, "-m", "pip", "install", "-q", "--prefer-binary", "--no-compile"]
        if subprocess.run([*install, *pins, "xlwt", "-e", f"{ROOT}[all]"]).returncode:
            sys.exit("The lowest versions cannot be installed together.")
        failed = sum(not passes(python, *job, folder) for job in JOBS)
    print(f"{len(JOBS) - failed} passed, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
