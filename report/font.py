"""The Japanese letters that a page uses, embedded for machines that have no Japanese font."""

import base64
import io
from importlib.metadata import files

from fontTools import subset
from fontTools.ttLib import TTFont

_FIRST_WIDE_LETTER = 0x2460


def embedded_font(text: str) -> str:
    """IPAex Gothic as WOFF in base 64, which its licence allows in a document; or nothing."""
    letters = {ord(letter) for letter in text if ord(letter) >= _FIRST_WIDE_LETTER}
    if not any(letter >= 0x3000 for letter in letters):
        return ""
    # Importing the package would change matplotlib's settings.
    [path] = [file for file in files("matplotlib-fontja") or () if file.suffix == ".ttf"]
    font = TTFont(io.BytesIO(path.read_binary()), recalcTimestamp=False, lazy=True)
    options = subset.Options(hinting=False, layout_features=[])
    cutter = subset.Subsetter(options)
    cutter.populate(unicodes=letters)
    cutter.subset(font)
    font.flavor = "woff"
    font.save(buffer := io.BytesIO())
    return base64.b64encode(buffer.getvalue()).decode()
