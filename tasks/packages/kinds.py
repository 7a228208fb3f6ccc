"""What a file of a package is, as far as its name and its folder tell."""

import re
from pathlib import PurePosixPath

from .languages import language_of, suffix_of

TEXT_TABLES = (".tex", ".csv", ".tsv", ".txt", ".md", ".html", ".htm", ".json")
BINARY_TABLES = (".dta", ".rds", ".rdata", ".rda", ".parquet", ".feather")
TABLES = (*TEXT_TABLES, ".xlsx", ".xls", *BINARY_TABLES)
FIGURES = (".png", ".jpg", ".jpeg", ".pdf", ".eps", ".svg", ".tif", ".tiff")
OTHER_DATA = (
    *(".mat", ".pkl", ".pickle", ".npy", ".npz", ".h5", ".jld2", ".fst", ".qs", ".sav", ".dat"),
    *(".sas7bdat", ".shp", ".gpkg", ".geojson", ".sqlite", ".db", ".gz", ".zip", ".ster"),
)
OTHER_EXHIBITS = (".docx", ".doc", ".rtf", ".xml", ".gph", ".emf", ".wmf", ".fig", ".gif")
KNOWN = (*TABLES, *FIGURES, *OTHER_DATA, *OTHER_EXHIBITS)

_OF_RESULTS = re.compile(
    r"out|outputs?|results?|tables?|tabs?|tbls?|figures?|figs?|plots?|graphs?|graphics|charts?"
    r"|exhibits?|estimates|bld|tablas|figuras|graficos|resultados|tabelas|tabellen|abbildungen"
)
_OF_MADE_DATA = re.compile(
    r"derived|clean(ed)?|processed|intermediate|interim|te?mp|cache|generated|constructed|build"
)
_OF_DATA = re.compile(r"data(sets?)?|raw(data)?|inputs?|external|original|sources?|dados|datos")
_OF_DOCUMENTS = re.compile(r"docs?|documentation|assets|static|literature|slides|ado|libraries")
_DOCUMENT = re.compile(
    r"(?i)read_?me|licen[cs]e|^(requirements|citation|changelog|codebook|notice|contributing)"
)


def folder_role(path: str) -> str:
    """`results`, `made data`, `data`, `documents` or nothing: the nearest folder that tells."""
    roles = (
        ("made data", _OF_MADE_DATA),
        ("data", _OF_DATA),
        ("results", _OF_RESULTS),
        ("documents", _OF_DOCUMENTS),
    )
    found = [
        role
        for folder in reversed(PurePosixPath(path.lower()).parts[:-1])
        for role, pattern in roles
        if any(map(pattern.fullmatch, re.findall("[a-z]+", folder)))
    ]
    # Under data/, a folder called output or tables still holds data; so does output/data.
    if {"data", "results"} <= set(found):
        return "data" if re.search(r"(?i)(raw|input|original)[^/]*/", path) else "made data"
    return found[0] if found else ""


def is_document(path: str) -> bool:
    return bool(_DOCUMENT.search(PurePosixPath(path).name))


def is_result(path: str) -> bool:
    """Whether a file that a script writes deserves a verdict. Logs, stamps and code do not."""
    hidden = any(part[0] == "." and part != ".." for part in PurePosixPath(path).parts)
    is_log = re.search(r"(?i)(^|/)logs?/|(^|[/_-])(log|session_?info)\.txt$", path)
    return suffix_of(path) in KNOWN and not (hidden or is_log or language_of(path))


def is_data_set(path: str) -> bool:
    role = folder_role(path)
    if suffix_of(path) in (*FIGURES, *OTHER_EXHIBITS, ".tex", ".md", ".html", ".htm"):
        return False
    if suffix_of(path) in OTHER_DATA or role in ("data", "made data"):
        return True
    return suffix_of(path) in BINARY_TABLES and not re.search(r"(?i)(^|[/_])tab", path)


def natural_order(path: str) -> list[list[tuple[int, int, str]]]:
    """2 before 10, 9A before 10A, and 1_clean before 1a_merge."""
    return [
        [
            (0, int(run), "") if run.isdecimal() else (1, 0, run)
            for run in re.findall(r"\d+|\D+", part.casefold())
        ]
        for part in PurePosixPath(path).with_suffix("").parts
    ]
