"""Time fronts under limits, and run every plan in pandapower. Needs the `test` extra."""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import pandapower
import pandapower.networks
from measuring import header, row

from dntpdp_milp import InfeasibleError, NoResultError, Problem, export, operate, read, solve

BY_LOAD = {"distance": "length", "weight": "load"}
MV_LIMITS = {"min_voltage_pu": 0.965, "max_voltage_pu": 1.055, "max_loading_percent": 100}


def oberrhein(**limits):
    return Problem(read(pandapower.networks.mv_oberrhein()), add=3, max_length_km=0.55, **BY_LOAD, **limits)


def case33bw(lowest):
    return Problem(read("case33bw"), add=2, min_voltage_pu=lowest)


def simbench_grid(name):
    import simbench

    network = read(simbench.get_simbench_net(f"1-MV-{name}--0-sw"), coordinates="geographic")
    return Problem(network, add=2, max_length_km=0.5, **BY_LOAD, **MV_LIMITS)


CASES = {
    "oberrhein": lambda: oberrhein(min_voltage_pu=0.965, max_loading_percent=95),
    "oberrhein-free": oberrhein,
    "case33bw": lambda: case33bw(0.97),
    "rural": lambda: simbench_grid("rural"),
    "semiurb": lambda: simbench_grid("semiurb"),
    "urban": lambda: simbench_grid("urban"),
}
HARD_CASES = {
    "oberrhein-60%": lambda: oberrhein(max_loading_percent=60),
    "case33bw-0.985": lambda: case33bw(0.985),
    "comm": lambda: simbench_grid("comm"),
}


def holds_in_pandapower(front, plan):
    with tempfile.TemporaryDirectory() as folder:
        export(front, path := Path(folder, "plan.json"), plan=plan)
        net = pandapower.from_json(path)
    pandapower.runpp(net, numba=False)
    problem, levels = front.problem, net.res_bus.vm_pu
    loadings = [*net.res_line.loading_percent.fillna(0), *net.res_trafo.loading_percent.fillna(0)]
    return (
        not levels[net.bus.in_service].isna().any()
        and levels.min() >= (problem.min_voltage_pu or 0) - 2e-6
        and levels.max() <= (problem.max_voltage_pu or 2) + 2e-6
        and (problem.max_loading_percent is None or max(loadings) <= problem.max_loading_percent + 2e-4)
    )


def measure(name, problem, method, time_limit):
    started, cpu, front = time.perf_counter(), time.process_time(), None
    try:
        front = solve(problem, method, time_limit=time_limit)
        status = front.status
    except InfeasibleError:
        status = "infeasible"
    except NoResultError:
        status = "none found"
    seconds = f"{time.perf_counter() - started:.1f}", f"{time.process_time() - cpu:.1f}"
    plans = front.plans if front else ()
    sound = sum(holds_in_pandapower(front, plan) for plan in plans)
    candidates = front.run.details["candidates"] if front else ""
    row(name, len(problem.network.buses), candidates, problem.add, status, len(plans), sound, *seconds)


def main():
    every = CASES | HARD_CASES
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", help=f"among {', '.join(every)}".replace("%", "%%")
    )
    parser.add_argument("--method", default="auto")
    parser.add_argument("--time-limit", type=float, default=60.0, help="seconds for each front")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(every):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    solve(Problem(read("case33bw"), add=1, min_voltage_pu=0.965), arguments.method)  # compile and load first
    operate(Problem(read("case33bw"), min_voltage_pu=0.9), "exchange")
    header("Grid", "Buses", "Candidates", "K", "Status", "Plans", "Hold in pandapower", "Wall s", "CPU s")
    for name in arguments.cases or every:
        measure(name, every[name](), arguments.method, arguments.time_limit)


if __name__ == "__main__":
    main()
