"""Read a whole library, and say what is damaged."""

from ...indexer import damage
from ...store import stored_values, user_data
from ...store.database import Store
from ...store.errors import damaged
from ...store.tables import roots, sounds
from ...store.vectors import faiss_file
from ..errors import LibraryDamagedError, TimbrelError
from ..tracks.coverage import tracks_text

_EMPTY = (
    "the library is empty; add music with `timbrel index FOLDER`, "
    "and if it had some, its database was emptied: then `timbrel restore FILE` brings back a backup"
)


def verify(store: Store) -> bool:
    """Raise if a library is damaged. Return whether the FAISS file had to be rebuilt."""
    words_are_intact = stored_values.are_words_intact(store)  # this one cannot be asked in a read transaction
    with store.reading():
        store.check_integrity()
        _, unreadable = user_data.read(store)
        if unreadable:
            raise LibraryDamagedError(damaged(store.folder, f"some of its {' and '.join(unreadable)} cannot be read"))
        if not roots.all_roots(store) and not sounds.ids(store):
            raise TimbrelError(_EMPTY)
        found = damage.find(store)
        if found or not words_are_intact:
            damage.note(store.folder)
            count = len(found.sounds) + len(found.tracks)
            what = f"what it holds of {tracks_text(count)}" if count else "what it derived from your music"
            raise LibraryDamagedError(
                f"the library in {store.folder} is damaged in {what}, and in nothing that you told it; "
                "`timbrel index` mends that"
            )
        return faiss_file.ensure(store)
