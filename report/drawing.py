"""Matplotlib figures as inline SVG, sized to be read on a phone.

Titles and legends are left to the page, where they can wrap. Text stays text, in the page's font.
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure
from rich.cells import cell_len, chop_cells, set_cell_size

WIDTH_PT = 360
# Okabe and Ito's (2008) colours for the colour-blind, less the yellow, which is faint on white.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#8a8f98"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "quakeline",
    "text.parse_math": False,
    "font.size": 11.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e6ea",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": "#333333",
    "ytick.labelcolor": "#333333",
    "lines.scale_dashes": False,
}


@contextmanager
def drawing() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws them
        yield


def figure(height_pt: float, width_pt: float = WIDTH_PT) -> Figure:
    return Figure((width_pt / 72, height_pt / 72))


def svg(drawn: Figure) -> Markup:
    buffer = io.StringIO()
    nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    drawn.savefig(buffer, format="svg", dpi=220, metadata=nothing, transparent=True)
    text = buffer.getvalue()
    box = re.findall(r'viewBox="[^"]*"', text)[0]
    body = text[text.index(">", text.index("<svg")) + 1 :]
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    prefix = sha256(body.encode()).hexdigest()[:6]

    def tidy(tag: re.Match[str]) -> str:
        """Several drawings share a page, and so must not share an id."""
        text = re.sub(r'(?<=^<g) id="[^"]*"|font-family: [^;"]*;? ?', "", tag[0])
        text = re.sub(r'(id="|href="#|url\(#)', rf"\1x{prefix}", text)
        if "transform" not in text and "href" not in text:
            text = re.sub(r"(\.\d\d)\d+", r"\1", text)
        return re.sub(r"\s+", " ", text)

    body = re.sub(r">\s+<", "><", re.sub(r"<[^>]*>", tidy, body))
    return Markup(f'<svg {box} aria-hidden="true">{body}')


def shortened(name: object, cells: int) -> str:
    """To so many narrow letters. Its middle goes, since names often differ only at the end."""
    text = " ".join(str(name).split())
    if cell_len(text) <= cells:
        return text
    end = set_cell_size(text[::-1], cells // 3)[::-1].lstrip()
    return f"{set_cell_size(text, cells - cells // 3 - 1).rstrip()}…{end}"


def wrapped(name: object, cells: int) -> list[str]:
    """On two lines if need be, parted at the last comma that fits, or else the last space."""
    text = " ".join(str(name).split())
    if cell_len(text) <= cells:
        return [text]
    first = chop_cells(text, cells)[0]
    for mark in (", ", ": ", " ", ""):
        end = first.rfind(mark) + len(mark)
        if mark in first and cell_len(text[end:]) <= cells:
            break
    return [text[:end].rstrip(), shortened(text[end:], cells)]
