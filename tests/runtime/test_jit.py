import json
import os
import subprocess
import sys
import threading
import time

import numba
import pytest

from dntpdp_milp import Interrupted
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.jit import announcing_compilation
from dntpdp_milp.runtime.pool import open_pool

EVERY_METHOD = """
import json
from dntpdp_milp import Line, Problem, operate, solve
from tests.support.feeders import network_of

lines = [(1, 2), (2, 3), (3, 4), (4, 5), (2, 6), (6, 7)]
meshed, found = network_of(lines, ties=[(5, 7), (1, 4), (3, 7)]), {}
for placed, rules in ((None, ["wroh", "wroh-paths"]), (2, ["ddh"])):
    for method in (*rules, "ga", "de", "pso"):
        best = operate(Problem(meshed, place_sources=placed), method)
        found[f"{method} {placed}"] = [best.min_p, best.sources, [line.id for line in best.closed_lines]]

few = tuple(Line(*ends) for ends in [(1, 5), (5, 7), (1, 7), (4, 6), (3, 7)])
small = {"population": 4, "generations": 2}
for method, problem, settings in [
    ("bnb", Problem(network_of(lines), add=3, candidates=few), {}),
    ("local", Problem(network_of(lines), add=1, candidates=few, place_sources=1), {}),
    ("nsga2", Problem(network_of(lines), add=2), small),
    ("nsga2", Problem(network_of(lines), add=1, place_sources=1), {**small, "inner": "ga"}),
    ("two-step", Problem(network_of(lines), add=2), small),
]:
    front = solve(problem, method, workers=2, **settings)
    plans = [[plan.min_p, plan.trees, [line.id for line in plan.new_lines]] for plan in front.plans]
    found[f"{method} {problem.place_sources}"] = [front.status, plans]
print(json.dumps(found))
"""


def test_every_method_gives_the_same_results_with_the_compiler_off(capsys):
    exec(EVERY_METHOD, {})
    compiled = json.loads(capsys.readouterr().out)
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", EVERY_METHOD],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == compiled
    assert (len(compiled), compiled["bnb None"][0]) == (14, "optimal")


def compile_something():
    return numba.njit(lambda: 1)()


def test_compiling_for_a_run_is_announced_and_kept_off_its_clock():
    shares = []

    def slow_listener(stage, share, remark):
        shares.append(share)
        time.sleep(0.1 * (share is None))

    control, started = Control(workers=1, progress=slow_listener), time.monotonic()
    with announcing_compilation(control), open_pool(control) as pool:
        compile_something()
        assert list(pool.map(compile_something, [()], control)) == [(0, 1)]
    assert shares == [None, 1.0, None, 1.0]
    assert control.elapsed() < time.monotonic() - started - 0.2


@pytest.mark.parametrize("interrupted", [False, True])
def test_compiling_in_another_thread_of_the_caller_is_left_alone(interrupted):
    heard, answers = [], []
    control = Control(progress=lambda *report: heard.append(report))
    started = control.clock.started
    if interrupted:
        control.interrupt.set()
    with announcing_compilation(control):
        other = threading.Thread(target=lambda: answers.append(compile_something()))
        other.start()
        other.join()
    assert (answers, heard, control.clock.started) == ([1], [], started)


def test_an_interrupt_ends_compiling_and_leaves_the_clock_running():
    control = Control()
    control.interrupt.set()
    with pytest.raises(Interrupted), announcing_compilation(control):
        compile_something()
    assert control.clock.paused_at is None
