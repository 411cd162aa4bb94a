"""The search, on made-up gains whose best path is known."""

import numpy as np
import pytest

from timbrel.dsp.alignment.form_search import FormSearch


def search_for(score_frames, length=400):
    """Each frame gains 2 with its own score frame, and loses 2 with any other. -1 has none."""
    written = np.eye(length, dtype=np.float32)
    recorded = 4 * (np.array(score_frames)[:, None] == np.arange(length)) - 2
    return FormSearch(recorded.astype(np.float32), written, np.full(length + 1, 5, np.float32), 0.1)


def test_passages_are_traced_back_across_blocks():
    slow = np.repeat(np.arange(100, 160), 2)
    played = [*[-1] * 10, *range(300), *slow, *[-1] * 70, *range(200, 400, 2)]
    passages, _ = search_for(played).best_path()
    assert [passage.first_frame for passage in passages] == [10, 310, 500]
    assert passages[0].score_frames.tolist() == list(range(300))
    assert passages[1].score_frames == pytest.approx(slow, abs=1)
    assert passages[2].score_frames.tolist() == list(range(200, 400, 2))


def test_the_total_is_the_gains_less_the_jumps():
    search = search_for([*range(100), *range(50)])
    assert search.best_total() == pytest.approx(2 * 150 - 4 * 5)


def test_nothing_is_found_where_nothing_gains():
    assert search_for([-1] * 100).best_path() == ([], 0)
