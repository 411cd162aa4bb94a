"""Every library that a release wrote still opens, whole."""

import json
import lzma
import shutil

import pytest

from fixtures.write_library import HERE, lay_out
from sounds import EXAMPLES, WINDOWS
from timbrel.store.schema import MIGRATIONS


@pytest.mark.parametrize("version", range(1, len(MIGRATIONS) + 1))
def test_a_released_library_opens_whole(library, tmp_path, version):
    library.folder.mkdir()
    (library.folder / "library.db").write_bytes(lzma.decompress((HERE / f"format-{version}.db.xz").read_bytes()))
    stored = json.loads((HERE / f"format-{version}.json").read_text())
    for track in stored if WINDOWS else ():
        for field in ("path", "cue_sheet"):
            track[field] = track[field] and track[field].replace("/", "\\").replace("\udce9", "\ufffd")
    shown = [json.loads(json.dumps(library.show(track).to_dict())) for track in library.find()]
    assert [{field: track[field] for field in stored[0]} for track in shown] == stored
    status = library.status()
    assert (status.missing, status.taught, status.cache_limit) == (1, ["squeezebox"], 5_000_000)
    assert (status.folders[0].excludes, status.failed[0].path.name) == (["*.bak"], "broken.mp3")
    assert len(library.similar("chorale")) == 3
    library.verify()

    # Its audio is still recognised, so ids, corrections and the score are kept.
    lay_out(music := tmp_path / "music")
    shutil.copy(EXAMPLES / "fanfare.ogg", music)
    library.relocate(status.folders[0].path, music)
    library.index()
    for old in stored:
        new = library.show(old["id"])
        assert (new.corrections, new.linked_score) == (old["corrections"], old["linked_score"])
    assert library.show("fanfare").corrections == {"harp": True}
    assert library.align("chorale").notes
