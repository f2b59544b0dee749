"""A power flow from the definitions: one dense system in bus voltages and branch currents, solved again and again."""

from typing import NamedTuple

import numpy as np


class Flow(NamedTuple):
    voltages: dict  # in pu, by bus id
    loadings: dict  # in percent, by line id
    losses_kw: float


def scenarios_of(problem):
    """(hours, {bus id: (load factor, generation factor)}) by scenario name."""
    table = {}
    for name in dict.fromkeys(row.name for row in problem.scenarios) or [None]:
        rows = [row for row in problem.scenarios if row.name == name]

        def stated(field, bus, rows=rows):
            values = [getattr(row, field) for where in (bus, None) for row in rows if row.bus == where]
            return next((value for value in values if value is not None), 1)

        hours = next((row.hours for row in rows if row.hours is not None), 1)
        table[name] = (
            hours,
            {b.id: (stated("load", b.id), stated("generation", b.id)) for b in problem.network.buses},
        )
    return table


def power_flow(network, closed, sources, factors, idle=()):
    """`closed` lines have full data and join only buses with supply; `idle` ones are open but may have a live end."""
    lit = {*sources, *(end for line in closed for end in (line.from_bus, line.to_bus))}
    nodes = {bus.id: at for at, bus in enumerate(bus for bus in network.buses if bus.id in lit)}
    branches = [(line, nodes[line.from_bus], nodes[line.to_bus]) for line in closed]
    count = len(nodes)
    for line in idle:
        if (
            line.live_end
            and (line.r_ohm or line.x_ohm)
            and (live := getattr(line, f"{line.live_end}_bus")) in lit
        ):
            branches.append(
                (line, *((nodes[live], count) if line.live_end == "from" else (count, nodes[live])))
            )
            count += 1
    size = count + len(branches) + len(sources)
    matrix, fixed, demand = np.zeros((size, size), complex), np.zeros(size, complex), np.zeros(count, complex)
    for name, at in nodes.items():
        bus, (load, generation) = network.bus(name), factors[name]
        matrix[at, at] = complex(bus.shunt_kw or 0, -(bus.shunt_kvar or 0)) / 1e3
        demand[at] = load * complex(bus.load_kw or 0, bus.load_kvar or 0) / 1e3
        demand[at] -= generation * complex(bus.generation_kw or 0, bus.generation_kvar or 0) / 1e3
    halves = []
    for row, (line, tail, head) in enumerate(branches, count):
        ohms, ratio = network.bus(line.to_bus).base_kv ** 2, line.ratio or 1
        series = complex(line.r_ohm, line.x_ohm) / ohms
        halves.append(complex(line.g_us or 0, line.b_us or 0) * ohms / 2e6 if series else 0)
        matrix[row, [tail, head, row]] = 1 / ratio, -1, -series
        matrix[[tail, head], row] = 1 / ratio, -1
        matrix[[tail, head], [tail, head]] += halves[-1] / ratio**2, halves[-1]
    for row, bus in enumerate(map(network.bus, sources), count + len(branches)):
        behind = complex(bus.source_r_ohm or 0, bus.source_x_ohm or 0) / bus.base_kv**2
        matrix[row, [nodes[bus.id], row]], matrix[nodes[bus.id], row], fixed[row] = (
            (1, behind),
            -1,
            bus.voltage_pu or 1,
        )
    inverse = np.linalg.inv(matrix)
    state = no_load = inverse @ fixed
    for _ in range(500):
        before, state = state, no_load - inverse[:, :count] @ np.conj(demand / state[:count])
        if np.abs(state - before).max(initial=0) < 1e-12:
            break
    else:
        return None
    loadings, losses = {}, 0
    for (line, tail, head), current, half in zip(branches, state[count:], halves, strict=False):
        ratio = line.ratio or 1
        into = (current + half * state[tail] / ratio) / ratio, half * state[head] - current
        losses += 1e3 * (state[tail] * np.conj(into[0]) + state[head] * np.conj(into[1])).real
        if line.rating_kva:
            loadings[line.id] = 1e5 * max(map(abs, into)) / line.rating_kva
    return Flow({name: abs(state[at]) for name, at in nodes.items()}, loadings, losses)
