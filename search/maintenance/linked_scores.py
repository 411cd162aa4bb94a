"""Link and unlink a score, and have searches follow its line-up. The caller holds a transaction."""

from ...indexer import summaries
from ...indexer.plan import Plan
from ...store.database import Store
from ...store.tables import scores, sounds
from ...store.tables.sounds import Span
from ..errors import TimbrelError


def _update_searches(store: Store, span: Span) -> None:
    sound = sounds.find(store, span)
    if sound is not None:
        summaries.apply_corrections(store, sound, Plan(store))


def link(store: Store, span: Span, score: scores.LinkedScore) -> None:
    scores.link(store, span, score)
    _update_searches(store, span)


def unlink(store: Store, span: Span) -> None:
    if not scores.unlink(store, span):
        raise TimbrelError("no score was given for this track; one beside its file is used until you move it")
    _update_searches(store, span)
