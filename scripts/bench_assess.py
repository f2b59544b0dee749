"""Time `assess` on pandapower's mv_oberrhein at 0.965 pu and 95% loading. Needs the `powerflow` extra."""

import argparse
import statistics
import time
import warnings

from measuring import header, row

from dntpdp_milp import Problem, assess, read, save, solve

LIMITS = {"min_voltage_pu": 0.965, "max_loading_percent": 95}


def oberrhein_front():
    with warnings.catch_warnings(action="ignore"):
        from pandapower.networks import mv_oberrhein

        network = read(mv_oberrhein())
    return solve(Problem(network, add=3, max_length_km=0.55, distance="length", weight="load"))


def outages_of(front):
    cases = [
        case for x in (front.security_today, *(p.security for p in front.plans)) if x for case in x.cases
    ]
    if not cases:
        return "", ""
    gaps = [x.unserved_kw - x.unserved_bound_kw for x in cases if not x.proven] or [0]
    return (
        f"{sum(x.proven for x in cases):,} of {len(cases):,}",
        f"{statistics.median(gaps):.0f}, {max(gaps):.0f}",
    )


def precision_of(front):
    counts = [x for x in (front.usable_today, *(plan.usable for plan in front.plans)) if x]
    return f"{max(max(x.high - x.trees, x.trees - x.low) / x.trees for x in counts):.2%}" if counts else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", choices=["plan", "front"], help="one plan, or the whole front")
    parser.add_argument("--out", help="save the last assessed front")
    options = parser.parse_args()
    assess(
        Problem(read("case33bw"), min_voltage_pu=0.94), outages=True, usable=True, effort=0.01
    )  # compile first
    front, runs = oberrhein_front(), []
    if options.only != "front":
        runs += [("outages, the knee", 20, {"outages": True, "plan": "knee"})]
        runs += [("usable T, the knee", 3, {"usable": True, "plan": "knee"})]
    if options.only != "plan":
        runs += [(f"both, {len(front.plans)} plans", 300, {"outages": True, "usable": True})]
    header(
        "With today's grid",
        "Target, s",
        "Wall, s",
        "CPU, s",
        "Proven",
        "Gap, kW: median, largest",
        "Interval",
    )
    for name, target, keywords in runs:
        wall, cpu = time.perf_counter(), time.process_time()
        found = assess(front, **keywords, **LIMITS, effort=options.effort, workers=options.workers)
        seconds = f"{time.perf_counter() - wall:.1f}", f"{time.process_time() - cpu:.1f}"
        row(name, target, *seconds, *outages_of(found), precision_of(found))
    if options.out:
        save(found, options.out)


if __name__ == "__main__":
    main()
