"""Stems can be had for a passage alone, and be read while they grow or after the cache has lost them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from toy_separator import ENTRY, Bands

from duets import RATE, decibels
from timbrel.search import Split, TimbrelError
from timbrel.search.stems.session import CONTEXT_SECONDS, open_session

TOY = Split(method=ENTRY.method)
PASSAGE = range(9 * RATE, 11 * RATE)


def joined(stems, span):
    return np.concatenate(list(stems.blocks(span.start, span.stop)), axis=-1)


def test_only_a_passage_is_separated_and_it_is_cached(library, tones, asked):
    for _ in range(2):
        with open_session(library.folder, tones.path, TOY, None) as session:
            low, high, _ = joined(session.stems_covering(PASSAGE), PASSAGE)[:, 0]
        assert min(decibels(low, tones.low[PASSAGE]), decibels(high, tones.high[PASSAGE])) > 35
        assert len(asked) == 2
    assert (asked[0][0], asked[1][1]) == (PASSAGE.start - CONTEXT_SECONDS * RATE, PASSAGE.stop + CONTEXT_SECONDS * RATE)


def test_the_cached_stems_of_the_track_serve_for_a_passage(library, tones, asked):
    whole = library.stem_arrays(tones.path, TOY)
    asked.clear()
    with open_session(library.folder, tones.path, TOY, None) as session:
        low = joined(session.stems_covering(PASSAGE), PASSAGE)[0]
    assert np.array_equal(low, whole.samples["low"][:, PASSAGE])
    assert asked == []


def test_the_start_can_be_read_before_the_rest_is_separated(library, tones, asked):
    with open_session(library.folder, tones.path, TOY, None) as session:
        stems = session.open_stems()
        assert (stems.length, stems.read(0, RATE).shape, asked) == (len(tones.low), (3, 1, 0), [])
        stems.split_until(RATE)
        assert len(asked) == 1
        assert decibels(stems.read(0, stems.length)[0, 0], tones.low[: stems.ready]) > 30
    assert library.status().cache_bytes == 0
    with pytest.raises(TimbrelError, match="put away"):
        stems.read(0, RATE)
    with pytest.raises(TimbrelError, match="put away"):
        stems.split_until(stems.length)


def test_threads_share_one_separation(library, tones, asked):
    with open_session(library.folder, tones.path, TOY, None) as session, ThreadPoolExecutor(3) as pool:
        stems = session.open_stems()
        results = list(pool.map(lambda _: joined(stems, stems.span), range(3)))
    cached = np.stack(list(library.stem_arrays(tones.path, TOY).samples.values()))
    assert all(np.array_equal(result, cached) for result in results)
    assert len(asked) == len(set(asked))


@pytest.mark.parametrize("split_before", [RATE, 100 * RATE])
def test_open_stems_outlast_the_cache(library, tones, split_before):
    with open_session(library.folder, tones.path, TOY, None) as session:
        stems = session.open_stems()
        stems.split_until(split_before)
        library.clear_cache()
        held = joined(stems, stems.span)[1]
    library.clear_cache()
    assert np.array_equal(held, library.stem_arrays(tones.path, TOY).samples["high"])


def test_a_failed_separation_fails_for_every_reader(library, tones, monkeypatch):
    monkeypatch.setattr(Bands, "separate", lambda *_: 1 / 0)
    with open_session(library.folder, tones.path, TOY, None) as session:
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                session.open_stems().split_until(1)
    assert library.status().cache_bytes == 0
