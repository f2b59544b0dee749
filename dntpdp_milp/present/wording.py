"""What a result says, in plain words. Nothing here claims more than the result's own status and bounds."""

from dataclasses import dataclass
from decimal import Decimal

from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import Front, Indicators, Operation, Plan, PowerFlow, Run
from dntpdp_milp.model.text import counted, min_p_text
from dntpdp_milp.present.numbers import amount, is_long, min_p_with_unit, short_count, trees_text

_ACRONYMS = ("milp", "wroh", "ddh", "ga", "de", "pso")
_METHOD_NAMES = {
    "auto": "Auto",
    "bnb": "Branch and bound",
    "local": "Local search",
    "nsga2": "NSGA-II",
    "two-step": "Two-step",
    "wroh-paths": "WROH by paths",
}
_STOPS = {"time limit": "The run stopped at its time limit.", "interrupt": "The run was interrupted."}


@dataclass(frozen=True)
class Verdict:
    proven: bool
    headline: str
    detail: str


@dataclass(frozen=True)
class Fact:
    name: str
    value: str
    unit: str = ""
    note: str = ""


def method_name(method: str) -> str:
    """Our methods as the paper spells them; a user's own method keeps its name."""
    return method.upper() if method in _ACRONYMS else _METHOD_NAMES.get(method, method)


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
    count = len(result.plans)
    if result.status == "optimal":
        if count == 1:
            return Verdict(
                True, "Proven optimal.", "This one plan has both the least minP and the largest T."
            )
        detail = f"No plan beats any of these {count:,} in one objective without losing in the other, "
        return Verdict(True, "Proven: this is the whole front.", detail + "and no trade-off is missing.")
    sentences = [_STOPS.get(result.run.stopped), _proven_plans(result), *_front_bounds(result)]
    headline = f"Not proven: the best {counted(count, 'plan') if count > 1 else 'plan'} found."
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
    if front.min_p_bound:
        reached = " (reached)" if front.min_p_bound == front.plans[0].min_p else ""
        sentences.append(
            f"No plan has minP below {min_p_with_unit(front.problem, front.min_p_bound)}{reached}."
        )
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
        return f"{_percent(float(ratio) - 1)} more than the best found"
    return f"{f'{ratio:.1f}' if ratio < 100 else short_count(ratio)} times the best found"


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.0005 else "under 0.1%"


def _operation_verdict(operation: Operation) -> Verdict:
    problem, bound = operation.problem, operation.bound
    if operation.status == "optimal":
        least = min_p_with_unit(problem, operation.min_p)
        return Verdict(True, "Proven optimal.", f"No allowed radial configuration has minP below {least}.")
    detail = "A better one may exist; the method gives no bound."
    if bound is not None:
        detail = f"No allowed radial configuration has minP below {min_p_with_unit(problem, bound)}"
        above = f"; this one is {min_p_with_unit(problem, operation.min_p - bound)} above that."
        detail += above if operation.min_p > bound else "."
    stop = _STOPS.get(operation.run.stopped, "")
    return Verdict(False, "Not proven: the best configuration found.", f"{stop} {detail}".strip())


def facts(problem: Problem, item: Plan | Operation) -> list[Fact]:
    found = [Fact("minP", min_p_text(problem, item.min_p), problem.min_p_unit, _min_p_note(problem, item))]
    if isinstance(item, Plan):
        found.append(Fact("T", trees_text(item.trees), note="radial configurations"))
        lengths = [line.length_km for line in item.new_lines if line.length_km is not None]
        total = (
            f"{amount(sum(lengths), 3)} km in all" if lengths and len(lengths) == len(item.new_lines) else ""
        )
        found.append(Fact("New lines", f"{len(item.new_lines):,}", note=total))
    else:
        to_close, to_open = len(item.to_close), len(item.to_open)
        found.append(
            Fact("Switching", f"{to_close + to_open:,}", note=f"{to_close} to close, {to_open} to open")
        )
    if problem.place_sources:
        found.append(Fact("Sources at", name_some(item.sources, 6), note="placed"))
    return found + ([] if item.figures is None else _figure_facts(problem, item, item.figures))


def _min_p_note(problem: Problem, item: Plan | Operation) -> str:
    if isinstance(item, Plan) and item.best_min_p is not None and item.best_min_p < item.min_p:
        gap = f" (gap {_percent(item.min_p / item.best_min_p - 1)})" if item.best_min_p else ""
        return f"the same lines allow {min_p_text(problem, item.best_min_p)}{gap}"
    return "total distance to sources"


def _figure_facts(problem: Problem, item: Plan | Operation, figures: Indicators) -> list[Fact]:
    has_cost = figures.cost is not None and isinstance(item, Plan)
    failing = f"at a {100 * figures.failure_rate:g}% line failure rate"
    switchable = f"{figures.switchable_outages:,} of {figures.outages:,}"
    return [
        *[Fact("Cost", amount(figures.cost or 0, 2), note="of the new lines")] * has_cost,
        Fact("Longest path", amount(figures.longest_path), problem.distance_unit, "from a source"),
        Fact("Expected supply", f"{100 * figures.supplied_share:.2f}", "%", failing),
        Fact("Switchable outages", switchable, note="single lines that can be bypassed"),
    ]


def exact_trees(plan: Plan) -> str | None:
    """Every digit of a T that `facts` has to round."""
    return digits(plan.trees, grouped=True) if is_long(plan.trees) else None


def flow_cells(flow: PowerFlow | None) -> dict[str, str] | None:
    """A column of the power-flow table, by row name."""
    if flow is None:
        return None
    cells = {}
    if flow.losses_kw is not None:
        cells["Losses"] = f"{flow.losses_kw:,.2f} kW"
    if flow.min_voltage_pu is not None:
        where = f" at bus {flow.min_voltage_bus}" if flow.min_voltage_bus else ""
        cells["Lowest voltage"] = f"{flow.min_voltage_pu:.4f} pu{where}"
    if flow.max_loading_percent is not None:
        where = f" on {flow.max_loading_line}" if flow.max_loading_line else ""
        cells["Highest loading"] = f"{flow.max_loading_percent:,.1f}%{where}"
    if flow.message or not flow.converged:
        cells["Remark"] = flow.message or "did not converge"
    return cells


def run_rows(run: Run) -> list[tuple[str, str]]:
    limit = "" if run.time_limit is None else f", limit {amount(run.time_limit)} s"
    return [
        ("Method", method_name(run.method)),
        ("Seed", str(run.seed)),
        ("Time", f"{amount(run.seconds, 2)} s with {counted(run.workers, 'worker')}{limit}"),
        ("Stopped by", "" if run.stopped == "finished" else run.stopped),
        ("Versions", ", ".join(f"{name} {version}" for name, version in run.versions.items())),
    ]
