"""Reads an SVG file's XML safely, before anything interprets it."""

import gzip
import io
import re
import zlib
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...base import limits
from ...base.errors import PliantError
from ...base.files import FilePath, decode, marked_encoding

_MOST_ELEMENTS = 20_000
_DEEPEST = 100


def read_document(content: bytes, path: FilePath) -> Element:
    """Refuses entities that nest or point outside, and references that loop or multiply past the limit."""
    if len(content) > limits.TEXT_BYTES:
        raise PliantError(f"{path}: the file is larger than the limit of {limits.TEXT_BYTES:,} bytes")
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.TEXT_BYTES)
        except (OSError, EOFError, zlib.error):
            raise PliantError(f"{path}: the compressed file is truncated or damaged") from None
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content)
    claimed = declared[1].decode() if declared and b"16" not in declared[1] else "utf-8"
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(content, marked_encoding(content) or claimed, path))
    plain_entities = re.findall(r"""<!ENTITY\s+[\w.:-]+\s+(?:"[^"&%]{0,500}"|'[^'&%]{0,500}')\s*>""", text)
    if text.count("<!ENTITY") > len(plain_entities):
        raise PliantError(f"{path}: the file declares external or nested XML entities, which are not read")
    if text.count("<") > 4 * _MOST_ELEMENTS:
        raise PliantError(f"{path}: the drawing has more than the limit of {_MOST_ELEMENTS:,} elements")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise PliantError(f"{path}: not valid SVG: {error}") from None
    if tag_of(root) != "svg":
        raise PliantError(f"{path}: not an SVG file")
    _check_expansion(root, path)
    return root


def tag_of(element: Element) -> str:
    """Empty for another vocabulary's element."""
    namespace, _, tag = element.tag.rpartition("}")
    return tag if namespace in ("", "{http://www.w3.org/2000/svg") else ""


def referenced_id(element: Element) -> str:
    return next(
        (value[1:] for key, value in element.attrib.items() if key.endswith("href") and value.startswith("#")), ""
    )


def _check_expansion(root: Element, path: FilePath) -> None:
    by_id = {element.get("id"): element for element in root.iter()}
    pending, elements, numbers = [(root, 0)], 0, 0
    while pending:
        element, depth = pending.pop()
        elements, numbers = elements + 1, numbers + len(element.get("d", "")) + len(element.get("points", ""))
        if depth > _DEEPEST:
            raise PliantError(f"{path}: its groups or references nest more than {_DEEPEST} deep, or loop")
        if elements > _MOST_ELEMENTS or numbers > 80 * limits.MOTIF_SEGMENTS:
            raise PliantError(
                f"{path}: past the limit of {_MOST_ELEMENTS:,} elements or {limits.MOTIF_SEGMENTS:,} segments"
            )
        used = [by_id[referenced_id(element)]] if tag_of(element) == "use" and referenced_id(element) in by_id else []
        pending += [(child, depth + 1) for child in (*element, *used)]
