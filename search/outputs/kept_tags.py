"""What a file that is made from a track keeps of its tags."""

from ...dsp.audio.output_tags import OutputTags
from ...store.query import TrackRow
from ..covers import cover_to_keep


def kept_tags(row: TrackRow) -> OutputTags:
    """For a cue track, these are its own title and artists, and the album's cover."""

    def texts(name: str) -> list[str]:
        # A tag that could not be decoded may hold surrogates, which no format takes.
        return [value.encode(errors="replace").decode() for value in row.tags.get(name, [])]

    return OutputTags(texts("title"), texts("artist"), texts("album"), cover_to_keep(row.path))
