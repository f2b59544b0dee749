"""A front as a table, with what is proven about it in plain words."""

from dntpdp_milp.cli.assessment import figure_columns, print_assessment
from dntpdp_milp.cli.terminal import print_table, say
from dntpdp_milp.model.numbers import digits
from dntpdp_milp.model.results import Front, Plan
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
