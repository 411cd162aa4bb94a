"""Work out the players of a MIDI file. One may use several channels, and one channel may pass between instruments."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .programs import closest_instrument, instrument_name

_BOWED = ("violin", "viola", "cello", "double bass", "strings", "fiddle")
_FRETTED = ("acoustic guitar", "electric guitar", "electric bass", "banjo")
_PLAYS_CHORDS = (*_FRETTED, "piano", "electric piano", "organ", "harpsichord", "harp", "drums")
# The programs that are a way of playing, each with the instruments that are played so.
_TECHNIQUES = {
    28: _FRETTED,  # muted
    31: _FRETTED,  # harmonics
    44: _BOWED,  # tremolo
    45: _BOWED,  # pizzicato
    59: ("trumpet", "trombone", "french horn", "tuba", "brass"),  # muted
}
FEWEST_STRINGS = 4  # channels; in a file of type 0, fewer with one guitar's program are several guitars
LARGEST_OVERLAP = 0.25  # of the time, in which one player's channels sound together, as in double stops


class Voice(NamedTuple):
    """The notes of one track, on one channel, with one program."""

    track: int
    channel: int
    program: int | None
    percussion: bool

    @property
    def instrument(self) -> str:
        return instrument_name(self.program, self.percussion)


Player = list[Voice]
"""Its first voice is its usual sound."""
Times = Mapping[Voice, Sequence[tuple[float, float]]]
"""The start and end of each voice's notes."""


def _by_channel_and_instrument(voices: Sequence[Voice]) -> list[Player]:
    players: dict[tuple[int, str], Player] = defaultdict(list)
    for voice in voices:
        # Notes before a channel's first program belong to that program's player.
        programmed = (other for other in voices if other.channel == voice.channel and other.program is not None)
        sound = next(programmed, voice) if voice.program is None and not voice.percussion else voice
        is_technique = not sound.percussion and sound.program in _TECHNIQUES
        players[voice.channel, str(sound.program) if is_technique else sound.instrument].append(voice)
    return [sorted(player, key=lambda voice: voice.program is None) for player in players.values()]


def _with_techniques_joined(players: list[Player]) -> list[Player]:
    """Give pizzicato and the like to the player on the same channel who plays so, or else to the track's only one."""

    def instruments_of(player: Player) -> Sequence[str]:
        return () if player[0].percussion else _TECHNIQUES.get(player[0].program or 0, ())

    joined = [player for player in players if not instruments_of(player)]
    usual = list(joined)
    for technique in filter(instruments_of, players):
        able = [player for player in usual if player[0].instrument in instruments_of(technique)]
        able = [player for player in able if player[0].channel == technique[0].channel] or able
        if len({player[0].instrument for player in able}) == 1 and (len(able) == 1 or able == usual):
            able[0] += technique
        else:
            joined.append(technique)
    return joined


def _sounding_time(notes: Sequence[tuple[float, float]]) -> float:
    total = 0.0
    reached = 0.0
    for start, end in sorted(notes):
        total += max(0, end - max(start, reached))
        reached = max(reached, end)
    return total


def _are_one_player(players: list[Player], name: str, times: Times, *, is_whole_piece: bool) -> bool:
    """Tell whether a track's channels are the strings, the hands or the notes of one instrument."""
    usual = players[0][0]
    if len({player[0].instrument for player in players}) > 1:
        return False
    if is_whole_piece:
        return usual.instrument in _FRETTED and len(players) >= FEWEST_STRINGS
    is_programmed = usual.program is not None or usual.percussion
    if (usual.instrument if is_programmed else closest_instrument(name, None)) in _PLAYS_CHORDS:
        return True
    by_player = [[note for voice in player for note in times[voice]] for player in players]
    together = _sounding_time([note for notes in by_player for note in notes])
    return is_programmed and sum(map(_sounding_time, by_player)) <= (1 + LARGEST_OVERLAP) * together


def players_of_track(times: Times, name: str, *, is_whole_piece: bool) -> list[Player]:
    """Group the voices of one track. `is_whole_piece` is for a file of type 0, whose one track holds all players."""
    voices = sorted(times, key=lambda voice: (voice.channel, min(times[voice])))
    players = _with_techniques_joined(_by_channel_and_instrument(voices))
    if len(players) > 1 and _are_one_player(players, name, times, is_whole_piece=is_whole_piece):
        return [[voice for player in players for voice in player]]
    return sorted(players, key=lambda player: player[0].channel)
