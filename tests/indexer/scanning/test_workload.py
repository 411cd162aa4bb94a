"""A large first index covers every album early, and knows how far it has come."""

import pytest

from sounds import tone, write
from timbrel.indexer.scanning.workload import Workload


def test_a_track_of_every_album_comes_first(library, music):
    for album in range(3):
        (music / f"{album}").mkdir()
        (music / f"{album}/cover.jpg").write_text("a picture")
        for track in range(3):
            write(music / f"{album}/{track}.flac", tone(200 + 30 * (3 * album + track), 0.5))

    def stop(progress):
        if progress.stage == "Listening" and progress.done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        library.index(music, progress=stop)
    assert [track.path.relative_to(music).as_posix() for track in library.find()] == [f"{n}/1.flac" for n in range(3)]
    assert library.index().analysed == 6


def test_progress_goes_by_the_length_of_the_sound_and_not_by_bytes():
    minutes = [(b"a.flac", 6_000_000)] * 50 + [(b"b.opus", 500_000)] * 50
    workload = Workload([*minutes, (b"scans.zip", 10**9)])
    for name, size in minutes[:25] + minutes[50:75]:
        workload.finish(name, size, analysed_seconds=60)
    assert workload.fraction() == pytest.approx(0.5, abs=0.04)
    for name, size in minutes[25:50] + minutes[75:]:
        workload.finish(name, size, analysed_seconds=60)
    workload.finish(b"scans.zip", 10**9, 0)
    assert workload.fraction() == 1
