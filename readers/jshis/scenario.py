"""J-SHIS scenario shaking maps (S-…-MAP-CASE…), as CSV or as a Shapefile."""

from dataclasses import replace

from ..files import File
from ..layout import Table
from .commented import read_commented

_HEADERS = {"CODE", "BV", "BI", "AMP", "SI"}


def read_scenario(file: File) -> Table | None:
    return read_commented(file, r"CODE\s*,\s*BV\s*,", "J-SHIS scenario")


def with_our_names(table: Table) -> Table:
    """SI is JMA intensity at the surface, not spectrum intensity. BV and BI are of the bedrock."""
    if not set(table.cells) >= _HEADERS:
        return table
    return replace(
        table, cells=table.cells.rename(columns={"CODE": "mesh_code", "SI": "jma_intensity"})
    )
