"""Lengths and loads as whole steps, which keeps minP exact."""

from collections.abc import Sequence

from dntpdp_milp.model.errors import InputError, name_some
from dntpdp_milp.model.network import Line
from dntpdp_milp.model.numbers import to_steps
from dntpdp_milp.model.problem import Problem

# Below this every minP is exact in a double too, which solvers and JSON readers need.
MAX_MIN_P = 2**53


def require_exact_range(total_length: int, total_weight: int) -> None:
    if (total_length + 1) * (total_weight + 1) >= MAX_MIN_P:
        raise InputError(
            "minP could exceed 2^53 times its resolution; use a coarser --distance-resolution or --load-resolution"
        )


def line_steps(problem: Problem, lines: Sequence[Line]) -> list[int]:
    """Each line's distance in whole steps."""
    if problem.distance == "hops":
        return [1] * len(lines)
    values = [line.length_km if problem.distance == "length" else line.r_ohm for line in lines]
    names = [f"line {line.id}" for line in lines]
    return _steps(
        f"--distance {problem.distance}", problem.distance, names, values, problem.distance_resolution
    )


def bus_weights(problem: Problem) -> list[int]:
    buses = problem.network.buses
    if problem.weight == "buses":
        return [1] * len(buses)
    names = [f"bus {bus.id}" for bus in buses]
    return _steps("--weight load", "load", names, [bus.load_kw for bus in buses], problem.load_resolution)


def _steps(option: str, what: str, names: list[str], values: list[float | None], step: float) -> list[int]:
    pairs = list(zip(names, values, strict=True))
    if missing := [name for name, value in pairs if value is None]:
        raise InputError(f"{option} needs the {what} of {name_some(missing)}")
    if negative := [name for name, value in pairs if value is not None and value < 0]:
        raise InputError(f"{option} cannot use the negative {what} of {name_some(negative)}")
    return [to_steps(value or 0.0, step) for value in values]
