"""A binary heap in an array."""

from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import hot_step


@hot_step
def push(heap: Floats | Ints, size: int, key: float, item: int) -> None:
    """The rows of `heap` are (key, item), with the least key first. `size` is that before."""
    while size and heap[(size - 1) >> 1, 0] > key:
        heap[size, 0], heap[size, 1] = heap[(size - 1) >> 1, 0], heap[(size - 1) >> 1, 1]
        size = (size - 1) >> 1
    heap[size, 0], heap[size, 1] = key, item


@hot_step
def pop(heap: Floats | Ints, size: int) -> int:
    """`size` is that afterwards."""
    at, item = 0, int(heap[0, 1])
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= heap[size, 0]:
            break
        heap[at, 0], heap[at, 1], at = heap[child, 0], heap[child, 1], child
    heap[at, 0], heap[at, 1] = heap[size, 0], heap[size, 1]
    return item
