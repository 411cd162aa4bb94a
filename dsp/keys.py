"""The 24 keys: their names, their other spellings, and which of them mix well. Needs no numerical library."""

_MAJOR_TONICS = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_MINOR_TONICS = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
KEYS = (*(f"{tonic} major" for tonic in _MAJOR_TONICS), *(f"{tonic} minor" for tonic in _MINOR_TONICS))
"""From C major up by semitones, and then from C minor."""

_LETTERS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, " sharp": 1, "b": -1, "♭": -1, " flat": -1}
_MODES = {"major": ("", " maj", " major"), "minor": ("m", " min", " minor")}


def _is_minor(key: str) -> bool:
    return key.endswith("minor")


def _wheel_number(key: str) -> int:
    """Return a key's place on the Camelot wheel, from 1 to 12. It rises by a fifth, and relative keys share it."""
    relative_major = KEYS.index(key) + 3 * _is_minor(key)
    return (7 * relative_major + 7) % 12 + 1


def camelot(key: str) -> str:
    """Return the name that DJs use, such as "8A" for A minor."""
    return f"{_wheel_number(key)}{'A' if _is_minor(key) else 'B'}"


def _spellings(key: str) -> list[str]:
    tonics = [
        letter + accidental
        for letter, natural in _LETTERS.items()
        for accidental, shift in _ACCIDENTALS.items()
        if (natural + shift) % 12 == KEYS.index(key) % 12
    ]
    names = [tonic + mode for tonic in tonics for mode in _MODES[key.split()[1]]]
    open_key = f"{(_wheel_number(key) + 4) % 12 + 1}{'m' if _is_minor(key) else 'd'}"  # as Traktor writes
    return [*names, camelot(key), camelot(key).zfill(3), open_key, open_key.zfill(3)]


SPELLINGS = {key: _spellings(key) for key in sorted(KEYS, key=lambda key: camelot(key).zfill(3))}
"""In the order of the Camelot wheel."""


def compatible(key: str) -> tuple[str, ...]:
    """Return the keys that a DJ would mix with this one: itself, its relative key, and those a fifth away."""

    def is_compatible(other: str) -> bool:
        fifths = (_wheel_number(other) - _wheel_number(key)) % 12
        return fifths == 0 or (fifths in (1, 11) and _is_minor(other) == _is_minor(key))

    return tuple(filter(is_compatible, KEYS))
