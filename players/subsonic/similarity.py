"""Answer the protocol's calls for similar songs. The server is asked for every song, with the client's login."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from ...search import Track
from ...search.players import songs
from ...search.players.matching import Song
from ...search.players.mixes import MixMaker
from ...search.players.songs import SongMap
from ...search.tracks.seed_groups import SeedRef
from ...search.tracks.variety import Audience
from . import protocol
from .upstream import ClientSession

EXTENSION = {"name": "sonicSimilarity", "versions": [1]}
MOST_SONGS = 500  # of one mix
MOST_ALBUMS = 12  # of an artist or a folder, whose songs stand for it
MOST_ROUNDS = 4  # of making a mix again without the songs that the server has withheld

Answer = dict[str, Any]


class CallFailedError(Exception):
    """Ends a call with the error that `answer` holds."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


class MixCall:
    """One call for a mix."""

    def __init__(self, session: ClientSession, mixes: MixMaker, known: SongMap, on_stale: Callable[[], None]) -> None:
        self._session = session
        self._mixes = mixes
        self._known = known
        self._on_stale = on_stale
        self._servers_answer: Answer = {}
        self._song_of_seed: dict[int, str] = {}

    def _required(self, name: str) -> str:
        if not self._session.parameters.get(name):
            raise CallFailedError(protocol.failure(protocol.MISSING_PARAMETER, f"Required parameter {name} is missing"))
        return self._session.parameters[name]

    def _count(self, default: int) -> int:
        given = self._session.parameters.get("count", "")
        return min(MOST_SONGS, int(given[:9])) if given.isascii() and given.isdigit() else default

    async def _songs_of_each(self, method: str, items: list[dict[str, Any]]) -> list[Song]:
        step = max(1, len(items) // MOST_ALBUMS)
        answers = await asyncio.gather(
            *(self._session.call(method, id=str(item["id"])) for item in items[::step][:MOST_ALBUMS])
        )
        found = (
            protocol.songs_in(each.get("album"), "song") + protocol.songs_in(each.get("directory"), "child")
            for each in answers
        )
        return [song for album in found for song in album]

    async def _songs_in(self, answer: Answer) -> list[Song]:
        """Return the songs of a song, an album, an artist or a folder."""
        folders = [item for item in protocol.items_in(answer.get("directory"), "child") if item.get("isDir")]
        return [
            *protocol.songs_in(answer, "song"),
            *protocol.songs_in(answer.get("album"), "song"),
            *protocol.songs_in(answer.get("directory"), "child"),
            *await self._songs_of_each("getAlbum", protocol.items_in(answer.get("artist"), "album")),
            *await self._songs_of_each("getMusicDirectory", folders),
        ]

    async def _seed(self, parameter: str, methods: Sequence[str]) -> SeedRef | None:
        """Ask the server what an id is, which also checks the login. None means that the library lacks it."""
        given = self._required(parameter)
        refusals = []
        for method in methods:
            answer = await self._session.call(method, id=given)
            code = protocol.error_code(answer)
            if not code:
                self._servers_answer = answer
                ids = await asyncio.to_thread(
                    songs.tracks_of, self._mixes.library, self._known, await self._songs_in(answer)
                )
                if len(ids) == 1 and method == "getSong":
                    self._song_of_seed[ids[0]] = given
                    return ids[0]
                return ids or None
            if code in protocol.REFUSED_LOGINS:
                raise CallFailedError(answer)
            refusals.append(answer)
        raise CallFailedError(min(refusals, key=lambda answer: protocol.error_code(answer) != protocol.NOT_FOUND))

    async def _song_seed(self, parameter: str) -> SeedRef:
        seed = await self._seed(parameter, ["getSong"])
        if seed is None:
            raise CallFailedError(protocol.failure(protocol.NOT_FOUND, "Timbrel has not indexed this song"))
        return seed

    async def _entries(self, make: Callable[[Audience], list[Track]]) -> list[tuple[Track, Answer]]:
        """Make a list of the songs that the server shows this client, each as the server describes it."""
        described: dict[int, Answer | None] = {}

        def can_play(track: int) -> bool:
            return track in self._known.songs and described.get(track, True) is not None

        async def describe(track: int) -> None:
            song = self._song_of_seed.get(track) or self._known.songs.get(track)
            answer = await self._session.call("getSong", id=song) if song else {}
            described[track] = None if protocol.error_code(answer) else answer.get("song")

        tracks: list[Track] = []
        for _ in range(MOST_ROUNDS):
            tracks = await asyncio.to_thread(make, Audience(can_play=can_play))
            new = [track.id or 0 for track in tracks if track.id not in described]
            await asyncio.gather(*map(describe, new))
            if all(described[track] for track in new):
                break
            self._on_stale()
        return [(track, song) for track in tracks if (song := described[track.id or 0])]

    async def _nearest(self, seed: SeedRef | None, count: int) -> list[tuple[Track, Answer]]:
        if seed is None or not count:
            return []
        return await self._entries(lambda audience: self._mixes.nearest([seed], count, audience))

    def _matches(self, entries: list[tuple[Track, Answer]]) -> Answer:
        matches = [{"entry": song, "similarity": max(0.0, track.similarity or 0.0)} for track, song in entries]
        return protocol.success(self._servers_answer, sonicMatch=matches)

    async def similar_songs(self) -> Answer:
        seed = await self._seed("id", ["getSong", "getAlbum", "getArtist", "getMusicDirectory"])
        entries = await self._nearest(seed, self._count(50))
        return protocol.success(self._servers_answer, similarSongs={"song": [song for _, song in entries]})

    async def similar_songs_2(self) -> Answer:
        """This is for artists, but apps send the ids of songs and albums as well."""
        seed = await self._seed("id", ["getArtist", "getSong", "getAlbum"])
        entries = await self._nearest(seed, self._count(50))
        return protocol.success(self._servers_answer, similarSongs2={"song": [song for _, song in entries]})

    async def sonic_similar_tracks(self) -> Answer:
        return self._matches(await self._nearest(await self._song_seed("id"), self._count(10)))

    async def sonic_path(self) -> Answer:
        start = await self._song_seed("startSongId")
        end = await self._song_seed("endSongId")
        count = max(2, self._count(25))
        return self._matches(await self._entries(lambda audience: self._mixes.path(start, end, count, audience)))


MIX_CALLS = {
    "getSimilarSongs": MixCall.similar_songs,
    "getSimilarSongs2": MixCall.similar_songs_2,
    "getSonicSimilarTracks": MixCall.sonic_similar_tracks,
    "findSonicPath": MixCall.sonic_path,
}


async def extensions(session: ClientSession) -> Answer:
    """Add Timbrel's extension to the server's. A server without any has no such call, which needs no login."""
    answer = await session.call("getOpenSubsonicExtensions")
    if protocol.error_code(answer) == protocol.WRONG_PASSWORD:
        return answer
    listed = answer.get("openSubsonicExtensions")
    others = [each for each in listed if each.get("name") != EXTENSION["name"]] if isinstance(listed, list) else []
    return protocol.success(answer, openSubsonicExtensions=[*others, EXTENSION])
