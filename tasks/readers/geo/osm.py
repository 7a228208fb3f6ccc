"""Reads the ways, barriers and turn restrictions of an OpenStreetMap file into arrays.

A Python object per node would take hours on a country. So libosmium filters the file and looks up
the nodes in C++, writes what is left in its line format (OPL), and Arrow parses that in batches.
"""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....core.errors import InputError
from ..files import plain_file, read_head

_BLOCK_BYTES = 1 << 22
_REMEDY = "Download the extract again, as .osm.pbf or .osm."


@dataclass(frozen=True)
class OsmRoads:
    ways: pd.DataFrame
    """A row per way: the tags asked for, as categories, `way_id`, and `nodes`, how many."""
    node_id: np.ndarray
    """The nodes of the first way, then those of the second, and so on."""
    lon: np.ndarray
    lat: np.ndarray
    """NaN where the file lacks the node, as at the edge of an extract."""
    barriers: pd.DataFrame
    """A row per node with a `barrier` tag, or another of `node_keys`: the tags, and `node_id`."""
    ways_seen: int
    """Those that were not kept included."""


@dataclass(frozen=True)
class OsmRelation:
    tags: dict[str, str]
    members: list[tuple[str, int, str]]
    """The type (`n`, `w` or `r`), id and role of each."""


def is_osm(path: Path) -> bool:
    """By its name, or by its contents if it is named otherwise."""
    named = {".osm", ".pbf"} & {suffix.lower() for suffix in path.suffixes[-2:]}
    return bool(named) or (path.is_file() and _format_of(read_head(path, 1024)) is not None)


def check_osm(path: Path) -> None:
    import osmium

    with _refusing_damage(path), osmium.io.Reader(_open(path), osmium.osm.NOTHING) as reader:
        if reader.header().has_multiple_object_versions:
            raise InputError(f"{path.name} holds a history of edits. Give a map of one date.")


def read_osm(
    path: Path,
    highways: Sequence[str],
    tags: Sequence[str],
    keep: Callable[[pd.DataFrame], np.ndarray],
    routes: Sequence[str] = (),
    node_keys: Sequence[str] = ("barrier",),
) -> OsmRoads:
    """Of the ways with one of the `highways` or `routes`, those whose `tags` pass `keep`."""
    check_osm(path)
    with tempfile.TemporaryDirectory(prefix="replikit-osm-") as folder:
        way_lines, barrier_lines = Path(folder, "ways.opl"), Path(folder, "barriers.opl")
        with _refusing_damage(path):
            file = _open(path)
            kinds = [*(("highway", kind) for kind in highways), *(("route", r) for r in routes)]
            _extract(file, kinds, node_keys, way_lines, barrier_lines)
        ways, ways_seen = [], 0
        for lines in _batches(way_lines, ["id", "tags", "nodes"]):
            tagged = _tags(lines["tags"], tags)
            kept = pa.array(keep(tagged.to_pandas()), pa.bool_())
            tagged = tagged.append_column("way_id", _unprefixed(lines["id"], "int64"))
            ways.append((tagged.filter(kept), *_way_nodes(lines["nodes"].filter(kept))))
            ways_seen += len(lines)
        barriers = [
            _tags(lines["tags"], tags).append_column("node_id", _unprefixed(lines["id"], "int64"))
            for lines in _batches(barrier_lines, ["id", "tags", "lon", "lat"])
        ]
    way_tags = pa.concat_tables(batch[0] for batch in ways)
    nodes, node_id, lon, lat = (np.concatenate([batch[n] for batch in ways]) for n in range(1, 5))
    del ways
    pa.default_memory_pool().release_unused()
    if (node_id < 0).any():
        _locate_new_nodes(file, node_id, lon, lat)
    return OsmRoads(
        way_tags.to_pandas().assign(nodes=nodes),
        node_id,
        lon,
        lat,
        pa.concat_tables(barriers).to_pandas(),
        ways_seen,
    )


def read_relations(path: Path, keys: Sequence[str]) -> list[OsmRelation]:
    """The relations that have one of the `keys`. They should be few."""
    import osmium

    with _refusing_damage(path):
        relations = osmium.FileProcessor(_open(path), osmium.osm.RELATION)
        return [
            OsmRelation(dict(one.tags), [(m.type, m.ref, m.role) for m in one.members])
            for one in relations.with_filter(osmium.filter.KeyFilter(*keys))
            if isinstance(one, osmium.osm.Relation)
        ]


def _format_of(head: bytes) -> str | None:
    if b"OSMHeader" in head[:32]:
        return "pbf"
    return "osm" if b"<osm" in head.replace(b"\0", b"") else None  # also in UTF-16


def _spelled(path: Path) -> Any:
    """On Windows osmium takes a name in the system's code page, and Python would give it UTF-8."""
    name = str(path.absolute())
    try:
        return name.encode("mbcs") if os.name == "nt" else name
    except UnicodeEncodeError:
        raise InputError(
            f"{name} has letters that Windows cannot hand to the map reader. Rename the file or "
            "its folders, or set REPLIKIT_HOME to a folder with a plain name."
        ) from None


def _open(path: Path) -> Any:
    import osmium

    if path.suffix.lower() == ".bz2":
        return osmium.io.File(_spelled(path), "osm.bz2")
    plain = plain_file(path, (".pbf", ".osm"))
    if (kind := _format_of(read_head(plain, 4096))) is None:
        raise InputError(f"{path.name} is not an OpenStreetMap file. {_REMEDY}")
    return osmium.io.File(_spelled(plain), kind)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    import osmium

    try:
        yield
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if str(error).startswith(("Write failed", "Fsync failed", "Close failed")):
            raise OSError(f"The temporary folder cannot take the map's ways: {error}") from error
        raise InputError(f"{path.name} is damaged or cut short ({error}). {_REMEDY}") from error


def _extract(
    file: Any,
    kinds: Sequence[tuple[str, str]],
    node_keys: Sequence[str],
    way_lines: Path,
    barrier_lines: Path,
) -> None:
    """Two passes, since the ways may come before their nodes, as they do from Overpass."""
    import osmium

    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    is_road = osmium.filter.TagFilter(*kinds)
    for kind, handlers, lines in (
        (osmium.osm.NODE, (locations, osmium.filter.KeyFilter(*node_keys)), barrier_lines),
        (osmium.osm.WAY, (is_road, locations), way_lines),
    ):
        output = osmium.io.File(_spelled(lines), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(file, kind) as reader, osmium.SimpleWriter(output) as writer:
            osmium.apply(reader, *handlers, writer)


def _batches(path: Path, fields: list[str]) -> Iterator[pa.RecordBatch]:
    """The lines of an OPL file, which escapes spaces, commas and equals signs in all text."""
    schema = pa.schema([(field, pa.string()) for field in fields])
    if not path.stat().st_size:
        yield pa.RecordBatch.from_pylist([], schema)
        return
    with csv.open_csv(
        path,
        csv.ReadOptions(column_names=fields, block_size=_BLOCK_BYTES),
        csv.ParseOptions(delimiter=" ", quote_char=False),
        csv.ConvertOptions(column_types=schema),
    ) as reader:
        yield from reader


def _unprefixed(fields: pa.Array, kind: str = "string") -> pa.Array:
    return pc.utf8_slice_codeunits(fields, 1).cast(kind)


def _tags(fields: pa.Array, keys: Sequence[str]) -> pa.Table:
    """From `Thighway=primary,oneway=yes`. Each distinct tag is taken apart once."""
    by_row = pc.split_pattern(_unprefixed(fields), ",")
    row, tags = pc.list_parent_indices(by_row).to_numpy(), by_row.flatten().dictionary_encode()
    parts = pc.extract_regex(tags.dictionary, "(?P<key>[^=]+)=(?P<value>.+)")
    key = pc.index_in(pc.struct_field(parts, 0), pa.array(keys)).fill_null(-1).to_numpy()
    tag = tags.indices.to_numpy()
    wanted = key[tag] >= 0
    found = np.full((len(keys), len(fields)), -1, np.int32)
    found[key[tag[wanted]], row[wanted]] = tag[wanted]
    columns = {}
    for number, name in enumerate(keys):
        own = np.flatnonzero(key == number)
        values = pa.array(map(_unescape, pc.struct_field(parts, 1).take(own).to_pylist()), "string")
        codes = pa.array(np.searchsorted(own, found[number]), "int32", mask=found[number] < 0)
        columns[name] = pa.DictionaryArray.from_arrays(codes, values)
    return pa.table(columns)


def _unescape(value: str) -> str:
    return re.sub(r"%([0-9a-f]+)%", lambda code: chr(int(code[1], 16)), value)


def _way_nodes(fields: pa.Array) -> tuple[np.ndarray, ...]:
    """From `Nn1x9.5y47.1,n2xy`: the number of nodes in each way, and their ids and places."""
    by_way = pc.split_pattern(pc.if_else(pc.equal(fields, "N"), None, fields), ",")
    nodes = pc.utf8_ltrim(by_way.flatten(), "Nn")
    id_and_place = pc.split_pattern(nodes, "x").flatten()
    lon_and_lat = pc.split_pattern(id_and_place.take(np.arange(1, len(id_and_place), 2)), "y")
    degrees = lon_and_lat.flatten()
    degrees = pc.if_else(pc.equal(degrees, ""), None, degrees).cast("float64")
    lon, lat = degrees.to_numpy(zero_copy_only=False).reshape(-1, 2).T
    node_id = id_and_place.take(np.arange(0, len(id_and_place), 2)).cast("int64").to_numpy()
    return pc.list_value_length(by_way).fill_null(0).to_numpy(), node_id, lon, lat


def _locate_new_nodes(file: Any, node_id: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> None:
    """Nodes drawn in an editor have negative ids, which libosmium's index leaves out."""
    import osmium

    new = pd.DataFrame(
        [
            (node.id, node.lon, node.lat)
            for node in osmium.FileProcessor(file, osmium.osm.NODE)
            if isinstance(node, osmium.osm.Node) and node.id < 0 and node.location.valid()
        ],
        columns=["id", "lon", "lat"],
    )
    rows = node_id < 0
    lon[rows], lat[rows] = new.drop_duplicates("id").set_index("id").reindex(node_id[rows]).T.values
