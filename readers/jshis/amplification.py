"""J-SHIS site amplification (Z-) files."""

from dataclasses import replace

from ..files import File
from ..layout import Table
from .commented import read_commented


def read_amplification(file: File) -> Table | None:
    """The table with CODE as mesh_code, or None if the file isn't in this format."""
    table = read_commented(file, r"CODE\s*,.*\bARV\b", "J-SHIS 250 m amplification")
    return table and replace(table, cells=table.cells.rename(columns={"CODE": "mesh_code"}))
