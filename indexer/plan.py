"""The results that make up a sound's analysis, and the version of each that a library wants.

A result is stored under a name. There is one for the shipped instruments, one for the network's embedding, and one for
each dictionary, taught instrument and descriptor.
"""

from functools import cached_property

from ..dsp import version
from ..dsp.descriptors import DESCRIPTORS, Descriptor
from ..dsp.requests import DescriptorRequest, EmbeddingRequest, Request, SparseRequest, TaggingRequest, TaughtRequest
from ..store.database import Store
from ..store.tables import models, sounds

TAGGING_RESULT = "hearing"
EMBEDDING_RESULT = "embedding"
SPARSE_PREFIX = "sparse "
TAUGHT_PREFIX = "lesson "
DESCRIPTOR_PREFIX = "descriptor "
_COPIED_SETTING = "shipped_dictionary"  # the version of the shipped dictionary that the library last copied


def sparse_result(dictionary: models.StoredDictionary) -> str:
    return SPARSE_PREFIX + dictionary.version


def taught_result(name: str) -> str:
    return TAUGHT_PREFIX + name


def descriptor_result(descriptor: Descriptor) -> str:
    return DESCRIPTOR_PREFIX + descriptor.name


def shipped_dictionary_bytes() -> bytes:
    from ..dsp.similarity.sparse_coding import shipped_dictionary

    return shipped_dictionary().to_bytes()


def wanted_dictionary(store: Store) -> models.StoredDictionary:
    """Return the library's learned dictionary, or else the one that is shipped today."""
    active = models.dictionary(store, "active")
    is_copy_current = store.setting(_COPIED_SETTING) == version.shipped_dictionary_version()
    if active and (active.origin == "learned" or is_copy_current):
        return active
    return models.as_stored("shipped", shipped_dictionary_bytes())


def adopt_dictionary(store: Store) -> None:
    """Make the wanted dictionary the active one. The vectors that were made with the last one stay."""
    active = models.dictionary(store, "active")
    wanted = wanted_dictionary(store)
    if wanted != active:
        models.save_dictionary(store, "active", wanted.origin, wanted.data)
        if active:
            sounds.delete_all_results(store, sparse_result(active))
    if store.setting(_COPIED_SETTING) != version.shipped_dictionary_version():
        store.set_setting(_COPIED_SETTING, version.shipped_dictionary_version())


class Plan:
    """Which results a library wants of every sound, as the library stood when this was made."""

    def __init__(self, store: Store, *, pending: models.StoredDictionary | None = None) -> None:
        """A `pending` dictionary is wanted as well as the active one."""
        self._store = store
        active = wanted_dictionary(store)
        self.sparse_result = sparse_result(active)
        self._vector_results = (TAGGING_RESULT, EMBEDDING_RESULT, self.sparse_result)
        self._dictionaries = {sparse_result(each): each for each in (active, pending) if each}
        self._taught_versions = models.taught_versions(store)
        self._requests: dict[str, Request] = {descriptor_result(each): DescriptorRequest(each) for each in DESCRIPTORS}

    @cached_property
    def versions(self) -> dict[str, str]:
        """The wanted version of each result that a sound is outdated without."""
        wanted = {TAGGING_RESULT: version.tagging_version(), EMBEDDING_RESULT: version.embedding_version()}
        for name, dictionary in self._dictionaries.items():
            wanted[name] = version.sparse_version(dictionary.version)
        for instrument, examples_version in self._taught_versions.items():
            wanted[taught_result(instrument)] = version.taught_version(examples_version)
        return wanted

    @cached_property
    def descriptor_versions(self) -> dict[str, str]:
        """The wanted version of each descriptor's result. Nothing else depends on these."""
        return {descriptor_result(each): version.descriptor_version(each) for each in DESCRIPTORS}

    @cached_property
    def all_versions(self) -> dict[str, str]:
        return self.versions | self.descriptor_versions

    @cached_property
    def space_version(self) -> str:
        """Names all that a vector depends on. Vectors are compared only if they agree in it."""
        result_versions = [self.versions[name] for name in self._vector_results]
        return " ".join([str(version.SUMMARY_REVISION), *result_versions])

    def gives_vector(self, sound: int) -> bool:
        """Tell whether the results that a sound's vector is made from are all up to date."""
        stored = sounds.versions(self._store, sound)
        return all(stored.get(name) == self.versions[name] for name in self._vector_results)

    def requests(self, sound: int | None) -> dict[str, Request]:
        """Ask for the results that a sound lacks or has in another version. A new sound, None, lacks all."""
        stored = {} if sound is None else sounds.versions(self._store, sound)
        lacking = [name for name, wanted in self.all_versions.items() if stored.get(name) != wanted]
        for name in lacking:
            if name not in self._requests:  # fitting a taught instrument takes seconds
                self._requests[name] = self._make_request(name)
        return {name: self._requests[name] for name in lacking}

    def _make_request(self, name: str) -> Request:
        if name == TAGGING_RESULT:
            return TaggingRequest()
        if name == EMBEDDING_RESULT:
            return EmbeddingRequest()
        if name in self._dictionaries:
            return SparseRequest(self._dictionaries[name].data)
        from ..dsp.hearing_model import shipped_model
        from ..dsp.tagging.taught import TaughtInstrument

        instrument = name.removeprefix(TAUGHT_PREFIX)
        examples = models.taught_examples(self._store, instrument)
        model = shipped_model()
        return TaughtRequest(instrument, TaughtInstrument.fit(examples, model.detectors, model.teaching))
