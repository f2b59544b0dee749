"""Time NSGA-II(WROH) at the paper's settings, beside pymoo's NSGA-II in the same run.

`solve` includes the oracle's check of every plan and the bounds; `search` is the method alone.
"""

import argparse
import resource
import sys
import time
from statistics import median

import dntpdp_milp as dn


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def timed(function, *arguments, **keywords):
    began = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - began


def quality(fronts, reference):
    gaps = [dn.front_gap(points, reference) for points in fronts]
    return f"{median(gap.reached for gap in gaps):g} | {median(gap.hypervolume_ratio for gap in gaps):.3f}"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeders", nargs="+", default=["ieee33", "ieee70"])
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--generations", type=int, default=300)
    parser.add_argument(
        "--reference", nargs="+", metavar="FILE", help="a front for each feeder; default: solve"
    )
    given = parser.parse_args(arguments)
    problems = [dn.Problem(dn.read(feeder)) for feeder in given.feeders]
    dn.solve(problems[0], "nsga2", generations=1)  # loads the compiled code
    ours = [
        [
            timed(dn.solve, problem, "nsga2", seed=seed, generations=given.generations)
            for seed in range(given.seeds)
        ]
        for problem in problems
    ]
    print(f"Peak memory before pymoo and the references load: {peak_megabytes():.0f} MB\n")
    from peer_pymoo import nsga2_points

    print(
        "| feeder | program | seeds | evaluations | search s | solve s | points reached | hypervolume | speed-up |"
    )
    print("| --- " * 9 + "|")
    for at, (feeder, problem, runs) in enumerate(zip(given.feeders, problems, ours, strict=True)):
        reference = dn.load(given.reference[at]) if given.reference else dn.solve(problem)
        (points, evaluations), peer = timed(nsga2_points, problem, 0, given.generations)
        details = [front.run.details for front, _ in runs]
        search, whole = median(x["search_seconds"] for x in details), median(seconds for _, seconds in runs)
        print(
            f"| {feeder} | dntpdp | {len(runs)} | {details[0]['evaluations']:,} | {search:.2f} | {whole:.2f} "
            f"| {quality([front.points for front, _ in runs], reference)} "
            f"| {peer / max(search, 0.001):.0f} (search), {peer / whole:.0f} (solve) |\n"
            f"| {feeder} | pymoo | 1 | {evaluations:,} | {peer:.1f} | | {quality([points], reference)} | |",
            flush=True,
        )


if __name__ == "__main__":
    main()
