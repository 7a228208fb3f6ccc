"""Each rule, on a street of 200 m that has a way round of 800 m."""

import pytest
from road_maps import points, write_osm

from replikit.core.errors import InputError
from replikit.tasks.roads.nearest import road_distances, road_network

STREET = {"highway": "residential"}
OPEN, CLOSED, FORWARD, BACKWARD = (200, 200), (800, 800), (200, 800), (800, 200)


def tags(text):
    return dict(pair.split("=") for pair in text.split())


def there_and_back(folder, way, node, profile):
    nodes = {1: (0, 0), 2: (100, 0, node), 3: (200, 0), 4: (200, 300), 5: (0, 300)}
    roads = write_osm(folder / "map.osm", nodes, [([1, 2, 3], way), ([3, 4, 5, 1], STREET)])
    network, west, east = road_network(roads, profile), points((0, 0)), points((200, 0))
    return tuple(
        round(road_distances(*trip, network)["distance_m"].item())
        for trip in ((west, east), (east, west))
    )


@pytest.mark.parametrize(
    ("way", "by_car", "on_foot"),
    [
        ("highway=service", OPEN, OPEN),
        ("highway=trunk_link", OPEN, OPEN),
        ("highway=footway", CLOSED, OPEN),
        ("highway=steps", CLOSED, OPEN),
        ("highway=track", CLOSED, OPEN),
        ("highway=track access=yes", OPEN, OPEN),
        ("highway=footway access=yes", CLOSED, OPEN),
        ("highway=path motor_vehicle=permissive", OPEN, OPEN),
        ("highway=cycleway", CLOSED, CLOSED),
        ("highway=cycleway foot=designated", CLOSED, OPEN),
        ("highway=construction access=yes", CLOSED, CLOSED),
        ("area=yes", CLOSED, CLOSED),
        ("access=no", CLOSED, CLOSED),
        ("access=private", OPEN, OPEN),
        ("access=no motorcar=yes", OPEN, CLOSED),
        ("access=no foot=yes", CLOSED, OPEN),
        ("foot=no", OPEN, CLOSED),
        ("access=yes vehicle=forestry", CLOSED, OPEN),
        ("vehicle=no motor_vehicle=destination", OPEN, OPEN),
        ("motor_vehicle=yes motorcar=psv", CLOSED, OPEN),
        ("oneway=yes", FORWARD, OPEN),
        ("oneway=1", FORWARD, OPEN),
        ("oneway=true", FORWARD, OPEN),
        ("oneway=-1", BACKWARD, OPEN),
        ("bicycle:oneway=yes", OPEN, OPEN),
        ("junction=roundabout", FORWARD, OPEN),
        ("junction=roundabout oneway=no", OPEN, OPEN),
        ("highway=motorway", FORWARD, CLOSED),
        ("highway=motorway oneway=no", OPEN, CLOSED),
        ("highway=motorway oneway=-1", BACKWARD, CLOSED),
        ("highway=motorway_link", OPEN, CLOSED),
    ],
)
def test_ways(tmp_path, way, by_car, on_foot):
    assert there_and_back(tmp_path, STREET | tags(way), {}, "car") == by_car
    assert there_and_back(tmp_path, STREET | tags(way), {}, "foot") == on_foot


@pytest.mark.parametrize(
    ("node", "by_car", "on_foot"),
    [
        ("barrier=bollard", CLOSED, OPEN),
        ("barrier=bollard motorcar=yes", OPEN, OPEN),
        ("barrier=block access=private", OPEN, OPEN),
        ("barrier=gate", OPEN, OPEN),
        ("barrier=toll_booth", OPEN, OPEN),
        ("barrier=gate access=no", CLOSED, CLOSED),
        ("barrier=gate access=no foot=yes", CLOSED, OPEN),
        ("barrier=wall", CLOSED, CLOSED),
        ("access=no", OPEN, OPEN),
    ],
)
def test_barriers(tmp_path, node, by_car, on_foot):
    assert there_and_back(tmp_path, STREET, tags(node), "car") == by_car
    assert there_and_back(tmp_path, STREET, tags(node), "foot") == on_foot


def test_the_road_is_open_up_to_a_barrier_on_both_sides(tmp_path):
    nodes = {1: (0, 0), 2: (100, 0, {"barrier": "block"}), 3: (200, 0), 4: (200, 300), 5: (0, 300)}
    roads = write_osm(tmp_path / "map.osm", nodes, [([1, 2, 3, 4, 5, 1], STREET)])
    answers = road_distances(points((90, 0), (110, 0)), points((0, 0)), roads)
    assert answers["distance_m"].round().tolist() == [90, 890]


@pytest.mark.parametrize(
    ("drive", "snapping", "metres"),
    [
        ("highway=service access=private", True, [290, 300]),
        ("highway=service access=private", False, [200, 300]),
        ("highway=service access=private motorcar=yes", False, [290, 300]),
        ("highway=residential access=private", False, [290, 300]),
    ],
)
def test_private_drives_are_passed_even_when_not_snapped_to(tmp_path, drive, snapping, metres):
    nodes = {1: (0, 0), 2: (200, 0), 3: (200, 100), 4: (100, 0), 5: (300, 0)}
    ways = [([1, 4], tags(drive)), ([4, 2, 5], STREET), ([2, 3], tags(drive)), ([6, 1], STREET)]
    roads = write_osm(tmp_path / "map.osm", nodes | {6: (-50, 0)}, ways)
    network = road_network(roads, snap_to_private_drives=snapping)
    answers = road_distances(points((200, 90), (300, 0)), points((0, 0)), network)
    assert answers["distance_m"].round().tolist() == metres


def test_a_bridge_does_not_meet_the_road_under_it(tmp_path):
    nodes = {1: (-100, 0), 2: (100, 0), 3: (100, 100), 4: (0, 100), 5: (0, -100)}
    roads = write_osm(tmp_path / "map.osm", nodes, [([1, 2, 3], STREET), ([3, 4, 5], STREET)])
    assert round(road_distances(points((-50, 0)), points((0, -50)), roads)["distance_m"][0]) == 500


def test_no_shortcut_spans_the_nodes_that_an_extract_lacks(tmp_path):
    nodes = {1: (0, 0), 3: (200, 0), 4: (200, 300), 5: (0, 300)}
    roads = write_osm(tmp_path / "map.osm", nodes, [([1, 2, 3, 4, 5, 1], STREET)])
    assert round(road_distances(points((0, 0)), points((200, 0)), roads)["distance_m"][0]) == 800


@pytest.mark.parametrize("ways", [[], [([1, 2], {"highway": "steps"})], [([8, 9], STREET)]])
def test_a_map_without_roads_is_refused(tmp_path, ways):
    roads = write_osm(tmp_path / "map.osm", {1: (0, 0), 2: (9, 9)}, ways)
    with pytest.raises(InputError, match=r"map\.osm holds no road that is open by car"):
        road_distances(points((0, 0)), points((9, 9)), roads)
