"""OSRM in process, on all cores: the peer that roads_routing.py starts in OSRM's own Python.

It reads a request a line from standard input, and answers with a file of numbers. Each core has a
process of its own.
"""

import json
import os
import sys
from array import array
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from itertools import repeat
from pathlib import Path


@lru_cache(1)
def engine(prepared):
    import osrm

    return osrm.OSRM(storage_config=prepared, use_shared_memory=False, algorithm="CH")


def table(prepared, sources, destinations):
    import osrm

    places = [tuple(place) for place in (*sources, *destinations)]
    asked = osrm.TableParameters(
        coordinates=places,
        sources=list(range(len(sources))),
        destinations=list(range(len(sources), len(places))),
        annotations=["duration"],
        generate_hints=False,
    )
    asked.skip_waypoints = True
    costs = array("d")
    for row in engine(prepared).Table(asked)["durations"]:
        try:
            costs.extend(array("d", row))
        except TypeError:
            costs.extend(float("nan") if cost is None else cost for cost in row)
    return costs.tobytes()


def pairs(prepared, sources, destinations):
    """As tables of one by one. Its route service takes as long."""
    ends = zip(sources, destinations, strict=True)
    return b"".join(table(prepared, [start], [end]) for start, end in ends)


def main():
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for line in sys.stdin:
            asked = json.loads(line)
            size, (sources, destinations) = asked["rows"], asked["places"]
            parts = [slice(at, at + size) for at in range(0, len(sources), size)]
            ends = [destinations[part] if asked["paired"] else destinations for part in parts]
            starts, work = [sources[part] for part in parts], pairs if asked["paired"] else table
            found = pool.map(work, repeat(asked["map"]), starts, ends)
            with Path(asked["answer"]).open("wb") as file:
                file.writelines(found)
            print(flush=True)


if __name__ == "__main__":
    main()
