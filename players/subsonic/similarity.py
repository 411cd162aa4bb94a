"""Answer the protocol's calls for similar songs. The server is asked for every song, with the client's login."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ...search import Audience, SeedRef, Track
from ...search.players import songs
from ...search.players.matching import Song
from ...search.players.songs import SongMap
from ..mixes import MixMaker
from . import protocol
from .upstream import ClientSession, UnknownCallError

EXTENSION = {"name": "sonicSimilarity", "versions": [1]}
MOST_SONGS = 500  # of one mix
MOST_ALBUMS = 12  # of an artist or a folder, whose songs stand for it
MOST_ROUNDS = 4  # of making a mix again without the songs that the server has withheld
_ELEMENTS = {"getSong": "song", "getAlbum": "album", "getArtist": "artist", "getMusicDirectory": "directory"}

Answer = dict[str, Any]

_log = logging.getLogger(__name__)


class CallFailedError(Exception):
    """Ends a call with the error that `answer` holds."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


class _Match(NamedTuple):
    """A song as the server describes it, and how like the seed it is."""

    song: Answer
    similarity: float


class MixCall:
    """One call for a mix."""

    def __init__(self, session: ClientSession, mixes: MixMaker, known: SongMap, on_stale: Callable[[], None]) -> None:
        self._session = session
        self._mixes = mixes
        self._known = known
        self._on_stale = on_stale
        self._servers_answer: Answer = {}

    def _required(self, name: str) -> str:
        if not self._session.parameters.get(name):
            raise CallFailedError(protocol.failure(protocol.MISSING_PARAMETER, f"Required parameter {name} is missing"))
        return self._session.parameters[name]

    def _count(self, default: int) -> int:
        given = self._session.parameters.get("count", "")
        return min(MOST_SONGS, int(given[:9])) if given.isascii() and given.isdigit() else default

    async def _look_up(self, method: str, given: str) -> Answer | None:
        """Return the song, album, artist or folder of an id. None means that the server shows this client none."""
        answer = await self._session.call(method, id=given)
        if protocol.is_absent(answer):
            return None
        if protocol.error_code(answer):
            raise CallFailedError(answer)
        self._servers_answer = answer
        item = answer.get(_ELEMENTS[method])
        # gonic reads only an id's number, and so gives the song tr-1 for the album al-1.
        return item if isinstance(item, dict) and str(item.get("id", given)) == given else None

    async def _look_up_each(self, method: str, ids: Iterable[str]) -> list[Answer | None]:
        tasks = [asyncio.create_task(self._look_up(method, given)) for given in ids]
        try:
            return await asyncio.gather(*tasks)
        finally:
            for task in tasks:  # a server that has failed is spared the rest
                task.cancel()

    async def _songs_of_each(self, method: str, items: list[Answer]) -> list[Song]:
        step = max(1, len(items) // MOST_ALBUMS)
        albums = await self._look_up_each(method, (str(item["id"]) for item in items[::step][:MOST_ALBUMS]))
        return [song for album in albums for name in ("song", "child") for song in protocol.songs_in(album, name)]

    async def _songs_in(self, method: str, item: Answer) -> list[Song]:
        """Return the songs of a song, an album, an artist or a folder."""
        if method == "getSong":
            return protocol.songs_in({"song": item}, "song")
        if method == "getAlbum":
            return protocol.songs_in(item, "song")
        if method == "getArtist":
            return await self._songs_of_each("getAlbum", protocol.items_in(item, "album"))
        folders = [child for child in protocol.items_in(item, "child") if child.get("isDir")]
        return protocol.songs_in(item, "child") + await self._songs_of_each(method, folders)

    async def _seed(self, parameter: str, methods: Sequence[str]) -> tuple[SeedRef | None, Answer]:
        """Ask the server what an id is, which also checks the login. The seed is None if the library lacks it."""
        given = self._required(parameter)
        songless = None
        faults = []
        for method in methods:
            try:
                item = await self._look_up(method, given)
            except CallFailedError as failed:
                if protocol.error_code(failed.answer) in protocol.REFUSED_LOGINS:
                    raise
                faults.append(failed)  # some servers fail over an id of another kind
                continue
            if item is None:
                continue
            if found := await self._songs_in(method, item):
                ids = await asyncio.to_thread(songs.tracks_of, self._mixes.library.folder, self._known, found)
                is_one_track = len(ids) == 1 and method == "getSong"
                return (ids[0] if is_one_track else ids or None), item
            songless = item  # to gonic, a folder of albums is also an album without songs
        if faults:
            raise faults[0]
        if songless is None:
            raise CallFailedError(protocol.failure(protocol.NOT_FOUND, "The music server has nothing of this id"))
        return None, songless

    async def _song_seed(self, parameter: str) -> tuple[SeedRef, Answer]:
        seed, song = await self._seed(parameter, ["getSong"])
        if seed is None:
            raise CallFailedError(protocol.failure(protocol.NOT_FOUND, "Timbrel has not indexed this song"))
        return seed, song

    async def _shown(self, make: Callable[[Audience], list[Track]]) -> list[_Match]:
        """Make a list of the songs that the server shows this client."""
        described: dict[int, Answer | None] = {}

        def can_play(track: int) -> bool:
            return track in self._known.songs and described.get(track, True) is not None

        tracks: list[Track] = []
        for _ in range(MOST_ROUNDS):
            tracks = await asyncio.to_thread(make, Audience(can_play=can_play))
            new = [track.id or 0 for track in tracks if track.id not in described]
            found = await self._look_up_each("getSong", (self._known.songs[track] for track in new))
            described.update(zip(new, found))
            if all(found):
                break
            _log.info("the server withheld %d of a mix's songs", found.count(None))
            self._on_stale()
        return [_Match(song, track.similarity or 0.0) for track in tracks if (song := described[track.id or 0])]

    async def _nearest(self, seed: SeedRef | None, count: int) -> list[_Match]:
        if seed is None or not count:
            return []
        return await self._shown(lambda audience: self._mixes.nearest([seed], count, audience))

    def _sonic_answer(self, matches: list[_Match]) -> Answer:
        listed = [{"entry": match.song, "similarity": max(0.0, match.similarity)} for match in matches]
        return protocol.success(self._servers_answer, sonicMatch=listed)

    async def similar_songs(self) -> Answer:
        seed, _ = await self._seed("id", ["getSong", "getAlbum", "getArtist", "getMusicDirectory"])
        matches = await self._nearest(seed, self._count(50))
        return protocol.success(self._servers_answer, similarSongs={"song": [match.song for match in matches]})

    async def similar_songs_2(self) -> Answer:
        """This is for artists, but apps send the ids of songs and albums as well."""
        seed, _ = await self._seed("id", ["getArtist", "getSong", "getAlbum"])
        matches = await self._nearest(seed, self._count(50))
        return protocol.success(self._servers_answer, similarSongs2={"song": [match.song for match in matches]})

    async def sonic_similar_tracks(self) -> Answer:
        seed, _ = await self._song_seed("id")
        return self._sonic_answer(await self._nearest(seed, self._count(10)))

    async def sonic_path(self) -> Answer:
        """The two songs are the path's ends, whatever the filters say, and even if they are the same."""
        start, first = await self._song_seed("startSongId")
        end, last = await self._song_seed("endSongId")
        count = self._count(25) - 2
        between = await self._shown(lambda audience: self._mixes.between(start, end, count, audience))
        similarity = await asyncio.to_thread(self._mixes.library.similarity, start, end)
        return self._sonic_answer([_Match(first, 1.0), *between, _Match(last, similarity)])


MIX_CALLS = {
    "getSimilarSongs": MixCall.similar_songs,
    "getSimilarSongs2": MixCall.similar_songs_2,
    "getSonicSimilarTracks": MixCall.sonic_similar_tracks,
    "findSonicPath": MixCall.sonic_path,
}


async def extensions(session: ClientSession) -> Answer:
    """Add Timbrel's extension to the server's. A server without any has no such call, which needs no login."""
    try:
        answer = await session.call("getOpenSubsonicExtensions")
    except UnknownCallError:
        answer = {}
    if protocol.error_code(answer) == protocol.WRONG_PASSWORD:
        return answer
    listed = answer.get("openSubsonicExtensions")
    theirs = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    others = [each for each in theirs if each.get("name") != EXTENSION["name"]]
    return protocol.success(answer, openSubsonicExtensions=[*others, EXTENSION])
