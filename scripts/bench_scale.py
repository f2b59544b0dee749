"""Time and memory at 100, 1,000 and 10,000 buses with candidate lists, under a 4 GB cap on address matrices."""

import argparse
import random
import tempfile
from pathlib import Path

from measuring import dntpdp, header, row

CAP = 4 * 2**30
SIZES = (100, 1000, 10_000)


def write_feeder(folder, size):
    """A random tree with a tie for every 100 buses, and a candidate for every 5."""
    rng = random.Random(size)
    rows = [f"{rng.randint(max(1, bus - 20), bus - 1)},{bus},1" for bus in range(2, size + 1)]
    pairs = []
    while len(pairs) < size // 100 + size // 5:
        first = rng.randint(1, size)
        if (second := first + rng.randint(21, 200)) <= size and (first, second) not in pairs:
            pairs.append((first, second))
    rows += [f"{a},{b},0" for a, b in pairs[: size // 100]]
    feeder, candidates = folder / f"feeder{size}.csv", folder / f"candidates{size}.csv"
    feeder.write_text("\n".join(["from,to,status", *rows]))
    candidates.write_text("\n".join(["from,to", *(f"{a},{b}" for a, b in pairs[size // 100 :])]))
    return feeder, candidates


COMMANDS = (
    "info",
    "operate",
    "solve --add 2 --method bnb",
    "solve --add 5 --method local",
    "solve --add 5 --method nsga2",
)


def cell(command, feeder, candidates):
    name, *options = command.split()
    listed = ["--candidates", candidates] if name == "solve" else []
    run = dntpdp(name, feeder, "--sources", 1, *options, *listed, memory_cap=CAP)
    return f"{run.seconds:.1f} s, {run.megabytes:.0f} MB" if run.status == 0 else run.errors.splitlines()[-1]


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    for method in ("bnb", "nsga2"):
        dntpdp("solve", "case10ba", "--add", 3, "--method", method)  # fill the cache of compiled code
    with tempfile.TemporaryDirectory() as folder:
        files = [write_feeder(Path(folder), size) for size in SIZES]
        header("Command", *(f"{size:,} buses" for size in SIZES))
        for command in COMMANDS:
            row(f"`{command}`", *(cell(command, *pair) for pair in files))


if __name__ == "__main__":
    main()
