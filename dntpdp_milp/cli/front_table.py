"""A front as a table, with what is proven about it in plain words."""

from collections.abc import Iterable

from dntpdp_milp.cli.terminal import print_facts, print_table, say
from dntpdp_milp.model.errors import name_some
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import Front, Operation, Plan, PowerFlow
from dntpdp_milp.model.text import min_p_text

_MOST_ROWS = 150


def print_front(front: Front) -> None:
    knee, count = front.plans.index(front.knee), len(front.plans)
    step = -(-count // _MOST_ROWS)
    shown = sorted({*range(0, count, step), knee, count - 1})
    rows = [{"plan": f"{'knee ' * (at == knee)}{at + 1}", **_columns(front, front.plans[at])} for at in shown]
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    print_table(headers, ([row[header] for header in headers] for row in rows), left=("new lines", "sources"))
    say()
    if len(shown) < count:
        say(f"The table shows {len(shown)} of {count} plans; --out, --json and --report hold all.")
    for line in (*_standing(front), *front.notes):
        say(line)
    print_assessment(front)


def _columns(front: Front, plan: Plan) -> dict[str, str]:
    problem = front.problem
    gap = 0 if plan.best_min_p is None else plan.min_p - plan.best_min_p
    return {
        f"minP ({problem.min_p_unit})": min_p_text(problem, plan.min_p),
        "gap": f"+{min_p_text(problem, gap)}" if gap else "",
        "T": digits(plan.trees, grouped=True),
        "proven": "yes" if plan.proven and front.status != "optimal" else "",
        **figure_columns(front, plan),
        "sources": ", ".join(plan.sources) if problem.place_sources else "",
        "new lines": " ".join(line.ends for line in plan.new_lines) or "none",
    }


def _standing(front: Front) -> list[str]:
    run, count = front.run, len(front.plans)
    plans = f"{count} plan{'s' * (count > 1)} by {run.method} in {run.seconds:.1f} s"
    if front.status == "optimal":
        return [f"Optimal: {plans}. Every point is proven, and none is missing."]
    stopped = {"finished": "", "time limit": ", stopped by the time limit", "interrupt": ", interrupted"}
    proven = sum(plan.proven for plan in front.plans)
    lines = [f"Feasible: {plans}{stopped[run.stopped]}. {proven or 'None'} proven; better plans may exist."]
    if front.min_p_bound:
        reached = ", and plan 1 attains it" if front.min_p_bound == front.plans[0].min_p else ""
        lines.append(
            f"Proven: no plan has minP below {min_p_text(front.problem, front.min_p_bound)}{reached}."
        )
    if front.trees_bound is not None:
        hundredths = -(-100 * front.trees_bound // front.plans[-1].trees)
        times = f"{digits(hundredths // 100, grouped=True)}.{hundredths % 100:02}"
        lines.append(
            f"Proven: no plan has T above {digits(front.trees_bound, True)}, {times} times the best here."
        )
    if any(plan.best_min_p not in (None, plan.min_p) for plan in front.plans):
        lines.append(
            "gap: how far the heuristic's minP lies above the certified best for the same new lines."
        )
    return lines


_NONE = "-"
_MOST_MESSAGES = 5


def figure_columns(result: Front | Operation, item: Plan | Operation) -> dict[str, str]:
    """Header and text of each figure. All plans of a result get the same headers."""
    columns = {}
    plans = result.plans if isinstance(result, Front) else ()
    if figures := item.figures:
        if result.problem.budget is not None or any(x.cost is not None for p in plans for x in p.new_lines):
            columns["cost"] = _NONE if figures.cost is None else _amount(figures.cost, 0.01)
        columns[f"longest {result.problem.distance_unit}"] = _amount(
            figures.longest_path, result.problem.distance_scale
        )
        columns["supplied"] = f"{figures.supplied_share:.2%}"
        columns["switchable"] = f"{figures.switchable_outages}/{figures.outages}"
    flows = [result.power_flow_today, item.power_flow, *(plan.power_flow for plan in plans)]
    if any(flow and flow.converged for flow in flows):
        flow = item.power_flow or PowerFlow(converged=False)
        columns["losses kW"] = _number(flow.losses_kw, ",.2f")
        columns["lowest pu"] = _number(flow.min_voltage_pu, ".4f")
        if any(flow and flow.max_loading_percent is not None for flow in flows):
            columns["loading %"] = _number(flow.max_loading_percent, ".1f")
    return columns


def print_assessment(result: Front | Operation) -> None:
    """Today's power flow, and what the other power flows have to say."""
    today = result.power_flow_today
    if today is None:
        return
    flows = [plan.power_flow for plan in result.plans] if isinstance(result, Front) else [result.power_flow]
    if not today.converged and all(flow == today for flow in flows):
        say(f"No power flow: {today.message}.")
        return
    say(f"Power flow today: {_summary(today)}.")
    if isinstance(result, Operation):
        if result.power_flow is not None:
            say(f"Power flow after switching: {_summary(result.power_flow)}.")
        return
    numbers: dict[str, list[int]] = {}
    for number, flow in enumerate(flows, 1):
        if flow is not None and flow.message:
            numbers.setdefault(flow.message, []).append(number)
    for message, plans in list(numbers.items())[:_MOST_MESSAGES]:
        say(f"Power flow of plan{'s' * (len(plans) > 1)} {name_some(plans)}: {message}.")
    if others := sorted(number for plans in list(numbers.values())[_MOST_MESSAGES:] for number in plans):
        say(f"The JSON document has the messages for plans {name_some(others)}.")


def _summary(flow: PowerFlow) -> str:
    if not flow.converged:
        return flow.message
    parts = [
        f"losses {_number(flow.losses_kw, ',.2f')} kW",
        f"lowest voltage {_number(flow.min_voltage_pu, '.4f')} pu at bus {flow.min_voltage_bus}",
    ]
    if flow.max_loading_percent is not None:
        parts.append(f"highest loading {flow.max_loading_percent:.1f}% on {flow.max_loading_line}")
    return ", ".join(parts) + f"; {flow.message}" * bool(flow.message)


def _number(value: float | None, style: str) -> str:
    return _NONE if value is None else format(value, style)


def _amount(value: float, step: float) -> str:
    """With the decimals of `step`, so that a column lines up, and more only if the value has them.

    >>> _amount(1200.0, 0.01), _amount(0.125, 0.01), _amount(7.0, 1.0)
    ('1,200.00', '0.125', '7')
    """
    decimals = max(len(f"{number:.6f}".rstrip("0").partition(".")[2]) for number in (value, step))
    return f"{value:,.{decimals}f}"


def print_operation(result: Operation) -> None:
    problem = result.problem
    facts = [
        ("status", _status(result)),
        ("minP", f"{min_p_text(problem, result.min_p)} {problem.min_p_unit}"),
        ("sources", ", ".join(result.sources)),
        *(
            [("out of service", _names(map(problem.network.find_line, problem.outages)))]
            * bool(problem.outages)
        ),
        ("open", _names(result.to_open)),
        ("close", _names(result.to_close)),
    ]
    print_facts([*facts, *figure_columns(result, result).items()])
    print_assessment(result)
    for note in result.notes:
        say(note)


def _status(result: Operation) -> str:
    run = result.run
    how = f"{run.method}, {run.seconds:.2f} s" + ("" if run.stopped == "finished" else f", {run.stopped}")
    if result.status == "optimal":
        return f"optimal ({how})"
    if result.bound is None:
        return f"feasible, with no bound ({how})"
    gap = f", a gap of {(result.min_p - result.bound) / result.bound:.2%}" if result.bound else ""
    return f"feasible; no minP is below {min_p_text(result.problem, result.bound)}{gap} ({how})"


def _names(lines: Iterable[Line]) -> str:
    return ", ".join(x.id if x.id == x.ends else f"{x.id} ({x.ends})" for x in lines) or "nothing"
