"""J-SHIS site amplification (Z-) files: tables whose header is their last comment."""

import re
from dataclasses import replace

from ..files import File
from ..table import Table, parse_table
from ..text import decode

_HEADER = re.compile(r"^#\s*(?=CODE\s*,.*\bARV\b)", re.MULTILINE)


def read_amplification(file: File) -> Table | None:
    """The table with CODE as mesh_code, or None if the file isn't in this format."""
    if b"ARV" not in file.data[:4096].replace(b"\0", b""):
        return None
    text, encoding = decode(file)
    text, found = _HEADER.subn("", text, count=1)
    if not found:
        return None
    table = parse_table(file, text, facts=(f"encoding {encoding}", "J-SHIS 250 m amplification"))
    return replace(table, cells=table.cells.rename(columns={"CODE": "mesh_code"}))
