"""The signs that tell in which order a score's bars are played, and the words that stand for them."""

import re
from dataclasses import dataclass, field

JUMP_MARKS = ("segno", "coda", "dacapo", "dalsegno", "tocoda", "fine")
"""As MusicXML's <sound> names them."""
_LONGEST_WORDS = 100  # characters of a direction that are looked at

# Many programs export a jump as words alone, and some write its symbol in a music font: SMuFL's, or Unicode's.
_SEGNO_SYMBOL = "[\ue047\U0001d10b]"
_CODA_SYMBOL = "[\ue048\U0001d10c]"
_PATTERNS = {
    "dacapo": r"\b(m\.? ?)?d\. ?c\b|^dc\b|\bda ?capo\b",
    "dalsegno": r"\bd\. ?s\b|^ds\b|\bdal ?segno\b",
    "tocoda": rf"^(to|alla|al|zur|à la) ?(the )?(coda\b|{_CODA_SYMBOL})",
    "fine": r"^\W*(il )?(fine|fin)\W*$",
    "segno": rf"^{_SEGNO_SYMBOL}$",
    "coda": rf"^(\W*coda\W*|{_CODA_SYMBOL})$",
    # Words that say where a jump ends, and headings.
    "al fine": r"\b(al|il) fine\b",
    "al coda": r"\b(al|alla|la) coda\b",
    "trio": r"^\W*(trio|alternativo|(menuet|minuet|gavot|bourr|passepied)\w* (ii|2|second))",
    "variation": r"^\W*(var\b|variat|variaz|double\b|minore|maggiore)",
    "numeral": r"^([ivx]{1,4}(\.|$)|[1-9]\. ?[a-z]{4}|(movement|mvt\.?|satz) ?[0-9ivx]+\b)",
}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in _PATTERNS.items()}
_ANY = re.compile("|".join(f"(?:{pattern})" for pattern in _PATTERNS.values()))


@dataclass
class BarSigns:
    """The signs of one bar, from all parts."""

    number: str = ""
    """As it is printed."""
    opens_repeat: bool = False
    times: int | None = None
    """How often the section that ends here is played; 0 if the sign does not say, and None if there is no sign."""
    in_ending: bool = False
    """Whether it lies under the bracket of an alternative ending."""
    opens_ending: bool = False
    passes: set[int] = field(default_factory=set)
    """The numbers over its bracket, if there are any."""
    marks: dict[str, str] = field(default_factory=dict)
    """JUMP_MARKS, each with the name by which a jump finds it, and the other marks of `marks_in_words`."""
    has_final_barline: bool = False
    sets_metre: bool = False
    sets_tempo: bool = False
    sounds_to_its_end: bool = False
    """Whether a note of any part lasts until the bar is full."""

    def has(self, *marks: str) -> bool:
        return any(mark in self.marks for mark in marks)

    @property
    def jumps_back(self) -> bool:
        return self.has("dacapo", "dalsegno")


def marks_in_words(words: str) -> list[str]:
    """Return the jumps and headings that the text of a direction stands for."""
    text = " ".join(words[:_LONGEST_WORDS].lower().split())
    if not _ANY.search(text):
        return []
    marks = [mark for mark, pattern in _COMPILED.items() if pattern.search(text)]
    if "dacapo" in marks or "dalsegno" in marks:  # "Menuetto II da capo" is no heading
        return [mark for mark in marks if mark in ("dacapo", "dalsegno", "al fine", "al coda")]
    return marks
