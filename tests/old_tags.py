"""Tags byte by byte, as old programs wrote them and mutagen will not."""

import struct


def id3v2(stated_encoding=0, **frames):
    """Return an ID3v2.3 tag, or 2.4 for UTF-8, whose frames are shorter than 128 bytes."""
    body = b""
    for name, text in frames.items():
        body += name.encode() + struct.pack(">IHB", len(text) + 1, 0, stated_encoding) + text
    size = bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return b"ID3" + bytes([4 if stated_encoding == 3 else 3, 0, 0]) + size + body


def id3v1(title, artist, album):
    return b"TAG" + b"".join(struct.pack("30s", text) for text in (title, artist, album)) + bytes(34) + b"\xff"


def ape(**items):
    """Return an APEv1 tag, which has no header."""
    body = b"".join(struct.pack("<II", len(text), 0) + key.encode() + b"\0" + text for key, text in items.items())
    return body + b"APETAGEX" + struct.pack("<IIII8x", 1000, len(body) + 32, len(items), 0)


def wrap(path, before=b"", after=b""):
    path.write_bytes(before + path.read_bytes() + after)
    return path
