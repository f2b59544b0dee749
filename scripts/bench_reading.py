"""Time and peak memory of `dntpdp info` on a 10,000-bus feeder in each format, and of refusals past the limits."""

import os
import random
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

BUSES, TIES = 10_000, 100


def feeder():
    from dntpdp_milp import Bus, Line, Network

    rng = random.Random(0)
    buses = [Bus(str(at), load_kw=rng.randint(0, 9), load_kvar=1, base_kv=20) for at in range(1, BUSES + 1)]
    pairs = [(rng.randint(max(1, at - 30), at - 1), at) for at in range(2, BUSES + 1)]
    pairs += [rng.sample(range(1, BUSES + 1), 2) for _ in range(TIES)]
    data = {"length_km": 0.25, "r_ohm": 0.05, "x_ohm": 0.03}
    return Network(
        buses, [Line(*pair, closed=at < BUSES - 1, **data) for at, pair in enumerate(pairs)], ["1"]
    )


def write_inputs(folder):
    from tests.formats.writers import WRITERS

    network = feeder()
    for name, write in WRITERS.items():
        write(network, folder / f"feeder-{name}")
    with (folder / "over-33-MB.csv").open("wb") as file:
        file.truncate(33 * 2**20)
    (folder / "over-60000-buses.csv").write_text(
        "from,to\n" + "".join(f"{n},{n + 1}\n" for n in range(60_000))
    )
    with zipfile.ZipFile(folder / "over-200-MB-unpacked.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 200 * 2**20)
    for depth in range(30):
        name = f"nested{depth}.dss" if depth else "over-30-includes.dss"
        (folder / name).write_text(f"Redirect nested{depth + 1}.dss")


def measure(path):
    start = time.perf_counter()
    command = [sys.executable, "-m", "dntpdp_milp", "info", str(path), "--json"]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, megabytes = time.perf_counter() - start, usage.ru_maxrss / 1024
    print(
        f"| {path.name} | {os.waitstatus_to_exitcode(status)} | {seconds:.1f} | {megabytes:.0f} |", flush=True
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, since a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, __file__, folder], check=True)
        print("| input | exit status | seconds | MB |\n| --- | --- | --- | --- |")
        for path in [*sorted(Path(folder).glob("feeder-*")), *sorted(Path(folder).glob("over-*"))]:
            measure(path)


if __name__ == "__main__":
    write_inputs(Path(sys.argv[1])) if sys.argv[1:] else main()
