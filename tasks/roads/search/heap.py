"""A heap with four children a node, in an array whose rows are (cost, item)."""

import numpy as np

from .compiled import compiled


@compiled
def push(heap: np.ndarray, size: int, cost: int, item: int) -> int:
    """Returns the new size. The caller sees to it that there is room."""
    at = size
    while at:
        parent = (at - 1) >> 2
        if heap[parent, 0] <= cost:
            break
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = cost, item
    return size + 1


@compiled
def pop(heap: np.ndarray, size: int) -> int:
    """Removes the first row, which has the least cost, and returns the new size."""
    size -= 1
    cost, item, at = heap[size, 0], heap[size, 1], 0
    while 4 * at + 1 < size:
        least = 4 * at + 1
        least_cost = heap[least, 0]
        for child in range(4 * at + 2, min(4 * at + 5, size)):
            if heap[child, 0] < least_cost:
                least, least_cost = child, heap[child, 0]
        if cost <= least_cost:
            break
        heap[at, 0], heap[at, 1] = least_cost, heap[least, 1]
        at = least
    heap[at, 0], heap[at, 1] = cost, item
    return size
