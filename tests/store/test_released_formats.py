"""Every library that a release wrote still opens, whole."""

import json
import shutil

import pytest

from fixtures.write_library import HERE, lay_out, unpack
from sounds import EXAMPLES, WINDOWS
from timbrel.store.schema import MIGRATIONS


def without_what_corrections_implied(track):
    """Before format 4, a name that was added played throughout, and removing the violin removed the strings too."""
    if not track["corrections"]:
        return track
    implied = {"banjo", "squeezebox", "strings"}
    by_name = {
        field: {name: value for name, value in track[field].items() if name not in implied}
        for field in {"scores", "time_shares", "timeline", "curves"} & track.keys()
    }
    return track | by_name | {"instruments": [name for name in track["instruments"] if name != "strings"]}


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_released_library_opens_whole(library, tmp_path, version):
    unpack(version, library.folder)
    stored = json.loads((HERE / f"format-{version}.json").read_text())
    if WINDOWS:
        for track in stored:
            for field in ("path", "cue_sheet"):
                if track[field]:
                    track[field] = track[field].replace("/", "\\").replace("\udce9", "\ufffd")
    shown = [json.loads(json.dumps(library.show(track).to_dict())) for track in library.find()]
    shown = [{field: track[field] for field in stored[0]} for track in shown]
    if version < 4:
        assert [track.scores for track in library.find()] == [track["scores"] for track in stored]
        shown = list(map(without_what_corrections_implied, shown))
        stored = list(map(without_what_corrections_implied, stored))
    assert shown == stored
    status = library.status()
    assert status.missing == 1
    assert status.taught == ["squeezebox"]
    assert status.cache_limit == 5_000_000
    assert status.folders[0].excludes == ["*.bak"]
    assert status.failed[0].path.name == "broken.mp3"
    assert len(library.similar("chorale")) == 3
    library.verify()

    # Its audio is still recognised, so ids, corrections and the score are kept.
    music = tmp_path / "music"
    lay_out(music)
    shutil.copy(EXAMPLES / "fanfare.ogg", music)
    library.relocate(status.folders[0].path, music)
    library.index()
    for old in stored:
        new = library.show(old["id"])
        assert new.corrections == old["corrections"]
        assert new.linked_score == old["linked_score"]
    assert library.show("fanfare").corrections == {"harp": True}
    assert library.align("chorale").notes


def test_corrections_of_an_earlier_format_are_applied_anew_with_no_audio_at_hand(library):
    unpack(3, library.folder)
    library.index()
    (chorale,) = library.find("chorale")
    assert ("strings" in chorale.instruments, chorale.time_shares["banjo"]) == (True, 0)
    library.verify()
