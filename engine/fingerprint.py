"""Hashes that say whether a step would come out the same again."""

import hashlib
import json
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from .. import __version__
from .imports import source_hashes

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
    """Whether the machine and libraries that `versions` once gave would agree to the digit."""
    now = versions()
    keys = "python", "machine", "processor", *_NUMERICAL
    return all(recorded[key] == now[key] for key in keys if key in recorded and key in now)


@cache
def models_sha256() -> str:
    """Of all the science and its libraries: what a cluster's workers must share with us."""
    sources = sorted(file.read_text(encoding="utf-8") for file in PACKAGE.glob("models/**/*.py"))
    return digest([sources, [version(name) for name in ("numba", "numpy", "scipy")]])


def code_sha256(
    *modules: str, package: Path = PACKAGE, libraries: Mapping[str, str] | None = None
) -> str:
    """Of these modules of the package, the step runner, all that they import, and the libraries."""
    sources = source_hashes(("steps.execute", *modules), package)
    return digest([sources, [(libraries or versions()).get(name) for name in _NUMERICAL]])
