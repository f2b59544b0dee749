"""What a result says, in plain words. Nothing here claims more than the result's own status and bounds."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from dntpdp_milp.methods.registry import title_of
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow, Run
from dntpdp_milp.model.text import counted
from dntpdp_milp.present import facts
from dntpdp_milp.present.facts import Fact, items_of, min_p_format, uncapitalised
from dntpdp_milp.present.numbers import amount, kw_text, percent, short_count
from dntpdp_milp.present.readings import Readings, judged_by, readings_of, readings_today

_MOST_MESSAGES = 5
STOPS = {
    "time limit": "The run stopped at its time limit.",
    "interrupt": "The run was interrupted.",
    "lost workers": "The run lost its workers.",
}


@dataclass(frozen=True)
class Verdict:
    proven: bool
    headline: str
    detail: str

    @property
    def text(self) -> str:
        return f"{self.headline} {self.detail}".strip()


def method_name(method: str) -> str:
    """Our methods as the paper spells them; a user's own method keeps its name."""
    return title_of(method)


def problem_summary(result: Front | Operation) -> str:
    problem, network = result.problem, result.problem.network
    parts = [
        counted(len(network.buses), "bus"),
        counted(len(network.lines) - len(network.ties), "line"),
    ]
    if network.ties:
        parts.append(counted(len(network.ties), "tie"))
    if problem.place_sources:
        parts.append(f"{counted(problem.place_sources, 'source')} to place")
    else:
        parts.append(
            f"{'source' if len(network.sources) == 1 else 'sources'} {name_some(network.sources, 4)}"
        )
    if (problem.place_sources or len(network.sources)) > 1:
        parts.append("one spanning tree" if problem.radiality == "tree" else "one tree per source")
    if isinstance(result, Front):
        parts += _expansion_limits(problem)
    elif problem.outages:
        parts.append(f"{counted(len(problem.outages), 'line')} out of service")
    return " · ".join(parts + limits_in_force(problem))


def _expansion_limits(problem: Problem) -> list[str]:
    parts = []
    if problem.add is not None:
        parts.append(f"up to {counted(problem.add, 'new line')}")
    if problem.listed_candidates is not None:
        parts.append(counted(len(problem.listed_candidates), "candidate"))
    if problem.max_length_km is not None:
        parts.append(f"each at most {amount(problem.max_length_km)} km")
    if problem.max_new_per_bus is not None:
        parts.append(f"at most {problem.max_new_per_bus} at a bus")
    if problem.budget is not None:
        parts.append(f"budget {amount(problem.budget)}")
    return parts


def limits_in_force(problem: Problem) -> list[str]:
    """What a configuration must keep to."""
    low, high, parts = problem.min_voltage_pu, problem.max_voltage_pu, []
    if low is not None and high is not None:
        parts.append(f"voltage {amount(low)} to {amount(high)} pu")
    elif pu := low or high:
        parts.append(f"voltage at {'least' if low else 'most'} {amount(pu)} pu")
    if problem.max_loading_percent is not None:
        parts.append(f"loading at most {amount(problem.max_loading_percent)}%")
    if problem.ratings:
        parts.append("within ratings")
    if parts and (count := len({row.name for row in problem.scenarios})):
        parts[-1] += f" in {'each of ' * (count > 1)}{counted(count, 'scenario')}"
    if problem.max_switching is not None:
        parts.append(f"at most {counted(problem.max_switching, 'line')} switched")
    return parts


def assessed_under(result: Front | Operation) -> list[str]:
    """The limits of the assessment, where they are not the result's own."""
    if (problem := judged_by(result)) is result.problem:
        return []
    return [f"outages and usable T are judged by: {', '.join(limits_in_force(problem)) or 'no limit'}"]


def verdict(result: Front | Operation) -> Verdict:
    if isinstance(result, Operation):
        return _operation_verdict(result)
    plans = counted(len(result.plans), "plan")
    if result.status == "optimal":
        detail = "No plan beats one of these in minP or T without losing in the other."
        return Verdict(True, f"Optimal: {plans}. Proven: this is the whole front.", detail)
    sentences = [STOPS.get(result.run.stopped), _proven_plans(result), *_front_bounds(result)]
    headline = f"Feasible: {plans}. Not proven to be the whole front."
    return Verdict(False, headline, " ".join(filter(None, sentences)))


def _proven_plans(front: Front) -> str:
    proven = sum(plan.proven for plan in front.plans)
    if not proven:
        return "Better plans may exist."
    if proven == len(front.plans):
        return "Each is proven unbeatable, but other trade-offs may be missing."
    return f"{proven:,} of them {'is' if proven == 1 else 'are'} proven unbeatable; the rest may be beaten."


def _front_bounds(front: Front) -> list[str]:
    sentences = []
    if front.min_p_bound == front.plans[0].min_p:
        sentences.append("No plan has a lower minP than plan 1.")
    elif front.min_p_bound:
        least = min_p_format(front)(front.min_p_bound, round_down=True)
        sentences.append(f"No plan has minP below {least} {front.problem.min_p_unit}.")
    if front.trees_bound is not None:
        limit = short_count(front.trees_bound, round_up=True)
        sentences.append(
            f"No plan has T above {limit} ({_excess(front.trees_bound, front.plans[-1].trees)})."
        )
    return sentences


def _excess(bound: int, best: int) -> str:
    if bound <= best:
        return "reached"
    ratio = Decimal(bound) / Decimal(max(best, 1))
    if ratio < 1.5:
        return f"{percent(float(ratio) - 1, 1)} more than the best found"
    return f"{f'{ratio:.1f}' if ratio < 100 else short_count(ratio)} times the best found"


def _operation_verdict(operation: Operation) -> Verdict:
    if facts.is_as_it_stands(operation):
        return Verdict(False, "Assessed, not optimised.", "")
    if operation.dark_buses:
        proof, bound = _shedding_claims(operation)
    else:
        proof, bound = (_loss_claims if operation.objective == "losses" else _min_p_claims)(operation)
    if operation.status == "optimal":
        return Verdict(True, "Optimal, with proof.", proof)
    detail = bound or "A better configuration may exist; the method gives no bound."
    stop = STOPS.get(operation.run.stopped, "")
    return Verdict(False, "Feasible. Not proven optimal.", f"{stop} {detail}".strip())


def _gap_clause(value: float, bound: float) -> str:
    return f", a gap of {percent((value - bound) / bound)}" if bound > 0 else ""


def _min_p_claims(operation: Operation) -> tuple[str, str]:
    """What a finished proof says, and what an unfinished one does."""
    proof, bound = "No allowed radial configuration has a lower minP.", operation.bound
    if bound is None:
        return proof, ""
    least = min_p_format(operation)(bound, round_down=True)
    return proof, f"It is proven that no minP is below {least}{_gap_clause(operation.min_p, bound)}."


def _loss_claims(operation: Operation) -> tuple[str, str]:
    losses, bound = "mean losses" if operation.scenarios else "losses", operation.losses_bound_kw
    within = f"the tolerance of {amount(operation.tolerance_percent or 0)}%"
    if bound is None:
        return f"The {losses} are the least possible to within {within}.", ""
    least = f"has {losses} below {facts.losses_format(operation)(bound, round_down=True)} kW"
    return (
        f"The {losses} are the least to within {within}: no allowed radial configuration {least}.",
        f"It is proven that no configuration {least}{_gap_clause(operation.losses_kw or bound, bound)}.",
    )


def _shedding_claims(operation: Operation) -> tuple[str, str]:
    if operation.unserved_kw is None:
        return (
            "No allowed switching leaves fewer buses dark.",
            "Another switching may leave fewer buses dark.",
        )
    proof, bound = "No allowed switching leaves less load unserved.", operation.unserved_bound_kw
    if not bound:
        return proof, "Another switching may leave less load unserved, or none."
    return proof, f"It is proven that at least {kw_text(bound, round_down=True)} kW must go unserved."


def standing(item: Plan | Operation) -> str:
    proven = item.proven if isinstance(item, Plan) else item.status == "optimal"
    if isinstance(item, Operation):
        if facts.is_as_it_stands(item):
            return "not optimised"
        if proven and item.tolerance_percent and not item.dark_buses:
            return f"proven to within {amount(item.tolerance_percent)}%"
    return "proven" if proven else "not proven"


def comparison_cells(readings: Readings, highest: bool) -> dict[str, str]:
    """What a plan and today's grid can be compared in, by name."""
    known = [*facts.electrical_facts(readings, highest), *facts.assessed_facts(readings)]
    cells = {fact.name: fact.located for fact in known if fact.value}
    return cells | ({"Remark": remark} if (remark := _remark(readings.overall.flow)) else {})


def _remark(flow: PowerFlow | None) -> str:
    return "" if flow is None else flow.message or "did not converge" * (not flow.converged)


def _listed(some: Iterable[Fact]) -> str:
    return ", ".join(f"{uncapitalised(fact.name)} {fact.located}" for fact in some if fact.value)


def assessment_sentences(result: Front | Operation) -> list[str]:
    today = "" if facts.is_today(result) else _listed(facts.assessed_facts(readings_today(result)))
    return [f"Today: {today}."] * bool(today) + [f"The {text}." for text in assessed_under(result)]


def flow_sentences(result: Front | Operation) -> list[str]:
    """Today's power flow, and what the others have to say beyond their facts."""
    readings, flows = readings_today(result), [readings_of(item).overall.flow for item in items_of(result)]
    if (today := readings.overall.flow) is None:
        return []
    if not today.converged and all(flow == today for flow in flows):
        return [f"No power flow: {_remark(today)}."]
    if facts.is_today(result):
        return [f"Power flow: {remark}." for remark in [_remark(today)] if remark]
    figures = _listed(facts.electrical_facts(readings, facts.shows_highest_voltage(result)))
    sentences = [f"Power flow today: {'; '.join(filter(None, [figures, _remark(today)]))}."]
    if isinstance(result, Operation):
        said = result.dark_buses and flows[0] and flows[0].converged
        return sentences + [
            f"Power flow after switching: {x}." for x in map(_remark, flows) if x and not said
        ]
    numbers: dict[str, list[int]] = {}
    for number, flow in enumerate(flows, 1):
        if flow is not None and flow.message:
            numbers.setdefault(flow.message, []).append(number)
    for message, plans in list(numbers.items())[:_MOST_MESSAGES]:
        sentences.append(f"Power flow of plan{'s' * (len(plans) > 1)} {name_some(plans)}: {message}.")
    if others := sorted(number for plans in list(numbers.values())[_MOST_MESSAGES:] for number in plans):
        sentences.append(f"The JSON document has the messages for plans {name_some(others)}.")
    return sentences


def run_rows(run: Run) -> list[tuple[str, str]]:
    limit = "" if run.time_limit is None else f", limit {amount(run.time_limit)} s"
    return [
        ("Method", method_name(run.method)),
        ("Seed", str(run.seed)),
        ("Time", f"{amount(run.seconds, 2)} s with {counted(run.workers, 'worker')}{limit}"),
        ("Stopped by", "" if run.stopped == "finished" else run.stopped),
        ("Versions", ", ".join(f"{name} {version}" for name, version in run.versions.items())),
    ]
