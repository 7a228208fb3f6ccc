"""Keeps replikit's own files out of a package that it reproduces."""

import os
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.loading import SETTINGS_FILE
from ...core.urls import is_url
from ...storage.home import Home, keep_home_beside
from .data_folder import data_folder
from .registry import find_flow
from .request import Request

REPRODUCE = "reproduce"


def kept_outside(request: Request) -> Request:
    """Call it before anything is written. Any other flow's request comes back as it is."""
    given = request.data or (request.config and str(Path(request.config).parent))
    if request.flow == REPRODUCE and request.sweep:
        raise InputError("A package that runs as it is has no assumptions to vary. Sweep a flow.")
    if request.flow != REPRODUCE or not given or request.demo:
        return request
    if is_url(given):
        raise InputError("A package must be a folder or a zip on this machine. Download it first.")
    package = Path(given).expanduser().resolve()
    if not package.is_dir():
        if not (package.is_file() and package.suffix.lower() == ".zip"):
            problem = "is neither a folder nor a zip" if package.exists() else "does not exist"
            raise InputError(f"The package {given} {problem}. Name its folder, or its zip.")
        inner = package_root(Path(str(data_folder(request, find_flow(REPRODUCE))))) / SETTINGS_FILE
        return (
            replace(request, config=str(inner))
            if not request.config and inner.exists()
            else request
        )

    def is_inside(place: str | Path) -> bool:
        return Path(place).expanduser().resolve().is_relative_to(package)

    out = request.out or Path("results", REPRODUCE)
    out = package.parent / out if is_inside(out) and not request.out else out
    if is_inside(out):
        raise InputError(
            f"The output folder {out} lies inside the package, which is never written to. "
            "Choose another with --out."
        )
    if not os.environ.get("REPLIKIT_HOME") and is_inside(Home.from_environment().folder):
        keep_home_beside(package)
    home = Home.from_environment()
    for name, place in (("HOME", home.folder), ("STORE_URL", home.store_url)):
        if not is_url(str(place)) and is_inside(place):
            raise InputError(
                f"{place} lies inside the package, which is never written to. "
                f"Set REPLIKIT_{name} to a folder outside it."
            )
    return replace(request, out=str(out))


def package_root(folder: Path) -> Path:
    """A zip often holds the package in a folder of its own."""
    was_zip = folder.parent.resolve() == (Home.from_environment().folder / "archives").resolve()
    while was_zip:
        inside = [at for at in folder.iterdir() if not at.name.startswith((".", "__MACOSX"))]
        if len(inside) != 1 or not inside[0].is_dir():
            break
        folder = inside[0]
    return folder
