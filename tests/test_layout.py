"""The rules of the architecture."""

import ast
import graphlib
import importlib.util
import tomllib
from collections import Counter
from pathlib import Path

import pytest

import replikit
from replikit._moves import MOVED_MODULES

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "cli": {"deployments", "flows", "tasks", "storage", "core"},
    "deployments": {"flows", "tasks", "storage", "core"},
    "flows": {"tasks", "storage", "core"},
    "tasks": {"core"},
    "storage": {"core"},
    "core": set(),
}
PAPERS = {folder.name for folder in (ROOT / "tasks").iterdir() if folder.name[-4:].isdigit()}
MODULES = [file.relative_to(ROOT) for layer in MAY_IMPORT for file in (ROOT / layer).rglob("*.py")]


def imports_of(file):
    package = ".".join(("replikit", *file.parts[:-1]))
    for node in ast.walk(ast.parse((ROOT / file).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ((f"{base}.{alias.name}".split("."), node.level > 0) for alias in node.names)


def breaches(file):
    layer, paper = file.parts[0], PAPERS & set(file.with_suffix("").parts)
    for (top, *rest), relative in imports_of(file):
        if top == "replikit":
            if not relative:
                yield "an absolute import"
            if rest[0] in MAY_IMPORT and rest[0] not in {layer, *MAY_IMPORT[layer]}:
                yield f"imports {rest[0]}"
            if others := PAPERS & set(rest) - paper:
                yield f"imports {others}"
        elif top in ("prefect", "prefect_dask") and layer in ("tasks", "storage", "core"):
            yield "imports Prefect"


def test_imports_run_one_way():
    assert len(PAPERS) == 5
    assert {str(file): found for file in MODULES if (found := list(breaches(file)))} == {}


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and for type checkers count too."""
    names = {("replikit", *file.with_suffix("").parts): file for file in MODULES}
    names = {name[:-1] if name[-1] == "__init__" else name: file for name, file in names.items()}
    needs = {
        file: {
            names.get(tuple(path)) or names.get(tuple(path[:-1])) for path, _ in imports_of(file)
        }
        for file in MODULES
    }
    assert sum(len(found - {None}) for found in needs.values()) > len(MODULES)
    graphlib.TopologicalSorter(needs).prepare()


def test_the_source_uses_no_moved_path():
    moved = {
        f"replikit.{path}" for path in MOVED_MODULES if not ROOT.joinpath(*path.split(".")).is_dir()
    }
    used = {
        ".".join(path[:end]) for f in MODULES for path, _ in imports_of(f) for end in (-1, None)
    }
    assert used & moved == set()


def test_no_folder_is_crowded():
    sizes = Counter(file.parent for file in MODULES if file.name != "__init__.py")
    assert {folder: size for folder, size in sizes.items() if size > 22} == {}


def test_the_package_list_is_the_tree():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [".".join(("replikit", *f.parts[:-1])) for f in MODULES if f.name == "__init__.py"]
    assert sorted(listed) == sorted(["replikit", *found])


@pytest.mark.parametrize("name", replikit.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(replikit, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "writing-a-flow.md").read_text("utf-8")
