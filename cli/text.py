"""Text for terminals: users' words made harmless, times, and tables."""

import math
import re
import shutil
import sys
import unicodedata
from collections.abc import Mapping, Sequence

# Controls, line separators, the marks that reverse writing, and the bytes of names that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_TIME_WITH_UNITS = re.compile(
    r"(?:{0} ?h(?:rs?|ours?)? ?)?(?:{0} ?m(?:ins?|inutes?)? ?)?(?:{0} ?s(?:ecs?|econds?)?)?{0}?".format(
        r"([0-9]{1,9}(?:\.[0-9]+)?)"
    )
)
NARROWEST_COLUMN = 10
READABLE_COLUMN = 20  # enough to tell most titles apart
FAVOURED_WIDTH = 1.6  # times that of the other columns that had to be narrowed


def printable(text: object) -> str:
    """Replace the characters that could control a terminal or break a line."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", str(text))


def say(message: str) -> None:
    """Print a message on stderr, which keeps it apart from the results."""
    print(printable(message), file=sys.stderr)


def counted(number: int, noun: str) -> str:
    """Write "1 track" or "2,000 tracks"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def parse_time(text: str) -> float:
    """Read "90", "1:30", "1:02:03.5", "45m" or "1h30" as seconds. A last number with no unit takes the next smaller."""
    if found := _TIME_WITH_UNITS.fullmatch(text.strip().lower().replace(",", ".")):
        hours, minutes, seconds, last = found.groups()
        if (hours or minutes or seconds) and not (seconds and last):
            last_unit = 1 if minutes else 60
            return (
                3600 * float(hours or 0) + 60 * float(minutes or 0) + float(seconds or 0) + last_unit * float(last or 0)
            )
    parts = [float(part) for part in text.split(":")]
    if len(parts) > 3 or not all(0 <= part < math.inf for part in parts):
        raise ValueError(text)
    return float(sum(part * 60**place for place, part in enumerate(reversed(parts))))


def _character_width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    if unicodedata.east_asian_width(character) in ("W", "F"):  # wide or full-width
        return 2
    return 1


def _width(text: str) -> int:
    """Count the terminal columns that a text takes."""
    if text.isascii():
        return len(text)
    return sum(_character_width(character) for character in text)


def _fitted(text: str, width: int) -> str:
    """Pad a text to `width` columns, or shorten it with an ellipsis."""
    if _width(text) > width:
        text = text[:width]
        while _width(text) >= width:
            text = text[:-1]
        text += "…"
    return text + " " * (width - _width(text))


def fits_terminal(columns: Mapping[str, Sequence[object]]) -> bool:
    """Whether a table of these columns, by heading, can be narrowed to the terminal and stay readable."""
    if not sys.stdout.isatty():
        return True
    widths = [max(_width(str(cell)) for cell in (heading, *cells)) for heading, cells in columns.items()]
    return sum(min(width, READABLE_COLUMN) + 2 for width in widths) <= shutil.get_terminal_size().columns


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]], favoured: str = "") -> None:
    """Print aligned columns. On a terminal, the widest are narrowed until it fits; the `favoured` one stays wider."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells)]
    if sys.stdout.isatty():
        room = shutil.get_terminal_size().columns - 2 * len(widths)
        weights = [FAVOURED_WIDTH if name == favoured else 1 for name in header]
        while sum(widths) > room and max(widths) > NARROWEST_COLUMN:
            wide = [column for column, width in enumerate(widths) if width > NARROWEST_COLUMN]
            widths[max(wide, key=lambda column: widths[column] / weights[column])] -= 1
    for row in cells:
        print("  ".join(map(_fitted, row, widths)).rstrip())
