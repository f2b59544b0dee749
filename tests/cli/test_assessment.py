import sys

import pytest

from dntpdp_milp import InputError, Line, Problem, assess
from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.cli.front_table import figure_columns, print_assessment
from tests.assessment.building import front_adding, front_of, operation_of, village
from tests.support.feeders import fork


def test_a_bare_feeder_has_no_cost_or_flow_columns(capsys):
    front = assess(front_adding(fork(), Line(1, 4)), failure_rate=0.1, power_flow=True)
    assert figure_columns(front, front.plans[0]) == {
        "longest hops": "2",
        "supplied": "88.40%",
        "switchable": "4/4",
    }
    print_assessment(front)
    assert (
        capsys.readouterr().out
        == "No power flow: too little electrical data: no bus has a nominal voltage (--base-kv).\n"
    )


def test_all_plans_share_their_columns_and_failures_are_explained(capsys):
    problem = Problem(village(), add=1, candidates=[Line("a", "e", cost=1200), Line("hv", "e")])
    front = AssessmentOptions(power_flow=True).apply(front_of(problem, [0], [1]))
    first, second = (figure_columns(front, plan) for plan in front.plans)
    assert list(first) == list(second)
    assert (first["cost"], first["losses kW"]) == ("1,200.00", f"{front.plans[0].power_flow.losses_kw:.2f}")
    assert {second[header] for header in ("cost", "losses kW", "lowest pu", "loading %")} == {"-"}
    print_assessment(front)
    today, failed = capsys.readouterr().out.splitlines()
    assert today.startswith(
        f"Power flow today: losses {front.power_flow_today.losses_kw:.2f} kW, lowest voltage"
    )
    assert failed == "Power flow of plan 2: new lines between voltage levels need a transformer: hv-e."


def test_an_operation_stands_beside_today(capsys):
    print_assessment(assess(operation_of(Problem(village())), power_flow=True))
    today, after = (line.split(": ") for line in capsys.readouterr().out.splitlines())
    assert (after[0], after[1]) == ("Power flow after switching", today[1])


def test_a_missing_extra_is_found_before_the_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    AssessmentOptions().check()
    with pytest.raises(InputError, match="--power-flow needs pandapower"):
        AssessmentOptions(power_flow=True).check()
