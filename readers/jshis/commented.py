"""J-SHIS tables whose header is their last comment."""

import re

from ..files import File
from ..table import Table, parse_table
from ..text import decode


def read_commented(file: File, header: str, title: str = "J-SHIS") -> Table | None:
    """None unless a comment near the top begins as the pattern `header` does."""
    pattern = rf"^#[ \t]*(?={header})"
    top = file.data[:8192].replace(b"\0", b"").decode("ascii", errors="ignore").replace("\r", "\n")
    if not re.search(pattern, top, re.MULTILINE):
        return None
    text, encoding = decode(file)
    text = re.sub(pattern, "", re.sub("\r\n?", "\n", text), count=1, flags=re.MULTILINE)
    return parse_table(file, text, facts=(f"encoding {encoding}", title))
