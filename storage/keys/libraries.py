"""Tells a project's own code, which keys follow, from libraries, which count by version."""

import functools
import importlib.metadata
import importlib.util
import site
import sys
import sysconfig
from pathlib import Path

PACKAGE = __name__.partition(".")[0]
PACKAGE_FOLDER = Path(__file__).resolve().parents[2]
_LAYERS = ("cli", "core", "deployments", "flows", "storage", "tasks", "__init__.py", "_moves.py")

# These count in every key, since a step can use them through its arguments without naming them.
NUMERICAL_LIBRARIES = (
    "numpy",
    "pandas",
    "pyarrow",
    "scipy",
    "geopandas",
    "shapely",
    "pyproj",
    "pyogrio",
    "rasterio",
)


@functools.cache
def _library_folders() -> tuple[Path, ...]:
    standard = [sysconfig.get_path(kind) for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    standard.append(str(Path(sys.base_exec_prefix, "DLLs")))  # Windows has compiled modules there
    folders = {*standard, *site.getsitepackages(), site.getusersitepackages()}
    # On Windows the list includes the environment's root, which may be the project's too.
    return tuple(Path(folder).resolve() for folder in folders - {sys.prefix})


@functools.cache
def is_library_file(file: str) -> bool:
    if file.startswith("<"):
        return file.startswith("<frozen")
    path = Path(file).resolve()
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return installed or any(path.is_relative_to(folder) for folder in _library_folders())


@functools.cache
def is_users_file(file: str) -> bool:
    """Neither a library's nor replikit's. A study may lie in a checkout of replikit."""
    path = Path(file).resolve()
    ours = any(path.is_relative_to(PACKAGE_FOLDER / layer) for layer in _LAYERS)
    return not ours and not is_library_file(file)


def is_library(module_name: str) -> bool:
    """Whether a module is installed or standard. It is not imported to find out."""
    top = module_name.partition(".")[0]
    if top == "__main__" or not top:
        return not top
    if (module := sys.modules.get(top)) is not None:
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    elif (spec := importlib.util.find_spec(top)) is not None:
        places = [spec.has_location and spec.origin, *(spec.submodule_search_locations or ())]
    else:
        return True
    place = next(filter(None, places), None)
    return place is None or is_library_file(str(place))


@functools.cache
def version_of(module_name: str) -> str | None:
    """None for the standard library, Cython's own module, and what is not installed."""
    if module_name in sys.stdlib_module_names or module_name.startswith("_cython"):
        return None
    try:
        return importlib.metadata.version(module_name)
    except importlib.metadata.PackageNotFoundError:
        distributions = sorted(_distributions().get(module_name, ()))
        return ", ".join(map(importlib.metadata.version, distributions)) or None


@functools.cache
def _distributions() -> dict[str, list[str]]:
    return dict(importlib.metadata.packages_distributions())
