"""J-SHIS tables whose header is their last comment."""

import re

from ..files import File
from ..layout import Table
from ..table import parse_table
from ..text import decode


def read_commented(file: File, header: str, title: str = "J-SHIS") -> Table | None:
    """None unless a comment near the top begins as the pattern `header` does."""
    pattern = rf"^#[ \t]*(?={header})"
    top = file.data[:8192].replace(b"\0", b"").decode("ascii", errors="ignore").replace("\r", "\n")
    if not re.search(pattern, top, re.MULTILINE):
        return None
    text, encoding = decode(file)
    if not re.search(pattern, text[:8192].replace("\r", "\n"), re.MULTILINE):
        return None
    above, rest = re.split(pattern, re.sub("\r\n?", "\n", text), maxsplit=1, flags=re.MULTILINE)
    text = "\n" * above.count("\n") + rest  # such as a scenario's area, which is no part of it
    first = rest.partition(",")[0].strip()
    table = parse_table(file, text, (f"encoding {encoding}", title), first.__eq__)
    if table.cells.columns[0] != first:
        raise file.error(f"its header must begin with {first}.")
    return table
