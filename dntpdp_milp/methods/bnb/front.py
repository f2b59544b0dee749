"""`bnb` and `auto`."""

import contextlib
from dataclasses import replace

from dntpdp_milp.core.archive import Archive, Point
from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.core.matrices import Matrices
from dntpdp_milp.methods.bnb.effort import duration_text
from dntpdp_milp.methods.bnb.first_run import fill_cache
from dntpdp_milp.methods.bnb.proof import Proof, is_proven, is_resumable, too_large
from dntpdp_milp.methods.bnb.subtrees import Piece, Searcher, search_piece
from dntpdp_milp.methods.local.search import LocalSearch, first_point, local_front
from dntpdp_milp.methods.lower_level import UNRULED_CHECKPOINT, LowerLevel
from dntpdp_milp.model.errors import InputError
from dntpdp_milp.model.results import Outcome
from dntpdp_milp.model.text import counted
from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Pool, open_pool

_WARM_START_SHARE = 0.3
# Under rules most of the time goes to the plans that survive, and the estimate sees them only in passing.
_DOUBT_UNDER_RULES = 100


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

        def search_on(control: Control) -> None:
            search.run(pool, control)
            for point in search.points():
                proof.archive.add(point)

        if not proof.archive.points:  # with no plan that holds, the bounds prune nothing
            search_on(control.within(control.remaining() * _WARM_START_SHARE))
        if not _prove_if_it_fits(proof, pool, control, _DOUBT_UNDER_RULES if indexed.restricted else 1):
            search_on(control)
        return _outcome(matrices, proof, pool)


def _prove_if_it_fits(proof: Proof, pool: Pool, control: Control, doubt: float) -> bool:
    def excess() -> float:
        return (proof.seconds_left(pool.workers) or 0.0) / max(control.remaining(), 1e-9)

    with contextlib.closing(proof.advance(pool, control)) as estimates:
        for count, _ in enumerate(estimates):
            # Only a confirmed excess ends the attempt, and the first estimate is the roughest.
            tolerated = doubt * (1.25 if count else 5.0)
            if proof.archive.points and excess() > tolerated:
                proof.estimate(min(0.5, control.remaining() / 10))
                if excess() > tolerated:
                    break
    return proof.finished


def _start_proof(matrices: Matrices, search: LocalSearch | None, control: Control) -> Proof:
    indexed, start, archive = matrices.indexed, first_point(matrices), Archive[Point]()
    LowerLevel.of(indexed).offer(archive, (), start.sources, Control(workers=1), prove=False)
    saved = None if control.checkpoint is None else control.checkpoint.state
    if not is_resumable(indexed, saved):
        if saved is not None:
            control.note(UNRULED_CHECKPOINT)
        if search is not None:
            search.warm_start(archive, control.within(control.remaining() * _WARM_START_SHARE))
    searcher = Searcher(matrices)
    with open_pool(replace(control, scheduler=None)) as here:
        # An empty piece first, so that no real one is timed with the compiler in it.
        list(
            here.map(
                search_piece, [(searcher, Piece(start.sources, residue=-1), archive.points, 0.0)], control
            )
        )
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
    if hard := sum(plan.tries != 0 for plan in proof.open_plans):
        notes.append(
            f"For {counted(hard, 'plan')} the search for the best configuration that holds did not end."
        )
    return Outcome(
        plans=tuple(
            matrices.indexed.plan(
                p.new, p.sources, closed=p.closed, proven=is_proven(p, bounds), trees=p.trees
            )
            for p in points
        ),
        complete=proof.finished,
        trees_bound=max([*(p.trees for p in points), *most_trees], default=None)
        if len(most_trees) == len(bounds)
        else None,
        min_p_bound=min([*(p.min_p for p in points), *(min_p for min_p, _ in bounds)], default=None),
        notes=tuple(notes),
        details=details,
    )
