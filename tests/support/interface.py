"""Describes replikit's interface as lines of text: `python interface.py` prints them for a release.

Each line names one command, option, setting, module, name or signature.
"""

import ast
import dataclasses
import importlib
import inspect
import typing
from enum import Enum
from pathlib import Path

import typer.main
from pydantic import BaseModel

import replikit
from replikit.cli.main import app
from replikit.flows.runtime.registry import find_flow

FLOWS = ("acemoglu2010", "attanasio2015", "bachas2018", "burlig2020", "distances", "ho2022")
LAYERS = ("cli", "core", "deployments", "flows", "storage", "tasks")


def command_lines():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for place, argument in enumerate(arguments):
            yield f"argument {name} {place} {argument.name}"
        for option in command.params:
            if option not in arguments:
                yield from (f"option {name} {flag}" for flag in option.opts + option.secondary_opts)


def setting_lines():
    def models_in(annotation):
        if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
            return [annotation]
        return [model for inner in typing.get_args(annotation) for model in models_in(inner)]

    def keys(model):
        for name, field in model.model_fields.items():
            yield name
            for inner in models_in(field.annotation):
                yield from (f"{name}.{key}" for key in keys(inner))

    for flow in FLOWS:
        yield from (f"setting {flow} {key}" for key in keys(find_flow(flow).settings))


def parameters(function):
    """`a, b=, *, c`: names in order, with `=` for a default and `*` before keyword-only ones."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a class built in C, such as an exception
        return []
    words = []
    for p in found:
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        words.append(stars + p.name + "=" * (p.default is not p.empty))
    return words


def members(kind):
    if issubclass(kind, BaseModel):
        declared = list(kind.model_fields)
    else:
        declared = (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
    own = [name for name in vars(kind) if not name.startswith(("_", "model_"))]
    return list(dict.fromkeys(name for name in declared + own if not name.startswith("_")))


def defined_names(file):
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                names = getattr(target, "elts", [target])
                yield from (name.id for name in names if isinstance(name, ast.Name))


def describe(path, value):
    if (
        not (inspect.isfunction(value) or inspect.isclass(value))
        or (not value.__module__.startswith("replikit"))
        or (inspect.isclass(value) and issubclass(value, Enum | BaseModel))
    ):
        yield f"name {path}"
    else:
        yield f"call {path} {' '.join(parameters(value))}".strip()
    if inspect.isclass(value) and value.__module__.startswith("replikit"):
        for name in members(value):
            yield from describe(f"{path}.{name}", getattr(value, name, None))


def python_lines():
    root = Path(replikit.__file__).parent
    yield from (f"name :{name}" for name in replikit.__all__)
    for file in sorted(file for layer in LAYERS for file in (root / layer).rglob("*.py")):
        if "migrations" in file.parts:
            continue
        path = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        module = importlib.import_module(f"replikit.{path}")
        yield f"module {path}"
        for name in dict.fromkeys(defined_names(file)):
            if not name.startswith("_"):
                yield from describe(f"{path}:{name}", getattr(module, name))


if __name__ == "__main__":
    print(*command_lines(), *setting_lines(), *python_lines(), sep="\n")
