"""What one function's code says, apart from its comments, docstrings and layout."""

import ast
import dis
import functools
import gc
import importlib.util
import linecache
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType
from typing import Any

from ..digests import digest_of

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


@dataclass(frozen=True)
class CodeSummary:
    digest: str
    global_names: tuple[str, ...]
    all_names: frozenset[str]
    """Globals, attributes and imported names alike."""
    imports: tuple[tuple[str, int], ...]
    """The module and relative level of each import inside the function."""
    texts: tuple[str, ...] = ()
    """Its strings, but for docstrings."""


def summarise(code: CodeType) -> CodeSummary:
    return _summarise(code, code.co_filename)  # equal code objects may be of different files


@functools.cache
def _summarise(code: CodeType, file: str) -> CodeSummary:
    global_names: set[str] = set()
    all_names: set[str] = set()
    imports: list[tuple[str, int]] = []
    texts: list[str] = []
    for inner in _nested(code):
        all_names.update(inner.co_names)
        instructions = [i for i in dis.get_instructions(inner) if i.opname != "EXTENDED_ARG"]
        for position, instruction in enumerate(instructions):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                global_names.add(instruction.argval)
            elif instruction.opname == "IMPORT_NAME":
                imports.append((instruction.argval, instructions[position - 2].argval))
            elif instruction.opname in ("LOAD_CONST", "RETURN_CONST"):
                held = instruction.argval
                items = held if isinstance(held, tuple | frozenset) else [held]
                texts += (item for item in items if isinstance(item, str))
    digest = _parsed_digest(code, file) or digest_of(_compiled_form(code))
    names = tuple(sorted(global_names)), frozenset(all_names)
    return CodeSummary(digest, *names, tuple(imports), tuple(sorted(texts)))


def absolute_module(name: str, level: int, package: str | None) -> str:
    try:
        return importlib.util.resolve_name("." * level + name, package) if level else name
    except ImportError:  # a relative import outside a package, which will fail by itself
        return name


def parse_without_prose(source: bytes) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = _parse(importlib.util.decode_source(source))
    except (SyntaxError, ValueError):
        return ast.Module([], [])
    _drop_prose(tree)
    return tree


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _parsed_digest(code: CodeType, file: str) -> str | None:
    """None if there is no source, or if the file no longer holds the code that was loaded."""
    linecache.checkcache(file)
    compiled, definitions = _index("".join(linecache.getlines(file)))
    found = definitions.get((code.co_name, code.co_firstlineno), [])
    if code not in compiled or len(found) != 1:
        return None
    _drop_prose(found[0])
    return digest_of(ast.dump(found[0]))


def _drop_prose(tree: ast.AST) -> None:
    for node in _statements(tree):
        if isinstance(body := getattr(node, "body", None), list):
            node.body = [line for line in body if not _is_prose(line)]  # type: ignore[attr-defined]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """As `ast.walk`, but many times quicker, since it does not go into expressions."""
    yield node
    for field in ("body", "orelse", "finalbody", "handlers", "cases"):
        if isinstance(block := getattr(node, field, None), list):
            for statement in block:
                yield from _statements(statement)


def _is_prose(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@functools.cache
def _index(source: str) -> tuple[set[CodeType], dict[tuple[str, int], list[_Definition]]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = _parse(source)
            compiled = set(_nested(compile(source, "<source>", "exec", dont_inherit=True)))
    except (SyntaxError, ValueError):
        return set(), {}
    definitions: dict[tuple[str, int], list[_Definition]] = {}
    for node in ast.walk(tree) if "lambda" in source else _statements(tree):
        if isinstance(node, _Definition):
            first_line = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
            name = getattr(node, "name", "<lambda>")
            definitions.setdefault((name, first_line), []).append(node)
    return compiled, definitions


def _parse(source: str) -> ast.Module:
    """Python 3.11 fails if another thread parses while a collection interrupts this one."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return ast.parse(source)
    finally:
        if was_collecting:
            gc.enable()


def _compiled_form(constant: Any) -> Any:
    """Stricter than the parsed form: a new docstring, for one, counts."""
    if isinstance(constant, CodeType):
        code = constant
        names = [code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars]
        shape = [code.co_argcount, code.co_kwonlyargcount, code.co_exceptiontable.hex()]
        return [code.co_code.hex(), names, shape, _compiled_form(code.co_consts)]
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    return list(map(_compiled_form, constant)) if isinstance(constant, tuple) else repr(constant)
