"""GA, DE and PSO over the decoder's genomes, one generation a call."""

from typing import NamedTuple

import numpy as np

from dntpdp_milp.methods.paper.kernels.decoder import Decoder, decode, sort_by
from dntpdp_milp.methods.paper.kernels.draws import Stream, below, uniform
from dntpdp_milp.methods.paper.kernels.graphs import filled
from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step, kernel, lean_kernel, step

SBX_INDEX = 20
MUTATION_INDEX = 20
DE_SCALE = 0.5
DE_CROSSOVER = 0.2
PSO_INERTIA = 0.4
PSO_PULL = 2.0


def _sbx_spreads(quantiles: int = 512) -> Floats:
    """SBX's spread factor as a table to draw from, which saves a power per gene.

    Half of all genes are not crossed (factor 1); half of the others change sides (negative factors).
    """
    share = (np.arange(quantiles) + 0.5) / quantiles
    spread = np.where(share <= 0.5, 2 * share, 1 / (2 - 2 * share)) ** (1 / (SBX_INDEX + 1))
    return np.concatenate([np.ones(2 * quantiles), spread, -spread])


_SPREADS = _sbx_spreads()


class Population(NamedTuple):
    """Room for twice the population. `rows` lists the members (in PSO their best positions), then the rest.

    A row's `values` entry is its minP, which a double holds exactly. `ages` is work space.
    """

    genes: Floats
    values: Floats
    rows: Ints
    ages: Ints
    stream: Stream


@step
def _copy(target: Floats, source: Floats) -> None:
    for at in range(len(target)):
        target[at] = source[at]


@hot_step
def _clipped(gene: float) -> float:
    return min(max(gene, 0.0), 1.0)


@kernel
def random_population(decoder: Decoder, size: int, stream: Stream) -> Population:
    width = len(decoder.mesh.lines) + decoder.mesh.placed
    genes, values = np.empty((2 * size, width)), np.empty(2 * size)
    rows, ages = filled(2 * size, size), filled(2 * size, size)
    for row in range(size):
        for at in range(width):
            genes[row, at] = genes[size + row, at] = uniform(stream)
        values[row] = values[size + row] = decode(decoder, genes[row])
        rows[row], rows[size + row] = row, size + row
    return Population(genes, values, rows, ages, stream)


@lean_kernel
def best_row(population: Population) -> int:
    best: int = population.rows[0]
    for row in population.rows[: len(population.rows) // 2]:
        if population.values[row] < population.values[best]:
            best = row
    return best


@lean_kernel
def least_value(population: Population) -> float:
    return float(population.values[best_row(population)])


@step
def _mutate(genes: Floats, stream: Stream) -> None:
    """Polynomial mutation of each gene with probability 1 / length, by jumping to the next one to change."""
    if len(genes) < 2:
        return
    per_gene = np.log1p(-1.0 / len(genes))
    at = int(np.log1p(-uniform(stream)) / per_gene)
    while at < len(genes):
        share = 2.0 * uniform(stream)
        room, tail = (genes[at], share) if share < 1.0 else (1.0 - genes[at], 2.0 - share)
        base = tail + (1.0 - tail) * (1.0 - room) ** (MUTATION_INDEX + 1)
        step = 1.0 - base ** (1.0 / (MUTATION_INDEX + 1))
        genes[at] = _clipped(genes[at] - step if share < 1.0 else genes[at] + step)
        at += 1 + int(np.log1p(-uniform(stream)) / per_gene)


@hot_step
def _tournament(population: Population) -> int:
    size, stream = len(population.rows) // 2, population.stream
    first, second = population.rows[below(stream, size)], population.rows[below(stream, size)]
    return int(first if population.values[first] <= population.values[second] else second)


@hot_step
def _cross(population: Population, first: int, second: int) -> None:
    """Write two children by simulated binary crossover into the rows `first` and `second`."""
    genes, mother, father = population.genes, _tournament(population), _tournament(population)
    for at in range(genes.shape[1]):
        middle, half = (
            0.5 * (genes[mother, at] + genes[father, at]),
            0.5 * (genes[mother, at] - genes[father, at]),
        )
        offset = half * _SPREADS[below(population.stream, len(_SPREADS))]
        genes[first, at], genes[second, at] = _clipped(middle + offset), _clipped(middle - offset)


@lean_kernel
def ga_generation(decoder: Decoder, population: Population) -> None:
    """Breed as many children as there are members, an even number, and keep the better half of all."""
    rows, size = population.rows, len(population.rows) // 2
    for at in range(size, 2 * size, 2):
        _cross(population, rows[at], rows[at + 1])
    for row in rows[size:]:
        _mutate(population.genes[row], population.stream)
        population.values[row] = decode(decoder, population.genes[row])
    for at in range(2 * size):  # a child beats an equal parent, so plateaus are crossed
        population.ages[rows[at]] = at + size if at < size else at - size
    sort_by(rows, population.values, population.ages)


@step
def _keep_better_trials(population: Population) -> None:
    size, values = len(population.rows) // 2, population.values
    for row in range(size):
        if values[size + row] <= values[row]:
            values[row] = values[size + row]
            _copy(population.genes[row], population.genes[size + row])


@lean_kernel
def de_generation(decoder: Decoder, population: Population) -> None:
    """DE/rand/1/bin, then polynomial mutation. A trial replaces its target unless it is worse."""
    genes, stream, size = population.genes, population.stream, len(population.rows) // 2
    for row in range(size):
        base, plus = below(stream, size), below(stream, size)
        minus = (plus + 1 + below(stream, size - 1)) % size
        trial, surely = genes[size + row], below(stream, genes.shape[1])
        for at in range(len(trial)):
            donor = _clipped(genes[base, at] + DE_SCALE * (genes[plus, at] - genes[minus, at]))
            trial[at] = donor if uniform(stream) < DE_CROSSOVER or at == surely else genes[row, at]
        _mutate(trial, stream)
        population.values[size + row] = decode(decoder, trial)
    _keep_better_trials(population)


@lean_kernel
def pso_generation(decoder: Decoder, population: Population, velocities: Floats) -> None:
    """Pull each particle towards its own best position and the swarm's. It bounces off the bounds."""
    genes, stream, size = population.genes, population.stream, len(population.rows) // 2
    leader = best_row(population)
    for row in range(size):
        position = genes[size + row]
        for at in range(len(position)):
            own, shared = genes[row, at] - position[at], genes[leader, at] - position[at]
            pull = PSO_PULL * (uniform(stream) * own + uniform(stream) * shared)
            velocity = PSO_INERTIA * velocities[row, at] + pull
            moved = position[at] + velocity
            position[at] = _clipped(moved)
            velocities[row, at] = velocity if position[at] == moved else -velocity
        population.values[size + row] = decode(decoder, position)
    _keep_better_trials(population)
