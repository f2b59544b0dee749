"""What the benchmarks of the searches share: timing the command, and printing tables."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Measured:
    status: int
    seconds: float
    megabytes: float
    result: dict
    errors: str

    @property
    def points(self):
        return [(plan["min_p"], int(plan["trees"])) for plan in self.result["plans"]]


def dntpdp(*arguments, environment=None, memory_cap=None):
    """Run the command in a process of its own with `--json`, from its start to its exit."""

    def cap():
        if memory_cap is not None:
            resource.setrlimit(resource.RLIMIT_AS, (memory_cap, memory_cap))

    # A child's peak memory starts at its parent's, so a small process does the launching.
    command = [sys.executable, "-m", "dntpdp_milp", *map(str, arguments), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        peak, out = Path(folder, "peak"), Path(folder, "out")
        started = time.perf_counter()
        with out.open("w") as sink:
            done = subprocess.run(
                [sys.executable, "-S", "-c", _LAUNCHER, peak, *command],
                stdout=sink,
                stderr=subprocess.PIPE,
                text=True,
                env={**os.environ, **(environment or {})},
                preexec_fn=cap,
            )
        seconds = time.perf_counter() - started
        result = json.loads(out.read_text() or "{}")
        return Measured(done.returncode, seconds, int(peak.read_text()) / 1024, result, done.stderr)


_LAUNCHER = """import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as peak:
    peak.write(str(usage.ru_maxrss))
sys.exit(os.waitstatus_to_exitcode(status))"""


def header(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
