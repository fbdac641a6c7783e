"""Whether a dataset's values are made up or assumed, as its setting or its own title says."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..labels import Label, note_row
from ..problems import InputError
from ..readers.files import DELIMITED_SUFFIXES, File
from ..readers.text import decode
from ..steps.datasets import Dataset

# The word must be said of the data: 架空電車線 is a catenary, and a sleeper may be synthetic.
_SYNTHETIC = (
    r"(?<!not )(?<!non-)\b(synthetic|made[- ]up|fictional|dummy)"
    r"( (\w+ )?(data(set)?|values|figures|numbers|table|records|curves|example)\b"
    r'|(?= *([.,:;)"]|$))| (for|and|by)\b)',
    r"(架空|ダミー)(の|で|データ|値|(?=\s*([)）」。、,]|$)))|合成データ",
)
_WORDS = {
    "synthetic": f"(?m)(?:{'|'.join(_SYNTHETIC)})(?!.{{0,6}}で?は(ない|ありません))",
    "assumed": r"(?<!not )\bassumed\b|仮定値|仮の値|暫定値",
}
_MESSAGES = {
    "synthetic": Label(
        "synthetic_data", "Synthetic data, so the figures that rest on it are only an illustration."
    ),
    "assumed": Label(
        "assumed_data", "Assumed values, which are not from observation or a publication."
    ),
}


def basis_notes(settings: Dataset, files: Sequence[File]) -> list[dict[str, object]]:
    stated = settings.basis or settings.library  # whose entries have notes of their own
    titles = "" if stated else "\n".join(line for file in files for line in _comments(file))
    said = (basis for basis, words in _WORDS.items() if re.search(words, titles, re.IGNORECASE))
    basis = settings.basis if settings.basis else str(next(said, "real"))
    if basis == "real":
        return []
    return [note_row("assumption", f"{basis}_data", _MESSAGES[basis], caveat="assumed")]


def _comments(file: File) -> Iterator[str]:
    """Those that a text file begins with."""
    if file.suffix in DELIMITED_SUFFIXES and (
        top := re.match(rb'(\xef\xbb\xbf)?("?#[^\n]*\n)+', file.data[:8192])
    ):
        with suppress(InputError):
            yield from decode(File(file.path, top[0]))[0].splitlines()
