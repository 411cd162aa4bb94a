"""Give a library what `store/old_formats.py` says that it lacks, and what else needs no audio after an upgrade."""

from ..dsp import version
from ..store import old_formats
from ..store.database import Store
from ..store.tables import corrections
from . import summaries
from .plan import Plan, adopt_dictionary
from .progress import Observer, ProgressCounter

_SOUNDS_PER_COMMIT = 500


def fill_timelines(store: Store, observer: Observer | None = None) -> None:
    """Give the sounds their timelines, from their stored results. This can be stopped, and needs no lock."""
    if not old_formats.lacks_timelines(store):
        return
    plan = Plan(store)
    lacking = old_formats.sounds_without_timelines(store)
    counter = ProgressCounter(observer, "Noting when each instrument plays", len(lacking))
    for first in range(0, len(lacking), _SOUNDS_PER_COMMIT):
        with store.transaction():
            for sound in lacking[first : first + _SOUNDS_PER_COMMIT]:
                summaries.save_summary(store, sound, plan)
                counter.advance()
    old_formats.mark_timelines_filled(store)


def _apply_old_corrections(store: Store) -> None:
    """Derive the summaries and vectors of corrected sounds anew."""
    if not old_formats.has_old_corrections(store):
        return
    plan = Plan(store)
    for sound in corrections.corrected_sounds(store):
        summaries.apply_corrections(store, sound, plan)
    old_formats.mark_corrections_applied(store)


def prepare(store: Store) -> None:
    """Give a library its own copy of the dictionary, and an old one today's summaries. Needs a transaction."""
    adopt_dictionary(store)
    if store.setting("summary_revision") != version.SUMMARY_REVISION:
        summaries.update_all_summaries(store)
    _apply_old_corrections(store)
