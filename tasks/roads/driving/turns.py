"""Which turns a car may take at each junction, and what they cost, as in OSRM's car profile."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..network import Network, enumerate_parts
from ..search.compiled import frozen
from ..search.graph import HUNDREDTHS, TIME_SHIFT, Lists, pack_seconds
from ..search.links import Links, group, sight_lines
from .restrictions import Manoeuvre

_TURN_S, _ONCOMING_S, _TURNING_BACK_S = 7.5, 2.0, 20.0
_BIAS = 1.075
_SIGHT_M, _SIGHT_ON_A_ROUNDABOUT_M = 10.0, 2.0
_KINK_M, _FAR_SIGHT_M, _LANE_M = 4.2, 46.5, 3.25
# How OSRM tells the two carriageways of one street from two streets.
_TWIN_DEGREES, _TWIN_GAP_M, _TWIN_SPREAD = 95.0, 16.5, 0.2
_ISLAND_M, _TRIANGLE_M, _PARALLEL_FROM_M, _PARALLEL_TO_M = 30.0, 80.0, 40.0, 120.0
_LINKS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Approaches:
    """What each link is like at the junction that it leaves."""

    roundabout: np.ndarray
    ferry: np.ndarray
    street: np.ndarray
    """A number for each name and class of road; -1 without a name."""
    turning_place: np.ndarray
    delay: np.ndarray
    """The cost of the junction's signs and gates, to a car that arrives against this link."""


def turn_seconds(degrees: np.ndarray, oncoming: np.ndarray) -> np.ndarray:
    """`degrees` are negative across the other side of the road, where traffic may be `oncoming`."""
    from scipy.special import expit

    sharpness, across = 13 * np.abs(degrees) / 180, degrees < 0
    bias = np.where(across, 1 / _BIAS, _BIAS)
    waiting_s = _ONCOMING_S * expit(sharpness - 3.25) * (across & oncoming)
    return _TURN_S * expit(sharpness / bias - 6.5 * bias) + waiting_s


def list_turns(
    network: Network, links: Links, arms: Approaches, banned: set[Manoeuvre], keeps_left: bool
) -> Lists:
    """For each link, the links that may follow it, with its own cost and that of the turn."""
    bearing = _bearings(network, links, arms)
    count, roads_at = len(links.cost), np.diff(links.first_link)
    out, back = _twin_carriageways(network, links, arms, bearing)
    bearing[out] = bearing[back] = bearing[out] + _angle(bearing[out], bearing[back]) / 2
    distinct_roads = roads_at - np.bincount(links.junction[out], minlength=len(roads_at))
    entrances = np.bincount(links.junction, links.is_open[links.reverse])
    forbidden = np.array([path[0] * count + path[1] for path in banned if len(path) == 2], np.int64)

    batches = []
    open_links = np.flatnonzero(links.is_open)
    for some in np.array_split(open_links, len(open_links) // _LINKS_AT_ONCE + 1):
        row, place = enumerate_parts(roads_at[links.junction[links.reverse[some]]])
        link = some[row]
        back = links.reverse[link]
        junction = links.junction[back]
        to = links.first_link[junction] + place
        allowed = links.is_open[to] & ~np.isin(link * count + to, forbidden)
        # A car turns back only where it must, or where no other traffic comes in.
        no_choice = np.bincount(row, allowed)[row] == 1
        allowed &= (to != back) | no_choice | (entrances[junction] <= 1) | arms.turning_place[back]
        link, back, junction, to = link[allowed], back[allowed], junction[allowed], to[allowed]

        turns_back, is_junction = bearing[to] == bearing[back], distinct_roads[junction] > 2
        degrees = np.where(turns_back, 180, _angle(bearing[back] + 180, bearing[to]))
        oncoming = is_junction & ~turns_back & ~arms.roundabout[back] & ~arms.roundabout[to]
        seconds = turn_seconds(-degrees if keeps_left else degrees, oncoming)
        seconds *= is_junction | turns_back | (arms.ferry[back] != arms.ferry[to])
        cost = pack_seconds(seconds + _TURNING_BACK_S * turns_back) + arms.delay[back]
        batches.append((link.astype(np.int32), to.astype(np.int32), links.cost[link] + cost))
    link, to, cost = map(np.concatenate, zip(*batches, strict=True))
    return group(link, to, cost, count)


def _angle(bearing: np.ndarray, to: np.ndarray) -> np.ndarray:
    return (to - bearing + 180) % 360 - 180


def _sight(
    network: Network, following: np.ndarray, half: np.ndarray, metres: np.ndarray
) -> np.ndarray:
    xyz, tail, head = map(frozen, (network.xyz, network.tail, network.head))
    return sight_lines(xyz, tail, head, following, half, metres)


def _bearings(network: Network, links: Links, arms: Approaches) -> np.ndarray:
    """The direction in which each link leaves its junction, in degrees from north.

    Mappers bend roads to meet in a point. So if a road runs within half a lane of a straight
    line after its first few metres, that line is its direction.
    """
    sight_m = np.where(arms.roundabout, _SIGHT_ON_A_ROUNDABOUT_M, _SIGHT_M)
    direction = _sight(network, links.following, links.first_half, sight_m)
    length_m = (
        np.maximum(links.cost, links.cost[links.reverse]) & (1 << TIME_SHIFT) - 1
    ) / HUNDREDTHS
    bends_soon = network.length_m[links.first_half >> 1] < np.minimum(
        length_m - 0.1, _SIGHT_M + 2 * _LANE_M
    )
    link = np.flatnonzero(bends_soon & (length_m > _KINK_M + _LANE_M) & ~arms.roundabout)
    along_m = np.linspace(_KINK_M, np.minimum(length_m[link], _FAR_SIGHT_M), 8)
    points = np.array(
        [_sight(network, links.following, links.first_half[link], m) for m in along_m]
    )
    line = points[-1] - points[0]
    straight = np.ptp((points * line.conj()).imag, axis=0) < _LANE_M / 2 * np.abs(line)
    direction[link[straight]] = line[straight]
    return np.angle(direction, deg=True)


def _twin_carriageways(
    network: Network, links: Links, arms: Approaches, bearing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The links out of a junction, and against the way into it, where a street divides in two.

    They count as one road, so to go from one to the other is to turn back.
    """
    one_way = (
        (links.is_open != links.is_open[links.reverse]) & (arms.street >= 0) & ~arms.roundabout
    )
    link = np.flatnonzero(one_way)
    sides = pd.DataFrame({"junction": links.junction[link], "street": arms.street[link]})
    sides = sides.assign(leaves=links.is_open[link], link=link)
    sides = sides.drop_duplicates(["junction", "street", "leaves"], keep=False)
    pairs = sides[sides["leaves"]].merge(sides[~sides["leaves"]], on=["junction", "street"])
    both = pairs[["link_x", "link_y"]].to_numpy().T
    close = np.abs(_angle(*bearing[both])) <= _TWIN_DEGREES
    both = both[:, close & (np.diff(links.first_link)[links.junction[both[0]]] > 2)]

    # They meet again behind a traffic island, or a short road across them closes a triangle.
    start, end = links.junction[both[0]], links.junction[links.reverse[both]]
    xyz = network.xyz[links.vertex[np.vstack([start, end])]]
    length_m, gap_m = (np.linalg.norm(xyz[one] - xyz[one + 1], axis=1) for one in (0, 1))
    corner, arm = enumerate_parts(np.diff(links.first_link)[end[0]])
    across = links.junction[links.reverse[links.first_link[end[0, corner]] + arm]] == end[1, corner]
    twins = (end[0] == end[1]) & (length_m < _ISLAND_M)
    twins |= (
        (np.bincount(corner, across, len(start)) > 0)
        & (gap_m <= _TWIN_GAP_M)
        & (length_m <= _TRIANGLE_M)
    )

    # Or they run side by side, each followed along its street through further junctions.
    arrivals = sides.assign(junction=links.junction[links.reverse[sides["link"]]])
    onward = arrivals.merge(sides, on=["junction", "street", "leaves"])
    following = links.following.copy()
    last_half = links.first_half[links.reverse[onward["link_x"]]] ^ 1
    following[last_half] = links.first_half[onward["link_y"]]
    near, middle, far = (
        np.array(
            [
                _sight(network, following, links.first_half[side], np.full(len(side), metres))
                for side in both
            ]
        )
        for metres in np.linspace(_PARALLEL_FROM_M, _PARALLEL_TO_M, 3)
    )
    goes_on = (middle != near).all(axis=0)
    near_m, middle_m, far_m = (np.abs(points[0] - points[1]) for points in (near, middle, far))
    spread = np.abs(far_m - near_m) / (_PARALLEL_TO_M - _PARALLEL_FROM_M)
    twins |= goes_on & (middle_m <= _TWIN_GAP_M) & ((spread <= _TWIN_SPREAD) | (far_m < 0.01))
    return both[0, twins], both[1, twins]
