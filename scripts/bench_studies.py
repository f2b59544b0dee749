"""Times of the gap studies of WROH and DDH, and of `verify` on large fronts. Prints Markdown tables."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from dntpdp_milp import Bus, Front, Line, Network, Problem, load, save
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.model.results import Run

STUDIES = ("--random 500 --methods wroh", "--random 500 --methods ddh --place-sources same")
# Buses, plans and placed sources.
FRONTS = ((1_200, 500, None), (10_000, 100, None), (1_200, 500, 1))
TIES, NEW_LINES, CANDIDATES = 20, 10, 400


def child_cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def timed(clock: Callable[[], float], *arguments: str) -> tuple[float, str]:
    started = clock()
    done = subprocess.run([sys.executable, "-m", "dntpdp_milp", *arguments], capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stderr)
    return clock() - started, done.stdout


def random_front(size: int, count: int, placed: int | None) -> Front:
    """Sound plans that dominate one another: `verify` does all of its work on them, and then exits 1."""
    rng = random.Random(0)
    lines = [Line(str(rng.randrange(max(0, bus - 30), bus)), str(bus)) for bus in range(1, size)]
    extra = [Line(*map(str, rng.sample(range(size), 2)), closed=False) for _ in range(TIES + CANDIDATES)]
    network = Network(tuple(Bus(str(bus)) for bus in range(size)), (*lines, *extra[:TIES]), ("0",))
    problem = Problem(network, add=NEW_LINES, candidates=tuple(extra[TIES:]), place_sources=placed)
    indexed = IndexedProblem(problem)
    plans = [indexed.plan(rng.sample(range(CANDIDATES), NEW_LINES), [0]) for _ in range(count)]
    run = Run(method="random", seed=0, time_limit=None, workers=1, seconds=0, stopped="finished", versions={})
    ordered = tuple(sorted(plans, key=lambda plan: plan.min_p))
    return Front(
        problem=problem, run=run, status="feasible", plans=ordered, trees_bound=None, min_p_bound=None
    )


def time_studies(path: Path) -> None:
    print("| `dntpdp gap` | certified | whole process (s) |\n| --- | ---: | ---: |")
    for options in STUDIES:
        seconds, _ = timed(time.perf_counter, "gap", *options.split(), "--out", str(path))
        print(f"| `{options}` | {load(path).summary[0].certified} | {seconds:.1f} |", flush=True)


def time_verify(path: Path) -> None:
    print("| buses | plans | sources | file (MB) | every least minP found | CPU time (s) |")
    print("| ---: | ---: | --- | ---: | --- | ---: |")
    for size, count, placed in FRONTS:
        save(random_front(size, count, placed), path)
        seconds, verdict = timed(child_cpu_seconds, "verify", str(path), "--json")
        cells = (f"{size:,}", count, f"{placed} placed" if placed else "given", path.stat().st_size // 10**6)
        settled = "no" if "best placed" in verdict else "yes"
        print(f"| {' | '.join(map(str, cells))} | {settled} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, measure in (("studies", time_studies), ("verify", time_verify)):
            if name in (sys.argv[1:] or [name]):
                measure(Path(folder) / "result.json")
                print()
