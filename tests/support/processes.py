"""Running `dntpdp` and Dask as real processes."""

import contextlib
import json
import subprocess
import sys
import time
from typing import NamedTuple

COMMAND = [sys.executable, "-m", "dntpdp_milp"]
LOG_AT_ONCE = "import dntpdp_milp.cli.terminal as t; t._LOG_EVERY_SECONDS = 0"


def start(*arguments, prelude="", **options):
    """`prelude` is Python that runs first, to shorten a constant or to announce a stage."""
    script = f"{prelude}\nfrom dntpdp_milp.cli.main import main\nmain()"
    command = [sys.executable, "-c", script] if prelude else COMMAND
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*command, *map(str, arguments)], text=True, **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextlib.contextmanager
def dask_cluster(folder, workers):
    """A scheduler and single-threaded worker processes on loopback."""
    from distributed import Client

    def launch(role, *options):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", *options]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    details = folder / "scheduler.json"
    processes = [launch("scheduler", "--port", "0", "--scheduler-file", str(details))]
    try:
        wait_until(lambda: details.exists() and details.read_text().rstrip().endswith("}"))
        address = json.loads(details.read_text())["address"]
        processes += [launch("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(workers)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield Cluster(address, processes[0], processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()
