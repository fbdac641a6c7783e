"""Hash what decides a step's result: its code, found by reading imports, and its libraries."""

import ast
import hashlib
import json
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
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
    "openpyxl",
    "osmium",
    "pandas",
    "pyarrow",
    "pyogrio",
    "pyproj",
    "rasterio",
    "scipy",
    "shapely",
)

_PACKAGE = __name__.partition(".")[0]
_DEFINITION = re.compile(r"\n\n\n(?:def |class |@)")
_LIBRARY_ENTRY = re.compile(r'library\.content\("(\w+)"\)')  # one that a module has built in
Dotted = tuple[str, ...]  # from the package's root


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


@cache
def versions() -> dict[str, str]:
    import numpy as np  # which a command that only needs a digest doesn't wait for

    libraries = {}
    for name in (*_NUMERICAL, "duckdb", "prefect"):
        with suppress(PackageNotFoundError):  # an extra
            libraries[name] = version(name)
    machine = f"{platform.system()} {platform.machine()}"
    ours = {"quakeline": __version__, "python": platform.python_version(), "machine": machine}
    # Libraries choose their instructions by it, and those decide how a sum is rounded.
    simd = np.show_config("dicts").get("SIMD Extensions", {})
    newest = ["plain", *simd.get("baseline", ()), *simd.get("found", ())][-1]
    return ours | {"processor": newest} | libraries


def rounds_alike(recorded: Mapping[str, str]) -> bool:
    """Say whether these recorded versions would give the same digits as ours do now."""
    now = versions()
    keys = "python", "machine", "processor", *_NUMERICAL
    return all(recorded[key] == now[key] for key in keys if key in recorded and key in now)


@cache
def models_sha256() -> str:
    """Hash all the science and its libraries, which a cluster's workers must share with us."""
    sources = sorted(file.read_text(encoding="utf-8") for file in PACKAGE.glob("models/**/*.py"))
    return digest([sources, [version(name) for name in ("numba", "numpy", "scipy")]])


def code_sha256(
    *modules: str, package: Path = PACKAGE, libraries: Mapping[str, str] | None = None
) -> str:
    """Hash these modules, the step runner, all that they import, and the libraries' versions."""
    sources = source_hashes(("steps.execute", *modules), package)
    return digest([sources, [(libraries or versions()).get(name) for name in _NUMERICAL]])


def source_hashes(modules: Iterable[str], package: Path) -> dict[str, str]:
    """Hash each file that these modules could run. An import counts wherever it stands."""
    waiting = [file for name in modules for file in _run_by(tuple(name.split(".")), package)]
    hashes: dict[Path, str] = {}
    while waiting:
        file = waiting.pop()
        if file not in hashes:
            hashes[file], imported = _read(file, package)
            waiting += imported
    return {file.relative_to(package).as_posix(): sha256 for file, sha256 in hashes.items()}


@cache
def _read(file: Path, package: Path) -> tuple[str, set[Path]]:
    source, here = file.read_text(encoding="utf-8"), file.relative_to(package).parent.parts
    imported = set()
    for name, bound in _names(ast.parse(_up_to_last_import(source)), here):
        imported.update(_run_by(name, package))
        # Through a package's name, any of its modules that is loaded can be reached.
        if bound and (folder := package.joinpath(*name)).is_dir():
            imported.update(_modules_in(folder))
    for entry in _LIBRARY_ENTRY.findall(source):
        source += (package / "library" / f"{entry}.csv").read_text(encoding="utf-8")
    return hashlib.sha256(source.encode()).hexdigest(), imported


def _up_to_last_import(source: str) -> str:
    """Parsing is slow, and the functions and classes after that word's last use can be left out."""
    rest = _DEFINITION.search(source, max(source.rfind("import"), 0))
    return source[: rest.start()] if rest else source


def _names(tree: ast.Module, here: Dotted) -> Iterator[tuple[Dotted, bool]]:
    """Yield what each import names within the package, and whether it binds that to a name."""
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                top, *rest = alias.name.split(".")
                if top == _PACKAGE:
                    yield tuple(rest), bool(alias.asname)
                    yield (), not alias.asname
        elif isinstance(node, ast.ImportFrom):
            parts = node.module.split(".") if node.module else []
            if node.level:
                base = (*here[: len(here) - node.level + 1], *parts)
            elif parts[0] == _PACKAGE:
                base = tuple(parts[1:])
            else:
                continue
            for alias in node.names:
                yield (base if alias.name == "*" else (*base, alias.name)), True


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Expressions, which are most of a tree, hold no import."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


@cache
def _run_by(name: Dotted, package: Path) -> list[Path]:
    """Importing a module runs the `__init__` of each package on the way, which may re-export."""
    stems = (package.joinpath(*name[:length]) for length in range(len(name) + 1))
    files = [file for stem in stems for file in (stem / "__init__.py", Path(f"{stem}.py"))]
    return [file for file in files if file.is_relative_to(package) and file.is_file()]


def _modules_in(folder: Path) -> Iterator[Path]:
    yield from folder.glob("*.py")
    for inner in folder.glob("*/__init__.py"):
        yield from _modules_in(inner.parent)
