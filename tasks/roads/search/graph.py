"""The graph that searches run on, and its costs.

A link is a chain of segments between two junctions, in one direction. Where turns have no cost, the
graph's nodes are the junctions. Otherwise they are the starts of the links, and its arcs the turns.

Costs are whole numbers, so that a route has the same cost in whatever order a search adds it up.
A distance is in nanometres. A time has hundredths of a second in its upper half and centimetres in
its lower, so that one sum carries both, and of equally quick routes the shortest wins.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

NO_ROUTE = 1 << 61
NANOMETRES = 1e9
HUNDREDTHS = 100.0
TIME_SHIFT = 32


class Lists(NamedTuple):
    """A list of (item, cost) for each owner: those from `first[owner]` up to the next owner's."""

    first: np.ndarray
    item: np.ndarray
    cost: np.ndarray


@dataclass(frozen=True)
class RoadGraph:
    link: np.ndarray
    before: np.ndarray
    """Both have a row for each segment, and a column for each direction: from its tail, and from
    its head. They give its link, and that link's cost up to the segment."""
    pace: np.ndarray
    """Likewise, in seconds a metre. It has no rows where the cost is distance."""
    first_link: np.ndarray
    """Links are ordered by the junction that they leave, and those of junction j start here."""
    junction: np.ndarray
    reverse: np.ndarray
    is_open: np.ndarray
    cost: np.ndarray
    """Of each link: the junction that it leaves, the link back, whether traffic may use it."""
    entry: np.ndarray
    """The node from which each link is travelled."""
    onward: Lists
    """For each link, the nodes that come after it, with the cost from the link's start."""
    copied: np.ndarray
    """The last links are copies of these, for traffic in the middle of a restricted manoeuvre."""
    forward: Lists
    backward: Lists
    """The arcs out of each node, and those into it."""
    part: np.ndarray
    """No road joins two nodes of different parts."""

    @property
    def is_timed(self) -> bool:
        return len(self.pace) > 0

    @property
    def nodes(self) -> int:
        return len(self.part)

    def unpack(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Metres and seconds; NaN where there is no route, or no time."""
        scale = np.where(cost < NO_ROUTE, 1.0, np.nan)
        if not self.is_timed:
            return (scale * cost / NANOMETRES).round(3), np.full(cost.shape, np.nan)
        scale *= HUNDREDTHS
        return (cost & (1 << TIME_SHIFT) - 1) / scale, (cost >> TIME_SHIFT) / scale

    def limit(self, amount: float) -> int:
        """The highest cost that is reported as no more than so many metres, or seconds."""
        if self.is_timed:
            highest = (int(round(amount * HUNDREDTHS, 6)) + 1 << TIME_SHIFT) - 1
        else:
            highest = int((amount + 0.0005) * NANOMETRES)
        return min(highest, NO_ROUTE - 1)


def pack_seconds(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * HUNDREDTHS).astype(np.int64) << TIME_SHIFT
