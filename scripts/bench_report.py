"""Time and size of reports on large feeders: python scripts/bench_report.py [BUSESxPLANS ...]

The feeders are random trees with electrical data, and the fronts are random plans, evaluated exactly but not filtered:
a report's cost depends only on how many there are. "Command" is `dntpdp report` on the saved result, start-up included.
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from dntpdp_milp import Bus, Front, Line, Network, Problem, save, write_report
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.results import Run

SIZES = ("1000x100", "1200x500", "10000x100")
NEW_LINES, CANDIDATES = 5, 2000
CABLE = {"r_ohm": 0.01, "x_ohm": 0.01, "rating_kva": 12_000}


def random_feeder(size: int, generator: random.Random) -> Network:
    """Runs of about eight buses, each branching off an earlier bus."""
    parents = [bus - 1 if generator.random() < 7 / 8 else generator.randrange(bus) for bus in range(1, size)]
    lines = tuple(Line(str(parent), str(bus), **CABLE) for bus, parent in enumerate(parents, 1))
    return Network(
        tuple(Bus(str(bus), load_kw=1.0, base_kv=20) for bus in range(size)),
        lines,
        ("0",),
        name=f"{size} buses",
    )


def random_front(size: int, count: int) -> Front:
    generator = random.Random(0)
    network = random_feeder(size, generator)
    candidates = tuple(Line(*generator.sample(list(network.position), 2), **CABLE) for _ in range(CANDIDATES))
    problem = Problem(network, add=NEW_LINES, candidates=candidates)
    indexed = IndexedProblem(problem)
    plans = [indexed.plan(generator.sample(range(CANDIDATES), NEW_LINES)) for _ in range(count)]
    return Front(
        problem=problem,
        run=Run(
            method="random", seed=0, time_limit=None, workers=1, seconds=0, stopped="finished", versions={}
        ),
        status="feasible",
        plans=tuple(sorted(plans, key=lambda plan: plan.min_p)),
        trees_bound=None,
        min_p_bound=None,
    )


def seconds_of_command(result: Path, out: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "dntpdp_milp", "report", str(result), "--out", str(out)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def measure(size: int, count: int, folder: Path) -> list[str]:
    front, result, page = random_front(size, count), folder / "front.json", folder / "report.html"
    save(front, result)
    start = time.perf_counter()
    write_report(front, page)
    in_process = time.perf_counter() - start
    times = (in_process, seconds_of_command(result, page), seconds_of_command(result, folder / "report.png"))
    megabytes = [f"{path.stat().st_size / 1e6:.2f} MB" for path in (result, page)]
    return [f"{size:,}", f"{count:,}", *megabytes, *(f"{seconds:.2f} s" for seconds in times)]


def main() -> None:
    print("| Buses | Plans | Result file | Page | `write_report` | Command, page | Command, PNG |")
    print("|" + " ---: |" * 7)
    for name in sys.argv[1:] or SIZES:
        size, count = map(int, name.split("x"))
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {' | '.join(measure(size, count, Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
