"""Read XML, without the entities by which a small file can become a vast one."""

import re
from xml.etree import ElementTree

from .files import File
from .text import decode


def is_xml(file: File) -> bool:
    return file.data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<"


def read_xml(file: File) -> ElementTree.Element:
    """Return the root element, with every tag stripped of its namespace."""
    text = decode(file)[0].lstrip()
    if re.match(r"(<\?xml.*?>\s*)?<(!doctype html|html|head)", text[:500], re.IGNORECASE):
        raise file.error("it holds a web page, not data. Did a download fail?")
    if "<!DOCTYPE" in text:
        raise file.error("it declares a document type, which this format has no use for.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise file.error(f"it is not valid XML: {error}. Is it cut short?") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
