"""Handing out work that can stop early and still give an answer."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from dntpdp_milp.runtime.control import Control
from dntpdp_milp.runtime.pool import Answer, Pool


def answers(
    function: Callable[..., Answer], tasks: Sequence[tuple[Any, ...]], pool: Pool, control: Control
) -> Iterator[tuple[int, Answer]]:
    """(position, `function(*task, control)`) as they come in.

    After a stop, local tasks hand in what they have. Those on a cluster cannot hear of it, and are left behind.
    """
    if control.scheduler is not None:
        return pool.map(_remote, ((function, control.seed, *task) for task in tasks), control)
    return pool.map(function, ((*task, control) for task in tasks if not control.should_stop()), Control())


def _remote(function: Callable[..., Answer], seed: int, *task: Any) -> Answer:
    return function(*task, Control(seed=seed, workers=1))
