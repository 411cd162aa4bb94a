"""Parse untrusted XML: any encoding, no entities, and limits on depth and size."""

import codecs
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ..errors import SoundError

DEEPEST = 32  # MusicXML needs about ten levels
MOST_ELEMENTS = 2_000_000
_STARTS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"), (b"<\0", "utf-16-le"), (b"\0<", "utf-16-be")),
)


def decoded(data: bytes) -> str:
    """Go by the bytes first and by the declaration second, since editors change the one without the other."""
    for start, encoding in _STARTS:
        if data.startswith(start):
            return data.decode(encoding, errors="replace")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data[:200])
    for encoding in ("utf-8", declared[1].decode() if declared else "utf-8"):
        try:
            if (text := data.decode(encoding)).lstrip().startswith("<"):
                return text
        except (UnicodeError, LookupError):
            continue
    return data.decode("cp1252", errors="replace")


def parse(data: bytes) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate()
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > DEEPEST or count > MOST_ELEMENTS:
            raise SoundError(
                f"the score is nested over {DEEPEST} deep or has over {MOST_ELEMENTS:,} elements; export it again"
            )
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse_entity(*_: object) -> None:
        raise SoundError("the score declares XML entities, which are not read; export it again")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        # Old Windows programs end a file with Ctrl-Z.
        parser.Parse(decoded(data).lstrip("\ufeff \t\r\n").rstrip("\x1a\0"), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise SoundError(f"the score is not well-formed XML ({error}); export it again") from error
    return builder.close()
