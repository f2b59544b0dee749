"""A radial configuration by WROH, DDH, GA, DE or PSO."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.radiality import require_radial
from dntpdp_milp.methods.paper.batches import open_batches
from dntpdp_milp.methods.paper.kernels import evolution
from dntpdp_milp.methods.paper.kernels.decoder import Decoder, decode, decoder_of
from dntpdp_milp.methods.paper.kernels.draws import Stream, stream_of
from dntpdp_milp.methods.paper.kernels.graphs import FIXED, Mesh, paths_of
from dntpdp_milp.methods.paper.kernels.rules import ddh_sources, wroh_weights
from dntpdp_milp.methods.paper.meshes import mesh_of
from dntpdp_milp.model.arrays import Floats, Ints, ints
from dntpdp_milp.model.errors import InputError, NoResultError
from dntpdp_milp.model.results import OperationOutcome
from dntpdp_milp.runtime.control import Control

RULES = ("wroh", "wroh-paths", "ddh")
PATIENCE = 50
# Twice as many doubles are held, in PSO three times: 240 MB.
MOST_GENES = 10_000_000
# Up to this many lines DDH ends within a fraction of a second, whatever the degrees.
_QUICK_DDH_LINES = 2_000


def _operate(method: str, indexed: IndexedProblem, control: Control) -> OperationOutcome:
    """The method's configuration of the existing network. It comes without a bound."""
    require_radial(indexed)
    usable, mesh = ints(indexed.usable), mesh_of(indexed)
    mesh.lines[indexed.locked, FIXED] = 1
    mesh = mesh._replace(lines=mesh.lines[usable])
    if (
        indexed.barred and mesh.placed and indexed.bus_phases is not None
    ):  # a source has all of the feeder's phases
        whole = mesh.sites[indexed.bus_phases[mesh.sites] == np.bitwise_or.reduce(indexed.bus_phases)]
        mesh = mesh._replace(sites=whole) if len(whole) >= mesh.placed else mesh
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
    sources = decoder.sources if indexed.problem.place_sources else indexed.sources
    closed = np.delete(usable, decoder.opened).tolist()
    if indexed.barred and not ((found := indexed.value(closed, sources.tolist())) and found.holds):
        from dntpdp_milp.methods.switching.best import repaired

        if (found := repaired(indexed, closed, sources.tolist())) is None:
            raise NoResultError(
                f"{method.upper()}'s sources cannot bring each bus its phases; use --method milp"
            )
        closed, min_p = list(found.closed), found.min_p
        notes.append(
            f"{method.upper()} does not see phases, so lines that lack one were exchanged afterwards."
        )
    return OperationOutcome(
        sources=tuple(sorted(sources.tolist())), closed=tuple(closed), min_p=min_p, notes=tuple(notes)
    )


wroh, wroh_paths, ddh, ga, de, pso = (partial(_operate, name) for name in (*RULES, "ga", "de", "pso"))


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
