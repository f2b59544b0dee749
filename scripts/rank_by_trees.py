"""How well T ranks the plans of a front by usable T and by restored outages. Needs pandapower and simbench."""

import argparse
import math
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from bench_assess import LIMITS, oberrhein_front
from measuring import header, row
from scipy.stats import spearmanr

from dntpdp_milp import Problem, assess, load, read, save, solve


def simbench_front(code, longest_km):
    with warnings.catch_warnings(action="ignore"):
        import simbench

        net = simbench.get_simbench_net(code)
    net.sgen["scaling"] = 0.0  # the planning case of high load
    return solve(
        Problem(
            read(net, coordinates="geographic"),
            add=2,
            max_length_km=longest_km,
            distance="length",
            weight="load",
        )
    )


def matpower_front(name):
    return solve(Problem(read(name), add=2))


# The front of the paper's problem, and the limits under which it is assessed.
GRIDS = {
    "oberrhein": (oberrhein_front, LIMITS),
    "simbench-rural": (lambda: simbench_front("1-MV-rural--0-sw", 1.5), LIMITS | {"min_voltage_pu": 0.95}),
    "case33bw": (lambda: matpower_front("case33bw"), {"min_voltage_pu": 0.92}),
    "case70da": (lambda: matpower_front("case70da"), {"min_voltage_pu": 0.88}),
}


def thinned(front):
    """At most 26 plans, evenly spaced, with both ends."""
    places = np.unique(np.linspace(0, len(front.plans) - 1, 26).round().astype(int))
    return replace(front, plans=tuple(front.plans[at] for at in places))


def correlation(trees, values):
    if len(set(values)) == 1:
        return "all equal"
    return f"{spearmanr([math.log(x) for x in trees], [float(x) for x in values]).statistic:+.2f}"


def place_of_last(values):
    """Where the plan with the largest T comes, if the largest value is best."""
    return 1 + sum(value > values[-1] for value in values)


def describe(name, front):
    plans = front.plans
    trees, usable = [x.trees for x in plans], [x.usable.trees for x in plans]
    restored, shares = [x.security.restored for x in plans], [x.usable.trees / x.trees for x in plans]
    served = [-sum(case.unserved_kw for case in x.security.cases) for x in plans]
    cases = [case for x in plans for case in x.security.cases]
    undecided = sum(case.unserved_bound_kw == 0 < case.unserved_kw for case in cases)
    row(
        name,
        len(plans),
        f"{100 * min(shares):.2g} to {100 * max(shares):.2g}",
        f"{front.security_today.restored}; {min(restored)} to {max(restored)} of {plans[0].security.outages}",
        *(f"{correlation(trees, x)} ({place_of_last(x)})" for x in (usable, restored, served)),
        f"{sum(not case.proven for case in cases)} ({undecided}) of {len(cases):,}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("grids", nargs="*", default=list(GRIDS), help=f"of {', '.join(GRIDS)}")
    parser.add_argument(
        "--keep", type=Path, help="a folder in which assessed fronts are saved, and found again"
    )
    parser.add_argument("--effort", type=float, default=1.0)
    options = parser.parse_args()
    titles = "Usable T", "Restored", "Load served", "Not proven (may be restorable)"
    header("Grid", "Plans", "Usable, % of T", "Restored: today; plans", *titles)
    for name in options.grids:
        path, (build, limits) = options.keep and options.keep / f"{name}.json", GRIDS[name]
        if path and path.exists():
            front = load(path)
        else:
            front = assess(thinned(build()), outages=True, usable=True, effort=options.effort, **limits)
        if path:
            save(front, path)
        describe(name, front)


if __name__ == "__main__":
    main()
