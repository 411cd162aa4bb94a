"""Change a library's own models: fit its dictionary, teach it an instrument, or have it forget one."""

import contextlib
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..dsp.errors import SoundError
from ..dsp.vocabulary import LABELS
from ..store import query
from ..store.database import Store
from ..store.selection import Selection
from ..store.tables import corrections, models, sounds
from ..store.vectors import faiss_file
from . import plan, run, summaries, tasks, upgrading
from .errors import IndexerError, WorkerLostError
from .faults import CheckedRunner, UnforeseenError
from .plan import Plan
from .progress import Observer, ProgressCounter
from .scanning.changes import RunReport
from .workers.base import Workers
from .workers.scheduling import Job, run_jobs

if TYPE_CHECKING:
    from ..dsp.arrays import Array

SAMPLED_TRACKS = 500  # as many as the paper's whole collection


def _fit_dictionary(store: Store, workers: Workers, observer: Observer | None) -> bytes:
    ids = query.track_ids(store, Selection())
    sampled_ids = random.Random(0).sample(ids, min(len(ids), SAMPLED_TRACKS))
    sample = list(query.track_rows(store, sampled_ids))
    songs: dict[int, Array] = {}
    counter = ProgressCounter(observer, "Sampling tracks", len(sample))
    runner = CheckedRunner(Plan(store))

    def read(number: int, row: query.TrackRow) -> Job:
        with contextlib.suppress(OSError, SoundError, UnforeseenError):  # a sample can do without any one track
            songs[number] = yield from runner.run(tasks.excerpt_features, row.path, row.span.start, row.duration)
        counter.advance()

    run_jobs((read(number, row) for number, row in enumerate(sample)), workers)
    ProgressCounter(observer, "Fitting the dictionary")  # announces the stage
    fitting = workers.submit(tasks.fit_dictionary, [songs[number] for number in sorted(songs)])
    try:
        data: bytes = fitting.result()
    except WorkerLostError as error:
        raise IndexerError(f"the dictionary could not be fitted ({error}); check the free memory") from error
    return data


def learn(store: Store, workers: Workers, *, shipped: bool, observer: Observer | None) -> RunReport:
    """Fit a dictionary, or take the shipped one, and switch to it once every track is encoded.

    An interrupted run is taken up where it stopped.
    """
    report = run.index(store, [], workers, observer=observer)
    origin = "shipped" if shipped else "learned"
    active = models.dictionary(store, "active")
    pending = models.dictionary(store, "pending")
    assert active
    can_resume = pending is not None and pending.origin == origin
    if pending and shipped and pending.data != plan.shipped_dictionary_bytes():  # begun with an earlier release's
        can_resume = False
    if not can_resume:
        data = plan.shipped_dictionary_bytes() if shipped else _fit_dictionary(store, workers, observer)
        with store.transaction():
            if pending:
                sounds.delete_all_results(store, plan.sparse_result(pending))
                models.drop_dictionary(store, "pending")
            if data == active.data:
                return report
            models.save_dictionary(store, "pending", origin, data)
        pending = models.dictionary(store, "pending")
    assert pending
    if unread := run.update(store, workers, report, observer, pending):
        raise IndexerError(
            f"{unread} tracks could not be read, so the old dictionary still serves; "
            "connect their drive or remove it with `timbrel forget-root`, then run `timbrel learn` again"
        )
    with store.transaction():
        models.save_dictionary(store, "active", origin, pending.data)
        sounds.delete_all_results(store, plan.sparse_result(active))
        summaries.update_all_summaries(store)
        summaries.drop_old_spaces(store, Plan(store))
    faiss_file.ensure(store)
    return report


def teach(
    store: Store, workers: Workers, name: str, recordings: Sequence[Path], observer: Observer | None
) -> RunReport:
    """Store the examples of an instrument, in place of any of that name, and look for it in every track."""
    from ..dsp.audio.decode import Decoder
    from ..dsp.features.spectra import RATE
    from ..dsp.tagging.taught import example_sound

    def blocks(path: Path) -> "Iterator[Array]":
        try:
            yield from Decoder(path).mono(RATE)
        except SoundError as error:
            raise SoundError(f"{path}: {error}") from error

    sound = example_sound([blocks(path) for path in recordings])
    report = RunReport()
    with store.transaction():
        upgrading.prepare(store)
        models.save_taught(store, name, sound)
    run.update(store, workers, report, observer)
    return report


def forget(store: Store, name: str) -> None:
    """Remove a taught instrument from the library and from every track.

    Its corrections go with it, unless a shipped instrument has its name: they say what plays, whoever detects it.
    """
    with store.transaction():
        models.forget_taught(store, name)
        if name not in LABELS:
            corrections.forget_name(store, name)
        sounds.delete_all_results(store, plan.taught_result(name))
        summaries.update_all_summaries(store)
