import sys
import types
from dataclasses import dataclass, fields

import pytest

from dntpdp_milp import InputError, Problem, operate, solve
from dntpdp_milp.core.rules import rules_of
from dntpdp_milp.methods import registry
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.present.wording import method_name
from tests.support.feeders import fork


def test_every_method_loads_and_honours_only_rules_that_exist():
    known = {field.name for field in fields(Problem)} | {"given_sources", "shared_tree", "switches", "phases"}
    for method in (*registry.SOLVE.values(), *registry.OPERATE.values()):
        assert callable(method.load())
        assert method.honours <= known


def test_a_new_method_is_one_function_and_one_entry(monkeypatch):
    module = types.ModuleType("dntpdp_milp.methods.idle")
    module.build_nothing = lambda indexed, control: Outcome(plans=(indexed.plan(()),))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    entry = registry.Method("Idle", "idle:build_nothing", frozenset({"given_sources", "add"}), paper=True)
    monkeypatch.setitem(registry.SOLVE, "idle", entry)
    front = solve(Problem(fork(), add=1), "idle")
    assert (front.points, front.status, front.min_p_bound) == ([(8, 4)], "feasible", 6)
    assert method_name("idle") == "Idle"
    with pytest.raises(
        InputError, match="--method idle does not honour --max-new-per-bus; use --method auto"
    ):
        solve(Problem(fork(), add=1, max_new_per_bus=1), "idle")


@pytest.mark.parametrize("run", [solve, operate])
def test_a_new_field_is_refused_until_a_method_declares_it(run):
    @dataclass(frozen=True)
    class Deeper(Problem):
        max_depth: int | None = None

    assert rules_of(Deeper(fork(), add=1)) == {"given_sources", "add"}
    with pytest.raises(InputError, match="does not honour --max-depth"):
        run(Deeper(fork(), add=1, max_depth=2))


@pytest.mark.parametrize(
    ("options", "method", "advice"),
    [
        ({"place_sources": 1}, "wroh", "does not honour --place-sources; use --method milp or ddh"),
        ({"place_sources": 1}, "wroh-paths", "use --method milp or ddh"),
        ({}, "ddh", r"add --place-sources S\); use --method milp or exchange or wroh"),
        ({"ratings": True}, "ga", "does not honour --ratings; use --method milp"),
        ({}, "annealing", "must be one of"),
    ],
)
def test_a_method_that_does_not_fit_names_one_that_does(options, method, advice):
    with pytest.raises(InputError, match=advice):
        operate(Problem(fork(), **options), method)


def test_an_outage_is_not_for_solve():
    with pytest.raises(InputError, match="--outage applies to operate"):
        solve(Problem(fork(), add=1, outages="2-3"))
