"""Time the proof, the figures and the power flows on pandapower's mv_oberrhein. Needs the `powerflow` extra."""

import argparse
import time
import warnings

from dntpdp_milp import Problem, assess, read, solve

# (longest new line in km, K)
CASES = ((0.55, 3), (0.55, 4), (1.0, 3))


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def oberrhein():
    with warnings.catch_warnings(action="ignore"):
        from pandapower.networks import mv_oberrhein

        return read(mv_oberrhein())


def row(network, longest_km, add, time_limit):
    problem = Problem(network, add=add, max_length_km=longest_km, distance="length", weight="load")
    front, solving = timed(solve, problem, "bnb", time_limit=time_limit)
    _, figures = timed(assess, front, failure_rate=0.01)
    _, flows = timed(assess, front, power_flow=True)
    sizes = f"{longest_km} km | {front.run.details['candidates']} | {add} | {len(front.plans)}"
    return f"| {sizes} | {front.status} | {solving:.1f} s | {1000 * figures:.0f} ms | {flows:.1f} s |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each proof")
    time_limit = parser.parse_args().time_limit
    network = oberrhein()
    row(network, 0.3, 3, time_limit)  # compile and load first
    print("| Longest line | Candidates | K | Plans | Status | Solve | Figures | Power flows |")
    print("| --- " * 8 + "|")
    for longest_km, add in CASES:
        print(row(network, longest_km, add, time_limit), flush=True)


if __name__ == "__main__":
    main()
