"""Which of the layers among a dataset's files are meant."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import shapely

from ..problems import InputError, listing, suggest
from ..readers.files import File
from ..readers.layer import inner_layers, is_named
from ..readers.layout import Known, Table
from ..steps.labels import Label, list_of
from ..steps.step import Step

SAME_PLACE_DEG = 1e-5  # about 1 m: more than formats round by, and less than parts two tracks
_BESIDE_DEG = 5e-4
_PLATFORMS = re.compile("station|platform|駅|ホーム", re.IGNORECASE)


def named_files(step: Step, files: list[File], layer: str) -> list[File]:
    """Those that `layer` names, and the GeoPackages that hold it."""
    inner = {file.path: inner_layers(file) for file in files}
    if found := [file for file in files if is_named(file, layer) or layer in inner[file.path]]:
        return found
    names = sorted({name for f in files for name in inner[f.path] or [PurePosixPath(f.path).stem]})
    message = f"it must be one of the layers {listing(names)}.{suggest(layer, names)}"
    raise InputError(step.problem(("layer",), message))


def ambiguous(step: Step, tables: Sequence[Table], reason: str) -> InputError:
    paths = [PurePosixPath(table.path) for table in tables]
    choices = ([p.stem for p in paths], [p.name for p in paths])
    names = next(
        (labels for labels in choices if len(set(labels)) == len(labels)), list(map(str, paths))
    )
    message = (
        f"{' and '.join(map(str, paths))} {reason}. Set 'layer' to {' or '.join(names)}; or, to "
        "join several, to a pattern with *."
    )
    return InputError(step.problem(("path",), message))


def without_other_things(
    step: Step, tables: Sequence[Table], known: Known, lines: bool
) -> list[Table]:
    """Pass over layers that are plainly of something else. `lines` says that lines are wanted."""
    layers = [table for table in tables if "geometry" in table.cells and len(table.cells)]
    others = []
    if lines and len(layers) > 1 and (drawn := [table for table in layers if is_lines(table)]):
        others = [t for t in layers if not is_lines(t) and any(shapely.is_geometry(shapes_of(t)))]
        drawn.sort(key=lambda table: -_length(table))
        unlike = [pair for pair in neighbours(drawn) if _fields(pair[0]) != _fields(pair[1])]
        others += [other for main, other in unlike if _are_platforms(other, main, known)]
        settled = {table.path for table in others}
        for main, other in unlike:
            if (
                settled.isdisjoint((main.path, other.path))
                and lies_along(other, main, _BESIDE_DEG)
                and not lies_along(main, other, SAME_PLACE_DEG)
            ):
                raise ambiguous(step, [main, other], "lie along one another, with other fields")
    if passed := {table.path for table in others}:
        message = Label(
            "layers_passed_over",
            "Not read, being layers of something else, such as stations: {paths}. 'layer' can "
            "choose.",
            paths=list_of(sorted(passed)),
        )
        step.note("warning", "layers_passed_over", message, len(passed), caveat="left_out")
    return [table for table in tables if table.path not in passed]


def check_alike(step: Step, tables: Sequence[Table], known: Known) -> None:
    """The tiles of one layer have the same fields."""
    sorts = {_fields(t): t for t in tables if t.noun == "feature" and len(t.cells)}
    if len(sorts) < 2:
        return
    recognised = [table for table in sorts.values() if any(map(known, table.cells))]
    strange = [table for table in sorts.values() if not any(map(known, table.cells))]
    if recognised and strange:
        raise ambiguous(step, [recognised[0], strange[0]], "are layers of different things")
    message = Label(
        "layers_differ",
        "{paths} have different fields, and are joined all the same. 'layer' can choose.",
        paths=list_of(table.path for table in sorts.values()),
    )
    step.note("warning", "layers_differ", message, len(sorts))


def shapes_of(table: Table) -> np.ndarray:
    shapes = table.cells["geometry"]
    return np.where(shapes.notna(), shapes.to_numpy(object), np.array(None))


def at_middles(layer: Table) -> Table:
    """With lon and lat in place of its shapes."""
    middle, cells = shapely.centroid(shapes_of(layer)), layer.cells.drop(columns="geometry")
    for name, degrees in (("lon", shapely.get_x(middle)), ("lat", shapely.get_y(middle))):
        cells[name] = pd.Series(degrees, cells.index).map("{:.9f}".format, "ignore").astype("str")
    return replace(layer, cells=cells)


def is_lines(table: Table) -> bool:
    return bool((shapely.get_dimensions(shapes_of(table)) == 1).any())


def neighbours(layers: Sequence[Table]) -> Iterator[tuple[Table, Table]]:
    """The pairs whose extents meet, each in the order given."""
    boxes = np.empty((len(layers), 4))
    for at, table in enumerate(layers):
        bounds = shapely.bounds(shapes_of(table))
        boxes[at, :2] = np.fmin.reduce(bounds[:, :2], initial=np.inf) - _BESIDE_DEG
        boxes[at, 2:] = np.fmax.reduce(bounds[:, 2:], initial=-np.inf)
        meet = (boxes[:at, :2] <= boxes[at, 2:]) & (boxes[:at, 2:] >= boxes[at, :2])
        for earlier in np.flatnonzero(meet.all(axis=1)).tolist():
            yield layers[earlier], table


def lies_along(table: Table, other: Table, within_deg: float) -> bool:
    """Whether nearly all the length of its lines is that near to the other's."""
    lines, other_lines = _lines(table), _lines(other)
    shares = np.linspace(0.05, 0.95, 10)
    points = shapely.line_interpolate_point(lines[:, None], shares, normalized=True).ravel()
    near = np.unique(shapely.STRtree(other_lines).query(points, "dwithin", within_deg)[0])
    weights = np.repeat(shapely.length(lines), len(shares))
    return bool(weights[near].sum() > 0.8 * weights.sum())


def _are_platforms(table: Table, track: Table, known: Known) -> bool:
    """Short lines with the track's fields, and more that are of no use to us."""
    more = _fields(table) - _fields(track)
    if not more or any(map(known, more)) or _length(table) > _length(track) / 2:
        return False
    named_so, track_named_so = (
        _PLATFORMS.search(PurePosixPath(candidate.path).stem) for candidate in (table, track)
    )
    return bool(named_so and not track_named_so) or lies_along(table, track, SAME_PLACE_DEG)


def _lines(table: Table) -> np.ndarray:
    parts = shapely.get_parts(shapes_of(table))
    return parts[(shapely.get_type_id(parts) == 1) & np.isfinite(shapely.length(parts))]


def _length(table: Table) -> float:
    return float(shapely.length(_lines(table)).sum())


def _fields(table: Table) -> frozenset[str]:
    return frozenset(name.casefold() for name in table.cells)
