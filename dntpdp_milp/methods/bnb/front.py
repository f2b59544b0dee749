"""`bnb` and `auto`."""

import contextlib
from dataclasses import replace

from dntpdp_milp.core.archive import Archive, exact_point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb.effort import duration_text
from dntpdp_milp.methods.bnb.first_run import fill_cache
from dntpdp_milp.methods.bnb.proof import Proof, is_proven, too_large
from dntpdp_milp.methods.bnb.subtrees import Piece, Searcher, search_piece
from dntpdp_milp.methods.local.search import LocalSearch, first_point, local_front
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool, open_pool

# A proof mends the front as it goes, so a short local search is enough to start it.
_WARM_START_PATIENCE = 0.1
_WARM_START_SHARE = 0.3


def bnb_front(indexed: IndexedProblem, control: Control, warm_start: bool = True) -> Outcome:
    if cause := too_large(indexed, control.workers):
        raise InputError(
            f"too large for --method bnb: {cause}; use --method local, or narrow the problem with "
            "--candidates, --max-length or --source-sites"
        )
    fill_cache(control)
    matrices = indexed.matrices
    with open_pool(control) as pool:
        proof = _start_proof(matrices, LocalSearch(matrices, control.seed) if warm_start else None, control)
        for _ in proof.advance(pool, control):
            pass
        return _outcome(matrices, proof, pool)


def auto_front(indexed: IndexedProblem, control: Control) -> Outcome:
    """Prove the front if the estimate fits the time left; otherwise give the rest to local search."""
    if control.checkpoint is not None:  # it asks for the proof to be pursued, however long that looks
        return bnb_front(indexed, control)
    if cause := too_large(indexed, control.workers):
        return replace(local_front(indexed, control), notes=(f"A proof is out of reach: {cause}.",))
    fill_cache(control)
    matrices = indexed.matrices
    with open_pool(control) as pool:
        search = LocalSearch(matrices, control.seed)
        proof = _start_proof(matrices, search, control)
        if not _prove_if_it_fits(proof, pool, control):
            search.run(pool, control)
            for point in search.points():
                proof.archive.add(point)
        return _outcome(matrices, proof, pool)


def _prove_if_it_fits(proof: Proof, pool: Pool, control: Control) -> bool:
    def excess() -> float:
        return (proof.seconds_left(pool.workers) or 0.0) / max(control.remaining(), 1e-9)

    with contextlib.closing(proof.advance(pool, control)) as estimates:
        for count, _ in enumerate(estimates):
            # Only a confirmed excess ends the attempt, and the first estimate is the roughest.
            tolerated = 1.25 if count else 5.0
            if excess() > tolerated:
                proof.estimate(min(0.5, control.remaining() / 10))
                if excess() > tolerated:
                    break
    return proof.finished


def _start_proof(matrices: Matrices, search: LocalSearch | None, control: Control) -> Proof:
    archive = Archive([first_point(matrices)])
    saved = None if control.checkpoint is None else control.checkpoint.state
    # A warm start is over before a cluster would pay off, so it runs here.
    with open_pool(replace(control, scheduler=None)) as here:
        if search is not None and saved is None:
            search.run(here, control.within(control.remaining() * _WARM_START_SHARE), _WARM_START_PATIENCE)
            for point in search.points():  # a proof prunes with these, so no kernel's word is taken for minP
                archive.add(exact_point(matrices.indexed, point.new, point.sources))
        searcher = Searcher(matrices)
        # An empty piece first, so that no real one is timed with the compiler in it.
        empty = Piece(archive.points[0].sources, residue=-1)
        list(here.map(search_piece, [(searcher, empty, archive.points, 0.0)], control))
    return Proof(searcher, archive, saved)


def _outcome(matrices: Matrices, proof: Proof, pool: Pool) -> Outcome:
    points, bounds = proof.archive.points, proof.bounds()
    most_trees = [trees for _, trees in bounds if trees is not None]
    seconds = None if proof.finished else proof.seconds_left(pool.workers)
    details = {"nodes": proof.nodes, "tasks": proof.tasks, "proof_cpu_seconds": round(proof.busy_seconds, 3)}
    notes = []
    if seconds is not None:
        details["proof_seconds_left"] = float(f"{seconds:.2g}")
        notes.append(
            f"A proof (--method bnb) would take roughly {duration_text(seconds)} more on {pool.workers} "
            f"worker{'s' * (pool.workers > 1)}."
        )
    return Outcome(
        plans=tuple(
            matrices.indexed.plan(p.new, p.sources, proven=is_proven(p, bounds), trees=p.trees)
            for p in points
        ),
        complete=proof.finished,
        trees_bound=max([points[-1].trees, *most_trees]) if len(most_trees) == len(bounds) else None,
        min_p_bound=min([points[0].min_p, *(min_p for min_p, _ in bounds)]),
        notes=tuple(notes),
        details=details,
    )
