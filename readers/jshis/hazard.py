"""J-SHIS hazard curves (P-…-HZD-…) and probabilistic maps (P-…-MAP-…), as points of curves."""

import re

import pandas as pd

from ...problems import suggest_or_list
from ..files import File
from ..layout import Table
from .commented import read_commented

_MAP_ENDINGS = {"pgv_cm_s": "SV", "bedrock_pgv_cm_s": "BV", "jma_intensity": "SI"}


def read_curve(file: File, earthquakes: str) -> list[Table] | None:
    """Its name alone has its place and its period."""
    table = read_commented(file, r"BV\s*,")
    if table is None:
        return None
    named = re.search(r"-T(\d+)-(\d{8,10}N?)\b", file.name)
    if not named:
        message = "a J-SHIS curve needs its own name, such as P-Y2024-HZD-AVR-T30-53394611.csv."
        raise file.error(message)
    codes = list(table.cells.columns[1:])
    if earthquakes not in codes:
        hint = suggest_or_list(earthquakes, codes)
        raise file.error(f"there is no column '{earthquakes}'.{hint}", "header")
    cells = {"intensity": table.cells.BV, "probability": table.cells[earthquakes]}
    cells |= {"mesh_code": named[2], "years": named[1], "measure": "pgv_cm_s", "level": "bedrock"}
    return [_points(table, table.path, cells)]


def read_map(file: File, measure: str, years: int) -> list[Table] | None:
    """A table for each column used. Periods aren't mixed, since the rates change with time."""
    table = read_commented(file, r"CODE\s*,.*\bT\d\d_[PI]\d\d_")
    if table is None:
        return None
    level = "bedrock" if measure.startswith("bedrock") else "surface"
    common = {"mesh_code": table.cells.CODE, "years": str(years), "level": level}
    common["measure"] = measure.removeprefix("bedrock_")
    by_class, by_probability = {}, {}
    for header, column in table.cells.items():
        if found := re.fullmatch(rf"T{years}_I(\d)(\d)_PS", header):
            by_class[header] = {"intensity": f"{found[1]}.{found[2]}", "probability": column}
        if found := re.fullmatch(rf"T{years}_P(\d\d)_{_MAP_ENDINGS[measure]}", header):
            by_probability[header] = {"intensity": column, "probability": f"0.{found[1]}"}
    points = (measure == "jma_intensity" and by_class) or by_probability
    if not points:
        raise file.error(f"it has no columns of {measure} in {years} years.", "header")
    return [
        _points(table, f"{table.path} ({name})", common | columns)
        for name, columns in points.items()
    ]


def _points(table: Table, path: str, cells: dict[str, object]) -> Table:
    frame = pd.DataFrame(cells | {"includes_scatter": "true"}, table.cells.index, dtype="str")
    return Table(path, frame, table.noun, table.malformed, table.facts, table.doubts)
