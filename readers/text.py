"""Turn bytes into text: the one place where an encoding is decided."""

import codecs

from .files import File

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(file: File, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: the one marked, else the one given, else UTF-8 or Shift_JIS."""
    marked = [name for mark, name in _MARKS if file.data.startswith(mark)][:1]
    candidates = marked or ([encoding] if encoding else ["utf-8", "cp932"])
    for name in candidates:
        try:
            text = file.data.decode(name)
        except UnicodeDecodeError as error:
            failure = error
            continue
        if "\0" in text:
            raise file.error("it is not text, or is UTF-16 with no mark. If so, set 'encoding'.")
        return text, name
    line = file.data.count(b"\n", 0, failure.start) + 1
    tried = " or ".join(candidates).replace("cp932", "Shift_JIS")
    raise file.error(f"it is not valid {tried}. Set 'encoding' to its own.", f"line {line}")


def refuse_web_page(file: File, text: str) -> None:
    if text[:200].lstrip().lower().startswith(("<!doctype html", "<html", "<head", "<?xml")):
        raise file.error("it holds a web page or XML, not data. Did a download fail?")
