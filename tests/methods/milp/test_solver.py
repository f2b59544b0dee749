import math
import random
import threading

import pytest
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var

from dntpdp_milp.methods.milp import solver as solver_module
from dntpdp_milp.methods.milp.precision import cutoff_for, whole_bound
from dntpdp_milp.methods.milp.solver import Solver
from dntpdp_milp.methods.milp.stopping import OutOfTime
from dntpdp_milp.runtime.control import Control


def cover():
    """Two of three, since each pair needs one. The relaxation takes half of each."""
    model = ConcreteModel()
    model.x = Var(range(3), domain=Binary)
    model.pairs = ConstraintList()
    for at in range(3):
        model.pairs.add(model.x[at] + model.x[(at + 1) % 3] >= 1)
    model.cost = Objective(expr=100 + sum(10 * x for x in model.x.values()))
    return model


def market_split():
    """Far too hard to finish."""
    rng, model = random.Random(0), ConcreteModel()
    model.x = Var(range(60), domain=Binary)
    model.miss = Var(range(7), bounds=(0, None))
    model.rows = ConstraintList()
    for miss in model.miss.values():
        sizes = [rng.randrange(100) for _ in model.x]
        model.rows.add(sum(size * model.x[at] for at, size in enumerate(sizes)) + miss == sum(sizes) // 2)
    model.cost = Objective(expr=sum(model.miss.values()))
    return model


def test_optimum_relaxation_and_cutoff():
    control = Control()
    solver = Solver(cover(), control)
    assert solver.relax(control).bound == pytest.approx(115)
    assert solver.relax(control, cutoff=114).status == "infeasible"
    assert solver.solve(control, cutoff=cutoff_for(119)).status == "infeasible"
    answer = solver.solve(control)  # the cutoff does not linger
    assert (answer.status, whole_bound(answer.bound), round(answer.solutions[-1].sum())) == (
        "optimal",
        120,
        2,
    )


def test_infeasible():
    control, model = Control(), cover()
    solver = Solver(model, control)
    solver.add_constraints([sum(model.x.values()) <= 1])
    answer = solver.solve(control)
    assert (answer.status, answer.bound, answer.solutions) == ("infeasible", math.inf, [])


@pytest.mark.parametrize("most", [0, 7, 10**10, 10**15])
def test_a_cutoff_keeps_its_value_and_proves_the_next(most):
    assert cutoff_for(most) > most
    assert whole_bound(cutoff_for(most)) == most + 1


def test_a_misspelled_option_is_an_error():
    with pytest.raises(ValueError, match="mip_rel_gapp"):
        Solver(cover(), Control(), mip_rel_gapp=0)


def test_a_time_limit_is_neither_proof_nor_infeasibility():
    solver = Solver(market_split(), Control())
    assert solver.solve(Control(time_limit=0.2)).status == "stopped"
    assert solver.solve(Control(time_limit=0)).status == "stopped"
    with pytest.raises(OutOfTime):
        Solver(cover(), Control(time_limit=0))


def test_a_solver_that_has_run_for_longer_than_the_time_left_keeps_its_start():
    model = market_split()
    solver = Solver(model, Control())
    solver.solve(Control(time_limit=0.5))
    chosen = solver.columns(model.x.values())
    solver.set_bounds(chosen[:1], 0, 0)
    answer = solver.solve(Control(time_limit=0.4), start=dict.fromkeys(chosen.tolist(), 0.0))
    assert not answer.solutions[0][chosen].any()
    assert all(x[chosen[0]] == 0 and x[chosen] == pytest.approx(x[chosen].round()) for x in answer.solutions)


def test_an_interrupt_stops_a_solve_with_no_limit():
    control = Control()
    solver = Solver(market_split(), control)
    threading.Timer(0.2, control.interrupt.set).start()
    assert solver.solve(control).status == "stopped"


def test_a_solver_that_ignores_the_stop_is_left_behind(monkeypatch):
    monkeypatch.setattr(solver_module, "_PATIENCE_SECONDS", 0.0)
    control, release = Control(), threading.Event()
    solver = Solver(cover(), control)

    def deaf():
        control.interrupt.set()
        release.wait(30)

    monkeypatch.setattr(solver._instance, "run", deaf)
    assert solver.solve(control).status == "stopped"
    with pytest.raises(OutOfTime):
        solver.solve(Control())
    release.set()
