"""The parts of a sound's analysis, and the version of each that a library wants."""

from functools import cached_property
from typing import TYPE_CHECKING

from ..dsp import version
from ..store.database import Store
from ..store.tables import models, sounds

if TYPE_CHECKING:
    from ..dsp.analyse import Request


HEARING = "hearing"


_SPARSE, _LESSON = "sparse ", "lesson "


def sparse_part(dictionary: models.StoredDictionary) -> str:
    return _SPARSE + dictionary.version


def lesson_part(name: str) -> str:
    return _LESSON + name


def shipped_dictionary() -> bytes:
    from ..dsp.similarity import sparse_coding

    return sparse_coding.shipped_dictionary().to_bytes()


class Plan:
    """Which parts a library wants of every sound, as the library stood when this was made."""

    def __init__(self, store: Store, *, pending: models.StoredDictionary | None = None) -> None:
        self._store = store
        active = models.dictionary(store, "active") or models.StoredDictionary("", "shipped", shipped_dictionary())
        self.sparse_part = sparse_part(active)
        self._dictionaries = {sparse_part(each): each for each in (active, pending) if each}
        self._lessons = models.lesson_versions(store)
        self._studied: dict[str, Request] = {}

    @cached_property
    def versions(self) -> dict[str, str]:
        wanted = {HEARING: version.hearing_version()}
        wanted |= {part: version.sparse_version(each.version) for part, each in self._dictionaries.items()}
        return wanted | {lesson_part(name): version.lesson_version(lesson) for name, lesson in self._lessons.items()}

    def requests(self, sound: int | None) -> "dict[str, Request]":
        """Ask for the parts that a sound lacks or has in another version; a new sound lacks all."""
        have = {} if sound is None else sounds.versions(self._store, sound)
        return {part: self._request(part) for part, wanted in self.versions.items() if have.get(part) != wanted}

    def _request(self, part: str) -> "Request":
        if part == HEARING:
            return None
        if part in self._dictionaries:
            return self._dictionaries[part].data
        if part not in self._studied:
            from ..dsp.tagging.taught import Lesson, background

            name = part.removeprefix(_LESSON)
            self._studied[part] = name, Lesson.study(models.lesson_sound(self._store, name), background())
        return self._studied[part]
