"""What a result says, in plain words. Nothing here claims more than the result's own status and bounds."""

from dataclasses import dataclass
from decimal import Decimal

from dntpdp_milp.methods.registry import title_of
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow, Run
from dntpdp_milp.model.text import counted
from dntpdp_milp.present.facts import flow_facts, items_of, min_p_format, uncapitalised
from dntpdp_milp.present.numbers import amount, percent, short_count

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
        return f"{self.headline} {self.detail}"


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
    return " · ".join(parts + (_expansion_limits(problem) if isinstance(result, Front) else _limits(problem)))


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


def _limits(problem: Problem) -> list[str]:
    outages = [f"{counted(len(problem.outages), 'line')} out of service"] if problem.outages else []
    return outages + ["within ratings"] * problem.ratings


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
    if operation.status == "optimal":
        return Verdict(True, "Optimal, with proof.", "No allowed radial configuration has a lower minP.")
    detail = "A better configuration may exist; the method gives no bound."
    if (bound := operation.bound) is not None:
        gap = f", a gap of {percent((operation.min_p - bound) / bound)}" if bound else ""
        detail = f"It is proven that no minP is below {min_p_format(operation)(bound, round_down=True)}{gap}."
    stop = STOPS.get(operation.run.stopped, "")
    return Verdict(False, "Feasible. Not proven optimal.", f"{stop} {detail}".strip())


def standing(item: Plan | Operation) -> str:
    proven = item.proven if isinstance(item, Plan) else item.status == "optimal"
    return "proven" if proven else "not proven"


def flow_cells(flow: PowerFlow | None) -> dict[str, str]:
    """What a power flow has to say, by name."""
    cells = {fact.name: f"{fact.quantity} {fact.note}".strip() for fact in flow_facts(flow) if fact.value}
    if flow is not None and (flow.message or not flow.converged):
        cells["Remark"] = flow.message or "did not converge"
    return cells


def _flow_text(flow: PowerFlow) -> str:
    cells = flow_cells(flow)
    remark = cells.pop("Remark", "")
    figures = ", ".join(f"{uncapitalised(name)} {text}" for name, text in cells.items())
    return "; ".join(filter(None, [figures, remark]))


def flow_sentences(result: Front | Operation) -> list[str]:
    """Today's power flow, and what the others have to say beyond their facts."""
    today, flows = result.power_flow_today, [item.power_flow for item in items_of(result)]
    if today is None:
        return []
    if not today.converged and all(flow == today for flow in flows):
        return [f"No power flow: {_flow_text(today)}."]
    sentences = [f"Power flow today: {_flow_text(today)}."]
    if isinstance(result, Operation):
        return sentences + [f"Power flow after switching: {_flow_text(flow)}." for flow in flows if flow]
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
