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
import osmium
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ....core.errors import InputError
from ..files import plain_file, read_head
from ..tables.cells import blanked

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


def is_osm(path: Path) -> bool:
    """By its name, or by its contents if it is named otherwise."""
    named = {".osm", ".pbf"} & {suffix.lower() for suffix in path.suffixes[-2:]}
    return bool(named) or (path.is_file() and _format_of(read_head(path, 1024)) is not None)


def check_osm(path: Path) -> None:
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
    kinds = [*(("highway", kind) for kind in highways), *(("route", kind) for kind in routes)]
    with tempfile.TemporaryDirectory(prefix="replikit-osm-") as name:
        with _refusing_damage(path):
            way_lines, node_lines = _extract(file := _open(path), kinds, node_keys, Path(name))
        ways, seen = [], 0
        for lines in _batches(way_lines, ["way_id", "tags", "nodes"]):
            tagged, seen = _tags(lines, tags), seen + len(lines)
            kept = pa.array(keep(tagged.to_pandas()), pa.bool_())
            ways.append((tagged.filter(kept), *_way_nodes(lines["nodes"].filter(kept))))
        marked = _batches(node_lines, ["node_id", "tags", "lon", "lat"])
        barriers = pa.concat_tables(_tags(lines, tags) for lines in marked).to_pandas()
    way_tags = pa.concat_tables(batch[0] for batch in ways)
    nodes, node_id, lon, lat = (np.concatenate([batch[n] for batch in ways]) for n in range(1, 5))
    del ways
    pa.default_memory_pool().release_unused()
    if (new := node_id < 0).any():
        lon[new], lat[new] = _new_nodes(file).reindex(node_id[new]).to_numpy().T
    return OsmRoads(way_tags.to_pandas().assign(nodes=nodes), node_id, lon, lat, barriers, seen)


def read_relations(path: Path, keys: Sequence[str]) -> Iterator[Any]:
    """The relations that have one of the `keys`, from osmium. Each lasts until the next."""
    with _refusing_damage(path):
        relations = osmium.FileProcessor(_open(path), osmium.osm.RELATION)
        yield from relations.with_filter(osmium.filter.KeyFilter(*keys))


def _format_of(head: bytes) -> str | None:
    is_xml = b"<osm" in head.replace(b"\0", b"")  # also in UTF-16
    return "pbf" if b"OSMHeader" in head[:32] else "osm" if is_xml else None


def _file(path: Path, kind: str) -> Any:
    """On Windows osmium takes a name in the system's code page, and Python would give it UTF-8."""
    name: Any = str(path.absolute())
    try:
        return osmium.io.File(name.encode("mbcs") if os.name == "nt" else name, kind)
    except UnicodeEncodeError:
        remedy = "Rename the file or its folders, or set REPLIKIT_HOME to a plainly named folder."
        raise InputError(f"{name} has letters that the map reader cannot take. {remedy}") from None


def _open(path: Path) -> Any:
    if path.suffix.lower() == ".bz2":
        return _file(path, "osm.bz2")
    plain = plain_file(path, (".pbf", ".osm"))
    if (kind := _format_of(read_head(plain, 4096))) is None:
        raise InputError(f"{path.name} is not an OpenStreetMap file. {_REMEDY}")
    return _file(plain, kind)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        if str(error).startswith(("Write failed", "Fsync failed", "Close failed")):
            raise OSError(f"The temporary folder cannot take the map's ways: {error}") from error
        raise InputError(f"{path.name} is damaged or cut short ({error}). {_REMEDY}") from error


def _extract(file: Any, kinds: list[Any], keys: Sequence[str], folder: Path) -> tuple[Path, Path]:
    """Two passes, since the ways may come before their nodes, as they do from Overpass."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    for kind, handlers, lines in (
        (osmium.osm.NODE, (locations, osmium.filter.KeyFilter(*keys)), folder / "nodes"),
        (osmium.osm.WAY, (osmium.filter.TagFilter(*kinds), locations), folder / "ways"),
    ):
        output = _file(lines, "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(file, kind) as reader, osmium.SimpleWriter(output) as writer:
            osmium.apply(reader, *handlers, writer)
    return folder / "ways", folder / "nodes"


def _batches(path: Path, fields: list[str]) -> Iterator[pa.RecordBatch]:
    """The lines of an OPL file, which escapes spaces, commas and equals signs in all text."""
    schema = pa.schema([(field, pa.string()) for field in fields])
    if not path.stat().st_size:
        yield pa.RecordBatch.from_pylist([], schema)
        return
    read = csv.ReadOptions(column_names=fields, block_size=_BLOCK_BYTES)
    parse = csv.ParseOptions(delimiter=" ", quote_char=False)
    with csv.open_csv(path, read, parse, csv.ConvertOptions(column_types=schema)) as reader:
        yield from reader


def _tags(lines: pa.RecordBatch, keys: Sequence[str]) -> pa.Table:
    """With the ids, from `w7 Thighway=primary,oneway=yes`. Each distinct tag is split once."""
    ids, fields = (pc.utf8_slice_codeunits(lines[at], 1) for at in (0, 1))
    by_row = pc.split_pattern(fields, ",")
    row, tags = pc.list_parent_indices(by_row).to_numpy(), by_row.flatten().dictionary_encode()
    parts = pc.extract_regex(tags.dictionary, "(?P<key>[^=]+)=(?P<value>.+)")
    key = pc.index_in(pc.struct_field(parts, 0), pa.array(keys)).fill_null(-1).to_numpy()
    wanted = key[tag := tags.indices.to_numpy()] >= 0
    found = np.full((len(keys), len(fields)), -1, np.int32)
    found[key[tag[wanted]], row[wanted]] = tag[wanted]
    columns = {}
    for number, name in enumerate(keys):
        own = np.flatnonzero(key == number)
        escaped = pc.struct_field(parts, 1).take(own).to_pylist()
        values = [re.sub(r"%([0-9a-f]+)%", lambda code: chr(int(code[1], 16)), v) for v in escaped]
        codes = pa.array(np.searchsorted(own, found[number]), "int32", mask=found[number] < 0)
        columns[name] = pa.DictionaryArray.from_arrays(codes, pa.array(values, "string"))
    return pa.table(columns | {lines.column_names[0]: ids.cast("int64")})


def _way_nodes(fields: pa.Array) -> tuple[np.ndarray, ...]:
    """From `Nn1x9.5y47.1,n2xy`: the number of nodes in each way, and their ids and places."""
    by_way = pc.split_pattern(pc.if_else(pc.equal(fields, "N"), None, fields), ",")
    nodes = pc.utf8_ltrim(by_way.flatten(), "Nn")
    id_and_place = pc.split_pattern(nodes, "x").flatten()
    lon_and_lat = pc.split_pattern(id_and_place.take(np.arange(1, len(id_and_place), 2)), "y")
    degrees = blanked(text := lon_and_lat.flatten(), pc.equal(text, "")).cast("float64")
    lon, lat = degrees.to_numpy(zero_copy_only=False).reshape(-1, 2).T
    node_id = id_and_place.take(np.arange(0, len(id_and_place), 2)).cast("int64").to_numpy()
    return pc.list_value_length(by_way).fill_null(0).to_numpy(), node_id, lon, lat


def _new_nodes(file: Any) -> pd.DataFrame:
    """Nodes drawn in an editor have negative ids, which libosmium's index leaves out."""
    nodes: Any = osmium.FileProcessor(file, osmium.osm.NODE)
    places = {n.id: (n.lon, n.lat) for n in nodes if n.id < 0 and n.location.valid()}
    return pd.DataFrame.from_dict(places, "index", float, ["lon", "lat"])
