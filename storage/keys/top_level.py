"""What a module does as it is imported, beyond giving values to its own names."""

import ast
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..digests import digest_of
from .code import parse_without_prose

_DEFINITIONS = ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef
_SHARED_RANDOM = re.compile(r"(^|\.)(\w*seed\w*|random\.(?!default_rng)[a-z_]+)$")


@dataclass(frozen=True)
class Effect:
    digest: str
    names: frozenset[str]
    attributes: frozenset[str]
    targets: tuple[ast.Attribute | ast.Subscript, ...]
    """What it assigns to, other than plain names."""
    random: bool
    """It seeds, or draws from, a generator that the whole process shares."""


@dataclass(frozen=True)
class TopLevel:
    effects: list[Effect] = field(default_factory=list)
    imports: list[tuple[str, int]] = field(default_factory=list)
    """The module and relative level of each import, and of each name that may be a module."""
    origins: dict[str, tuple[str, int]] = field(default_factory=dict)
    """For each name that `from … import` binds, the module that it came from."""
    aliases: dict[str, str] = field(default_factory=dict)
    """The full dotted name behind each name that an absolute import binds."""


@functools.lru_cache(maxsize=256)
def read_top_level(source: bytes) -> TopLevel:
    found = TopLevel()
    for statement in parse_without_prose(source).body:
        if isinstance(statement, ast.If) and "__name__ == '__main__'" in ast.unparse(
            statement.test
        ):
            continue
        nodes = list(_run_on_import(statement))
        for node in nodes:
            if isinstance(node, ast.Import):
                found.imports.extend((alias.name, 0) for alias in node.names)
                for alias in node.names:
                    top = alias.name.partition(".")[0]
                    found.aliases[alias.asname or top] = alias.name if alias.asname else top
            elif isinstance(node, ast.ImportFrom):
                found.imports.append(origin := (node.module or "", node.level))
                for alias in node.names:
                    found.imports.append((f"{origin[0]}.{alias.name}".lstrip("."), node.level))
                    found.origins[alias.asname or alias.name] = origin
                    if not node.level:
                        found.aliases[alias.asname or alias.name] = f"{node.module}.{alias.name}"
        calls = [ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)]
        random = any(map(_SHARED_RANDOM.search, calls))
        if random or any(map(_has_effect, nodes)):
            found.effects.append(_effect(statement, nodes, random))
    return found


def _run_on_import(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for child in (
        node.decorator_list if isinstance(node, _DEFINITIONS) else ast.iter_child_nodes(node)
    ):
        yield from _run_on_import(child)


def _has_effect(node: ast.AST) -> bool:
    if isinstance(node, _DEFINITIONS):
        return any("register" in ast.unparse(mark) for mark in node.decorator_list)
    if isinstance(node, ast.Expr):
        return not ast.unparse(node).startswith("print(")
    if isinstance(node, ast.Name):
        return node.id == "_" and isinstance(node.ctx, ast.Store)
    return _is_target(node)


def _is_target(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load)


def _effect(statement: ast.stmt, nodes: list[ast.AST], random: bool) -> Effect:
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    return Effect(
        digest_of(ast.dump(statement)),
        frozenset(names | {node.name for node in nodes if isinstance(node, _DEFINITIONS)}),
        frozenset(node.attr for node in nodes if isinstance(node, ast.Attribute)),
        tuple(node for node in nodes if _is_target(node)),  # type: ignore[misc]
        random,
    )
