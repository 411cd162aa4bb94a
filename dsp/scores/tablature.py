"""Leave out tablature that only shows again what a staff has: in the same part, or as a part of its own."""

from .model import Part
from .musicxml_parts import Bar, WrittenNote
from .programs import closest_instrument

LEAST_SHARED = 0.9  # of a part's notes, for it to be another's tablature


def _place(note: WrittenNote) -> tuple[float, float]:
    """A guitar sounds an octave below its staff, and not every file says so."""
    return round(note.start, 3), note.pitch % 12


def _places(bars: list[Bar]) -> set[tuple[int, float, float]]:
    return {(number, *_place(note)) for number, bar in enumerate(bars) for note in bar.notes}


def drop_doubled_notes(parts: list[Part], bars_by_part: list[list[Bar]]) -> None:
    """Change the bars in place. Tablature that stands alone, or has notes of its own, is kept."""
    is_tablature = []
    for bars in bars_by_part:
        for bar in bars:
            if any(note.in_tablature for note in bar.notes):
                on_staves = {_place(note) for note in bar.notes if not note.in_tablature}
                bar.notes = [note for note in bar.notes if not note.in_tablature or _place(note) not in on_staves]
        is_tablature.append(any(bar.notes for bar in bars) and all(n.in_tablature for bar in bars for n in bar.notes))
    if not any(is_tablature):
        return

    instruments = [closest_instrument(part.name, part.program) for part in parts]
    places = [_places(bars) for bars in bars_by_part]
    for number in (number for number, is_one in enumerate(is_tablature) if is_one):
        for other in (number - 1, number + 1):  # its staff stands next to it
            if not 0 <= other < len(parts) or is_tablature[other]:
                continue
            has_same_program = parts[number].program is not None and parts[number].program == parts[other].program
            is_alike = has_same_program or instruments[number] in (None, instruments[other])
            if is_alike and len(places[number] & places[other]) >= LEAST_SHARED * len(places[number]):
                for bar in bars_by_part[number]:
                    bar.notes = []
