"""Merges the polygons of a map into the units that the income data identify."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ...core.errors import InputError
from ...core.notes import count_rows, warn
from ...core.step import step
from ..readers.geo.layers import check_layer, read_layer
from ..readers.tables.read import Column, read_table
from .codes import in_code_order, key_of, name_some
from .country_settings import BoundarySettings, CrosswalkSettings


@dataclass(frozen=True)
class UnitMap:
    units: gpd.GeoDataFrame
    """`unit`, `polygons` and the geometry, in the map's own coordinate system."""
    left_out: gpd.GeoDataFrame
    """The polygons that are in no unit, so that maps can show the whole country."""
    unmatched: pd.DataFrame
    """`code` and `problem`."""


def check_map(path: Path, settings: BoundarySettings) -> None:
    check_layer(path, list(map(Column, settings.code)), shape="polygon", layer=settings.layer)


def check_crosswalk(path: Path, settings: CrosswalkSettings) -> None:
    read_links(path, settings)


@step
def merge_boundaries(polygons: Path, crosswalk: Path | None, settings: BoundarySettings) -> UnitMap:
    """Merge the map's polygons into the units of the income data."""
    columns = list(map(Column, settings.code))
    layer = read_layer(polygons, columns, shape="polygon", crs=None, layer=settings.layer)
    shapes = gpd.GeoDataFrame({"code": key_of(layer, settings.code)}, geometry=layer.geometry)
    coded = shapes[shapes["code"].notna()]
    drawn = coded[coded.geometry.notna() & ~coded.geometry.is_empty]
    count_rows("has a code", len(shapes), len(coded), "polygons")
    count_rows("has a shape", len(coded), len(drawn), "polygons")
    if len(drawn) < len(shapes):
        warn(f"{len(shapes) - len(drawn):,} polygons of {polygons.name} lack a code or a shape.")

    problems = {"polygon without a shape": set(coded["code"]) - set(drawn["code"])}
    matched = drawn.assign(unit=drawn["code"])
    if crosswalk and settings.crosswalk:
        links = read_links(crosswalk, settings.crosswalk)
        matched = drawn.merge(links, on="code", validate="many_to_one")
        problems["polygon without a crosswalk row"] = set(drawn["code"]) - set(links["code"])
        problems["crosswalk row without a polygon"] = set(links["code"]) - set(drawn["code"])
        count_rows("is in the crosswalk", len(drawn), len(matched), "polygons")
    if matched.empty:
        through = f" that {crosswalk.name} lists" if crosswalk else ""
        raise InputError(
            f"{polygons.name} has no polygon with a code{through}. Check the columns named in "
            "boundaries.code and boundaries.crosswalk."
        )
    for problem, codes in problems.items():
        if codes:
            warn(f"Left out, as a {problem}: {name_some(sorted(codes))} ({len(codes):,} in all).")
    unmatched = [(code, problem) for problem, codes in problems.items() for code in sorted(codes)]
    return UnitMap(
        _dissolve(matched, polygons.name),
        shapes.loc[~shapes["code"].isin(matched["code"]), ["geometry"]].dropna(),
        pd.DataFrame(unmatched, columns=["code", "problem"], dtype="str"),
    )


def _crosswalk_columns(settings: CrosswalkSettings) -> list[Column]:
    return list(map(Column, dict.fromkeys([*settings.from_columns, *settings.to_columns])))


def read_links(path: Path, settings: CrosswalkSettings) -> pd.DataFrame:
    """`code` and `unit`, with one row for each code."""
    table = read_table(path, _crosswalk_columns(settings))
    links = pd.DataFrame(
        {"code": key_of(table, settings.from_columns), "unit": key_of(table, settings.to_columns)}
    ).dropna()
    count_rows("has both codes", len(table), len(links), "crosswalk rows")
    links = links.drop_duplicates()
    if ambiguous := sorted(set(links["code"][links["code"].duplicated()])):
        raise InputError(
            f"{path.name} leads from one map code to several units, for {name_some(ambiguous)}. "
            "Keep one row for each map code, or merge those units."
        )
    return links


def _dissolve(polygons: gpd.GeoDataFrame, file_name: str) -> gpd.GeoDataFrame:
    counted = polygons[["unit", "geometry"]].assign(polygons=1)
    units = in_code_order(counted.dissolve("unit", aggfunc="sum", as_index=False))
    if (copies := units.geometry.normalize().to_wkb().duplicated(keep=False)).any():
        raise InputError(
            f"{file_name} gives the same shape to units {name_some(list(units['unit'][copies]))}. "
            "Remove the copies, or merge the units with a crosswalk."
        )
    return units[["unit", "polygons", "geometry"]]
