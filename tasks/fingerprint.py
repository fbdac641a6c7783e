"""Hashes that say whether a step would come out the same again."""

import ast
import hashlib
import json
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

from .. import __version__

PACKAGE = Path(__file__).resolve().parent.parent
# Libraries whose upgrade could move a figure or a contract's verdict.
_NUMERICAL = (
    "geopandas",
    "great-expectations",
    "networkx",
    "numba",
    "numpy",
    "pandas",
    "pyogrio",
    "pyproj",
    "scipy",
    "shapely",
)


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in (*_NUMERICAL, "duckdb", "prefect", "pyarrow")}
    machine = f"{platform.system()} {platform.machine()}"
    own = {"quakeline": __version__, "python": platform.python_version(), "machine": machine}
    return own | libraries


@cache
def models_sha256() -> str:
    """Of all the science and its libraries: what a cluster's workers must share with us."""
    sources = sorted(file.read_text(encoding="utf-8") for file in PACKAGE.glob("models/**/*.py"))
    return digest([sources, [version(name) for name in ("numba", "numpy", "scipy")]])


def code_sha256(*modules: str, package: Path = PACKAGE) -> str:
    """Of modules under `tasks`, the step runner, all that they import, and the libraries."""
    waiting = [package / "tasks" / f"{name.replace('.', '/')}.py" for name in ("execute", *modules)]
    hashes = {}
    while waiting:
        file = waiting.pop()
        name = file.relative_to(package).as_posix()
        if name not in hashes:
            hashes[name], imported = _hash_and_imports(file)
            waiting += imported
    return digest([hashes, [versions()[name] for name in _NUMERICAL]])


@cache
def _hash_and_imports(file: Path) -> tuple[str, list[Path]]:
    """The package imports its own modules by relative name only."""
    source = file.read_text(encoding="utf-8")
    imported = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            candidates = [base, *(base / alias.name for alias in node.names)]
            imported += [path for stem in candidates if (path := Path(f"{stem}.py")).is_file()]
    return hashlib.sha256(source.encode()).hexdigest(), imported
