"""The proof of ieee70 with five new lines, on a real Dask scheduler on loopback."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from measuring import header, row

from dntpdp_milp import Problem, read, solve

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support.processes import dask_cluster

REPEATS = 3


def on_cluster(problem, workers, expected, kill_after=None):
    with (
        tempfile.TemporaryDirectory() as folder,
        dask_cluster(Path(folder), workers) as (address, _, processes),
    ):
        solve(
            Problem(problem.network, add=4), "bnb", scheduler=address
        )  # the workers load their compiled code
        started = time.perf_counter()

        def watch(*_):
            if kill_after and time.perf_counter() - started > kill_after:
                processes[0].kill()

        front = solve(problem, "bnb", scheduler=address, progress=watch)
        assert (front.status, front.points) == ("optimal", expected)
        assert (processes[0].poll() is not None) == bool(kill_after)
        return time.perf_counter() - started


def main():
    problem = Problem(read("ieee70"), add=5)
    points = solve(problem, "bnb").points
    # In turns, so that a drift in the machine's speed hits both alike.
    turns = [[on_cluster(problem, workers, points) for workers in (1, 2)] for _ in range(REPEATS)]
    one, two = map(statistics.median, zip(*turns, strict=True))
    killed = on_cluster(problem, 2, points, kill_after=two / 2)
    header("Workers", "Time", "Speed-up")
    for name, seconds in (("1", one), ("2", two), ("2, one killed midway", killed)):
        row(name, f"{seconds:.1f} s", f"{one / seconds:.2f}")


if __name__ == "__main__":
    main()
