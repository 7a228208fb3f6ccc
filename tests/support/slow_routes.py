"""Random maps, and a slow, obvious search on them from each origin, in the plane."""

import heapq
from collections import defaultdict

import numpy as np
import shapely


def search(arcs, start):
    reached, queue = {}, [(0.0, start)]
    while queue:
        metres, place = heapq.heappop(queue)
        if place not in reached:
            reached[place] = metres
            for following, length in arcs[place]:
                heapq.heappush(queue, (metres + length, following))
    return reached


def brute_force(xy, directed, origins, facilities, min_part):
    """The table of distances from every origin to every facility, and each origin's snap."""
    arcs = defaultdict(list)
    for a, b in directed:
        arcs[a].append((b, np.hypot(*(xy[a] - xy[b]))))
    reach = [set(search(arcs, vertex)) for vertex in range(len(xy))]
    part = [{w for w in reach[v] if v in reach[w]} for v in range(len(xy))]
    enough = min(min_part, max(map(len, part)))
    usable = [(a, b) for a, b in directed if b in part[a] and len(part[a]) >= enough and a != b]
    usable = usable or [(a, b) for a, b in directed if a != b]

    both_ways = defaultdict(list)
    for a, b in directed:
        both_ways[a].append((b, 0))
        both_ways[b].append((a, 0))
    mainland = set().union(*(search(both_ways, a) for a, _ in usable))
    islands = [(a, b) for a, b in directed if a not in mainland and a != b]
    is_island = np.arange(len(usable) + len(islands)) >= len(usable)
    usable += islands

    shapes = shapely.linestrings(xy[np.array(usable)])
    stops, snaps = defaultdict(list), []
    for name, point in enumerate(shapely.points([*origins, *facilities]), len(xy)):
        away = shapely.distance(shapes, point)
        across_water = away[is_island].min(initial=np.inf) < away[~is_island].min() - 250
        away[is_island != across_water] = np.inf
        snaps.append(away.min())
        for road in np.flatnonzero(away < away.min() + 1e-9):
            stops[road].append((name, np.nan_to_num(shapes[road].project(point))))
    for road, on_it in stops.items():
        on_it += [(usable[road][0], 0), (usable[road][1], shapes[road].length)]
        for here, at in on_it:
            arcs[here] += [(there, max(to - at, 0)) for there, to in on_it if to > at - 1e-6]

    first = len(xy) + len(origins)
    found = (search(arcs, origin) for origin in range(len(xy), first))
    table = [[row.get(first + n, np.inf) for n in range(len(facilities))] for row in found]
    return np.array(table), np.array(snaps[: len(origins)])


def random_map(random):
    """With one-way streets, islands, loops, parallel edges, zero lengths and shared places."""
    count = random.integers(3, 25)
    xy = random.uniform(0, random.choice([150, 1500]), (count, 2))
    segments = np.vstack([(0, 1), random.integers(count, size=(random.integers(2 * count), 2))])
    twins = segments[random.integers(len(segments), size=4)]
    segments = np.vstack([segments, twins[:2], twins[2:, ::-1]])
    two_way = random.random(len(segments)) < random.choice([0, 0.5, 1])
    xy = np.vstack([xy, xy[0], random.uniform(0, xy.max(), 2)])
    by_no_length = [(0, count), (count, count + 1), (count + 1, 2)]
    segments, two_way = (
        np.vstack([segments, by_no_length]),
        np.append(two_way, [True, False, False]),
    )

    facilities = np.vstack([random.uniform(0, xy.max(), (random.integers(1, 5), 2)), xy[1]])
    facilities = random.permutation(np.vstack([facilities, facilities[:2]]))
    beside = facilities + random.normal(0, 5, facilities.shape)
    origins = np.vstack([random.uniform(-50, xy.max(), (15, 2)), xy[:3], facilities, beside])

    directed = [tuple(ends) for ends in np.vstack([segments, segments[two_way, ::-1]]).tolist()]
    return xy, segments, two_way, directed, origins, facilities
