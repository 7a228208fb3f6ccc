import bz2
import gzip
import zipfile

import numpy as np
import osmium
import pytest
from road_maps import degrees, write_osm

from replikit.core.errors import InputError
from replikit.tasks.readers.geo import osm
from replikit.tasks.readers.geo.osm import is_osm, read_osm

NODES = {1: (0, 0), 2: (-100, 0, {"barrier": "gate"}), 12_000_000_000: (-100, -250)}
WAYS = [
    ([1, 2, 12_000_000_000], {"name": 'Peña, "x" ,oneway=yes\n', "highway": "primary"}),
    ([2, 1], {"highway": "footway"}),
    ([], {"highway": "primary"}),
    ([2, 404], {"oneway": "-1", "highway": "primary"}),
]


def read(path, highways=("primary",)):
    tags = ["highway", "oneway", "barrier"]
    return read_osm(path, highways, tags, keep=lambda ways: np.ones(len(ways), bool))


def as_pbf(path, name="map.osm.pbf"):
    with osmium.SimpleWriter(osmium.io.File(str(path.with_name("new")), "pbf")) as writer:
        osmium.apply(path, writer)
    return path.with_name("new").rename(path.with_name(name))


def saved(path, name, content):
    path.with_name(name).write_bytes(content)
    return path.with_name(name)


def zipped(path):
    with zipfile.ZipFile(path.with_name("map.zip"), "w") as archive:
        archive.write(as_pbf(path), "map.osm.pbf")
    return path.with_name("map.zip")


@pytest.fixture
def xml(tmp_path):
    return write_osm(tmp_path / "map.osm", NODES, WAYS)


@pytest.mark.parametrize(
    "form",
    [
        lambda xml: xml,
        as_pbf,
        zipped,
        lambda xml: as_pbf(xml, "Mapa de México.PBF"),
        lambda xml: saved(xml, "map", xml.read_bytes()),
        lambda xml: saved(xml, "map.osm.gz", gzip.compress(xml.read_bytes())),
        lambda xml: saved(xml, "map.osm.bz2", bz2.compress(xml.read_bytes())),
        lambda xml: saved(xml, "bom.osm", b"\xef\xbb\xbf" + xml.read_bytes()),
        lambda xml: saved(
            xml, "wide.osm", xml.read_text("utf-8").replace("UTF-8", "UTF-16").encode("utf-16")
        ),
        lambda xml: write_osm(xml, dict(reversed(NODES.items())), WAYS, ways_first=True),
    ],
)
def test_every_form_of_a_map_reads_alike(xml, form):
    path = form(xml)
    roads = read(path)
    assert is_osm(path)
    assert roads.ways["nodes"].tolist() == [3, 0, 2]
    assert roads.ways["oneway"].isna().tolist() == [True, True, False]
    assert roads.node_id.tolist() == [1, 2, 12_000_000_000, 2, 404]
    expected = degrees([(0, 0), (-100, 0), (-100, -250), (-100, 0), (np.nan, np.nan)])
    np.testing.assert_allclose(np.column_stack([roads.lon, roads.lat]), expected, atol=1e-7)
    assert roads.barriers[["node_id", "barrier"]].to_numpy().tolist() == [[2, "gate"]]


def test_nodes_drawn_in_an_editor_have_their_own_places(tmp_path):
    nodes, ways = {-1: (500, 0), 1: (0, 0)}, [([1, -1], {"highway": "primary"})]
    roads = read(write_osm(tmp_path / "map.osm", nodes, ways))
    np.testing.assert_allclose(roads.lon, [0, degrees((500, 0))[0]], atol=1e-7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda xml: b"", "empty"),
        (lambda xml: b"<!DOCTYPE html><html>Not found</html>", "web page|HTML"),
        (lambda xml: b"id,lon,lat\n", "not an OpenStreetMap file"),
        (lambda xml: xml.read_bytes()[:-40], "damaged or cut short"),
        (lambda xml: as_pbf(xml).read_bytes()[:-40], "damaged or cut short"),
        (lambda xml: xml.read_bytes().replace(b'lat="0', b'lat="x'), "damaged"),
    ],
)
def test_a_broken_map_is_refused_by_name(xml, content, message):
    with pytest.raises(InputError, match=rf"bad\.osm\.pbf.*({message})"):
        read(saved(xml, "bad.osm.pbf", content(xml)))


def test_a_real_extract_reads_as_it_does_object_by_object(shared_data, monkeypatch):
    monkeypatch.setattr(osm, "_BLOCK_BYTES", 1 << 15)
    path, kinds = shared_data / "roads" / "porto-alegre.osm.pbf", ("primary", "secondary")
    is_road = osmium.filter.TagFilter(*(("highway", kind) for kind in kinds))
    oneway, nodes = [], []
    for way in osmium.FileProcessor(path).with_locations().with_filter(is_road):
        if way.is_way():
            oneway.append(way.tags.get("oneway", ""))
            nodes += [
                (n.ref, n.lon, n.lat) if n.location.valid() else (n.ref, np.nan, np.nan)
                for n in way.nodes
            ]
    roads = read(path, kinds)
    assert roads.ways["oneway"].astype(object).fillna("").tolist() == oneway
    np.testing.assert_array_equal(np.column_stack([roads.node_id, roads.lon, roads.lat]), nodes)
