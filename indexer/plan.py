"""The parts of a sound's analysis, and the version of each that a library wants."""

from functools import cached_property
from typing import TYPE_CHECKING

from ..dsp import version
from ..store.database import Store
from ..store.tables import models, sounds

if TYPE_CHECKING:
    from ..dsp.analyse import Request


TAGGING_PART = "hearing"


SPARSE_PREFIX, TAUGHT_PREFIX = "sparse ", "lesson "


def sparse_part(dictionary: models.StoredDictionary) -> str:
    return SPARSE_PREFIX + dictionary.version


def taught_part(name: str) -> str:
    return TAUGHT_PREFIX + name


def shipped_dictionary_bytes() -> bytes:
    from ..dsp.similarity import sparse_coding

    return sparse_coding.shipped_dictionary().to_bytes()


class Plan:
    """Which parts a library wants of every sound, as the library stood when this was made."""

    def __init__(self, store: Store, *, pending: models.StoredDictionary | None = None) -> None:
        self._store = store
        active = models.dictionary(store, "active") or models.StoredDictionary(
            "", "shipped", shipped_dictionary_bytes()
        )
        self.sparse_part = sparse_part(active)
        self._dictionaries = {sparse_part(each): each for each in (active, pending) if each}
        self._lessons = models.lesson_versions(store)
        self._studied: dict[str, Request] = {}

    @cached_property
    def versions(self) -> dict[str, str]:
        wanted = {TAGGING_PART: version.tagging_version()}
        wanted |= {part: version.sparse_version(each.version) for part, each in self._dictionaries.items()}
        return wanted | {taught_part(name): version.taught_version(lesson) for name, lesson in self._lessons.items()}

    def requests(self, sound: int | None) -> "dict[str, Request]":
        """Ask for the parts that a sound lacks or has in another version; a new sound lacks all."""
        have = {} if sound is None else sounds.versions(self._store, sound)
        return {part: self._request(part) for part, wanted in self.versions.items() if have.get(part) != wanted}

    def _request(self, part: str) -> "Request":
        if part == TAGGING_PART:
            return None
        if part in self._dictionaries:
            return self._dictionaries[part].data
        if part not in self._studied:
            from ..dsp.tagging.taught import TaughtInstrument, shipped_teaching_model

            name = part.removeprefix(TAUGHT_PREFIX)
            self._studied[part] = (
                name,
                TaughtInstrument.fit(models.lesson_sound(self._store, name), shipped_teaching_model()),
            )
        return self._studied[part]
