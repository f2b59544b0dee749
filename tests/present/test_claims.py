"""The words for least losses, limits, scenarios, shed load and assessments."""

from dataclasses import replace

import pytest

from dntpdp_milp import OutageCase, PowerFlow, Problem, ScenarioFlow, Security, Usable, assess, operate
from dntpdp_milp.model.results import AssessedLimits
from dntpdp_milp.present.tables import in_ascii
from dntpdp_milp.present.terminal import result_lines
from dntpdp_milp.present.wording import verdict
from tests.present import samples
from tests.support.feeders import fork


def printed(result):
    return "\n".join(" ".join(line.split()) for line in result_lines(result, 200))


def case(line, kw, bound):
    return OutageCase(
        line=line, unserved_kw=kw, unserved_bound_kw=bound, proven=kw == bound, dark_buses=("x",) * bool(kw)
    )


def security_of(*cases):
    return Security(
        outages=len(cases),
        restored=sum(not one.unserved_kw for one in cases),
        worst_unserved_kw=max(one.unserved_kw for one in cases),
        proven=all(one.proven for one in cases),
        cases=cases,
    )


@pytest.fixture(scope="module")
def least():
    return operate(samples.limited_problem(objective="losses"), workers=1)


def test_least_losses_state_their_tolerance_limits_and_scenarios_once(least):
    text = printed(least)
    assert "least to within the tolerance of 0.01%" in text
    assert "lower minP" not in text
    assert "limits voltage at least 0.95 pu, loading at most 100% in each of 2 scenarios" in text
    assert text.splitlines()[2] == f"mean losses {least.losses_kw:.3f} kW"
    night, peak = (one.power_flow for one in least.scenarios_today)
    assert f"today: mean losses {(3 * night.losses_kw + peak.losses_kw) / 4:.2f} kW" in text
    assert [line.split()[0] for line in text.splitlines() if "nearest to a limit" in line] == ["<b>peak"]
    assert text.count(f"{least.scenarios[1].power_flow.min_voltage_pu:.4f}") == 1
    assert "highest pu" not in text
    assert "highest pu" in printed(replace(least, problem=replace(least.problem, max_voltage_pu=1.05)))


def test_unproven_losses_state_a_bound_that_is_rounded_down(least):
    rough = replace(least, status="feasible", losses_kw=110.0, losses_bound_kw=99.999)
    assert verdict(rough).detail.endswith("mean losses below 99.99 kW, a gap of 10.00%.")
    assert "no bound" in verdict(replace(rough, losses_bound_kw=None)).detail


def test_many_scenarios_keep_the_worst_and_one_that_fails_leaves_no_mean(least):
    light, peak = least.scenarios
    many = (*(replace(light, scenario=f"hour {at}") for at in range(100)), peak)
    failed = ScenarioFlow(scenario="storm", hours=1, power_flow=PowerFlow(converged=False))
    text = printed(replace(least, scenarios=many, scenarios_today=(light, failed)))
    assert "24 of 101 scenarios" in text
    assert "nearest to a limit" in text
    assert "Power flow today: in scenario storm, did not converge." in text


def test_with_dark_buses_the_proof_is_about_the_unserved_load():
    shed = operate(samples.limited_problem(outages=['d,"-e'], shed_load=True), workers=1)
    status, _, first, *rest = printed(shed).splitlines()
    assert "leaves less load unserved" in status
    assert (first, "dark buses e, f" in rest) == ("unserved load 600.0 kW", True)
    assert "at least 299.9 kW" in verdict(replace(shed, status="feasible", unserved_bound_kw=299.99)).detail
    assert "or none" in verdict(replace(shed, status="feasible", unserved_bound_kw=0.0)).detail
    assert "fewer buses dark" in verdict(replace(shed, unserved_kw=None)).detail


@pytest.mark.parametrize(
    ("last", "restored", "worst"),
    [
        (case("c", 80, 80), "1/3", "80.0"),
        (case("c", 80, 20), "1/3 (1 not proven)", "<= 80.0"),
        (case("c", 40, 0), ">= 1/3 (1 not proven)", "50.0"),
    ],
)
def test_an_unproven_outage_makes_a_bound_of_what_it_could_change(last, restored, worst):
    security = security_of(case("a", 0, 0), case("b", 50, 50), last)
    text = in_ascii(printed(replace(samples.best_operation(fork()), security=security)))
    assert f"restored outages {restored}\nworst unserved {worst} kW" in text
    assert (f"c {last.unserved_bound_kw}.0 to {last.unserved_kw}.0 1 not proven" in text) != last.proven


def test_an_estimate_is_marked_with_its_interval_and_other_limits_are_named(exact):
    usable = Usable(trees=12_345, low=12_000, high=12_900, exact=False)
    first, *rest = exact.plans
    front = replace(
        exact,
        plans=(replace(first, usable=usable), *rest),
        usable_today=usable,
        assessed_limits=AssessedLimits(min_voltage_pu=0.9),
    )
    text = printed(front)
    assert "≈ 12,300 ±5%" in text.splitlines()[2]
    assert "≈ marks an estimate" in text
    assert "Today: usable T ≈ 12,300 ±5% (estimate; 95% interval 12,000 to 12,900)." in text
    assert "are judged by: voltage at least 0.9 pu." in text


def test_a_front_under_limits_has_their_columns(assessed):
    text = printed(assessed)
    assert "mean losses kW lowest pu loading % binding restored worst kW usable T" in text
    assert "Limits: voltage at least 0.95 pu" in text
    assert f"Today: restored outages {assessed.security_today.restored}/6" in text.replace("≥ ", "")


def test_a_feeder_as_it_stands_is_not_compared_with_itself():
    text = printed(assess(Problem(fork()), outages=True, workers=1))
    assert text.startswith("status assessed, not optimised.\n")
    assert text.count("restored outages") == 1
