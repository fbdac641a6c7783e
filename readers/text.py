"""Turn bytes into text, and text into JSON's values."""

import codecs
import json
import math
import re
import unicodedata
from typing import Any

from charset_normalizer import from_bytes

from ..labels import Label
from .files import File
from .limits import DEEPEST

# A few bytes can make sense in several of these. Then the earlier one is taken.
_ENCODINGS = {
    "utf_8": "UTF-8",
    "utf_16": "UTF-16",
    "euc_jp": "EUC-JP",
    "cp932": "Shift_JIS",
    "cp1252": "Windows-1252",
}
_TIDY = 0.2  # the library's measure of chaos, below which a reading makes sense
_BYTE_ORDER_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


def decode(file: File, encoding: str | None = None) -> tuple[str, str]:
    """Return the text and its encoding, which is recognised unless it is given."""
    text, name, _ = decode_with_doubts(file, encoding)
    return text, name


def decode_with_doubts(file: File, encoding: str | None = None) -> tuple[str, str, tuple[str, ...]]:
    """Return a warning too, if another encoding fits the bytes as well."""
    doubts: tuple[str, ...] = ()
    # A byte-order mark overrules the study, whose `encoding` may be meant for other files.
    if not encoding or file.data.startswith(_BYTE_ORDER_MARKS):
        encoding, doubts = _recognised(file)
    try:
        text = file.data.decode(encoding)
    except UnicodeError as error:
        line = file.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"it is not valid {encoding}. Set 'encoding' to its own."
        raise file.error(message, f"line {line}") from None
    if "\0" in text or "\x1b$B" in text:  # the second is ISO-2022-JP, which passes for ASCII
        raise file.error("it is not text. If it is, set 'encoding'.")
    return composed(text.removeprefix("\ufeff").removesuffix("\x1a")), encoding, doubts


def _recognised(file: File) -> tuple[str, tuple[str, ...]]:
    order = list(_ENCODINGS)
    # With its own threshold the library refuses sound tables that are dense in signs or kana.
    found = from_bytes(
        file.data, threshold=math.inf, cp_isolation=order, preemptive_behaviour=False
    )
    fitting = sorted(found, key=lambda match: order.index(match.encoding))
    if not fitting or fitting[0].encoding == "utf_8":
        return "utf-8", ()  # if nothing fits, its error names the line
    best = min(fitting, key=lambda match: max(match.chaos, _TIDY))
    name = codecs.lookup(best.encoding).name
    # Nearly any bytes are valid Windows-1252, so there validity alone proves nothing.
    rivals = [other.chaos for other in fitting[1:]] + [_TIDY] * (name == "cp1252")
    if all(chaos > best.chaos for chaos in rivals):
        return name, ()
    word = re.findall("[^\0-\x7f]{1,20}", str(best))[0]
    doubt = Label(
        "encoding_guessed",
        "it is read as {encoding}, in which it has '{word}'. If that is wrong, set 'encoding'",
        encoding=_ENCODINGS[best.encoding],
        word=word,
    )
    return name, (doubt,)


def composed(text: str) -> str:
    """A Mac may write ガ as カ and a mark. Only those join: NFC would alter old kanji too."""
    if text.isascii():
        return text
    return re.sub(
        ".[\u0300-\u036f\u3099\u309a]+", lambda m: unicodedata.normalize("NFC", m[0]), text
    )


def refuse_web_page(file: File, text: str) -> None:
    if text[:200].lstrip().lower().startswith(("<!doctype html", "<html", "<head", "<?xml")):
        raise file.error("it holds a web page or XML, not data. Did a download fail?")


def read_json(file: File, text: str) -> Any:
    refuse_web_page(file, text)
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise file.error(
            f"it is not valid JSON: {error.msg}. Is it cut short?", f"line {error.lineno}"
        ) from error
    except RecursionError as error:
        raise file.error(f"it is nested more than {DEEPEST} deep.") from error
    except ValueError as error:
        raise file.error(f"it is not valid JSON: {error}.") from error
    level = [content]
    for _ in range(DEEPEST):
        inner = (
            container.values() if isinstance(container, dict) else container for container in level
        )
        level = [
            v
            for children in inner
            if not isinstance(children, str | int | float | None)
            for v in children
            if isinstance(v, dict | list)
        ]
    if level:
        raise file.error(f"it is nested more than {DEEPEST} deep.")
    return content
