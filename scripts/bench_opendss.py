"""Reading OpenDSS: time and memory on a large feeder, and voltages against OpenDSS's own solution.

    python scripts/bench_opendss.py [MASTER.dss ...]

Without arguments it reads a 20,000-bus feeder. OpenDSS runs the scripts that you name, so name only ones that
you trust.
"""

import random
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from dntpdp_milp import read

BUSES = 20_000
START = """\
New Circuit.large basekv=20 bus1=n0
New LineCode.c units=km normamps=300 rmatrix=[.2|.05 .2|.05 .05 .2] xmatrix=[.4|.2 .4|.2 .2 .4]
New Transformer.r buses=[n0 n1] kvs=[20 20] kvas=[2e4 2e4] xhl=0.1
New RegControl.r transformer=r winding=2 vreg=123 ptratio=96
"""


def large_script():
    rng, commands = random.Random(0), [START]
    for at in range(2, BUSES):
        ends = f"bus1=n{rng.randint(at // 2, at - 1)}.1.2.3 bus2=n{at}.1.2.3"
        commands.append(f"New Line.l{at} phases=3 {ends} linecode=c length={rng.uniform(5, 50):.3f} units=m")
        power = f"kw={rng.uniform(0.1, 0.9):.4f} kvar={rng.uniform(0, 0.2):.4f}"
        commands.append(f"New Load.l{at} phases=3 bus1=n{at}.1.2.3 conn=wye model=1 kv=20 {power}")
    return "\n".join([*commands, "Set VoltageBases=[20]", "CalcVoltageBases", "Solve"])


def measure_reading():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.dss"
        path.write_text(large_script())
        start = time.perf_counter()
        network = read(path)
        seconds = time.perf_counter() - start
    print(f"{network}: {seconds:.1f} s")
    for name, who in (("dntpdp", resource.RUSAGE_SELF), ("the engine", resource.RUSAGE_CHILDREN)):
        used = resource.getrusage(who)
        print(f"{name}: {used.ru_utime + used.ru_stime:.1f} CPU s, {used.ru_maxrss / 1024:.0f} MB")


def compare_voltages(paths):
    from dntpdp_milp import Problem, assess, operate
    from tests.formats import opendss_owner

    print("| feeder | buses | mean | three-phase buses | others | over 0.02 | losses, kW | OpenDSS's |")
    print("| --- " * 8 + "|")
    for path in paths:
        network, dss = read(path), opendss_owner.solved(path)
        ours, theirs = opendss_owner.our_voltages(network), opendss_owner.mean_voltages(dss, network)
        gaps, nodes = {bus: abs(ours[bus] - theirs[bus]) for bus in theirs}, set(dss.Circuit.AllNodeNames())
        whole = {bus for bus in gaps if all(f"{bus}.{node}" in nodes for node in (1, 2, 3))}
        largest = (max((gaps[bus] for bus in some), default=0) for some in (whole, gaps.keys() - whole))
        figures = " | ".join(f"{gap:.3f}" for gap in (statistics.fmean(gaps.values()), *largest))
        losses = assess(operate(Problem(network)), power_flow=True).power_flow_today.losses_kw
        cells = [path.name, len(gaps), figures, sum(gap > 0.02 for gap in gaps.values())]
        cells += [f"{kw:.1f}" for kw in (losses, dss.Circuit.Losses()[0] / 1000)]
        print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    compare_voltages([Path(x).resolve() for x in sys.argv[1:]]) if sys.argv[1:] else measure_reading()
