from dntpdp_milp import Line, Problem, assess
from dntpdp_milp.cli.assessment import AssessmentOptions
from dntpdp_milp.present.facts import facts_of
from dntpdp_milp.present.wording import flow_sentences
from tests.assessment.building import front_adding, front_of, operation_of, village
from tests.support.feeders import fork


def values(result):
    return [{fact.name: fact.value for fact in facts} for facts in facts_of(result)]


def test_a_bare_feeder_has_no_cost_or_flow_columns():
    front = assess(front_adding(fork(), Line(1, 4)), failure_rate=0.1, power_flow=True)
    assert list(values(front)[0].items())[2:] == [
        ("New lines", "1"),
        ("Longest path", "2"),
        ("Expected supply", "88.40%"),
        ("Switchable outages", "4/4"),
    ]
    assert flow_sentences(front) == [
        "No power flow: too little electrical data: no bus has a nominal voltage (--base-kv)."
    ]


def test_all_plans_share_their_columns_and_failures_are_explained():
    problem = Problem(village(), add=1, candidates=[Line("a", "e", cost=1200), Line("hv", "e")])
    front = AssessmentOptions(power_flow=True).apply(front_of(problem, [0], [1]))
    first, second = values(front)
    assert list(first) == list(second)
    assert (first["Cost"], first["Losses"]) == ("1,200.00", f"{front.plans[0].power_flow.losses_kw:.2f}")
    assert {second[name] for name in ("Cost", "Losses", "Lowest voltage", "Highest loading")} == {""}
    today, failed = flow_sentences(front)
    assert today.startswith(
        f"Power flow today: losses {front.power_flow_today.losses_kw:.2f} kW, lowest voltage"
    )
    assert failed == "Power flow of plan 2: new lines between voltage levels need a transformer: hv-e."


def test_an_operation_stands_beside_today():
    operation = assess(operation_of(Problem(village())), power_flow=True)
    (today,) = flow_sentences(operation)
    assert today.startswith(f"Power flow today: losses {values(operation)[0]['Losses']} kW")
