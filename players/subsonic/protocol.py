"""Read and write the answers of the Subsonic protocol, as JSON and as XML."""

import json
import re
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ...search.players.matching import Song

VERSION = "1.12.0"  # asked of servers; Supysonic has no later one
OWN_VERSION = "1.16.1"  # of answers that no server had a part in
NAMESPACE = "http://subsonic.org/restapi"

# Error codes. The protocol's own for a generic error is 0, which `error_code` could not tell from none.
GENERIC = -1
MISSING_PARAMETER = 10
WRONG_PASSWORD = 40
NOT_AUTHORIZED = 50
NOT_FOUND = 70
REFUSED_TOKENS = (MISSING_PARAMETER, 41, 42)  # Supysonic says that the password is missing
REFUSED_LOGINS = (*REFUSED_TOKENS, 20, 30, WRONG_PASSWORD, 43, 44, 60)

_CALLBACK = re.compile(r"[\w$.]{1,100}", re.ASCII)
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_json(data: bytes) -> dict[str, Any] | None:
    """Return the content of an answer, or None if it is none."""
    try:
        answer = json.loads(data)["subsonic-response"]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return answer if isinstance(answer, dict) else None


def _number(value: Any) -> int:
    try:
        return int(float(value))
    except (TypeError, ValueError, OverflowError):
        return 0


def error_code(answer: dict[str, Any]) -> int:
    """Return 0 if the call succeeded."""
    if answer.get("status") == "ok":
        return 0
    error = answer.get("error")
    return (_number(error.get("code")) if isinstance(error, dict) else 0) or GENERIC


def is_absent(answer: dict[str, Any]) -> bool:
    """Tell an error which says that the user has nothing of an id from one which says that the server has failed."""
    # Supysonic gives the generic error for an id of another kind.
    is_other_kind = error_code(answer) == GENERIC and "ValueError" in str(answer.get("error"))
    return is_other_kind or error_code(answer) in (NOT_FOUND, NOT_AUTHORIZED)


def items_in(parent: Any, name: str) -> list[dict[str, Any]]:
    """Return the items of a list. Old servers write a list of one as its item."""
    items = parent.get(name, []) if isinstance(parent, dict) else []
    return [item for item in (items if isinstance(items, list) else [items]) if isinstance(item, dict) and "id" in item]


def songs_in(parent: Any, name: str) -> list[Song]:
    return [
        Song(
            id=str(item["id"]),
            path=str(item.get("path") or ""),
            size=_number(item.get("size")),
            duration=_number(item.get("duration")),
            title=str(item.get("title") or ""),
            artist=str(item.get("artist") or ""),
            album=str(item.get("album") or ""),
            number=_number(item.get("track")),
        )
        for item in items_in(parent, name)
        if not item.get("isDir")
    ]


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else _NOT_XML.sub("", str(value))


def _element(name: str, content: Any) -> ElementTree.Element:
    """Convert JSON as the protocol does: plain values are attributes, and a list repeats an element."""
    element = ElementTree.Element(name)
    if not isinstance(content, dict):
        element.text = _text(content)
        return element
    for key, value in content.items():
        if isinstance(value, dict | list):
            element.extend(_element(key, item) for item in (value if isinstance(value, list) else [value]))
        elif value is not None:
            element.set(key, _text(value))
    return element


class Format(NamedTuple):
    """How a client wants its answer: its parameters `f` and `callback`."""

    name: str
    callback: str

    def render(self, answer: dict[str, Any]) -> tuple[bytes, str]:
        """Return the body and its media type."""
        if self.name not in ("json", "jsonp"):
            root = _element("subsonic-response", {"xmlns": NAMESPACE, **answer})
            return ElementTree.tostring(root, "utf-8", xml_declaration=True), "text/xml; charset=utf-8"
        text = json.dumps({"subsonic-response": answer})
        if self.name == "jsonp" and _CALLBACK.fullmatch(self.callback):
            return f"{self.callback}({text})".encode(), "application/javascript"
        return text.encode(), "application/json"


def success(servers_answer: dict[str, Any], **content: Any) -> dict[str, Any]:
    """Wrap content as the server wrapped an answer of its own."""
    kept: dict[str, Any] = {
        name: servers_answer[name] for name in ("version", "type", "serverVersion") if name in servers_answer
    }
    own = {"version": OWN_VERSION, "type": "timbrel", "serverVersion": "unknown"}
    return {"status": "ok", **own, **kept, "openSubsonic": True, **content}


def failure(code: int, message: str) -> dict[str, Any]:
    return success({}, status="failed", error={"code": max(0, code), "message": message})
