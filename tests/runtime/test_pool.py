"""Local workers."""

import io
import os
import subprocess
import sys
import time

import psutil
import pytest
from loky.backend import context

from dntpdp_milp import NoResultError
from dntpdp_milp.runtime.control import Control, core_count
from dntpdp_milp.runtime.pool import open_pool
from tests.support.processes import wait_until


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform != "linux", reason="quotas are Linux's")
@pytest.mark.parametrize(("quota", "cores"), [("250000 100000", 3), ("50000 100000", 1), ("max 100000", 64)])
def test_a_containers_quota_limits_the_cores(monkeypatch, quota, cores):
    exists = os.path.exists
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(os.path, "exists", lambda path: path == "/sys/fs/cgroup/cpu.max" or exists(path))
    monkeypatch.setattr(context, "open", lambda _: io.StringIO(quota), raising=False)
    assert core_count() == Control().workers == cores


def test_windows_gets_at_most_61_processes(monkeypatch):
    monkeypatch.setattr("dntpdp_milp.runtime.pool.sys", type("sys", (), {"platform": "win32", "maxsize": 1}))
    with open_pool(Control(workers=200), processes=True) as pool:
        assert pool.workers == 61


def test_processes_that_are_still_busy_end_with_the_pool():
    control = Control(workers=2)
    with open_pool(control, processes=True) as pool:
        [(_, pid)] = pool.map(os.getpid, [()], control)
        assert list(pool.map(time.sleep, [(600,)] * 3, control.within(0.1))) == []
    assert pid != os.getpid() and is_gone(pid)


def test_a_process_that_dies_is_an_error_and_no_answer():
    control = Control(workers=2)
    with (
        pytest.raises(NoResultError, match="worker process died"),
        open_pool(control, processes=True) as pool,
    ):
        list(pool.map(os._exit, [(1,)], control))


KILLED_PARENT = """
import os, time
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import open_pool

control = Control(workers=2)
with open_pool(control, processes=True) as pool:
    print(dict(pool.map(os.getpid, [()], control))[0], flush=True)
    list(pool.map(time.sleep, [(600,)] * 2, control))
"""


def test_processes_end_when_their_parent_is_killed():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", KILLED_PARENT], **pipes) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
    wait_until(lambda: is_gone(worker), 30)
