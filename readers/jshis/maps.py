"""Read J-SHIS's tables by mesh code, whose header is their last comment.

They are site amplification (Z-…), hazard curves (P-…-HZD-…), probabilistic maps (P-…-MAP-…),
scenarios (S-…-MAP-CASE…) and conditional maps (C-…-MAP-CASE…).
"""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from ...problems import suggest_or_list
from ..files import File
from ..layout import Table
from ..table import parse_table
from ..text import decode

# The Vs of V4's engineering bedrock, and where V4's AVS is from.
_OTHERS = ("AVS_EB", "AVS_REF")

_MAP_ENDINGS = {"pgv_cm_s": "SV", "bedrock_pgv_cm_s": "BV", "jma_intensity": "SI"}

TITLE = "J-SHIS map of one earthquake"
# SI is JMA intensity at the surface, not spectrum intensity. BV and BI are of the bedrock.
_SCENARIO = {"CODE", "BV", "BI", "AMP", "SI"}
_CONDITIONAL = {"CODE", "AVE_SI"}

_TOP = 8192
_SEPARATOR = "[,;\t]"


def read_amplification(file: File, named: Collection[str] = ()) -> Table | None:
    """Read site amplification, with CODE as mesh_code; or return None for another format.

    Columns of no use to us are kept only if they are `named`, to save memory.
    """
    table = _read_commented(file, r"CODE\s*,.*\bARV\b", "J-SHIS 250 m amplification")
    if table is None:
        return None
    wanted = {name.upper() for name in named}
    spare = [name for name in _OTHERS if name in table.cells and name not in wanted]
    table = replace(
        table,
        cells=table.cells.drop(columns=spare).rename(columns={"CODE": "mesh_code"}),
        facts=(*table.facts, *[f"{' and '.join(spare)} not used"] * bool(spare)),
    )
    pa.default_memory_pool().release_unused()
    return table


def read_curve(file: File, earthquakes: str) -> list[Table] | None:
    """Read a hazard curve, whose place and period are only in its file's name."""
    table = _read_commented(file, r"BV\s*,")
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
    """Read a probabilistic map as a table for each column used, all of the same period."""
    table = _read_commented(file, r"CODE\s*,.*\bT\d\d_[PI]\d\d_")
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


def read_scenario(file: File) -> Table | None:
    return _read_commented(file, r"CODE\s*,\s*(?:BV|AVE_SI)\s*,", TITLE)


def is_conditional(table: Table) -> bool:
    return set(table.cells) >= _CONDITIONAL


def with_our_names(table: Table) -> Table:
    if not (is_conditional(table) or set(table.cells) >= _SCENARIO):
        return table
    names = {"CODE": "mesh_code", "AVE_SI" if is_conditional(table) else "SI": "jma_intensity"}
    return replace(table, cells=table.cells.rename(columns=names))


def _read_commented(file: File, header: str, title: str = "J-SHIS") -> Table | None:
    """Read the table, or return None unless a comment near the top matches `header`."""
    if not _header_in(file.data[:_TOP].replace(b"\0", b"").decode("ascii", "ignore"), header):
        return None
    text, encoding = decode(file)
    if not (found := _header_in(text[:_TOP], header)):
        return None
    line = _as_published(found[1])
    first = re.split(_SEPARATOR, line)[0].strip()
    above = len(re.findall("\r\n?|\n", text[: found.start()]))  # such as a scenario's area
    # One copy at a time: the whole country's ground is a quarter of a gigabyte.
    text = text.replace(text[: found.end()], "\n" * above + line, 1)
    text = text.replace("\r\n", "\n")
    table = parse_table(file, text, (f"encoding {encoding}", title), first.__eq__)
    if table.cells.columns[0] != first:
        raise file.error(f"its header must begin with {first}.")
    return table


def _header_in(top: str, header: str) -> re.Match[str] | None:
    for comment in re.finditer(r'(?:^|(?<=\r))"?#[ \t]*([^\r\n]*)', top, re.MULTILINE):
        if re.match(header, re.sub(_SEPARATOR, ",", _as_published(comment[1]))):
            return comment
    return None


def _as_published(names: str) -> str:
    """A spreadsheet may have put the names in quotes."""
    return names.replace('"', "").upper()
