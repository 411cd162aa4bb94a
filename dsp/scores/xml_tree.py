"""Parse untrusted XML: any encoding, no entities, and limits on depth and size."""

import codecs
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..errors import SoundError

MOST_LEVELS = 32  # MusicXML needs about ten levels
MOST_ELEMENTS = 2_000_000
MOST_ATTRIBUTES = 1_500_000  # 40 MB of a string quartet has a third as many
MOST_NAMES = 10_000  # of elements and attributes; MusicXML has under a thousand, and each new one is slow to parse
_BLOCK_CHARACTERS = 2**20
# Python has codecs by these names, but no file is saved in them, and the first two take quadratic time.
_CODECS_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape")
# Each byte's character. Replacing the undefined ones by an error handler would take many times as long.
_CP1252_CHARACTERS = bytes(range(256)).decode("cp1252", errors="replace")
_BLANKS = "\ufeff \t\r\n"
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_ENCODING_BY_FIRST_BYTES = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}


def _encoding_from_first_bytes(data: bytes) -> str | None:
    for first_bytes, encoding in _ENCODING_BY_FIRST_BYTES.items():
        if data.startswith(first_bytes):
            return encoding
    return None


def _declared_encoding(data: bytes) -> str:
    declaration = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data[:200])
    return declaration[1].decode() if declaration else "utf-8"


def looks_like_xml(data: bytes) -> bool:
    encoding = _encoding_from_first_bytes(data) or "utf-8"
    head = data[:1000].decode(encoding, errors="replace")
    return head.lstrip(_BLANKS).startswith("<")


def _decode(data: bytes) -> str:
    """Go by the bytes first and by the declaration second, since editors change the one without the other."""
    if encoding := _encoding_from_first_bytes(data):
        # Only UTF-8 gets stray bytes from editors, and only its decoder replaces them quickly.
        return data.decode(encoding, errors="replace" if encoding == "utf-8-sig" else "strict")
    for encoding in ("utf-8", _declared_encoding(data)):
        try:
            if codecs.lookup(encoding).name in _CODECS_NOT_FOR_FILES:
                continue
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if text.lstrip().startswith("<"):
            return text
    text, _ = codecs.charmap_decode(data, "strict", _CP1252_CHARACTERS)
    return text


def _check_size(text: str) -> None:
    """Count by punctuation, before parsing: the parser reads all the attributes of a tag before it reports any."""
    if text.count("<") - text.count("</") > MOST_ELEMENTS:
        raise SoundError(f"the score has more than {MOST_ELEMENTS:,} XML elements; use one movement at a time")
    if text.count("=") > MOST_ATTRIBUTES:
        raise SoundError(f"the score has more than {MOST_ATTRIBUTES:,} XML attributes; use one movement at a time")


def _refuse_declaration(*_: object) -> None:
    """Entities and default attributes both make a small file stand for a huge one."""
    raise SoundError("the score declares XML entities or attributes, which are not read; export it again")


def _build_tree(text: str) -> Element:
    builder = TreeBuilder()
    names: dict[str, str] = {}  # the parser adds each new name of an element or attribute
    parser = expat.ParserCreate(intern=names)
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = _refuse_declaration
    parser.AttlistDeclHandler = _refuse_declaration
    for first in range(0, len(text), _BLOCK_CHARACTERS):
        parser.Parse(text[first : first + _BLOCK_CHARACTERS], False)
        if len(names) > MOST_NAMES:
            raise SoundError(f"the score has more than {MOST_NAMES:,} kinds of XML tag; export it again")
    parser.Parse("", True)
    return builder.close()


def _check_depth(root: Element) -> None:
    level = [root]
    for _ in range(MOST_LEVELS):
        level = [child for parent in level if len(parent) for child in parent]
    if level:
        raise SoundError(f"the score is nested more than {MOST_LEVELS} deep; export it again")


def parse(data: bytes) -> Element:
    """Return the root element, with namespace prefixes taken off all tags. Raises SoundError."""
    try:
        text = _decode(data).lstrip(_BLANKS).rstrip("\x1a\0")  # old Windows programs end a file with Ctrl-Z
        _check_size(text)
        root = _build_tree(text)
    except (expat.ExpatError, UnicodeError) as error:
        raise SoundError(f"the score is not well-formed XML ({error}); export it again") from error
    _check_depth(root)
    for element in root.iter():
        if ":" in element.tag:
            element.tag = element.tag.rpartition(":")[2]
    return root
