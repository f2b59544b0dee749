"""The quality of GA, DE and PSO beside pymoo's, on the same random cases and against the optimum."""

import argparse
from statistics import mean

from peer_pymoo import OPERATORS, operate_min_p

import dntpdp_milp as dn


def quality(values, optima):
    gaps = [value / optimum - 1 for value, optimum in zip(values, optima, strict=True)]
    return f"{gaps.count(0)} of {len(gaps)} | {mean(gaps):.2%}"


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=30)
    parser.add_argument("--sources", nargs="+", choices=["given", "placed"], default=["given", "placed"])
    parser.add_argument("--methods", nargs="+", choices=list(OPERATORS), default=list(OPERATORS))
    given = parser.parse_args(arguments)
    print("| sources | method | ours: optimal | ours: mean gap | pymoo: optimal | pymoo: mean gap |")
    print("| --- " * 6 + "|")
    for sources in given.sources:
        cases = dn.random_cases(given.cases, place_sources=sources == "placed")
        study = dn.gap_study(cases, given.methods, workers=1)
        optima = [case.optimum for case in study.cases]
        for method in given.methods:
            ours = [row.min_p for row in study.rows if row.method == method]
            theirs = [operate_min_p(case, method, seed) for seed, case in enumerate(cases)]
            print(
                f"| {sources} | {method} | {quality(ours, optima)} | {quality(theirs, optima)} |", flush=True
            )


if __name__ == "__main__":
    main()
