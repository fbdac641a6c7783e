"""All that a release offers to programs, one line each: flags, study keys, columns and Python.

Run with a release's own Python, it prints that release's lines, to keep in `fixtures/`.
"""

import inspect
import json
import tempfile
from pathlib import Path
from typing import get_args, get_type_hints

import typer

from quakeline import api
from quakeline.cli.main import app
from quakeline.flows.refresh import refresh
from quakeline.tasks.registry import CONTRACTS, KINDS
from quakeline.warehouse.storage import Storage

_COLUMNS = """
    select table_schema || '.' || table_name, column_name, data_type from information_schema.columns
    where table_name not like 'stored_%'
"""


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        types = get_type_hints(command.callback)
        for at, option in enumerate(command.params):
            words = option.opts if option.param_type_name == "option" else [f"argument {at}"]
            for word in words:
                yield f"command {name} {word}"
                if not option.required:
                    yield f"command {name} {word} = {option.default}"
                for type_ in (types[option.name], *get_args(types[option.name])):
                    for choice in getattr(type_, "__members__", ()):
                        yield f"command {name} {word} {choice}"


def keys(schema, definitions, path):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for choice in schema.get("enum", ()):
        yield f"key {path} {choice}"
    for name, inner in schema.get("properties", {}).items():
        yield f"key {path}.{name}"
        if name not in schema.get("required", ()):
            yield f"key {path}.{name} = {inner.get('default')}"
        yield from keys(inner, definitions, f"{path}.{name}")
    within = [schema.get("items"), schema.get("additionalProperties")]
    for inner in (*within, *schema.get("anyOf", ()), *schema.get("oneOf", ())):
        if isinstance(inner, dict):
            yield from keys(inner, definitions, path)


def study_keys():
    schema = json.loads((Path(api.__file__).parent / "docs/study.schema.json").read_bytes())
    yield from keys(schema, schema["$defs"], "study")
    for name, kind in KINDS.items():
        yield from keys(schema["$defs"][name], schema["$defs"], f"{kind.section}.{name}")


def columns():
    with tempfile.TemporaryDirectory() as scratch:
        storage = Storage(Path(scratch, "empty.duckdb"))
        with storage.next_version(CONTRACTS) as connection:
            found = connection.execute(_COLUMNS).fetchall()
    return [f"column {' '.join(row)}" for row in found]


def python():
    members = inspect.getmembers(api.Results, inspect.isfunction)
    functions = {f"Results.{name}": member for name, member in members if name[0] != "_"}
    functions |= {"load": api.load, "run": api.run, "refresh": refresh.fn}
    yield from (f"python {name}" for name in api.__all__)
    for name, function in functions.items():
        for at, argument in enumerate(inspect.signature(function).parameters.values()):
            place = "by name" if argument.kind is argument.KEYWORD_ONLY else at
            yield f"python {name} {place} {argument.name} = {argument.default}"


def surface():
    return sorted({*commands(), *study_keys(), *columns(), *python()})


if __name__ == "__main__":
    print(*surface(), sep="\n")
