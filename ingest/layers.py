"""Which of a dataset's files and layers are meant, and which are copies of others."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import shapely

from ..labels import Label, how_many, list_of
from ..problems import InputError, suggest
from ..readers.cells import numbers
from ..readers.files import File
from ..readers.layer import inner_layers, is_named
from ..readers.layout import Known, Table
from ..steps.step import Step
from .headers import flat

SAME_PLACE_DEG = 1e-5  # about 1 m: more than formats round by, and less than parts two tracks
_BESIDE_DEG = 5e-4
_PLATFORMS = re.compile("station|platform|駅|ホーム", re.IGNORECASE)
_FIELD_NAME_BYTES = 10  # in a Shapefile
# What formats and encodings spell differently.
_SPELLINGS = {"〜": "~", "−": "-", "^True$": "1", "^False$": "0"}


def named_files(step: Step, files: list[File], layer: str) -> list[File]:
    """Return the files that `layer` names, and the GeoPackages that hold such a layer."""
    inner = {file.path: inner_layers(file) for file in files}
    if found := [file for file in files if is_named(file, layer) or layer in inner[file.path]]:
        return found
    names = sorted({name for f in files for name in inner[f.path] or [PurePosixPath(f.path).stem]})
    message = f"it must be one of the layers {list_of(names)}.{suggest(layer, names)}"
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
    """Warn if the layers have different fields, which tiles of one layer would not."""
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
    """Replace a layer's shapes with the lon and lat of their middles."""
    middle, cells = shapely.centroid(shapes_of(layer)), layer.cells.drop(columns="geometry")
    for name, degrees in (("lon", shapely.get_x(middle)), ("lat", shapely.get_y(middle))):
        cells[name] = pd.Series(degrees, cells.index).map("{:.9f}".format, "ignore").astype("str")
    return replace(layer, cells=cells)


def is_lines(table: Table) -> bool:
    return bool((shapely.get_dimensions(shapes_of(table)) == 1).any())


def neighbours(layers: Sequence[Table]) -> Iterator[tuple[Table, Table]]:
    """Yield the pairs of layers whose extents meet, each in the order given."""
    boxes = np.empty((len(layers), 4))
    for at, table in enumerate(layers):
        bounds = shapely.bounds(shapes_of(table))
        boxes[at, :2] = np.fmin.reduce(bounds[:, :2], initial=np.inf) - _BESIDE_DEG
        boxes[at, 2:] = np.fmax.reduce(bounds[:, 2:], initial=-np.inf)
        meet = (boxes[:at, :2] <= boxes[at, 2:]) & (boxes[:at, 2:] >= boxes[at, :2])
        for earlier in np.flatnonzero(meet.all(axis=1)).tolist():
            yield layers[earlier], table


def lies_along(table: Table, other: Table, within_deg: float) -> bool:
    """Say whether nearly all the length of one layer's lines is near the other's."""
    lines, other_lines = _lines(table), _lines(other)
    shares = np.linspace(0.05, 0.95, 10)
    points = shapely.line_interpolate_point(lines[:, None], shares, normalized=True).ravel()
    near = np.unique(shapely.STRtree(other_lines).query(points, "dwithin", within_deg)[0])
    weights = np.repeat(shapely.length(lines), len(shares))
    return bool(weights[near].sum() > 0.8 * weights.sum())


def _are_platforms(table: Table, track: Table, known: Known) -> bool:
    """Recognise a layer of platforms: short lines with the track's fields and some others."""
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


def without_copies(
    step: Step, tables: Sequence[Table], known: Known, join_all: bool = False
) -> list[Table]:
    """Drop repeated files and features. Near copies of a layer are refused unless `join_all`."""
    if len(tables) < 2:
        return list(tables)
    # Of copies, the one kept has the most of our columns, and its text in full.
    ordered = sorted(
        tables,
        key=lambda table: (
            -sum(map(known, table.cells)),
            -len(table.cells),
            table.path.lower().endswith(".shp"),
            table.encoding != "utf-8",
        ),
    )
    layers = [table for table in ordered if "geometry" in table.cells]
    plain = [table for table in ordered if "geometry" not in table.cells]
    copies = {id(copy): original for copy, original in _plain_copies(plain, layers, known)}
    repeated = {id(table): np.zeros(len(table.cells), bool) for table in layers}
    for first, second in neighbours(layers):
        if id(first) in copies or id(second) in copies or first.noun != second.noun:
            continue
        same, in_place = _repeated(first, second, known)
        repeated[id(second)] |= same
        if repeated[id(second)].all():
            copies[id(second)] = first
        elif not join_all and _are_versions(first, second, same, in_place):
            raise ambiguous(step, [first, second], "cover the same ground, and are not the same")
    if copies:
        shown = list_of(f"{t.path} (of {copies[id(t)].path})" for t in tables if id(t) in copies)
        step.note("info", "copies_passed_over", f"Not read, being copies: {shown}.", len(copies))
    kept = [table for table in tables if id(table) not in copies]
    for at, table in enumerate(kept):
        if count := int(np.sum(repeated.get(id(table), 0))):
            message = Label(
                "features_repeated",
                "{path}: {count} also in another file, read once.",
                path=table.path,
                count=how_many(count, table.noun),
            )
            step.note("assumption", "features_repeated", message, count)
            kept[at] = replace(table, cells=table.cells[~repeated[id(table)]])
    return kept


def _plain_copies(
    plain: Sequence[Table], layers: Sequence[Table], known: Known
) -> Iterator[tuple[Table, Table]]:
    """Yield each table that repeats another's rows or a layer's attributes, with its original."""
    alike = defaultdict(list)
    for table in plain:
        alike[len(table.cells), *sorted(map(flat, table.cells))].append(table)
    for group in alike.values():
        seen: dict[int, Table] = {}
        for table in group:
            key = _digest(table, sorted(table.cells, key=flat)) if len(group) > 1 else 0
            if seen.setdefault(key, table) is not table:
                yield table, seen[key]
                continue
            for layer in (
                candidate for candidate in layers if len(candidate.cells) == len(table.cells)
            ):
                pairs = _paired(table, layer)
                if (
                    len(pairs) > 1
                    and all(name in pairs for name in layer.cells if known(name))
                    and _digest(table, list(pairs.values())) == _digest(layer, list(pairs))
                ):
                    yield layer, table


def _repeated(first: Table, second: Table, known: Known) -> tuple[np.ndarray, np.ndarray]:
    """Mark the second layer's features that the first has, and those whose shape alone it has."""
    from scipy.spatial import KDTree

    marks = [_marks(table) for table in (first, second)]
    rows = [np.flatnonzero(np.isfinite(mark).all(axis=1)) for mark in marks]
    trees = [KDTree(mark[at]) for mark, at in zip(marks, rows, strict=True)]
    near = trees[0].sparse_distance_matrix(trees[1], SAME_PLACE_DEG, np.inf, output_type="ndarray")
    first_rows, second_rows = rows[0][near["i"]], rows[1][near["j"]]
    pairs = _paired(first, second)
    used = [name for name in second.cells if name != "geometry" and known(name)]
    equal = np.full(len(second_rows), all(name in pairs for name in used))
    # A line's other fields, such as a serial number, can't make it another line.
    for name in pairs.keys() & used if is_lines(second) else pairs:
        text, number = _comparable(first.cells[pairs[name]].iloc[first_rows])
        other_text, other_number = _comparable(second.cells[name].iloc[second_rows])
        equal &= (text == other_text) & np.isclose(number, other_number, rtol=1e-7, atol=0)
    every = np.arange(len(second.cells))
    return np.isin(every, second_rows[equal]), np.isin(every, second_rows)


def _are_versions(first: Table, second: Table, same: np.ndarray, in_place: np.ndarray) -> bool:
    """Say whether two layers draw the same thing, as two editions or two ways to cut it do."""
    one, other = (PurePosixPath(table.path).with_suffix("") for table in (first, second))
    if one == other or (one.name == other.name and (in_place & ~same).mean() > 0.5):
        return True
    rest = replace(second, cells=second.cells[~same])
    return is_lines(first) and is_lines(second) and lies_along(rest, first, SAME_PLACE_DEG)


def _marks(table: Table) -> np.ndarray:
    """Return numbers that tell shapes apart, however a format rounds or orders their points."""
    shapes = shapes_of(table)
    # A line's direction counts: the two ways of a road may be drawn on one another.
    start = shapely.get_point(shapely.get_geometry(shapes, 0), 0)
    centre = shapely.centroid(shapes)
    start = np.where(shapely.is_missing(start), centre, start)
    return np.hstack([shapely.bounds(geometries) for geometries in (shapes, centre, start)])


def _paired(first: Table, second: Table) -> dict[str, str]:
    """Match the second table's headers to the first's, which a Shapefile may have cut short."""

    def alike(one: str, other: str) -> bool:
        short, long = sorted((flat(one), flat(other)), key=len)
        return long.startswith(short) and len(short.encode()) >= _FIELD_NAME_BYTES - 1

    exact = {flat(name): name for name in first.cells}
    found = {
        name: exact.get(flat(name))
        or next((header for header in first.cells if alike(header, name)), "")
        for name in second.cells
        if name != "geometry"
    }
    return {name: paired for name, paired in found.items() if paired}


def _comparable(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell in a form that compares across formats, as text or as a number."""
    text = column.astype("str").fillna("").str.normalize("NFKC")
    for pattern, replacement in _SPELLINGS.items():
        text = text.str.replace(pattern, replacement, regex=True)
    # A long code is no quantity, and its last digit counts.
    values = numbers(text.str.replace(r"\.0*$", "", regex=True))
    whole = values.where(values % 1 == 0).abs() >= 1e6
    text = text.str.replace(r"\.0*$", "", regex=True).mask(values.notna() & ~whole, "#")
    return text.to_numpy(object), values.fillna(0).to_numpy()


def _digest(table: Table, names: Sequence[str]) -> int:
    parts = [part for name in names for part in _comparable(table.cells[name])]
    rows = pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(parts))), index=False)
    return int(rows.to_numpy().sum())
