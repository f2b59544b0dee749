"""Dense tables of a sparse network. On large feeders these loops are many times faster than scipy's."""

from dntpdp_milp.model.arrays import Floats, Ints
from dntpdp_milp.runtime.jit import lean_kernel


@lean_kernel
def substitute(first: Ints, columns: Ints, values: Floats, block: Floats, backward: bool) -> None:
    """Solve in place for all columns of `block`, with a unit triangular matrix given without its diagonal."""
    rows = len(first) - 1
    for index in range(rows):
        row = rows - 1 - index if backward else index
        for at in range(first[row], first[row + 1]):
            value, known = values[at], columns[at]
            for column in range(block.shape[1]):
                block[row, column] -= value * block[known, column]


@lean_kernel
def fill_distances(
    first: Ints, ends: Ints, lengths: Floats, table: Floats, queue: Ints, waiting: Ints
) -> None:
    """Lower each row of `table` to the distances from its zeros. On near-trees this is almost breadth-first search.

    `queue` is longer than a row, and `waiting` holds a zero for each node.
    """
    for start in range(len(table)):
        head = tail = 0
        for node in range(table.shape[1]):
            if table[start, node] == 0.0:
                queue[tail], waiting[node] = node, 1
                tail += 1
        while head != tail:
            node = queue[head]
            head, waiting[node] = head + 1 if head + 1 < len(queue) else 0, 0
            for arc in range(first[node], first[node + 1]):
                other, reach = ends[arc], table[start, node] + lengths[arc]
                if reach < table[start, other]:
                    table[start, other] = reach
                    if not waiting[other]:
                        queue[tail], waiting[other] = other, 1
                        tail = tail + 1 if tail + 1 < len(queue) else 0
