"""A radial configuration by WROH, DDH, GA, DE or PSO."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dntpdp_milp.core.indexed import Evaluator
from dntpdp_milp.methods.paper.batches import open_batches
from dntpdp_milp.methods.paper.kernels import evolution
from dntpdp_milp.methods.paper.kernels.decoder import Decoder, decode, decoder_of
from dntpdp_milp.methods.paper.kernels.draws import Stream, stream_of
from dntpdp_milp.methods.paper.kernels.graphs import FIXED, Mesh, paths_of
from dntpdp_milp.methods.paper.kernels.rules import ddh_sources, wroh_weights
from dntpdp_milp.methods.paper.meshes import mesh_of, require_fitting_rule
from dntpdp_milp.model.arrays import Floats, Ints, ints
from dntpdp_milp.model.errors import InfeasibleError, InputError, name_some, require_choice
from dntpdp_milp.model.problem import Problem
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control

RULES = ("wroh", "wroh-paths", "ddh")
EVOLUTIONS = ("ga", "de", "pso")
METHODS = RULES + EVOLUTIONS

PATIENCE = 50
# Twice as many doubles are held, in PSO three times: 240 MB.
MOST_GENES = 10_000_000
# Up to this many lines DDH ends within a fraction of a second, whatever the degrees.
_QUICK_DDH_LINES = 2_000


def operate_heuristic(evaluator: Evaluator, method: str, control: Control) -> OperationOutcome:
    """The method's configuration of the existing network. It comes without a bound."""
    problem = evaluator.problem
    require_choice("the heuristic", method, METHODS)
    require_fitting_rule(problem, "--method", method)
    if problem.ratings:
        raise InputError(f"--method {method} knows nothing of ratings and capacities; use --method milp")
    usable = _usable_lines(problem)
    mesh = _mesh_in_service(evaluator, usable)
    stream, notes = stream_of(control.seed), []
    if method == "ddh":
        mesh = mesh._replace(sites=_ddh(mesh, control), placed=0)
    decoder = decoder_of(mesh)
    if method in RULES:
        genes = wroh_weights(mesh, method == "wroh-paths", stream)
    else:
        genes = _evolve(decoder, method, stream, control)
    min_p = decode(decoder, genes)
    if method not in ("wroh", "wroh-paths") and control.should_stop():
        notes.append(f"{method.upper()} may have been stopped before its own end.")
    if stuck := [at for at in decoder.opened.tolist() if mesh.lines[at, FIXED]]:
        names = name_some(problem.network.lines[usable[at]].id for at in stuck)
        raise InfeasibleError(f"lines without a switch close a loop or join two sources, at {names}")
    sources = decoder.sources if problem.place_sources else evaluator.grid.sources
    return OperationOutcome(
        sources=tuple(sorted(sources.tolist())),
        closed=tuple(np.delete(usable, decoder.opened).tolist()),
        min_p=min_p,
        notes=tuple(notes),
    )


def _usable_lines(problem: Problem) -> Ints:
    """The lines that can be closed. Refuses a network that the others leave in pieces."""
    network, out = problem.network, set(problem.outages)
    usable = [at for at, x in enumerate(network.lines) if x.id not in out and (x.closed or x.switchable)]
    if len(usable) < len(network.lines):
        lines = [network.lines[at] for at in usable]
        if not problem.place_sources and (cut_off := network.unreached(network.sources, lines)):
            raise InfeasibleError(f"no line that can be closed supplies buses {name_some(cut_off)}")
        if problem.radiality == "tree" and network.unreached([network.buses[0].id], lines):
            raise InfeasibleError("the lines that can be closed form no single spanning tree")
    return ints(usable)


def _mesh_in_service(evaluator: Evaluator, usable: Ints) -> Mesh:
    mesh = mesh_of(evaluator.grid)
    mesh.lines[:, FIXED] = [not line.switchable for line in evaluator.problem.network.lines]
    return mesh._replace(lines=mesh.lines[usable])


def _ddh(mesh: Mesh, control: Control) -> Ints:
    paths = paths_of(mesh)
    if len(mesh.lines) <= _QUICK_DDH_LINES:
        return ddh_sources(mesh, paths, ints([0]))
    found = [ddh_sources(mesh, paths, ints([1]))]  # by degree alone, in case the run stops
    with open_batches(control) as batches:

        def place(start: int, stop: int) -> None:
            found.extend(ddh_sources(mesh, paths, batches.halt) for _ in range(start, stop))

        batches.run(place, 1)
    return found[-1]


def _evolve(decoder: Decoder, method: str, stream: Stream, control: Control) -> Floats:
    """The best genome of a population of 2N, once it has not improved for `PATIENCE` generations."""
    mesh = decoder.mesh
    size, width = 2 * len(mesh.weights), len(mesh.lines) + mesh.placed
    if size * width > MOST_GENES:
        raise InputError(
            f"--method {method} would hold {size:,} genomes of {width:,} genes, above the limit of "
            f"{MOST_GENES:,} genes; use --method {'ddh' if mesh.placed else 'wroh'} or milp"
        )
    population = evolution.random_population(decoder, size, stream)
    advance = _generation(method, decoder, population)
    best, idle = evolution.least_value(population), 0
    while idle < PATIENCE and not control.should_stop():
        advance()
        value = evolution.least_value(population)
        best, idle = (value, 0) if value < best else (best, idle + 1)
        control.report(method.upper(), None, f"minP {best:.0f}")
    return np.asarray(population.genes[evolution.best_row(population)])


def _generation(method: str, decoder: Decoder, population: evolution.Population) -> Callable[[], None]:
    if method == "pso":
        velocities = np.zeros_like(population.genes[: len(population.rows) // 2])
        return partial(evolution.pso_generation, decoder, population, velocities)
    return partial(
        evolution.ga_generation if method == "ga" else evolution.de_generation, decoder, population
    )
